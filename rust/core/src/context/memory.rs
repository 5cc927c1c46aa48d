//! How much more memory the process can take.
//!
//! Linux is read directly, because no crate follows nested control groups, discounts their page
//! cache and heeds the process's own limits. Other systems are asked through `sysinfo`.

use std::fs::read_to_string;
use std::path::Path;

type Read<'a> = &'a dyn Fn(&Path) -> Option<String>;

const FILES: Read = &|path| read_to_string(path).ok();

/// The least of free memory and the room under container and process limits, where `promised`
/// bytes of address space are about to be taken.
pub(super) fn available(promised: u64) -> Option<u64> {
    // A tenth stays free for the host and for what the estimates leave out.
    room(FILES, promised).or_else(free_elsewhere).map(|bytes| bytes / 10 * 9)
}

/// The room under the process's limits on address space and data, if it has any.
pub(super) fn address_room() -> Option<u64> {
    process_room(FILES)
}

#[cfg(target_os = "linux")]
fn free_elsewhere() -> Option<u64> {
    None
}

#[cfg(not(target_os = "linux"))]
fn free_elsewhere() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    Some(system.available_memory()).filter(|&bytes| bytes > 0)
}

fn room(read: Read, promised: u64) -> Option<u64> {
    let free = read(Path::new("/proc/meminfo"))
        .and_then(|text| Some(number_after(&text, "MemAvailable:")? * 1024));
    let own = process_room(read).map(|bytes| bytes.saturating_sub(promised));
    [free, own, container_room(read)].into_iter().flatten().min()
}

fn process_room(read: Read) -> Option<u64> {
    let field = |path: &str, name: &str| number_after(&read(Path::new(path))?, name);
    let under_limit = |(limit, usage)| {
        let limit = field("/proc/self/limits", limit)?;
        Some(limit.saturating_sub(field("/proc/self/status", usage)? * 1024))
    };
    let limits = [("Max address space", "VmSize:"), ("Max data size", "VmData:")];
    limits.into_iter().filter_map(under_limit).min()
}

/// The least room in the process's control group and those above it.
fn container_room(read: Read) -> Option<u64> {
    let groups = read(Path::new("/proc/self/cgroup"))?;
    let room_along = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let [root, limit, usage, prefix] = match controllers {
            "" => ["/sys/fs/cgroup", "memory.max", "memory.current", ""],
            "memory" => [
                "/sys/fs/cgroup/memory",
                "memory.limit_in_bytes",
                "memory.usage_in_bytes",
                "total_",
            ],
            _ => return None,
        };
        let room_in = |group: &Path| {
            let field = |file, name: &str| {
                number_after(&read(&Path::new(root).join(group).join(file))?, name)
            };
            // The kernel drops page cache, in use or not, before it refuses memory.
            let cache = |kind| field("memory.stat", &format!("{prefix}{kind}_file"));
            let reclaimable = ["active", "inactive"].into_iter().filter_map(cache).sum();
            Some(field(limit, "")?.saturating_sub(field(usage, "")?.saturating_sub(reclaimable)))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room_in).min()
    };
    groups.lines().filter_map(room_along).min()
}

fn number_after(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn room_with(files: &[(&str, &str)]) -> Option<u64> {
        room(
            &|path| files.iter().find(|file| Path::new(file.0) == path).map(|file| file.1.into()),
            0,
        )
    }

    const MACHINE: (&str, &str) = ("/proc/meminfo", "MemTotal: 9000 kB\nMemAvailable: 8000 kB");

    #[test]
    fn a_parent_group_limits_its_children() {
        let files = [
            MACHINE,
            ("/proc/self/cgroup", "0::/job/step"),
            ("/sys/fs/cgroup/job/step/memory.max", "max"),
            ("/sys/fs/cgroup/job/step/memory.current", "10"),
            ("/sys/fs/cgroup/job/memory.max", "5000"),
            ("/sys/fs/cgroup/job/memory.current", "3000"),
            ("/sys/fs/cgroup/job/memory.stat", "anon 1\ninactive_file 500"),
        ];
        assert_eq!(room_with(&files), Some(2500));
    }

    #[test]
    fn page_cache_is_room_also_when_it_is_active() {
        let files = [
            MACHINE,
            ("/proc/self/cgroup", "0::/"),
            ("/sys/fs/cgroup/memory.max", "4000"),
            ("/sys/fs/cgroup/memory.current", "3850"),
            ("/sys/fs/cgroup/memory.stat", "anon 100\ninactive_file 50\nactive_file 3700"),
        ];
        assert_eq!(room_with(&files), Some(3900));
    }

    #[test]
    fn a_container_sees_its_first_version_group_at_the_root() {
        let files = [
            MACHINE,
            ("/proc/self/cgroup", "5:cpu:/\n4:memory:/docker/abc"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "7000"),
            ("/sys/fs/cgroup/memory/memory.usage_in_bytes", "1000"),
        ];
        assert_eq!(room_with(&files), Some(6000));
    }

    #[test]
    fn the_address_space_limit_counts_what_is_mapped() {
        let limits = "Max data size  unlimited  unlimited\nMax address space  4096  8192  bytes";
        let status = ("/proc/self/status", "VmSize:\t3 kB\nVmData:\t1 kB");
        assert_eq!(room_with(&[MACHINE, ("/proc/self/limits", limits), status]), Some(1024));
        assert_eq!(room_with(&[MACHINE]), Some(8000 * 1024));
        assert_eq!(room_with(&[]), None);
    }
}
