//! How much more memory the process can take, as Linux tells it.

use std::fs::read_to_string;
use std::path::Path;

/// The least of free memory and the room under container and process limits.
pub(super) fn available() -> Option<u64> {
    let read = |path: &Path| read_to_string(path).ok();
    // A tenth stays free for the host and for what the estimates leave out.
    room(&read).map(|bytes| bytes / 10 * 9)
}

fn room(read: &dyn Fn(&Path) -> Option<String>) -> Option<u64> {
    let field = |path: &str, name: &str| number_after(&read(Path::new(path))?, name);
    let under_limit = |limit: &str, usage: &str| {
        let used = field("/proc/self/status", usage)? * 1024;
        Some(field("/proc/self/limits", limit)?.saturating_sub(used))
    };
    let rooms = [
        field("/proc/meminfo", "MemAvailable:").map(|kilobytes| kilobytes * 1024),
        under_limit("Max address space", "VmSize:"),
        under_limit("Max data size", "VmData:"),
        container_room(read),
    ];
    rooms.into_iter().flatten().min()
}

/// The least room in the process's control group and those above it.
fn container_room(read: &dyn Fn(&Path) -> Option<String>) -> Option<u64> {
    let groups = read(Path::new("/proc/self/cgroup"))?;
    let room_along = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let [root, limit, usage, cache] = match controllers {
            "" => ["/sys/fs/cgroup", "memory.max", "memory.current", "inactive_file"],
            "memory" => [
                "/sys/fs/cgroup/memory",
                "memory.limit_in_bytes",
                "memory.usage_in_bytes",
                "total_inactive_file",
            ],
            _ => return None,
        };
        let room_in = |group: &Path| {
            let field =
                |file, name| number_after(&read(&Path::new(root).join(group).join(file))?, name);
            let reclaimable = field("memory.stat", cache).unwrap_or(0);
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
        room(&|path| files.iter().find(|file| Path::new(file.0) == path).map(|file| file.1.into()))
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
