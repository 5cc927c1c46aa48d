//! Progress, and stopping.
//!
//! Work is counted for each thread, not for each loop, so any nest of short loops adds up to a
//! look at the clock.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::Context;
use crate::error::{Error, Result};

/// The work between two looks at the clock. A step in plain floats counts one.
pub(crate) const LOOK_EVERY: u64 = 1 << 16;
/// The tests watch every look, so that they need no clock.
const WATCH_INTERVAL: Duration = Duration::from_millis(if cfg!(test) { 0 } else { 100 });

pub(super) type Watcher<'a> = &'a (dyn Fn(u64, u64) -> bool + Sync);

thread_local! {
    /// The steps and the work of this thread since it last looked.
    static PENDING: Cell<(u64, u64)> = const { Cell::new((0, 0)) };
}

/// Tells the living threads apart, at less cost than their handles.
#[inline]
fn this_thread() -> usize {
    PENDING.with(|pending| std::ptr::from_ref(pending).addr())
}

/// Operations that have been done, and the announced steps that they finish.
pub(crate) struct Work {
    pub steps: u64,
    pub operations: u64,
}

impl Work {
    pub fn step(operations: u64) -> Self {
        Self { steps: 1, operations }
    }

    /// Steps that are each long enough to deserve a look.
    pub fn long_steps(steps: u64) -> Self {
        Self { steps, operations: LOOK_EVERY }
    }
}

impl From<u64> for Work {
    #[inline(always)]
    fn from(operations: u64) -> Self {
        Self { steps: 0, operations }
    }
}

pub(super) struct Progress<'a> {
    pub watcher: Option<Watcher<'a>>,
    owner: usize,
    done: AtomicU64,
    total: AtomicU64,
    /// Whether progress counts the scenarios of a batch, and not the steps within them.
    by_scenario: AtomicBool,
    stopped: AtomicBool,
    last_watch: Mutex<Option<Instant>>,
}

impl Progress<'_> {
    #[inline]
    pub fn new() -> Self {
        Self {
            watcher: None,
            owner: this_thread(),
            done: AtomicU64::new(0),
            total: AtomicU64::new(0),
            by_scenario: AtomicBool::new(false),
            stopped: AtomicBool::new(false),
            last_watch: Mutex::new(None),
        }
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
}

impl Context<'_> {
    /// The steps announced so far: the `total` that the watcher sees.
    pub fn total(&self) -> u64 {
        self.progress.total.load(Relaxed)
    }

    pub(crate) fn announce(&self, steps: f64) {
        if !self.progress.by_scenario.load(Relaxed) {
            self.progress.total.store(self.total().saturating_add(steps as u64), Relaxed);
        }
    }

    /// From now on, only [`Self::finish_scenarios`] makes progress.
    pub(crate) fn announce_scenarios(&self, count: usize) {
        self.announce(count as f64);
        self.progress.by_scenario.store(true, Relaxed);
    }

    pub(crate) fn finish_scenarios(&self, count: usize) -> Result<()> {
        if self.progress.by_scenario.load(Relaxed) {
            self.progress.done.fetch_add(count as u64, Relaxed);
        }
        self.look()
    }

    /// Records finished steps and their work, and fails if the computation should stop.
    #[inline]
    pub(crate) fn spend(&self, work: impl Into<Work>) -> Result<()> {
        let Work { steps, operations: work } = work.into();
        let due = PENDING.with(|pending| {
            let (earlier_steps, earlier_work) = pending.get();
            pending.set((earlier_steps.saturating_add(steps), earlier_work.saturating_add(work)));
            pending.get().1 >= LOOK_EVERY
        });
        if due { self.look() } else { Ok(()) }
    }

    /// Reports to the watcher if that is due, and fails if the computation should stop.
    #[cold]
    pub(crate) fn look(&self) -> Result<()> {
        let (progress, (steps, _)) = (&self.progress, PENDING.take());
        let Some(watcher) = progress.watcher else { return Ok(()) };
        let steps = if progress.by_scenario.load(Relaxed) { 0 } else { steps };
        let done = progress.done.fetch_add(steps, Relaxed).saturating_add(steps);
        if this_thread() == progress.owner
            && !progress.stopped.load(Relaxed)
            && progress.watch_is_due()
            && !watcher(done.min(self.total()), self.total())
        {
            progress.stopped.store(true, Relaxed);
        }
        if progress.stopped.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Grows `values` to `len` a piece at a time, because fresh pages are slow to come by.
    #[inline]
    pub(crate) fn grow<T: Clone>(&self, values: &mut Vec<T>, len: usize, fill: T) -> Result<()> {
        values.reserve_exact(len.saturating_sub(values.len()));
        while values.len() < len {
            let more = (len - values.len()).min(LOOK_EVERY as usize);
            values.resize(values.len() + more, fill.clone());
            self.spend(more as u64)?;
        }
        Ok(())
    }
}
