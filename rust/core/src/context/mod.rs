//! The resources of one call: threads, memory, progress and other machines.

mod limits;
mod memory;
mod pool;
mod progress;
mod routing;
mod sharing;

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;

pub use limits::MAX_SIZE;
pub(crate) use limits::{Cost, MAX_OPERATIONS, Price, check_size};
pub(crate) use progress::{LOOK_EVERY, Work};
use progress::{Progress, Watcher};
pub use routing::Routing;
pub(crate) use sharing::Portable;
pub use sharing::{Piece, Sharing};

/// The resources that a computation may use. Make one for each call.
///
/// ```
/// use consecknf::Context;
///
/// let report = |done, total| { eprintln!("{done} of {total}"); true };
/// let context = Context::new().threads(2).max_memory(1 << 30).watcher(&report);
/// ```
pub struct Context<'a> {
    threads: Option<usize>,
    max_memory: Option<u64>,
    sharing: Sharing<'a>,
    progress: Progress<'a>,
    routing: Option<&'a Routing>,
    /// The helper threads that this call may have, and those that it has now.
    spare: OnceLock<usize>,
    helpers: AtomicUsize,
}

impl Default for Context<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Context<'a> {
    /// All the cores and memory that the process may use, with nobody watching.
    #[inline]
    pub fn new() -> Self {
        Self {
            threads: None,
            max_memory: None,
            sharing: Sharing::Local,
            progress: Progress::new(),
            routing: None,
            spare: OnceLock::new(),
            helpers: AtomicUsize::new(0),
        }
    }

    /// Uses at most this many threads, the caller's included. Results do not depend on it.
    #[inline]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads.max(1)), ..self }
    }

    /// Refuses work that is estimated to need more than this many bytes.
    #[inline]
    pub fn max_memory(self, bytes: u64) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }

    /// Calls `watcher(done, total)` ten times a second, on the thread that made the context.
    /// When it returns `false`, the computation ends with [`Error::Interrupted`].
    #[inline]
    pub fn watcher(mut self, watcher: Watcher<'a>) -> Self {
        self.progress.watcher = Some(watcher);
        self
    }

    /// Says where the work that splits is done.
    pub fn sharing(self, sharing: Sharing<'a>) -> Self {
        Self { sharing, ..self }
    }
}
