//! The resources of one call: threads, memory, progress and other machines.

mod limits;
mod memory;
mod pool;
mod sharing;

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

pub use limits::MAX_SIZE;
pub(crate) use limits::{Cost, MAX_OPERATIONS, Price, check_size};
pub(crate) use sharing::Portable;
pub use sharing::{Piece, Sharing};

use crate::number::Number;
use crate::{Error, Result};

const WATCH_INTERVAL: Duration = Duration::from_millis(100);

type Watcher<'a> = &'a (dyn Fn(u64, u64) -> bool + Sync);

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
    watcher: Option<Watcher<'a>>,
    sharing: Sharing<'a>,
    owner: ThreadId,
    helpers: AtomicUsize,
    done: AtomicU64,
    total: AtomicU64,
    stopped: AtomicBool,
    last_watch: Mutex<Option<Instant>>,
}

impl Default for Context<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Context<'a> {
    /// All the cores and memory that the process may use, with nobody watching.
    pub fn new() -> Self {
        Self {
            threads: None,
            max_memory: None,
            watcher: None,
            sharing: Sharing::Local,
            owner: thread::current().id(),
            helpers: AtomicUsize::new(0),
            done: AtomicU64::new(0),
            total: AtomicU64::new(0),
            stopped: AtomicBool::new(false),
            last_watch: Mutex::new(None),
        }
    }

    /// Uses at most this many threads, the caller's included. Results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads.max(1)), ..self }
    }

    /// Refuses work that is estimated to need more than this many bytes.
    pub fn max_memory(self, bytes: u64) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }

    /// Calls `watcher(done, total)` ten times a second, on the thread that made the context.
    /// When it returns `false`, the computation ends with [`Error::Interrupted`].
    pub fn watcher(self, watcher: Watcher<'a>) -> Self {
        Self { watcher: Some(watcher), ..self }
    }

    /// Says where the work that splits is done.
    pub fn sharing(self, sharing: Sharing<'a>) -> Self {
        Self { sharing, ..self }
    }

    /// The steps announced so far: the `total` that the watcher sees.
    pub fn total(&self) -> u64 {
        self.total.load(Relaxed)
    }

    pub(crate) fn announce(&self, steps: f64) {
        self.total.store(self.total().saturating_add(steps as u64), Relaxed);
    }

    /// Records finished steps, and fails if the computation should stop.
    pub(crate) fn advance(&self, steps: u64) -> Result<()> {
        let Some(watcher) = self.watcher else { return Ok(()) };
        let done = self.done.fetch_add(steps, Relaxed).saturating_add(steps);
        if thread::current().id() == self.owner
            && !self.stopped.load(Relaxed)
            && self.watch_is_due()
            && !watcher(done.min(self.total()), self.total())
        {
            self.stopped.store(true, Relaxed);
        }
        if self.stopped.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    fn watch_is_due(&self) -> bool {
        let now = Instant::now();
        let mut last = self.last_watch.lock().unwrap_or_else(PoisonError::into_inner);
        let due = now - *last.get_or_insert(now) >= WATCH_INTERVAL;
        if due {
            *last = Some(now);
        }
        due
    }

    /// A ticker for a loop whose step is a few operations on `N`.
    pub(crate) fn ticker<N: Number>(&self) -> Ticker<'_> {
        Ticker { context: self, pending: 0, burst: N::BURST, lanes: N::LANES }
    }
}

/// Gathers cheap steps, so that a hot loop seldom touches the shared counters.
pub(crate) struct Ticker<'a> {
    context: &'a Context<'a>,
    pending: u64,
    burst: u64,
    lanes: u64,
}

impl Ticker<'_> {
    #[inline(always)]
    pub fn tick(&mut self, steps: usize) -> Result<()> {
        self.pending += steps as u64;
        if self.pending < self.burst { Ok(()) } else { self.report() }
    }

    /// Like [`Self::tick`], for work that progress does not count.
    #[inline(always)]
    pub fn listen(&mut self, index: usize) -> Result<()> {
        if index as u64 & (self.burst - 1) == 0 { self.report() } else { Ok(()) }
    }

    #[cold]
    fn report(&mut self) -> Result<()> {
        self.context.advance(std::mem::take(&mut self.pending) * self.lanes)
    }
}

impl Drop for Ticker<'_> {
    fn drop(&mut self) {
        self.context.done.fetch_add(self.pending * self.lanes, Relaxed);
    }
}
