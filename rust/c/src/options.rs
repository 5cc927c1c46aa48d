//! Threads, memory and the watcher.

use std::env;
use std::ffi::{c_int, c_void};
use std::sync::LazyLock;

use consecknf::{Context, Result};

use crate::boundary::{Status, create, entries, free, guarded, output};

/// Called about ten times a second during a long call, on the calling thread, with the `data` that
/// was set and the progress. Anything but 0 stops the call. It must not throw or jump.
pub type Watcher = Option<unsafe extern "C" fn(data: *mut c_void, done: u64, total: u64) -> c_int>;

/// The resources of a call. A null pointer stands for the defaults. Any number of threads may use
/// one set of options, while none changes it.
#[derive(Default)]
pub struct Options {
    threads: usize,
    max_memory: u64,
    watcher: Watcher,
    data: usize,
}

impl Options {
    /// For a host that embeds this crate. 0 stands for the default.
    pub fn with_limits(threads: usize, max_memory: u64) -> Self {
        Self { threads, max_memory, ..Self::default() }
    }
}

/// For 0, as many as the environment said when it was first asked, or else all.
#[inline]
fn with_threads(context: Context<'_>, threads: usize) -> Context<'_> {
    static USUAL: LazyLock<usize> = LazyLock::new(|| {
        env::var("CONSECKNF_NUM_THREADS")
            .ok()
            .and_then(|text| text.trim().parse().ok())
            .unwrap_or(0)
    });
    match if threads > 0 { threads } else { *USUAL } {
        0 => context,
        threads => context.threads(threads),
    }
}

/// Runs `work` within the options.
#[inline]
pub(crate) unsafe fn within<T>(
    options: *const Options,
    work: impl FnOnce(&Context) -> Result<T>,
) -> Result<T> {
    if options.is_null() {
        return work(&with_threads(Context::new(), 0));
    }
    // SAFETY: the contract of the crate.
    let Options { threads, max_memory, watcher, data } =
        unsafe { entries("options", options, 1) }?[0];
    let watch = |done, total| {
        // SAFETY: the caller gave this function and this pointer to be called together.
        watcher.is_none_or(|watcher| unsafe { watcher(std::ptr::with_exposed_provenance_mut(data), done, total) } == 0)
    };
    let context = with_threads(Context::new().watcher(&watch), threads);
    work(&if max_memory > 0 { context.max_memory(max_memory) } else { context })
}

unsafe fn change(options: *mut Options, change: impl FnOnce(&mut Options)) -> Status {
    // SAFETY: the contract of the crate.
    guarded(|| unsafe { output::<_, u8>(options, 1, &[]) }.map(|options| change(&mut options[0])))
}

/// New options: all the cores and memory that the process may use, and no watcher.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_options_new(out: *mut *mut Options) -> Status {
    // SAFETY: the contract of the crate, here and below.
    unsafe { create(out, || Ok(Options::default())) }
}

/// The most threads that a call uses, or 0 for the default. Results do not depend on it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_options_set_threads(options: *mut Options, threads: usize) -> Status {
    unsafe { change(options, |options| options.threads = threads) }
}

/// The most bytes that a call may need, or 0 for the default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_options_set_max_memory(options: *mut Options, bytes: u64) -> Status {
    unsafe { change(options, |options| options.max_memory = bytes) }
}

/// The watcher, or null for none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_options_set_watcher(
    options: *mut Options,
    watcher: Watcher,
    data: *mut c_void,
) -> Status {
    unsafe {
        change(options, |options| {
            (options.watcher, options.data) = (watcher, data.expose_provenance())
        })
    }
}

/// Frees options. A null pointer is in order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_options_free(options: *mut Options) -> Status {
    unsafe { free(options) }
}
