//! Helper threads: started on first need, shared by all callers, replaced after a fork.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError, TryRecvError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{process, thread};

use super::{Context, memory};
use crate::error::Result;

const MAX_THREADS: usize = 1024;
/// The address space that a thread can take: its stack, and an allocator arena while it is aligned.
const THREAD_BYTES: u64 = 136 << 20;
/// How long the caller waits for its helpers before it sleeps.
const AWAKE: Duration = Duration::from_micros(200);

struct Pool {
    process: u32,
    threads: rayon_core::ThreadPool,
    busy: AtomicUsize,
}

static POOL: Mutex<Option<Arc<Pool>>> = Mutex::new(None);

/// This process's pool, grown to `size` threads, or `None` if it cannot be had just now.
fn pool(size: usize) -> Option<Arc<Pool>> {
    // Never wait: after a fork, the thread that holds the lock may not exist.
    let mut slot = POOL.try_lock().ok()?;
    if slot.as_ref().is_some_and(|pool| pool.process != process::id()) {
        // Dropping the parent's pool would signal threads that this process does not have.
        std::mem::forget(slot.take());
    }
    if slot.as_ref().is_none_or(|pool| pool.threads.current_num_threads() < size) {
        let builder = rayon_core::ThreadPoolBuilder::new().num_threads(size);
        let threads = builder.thread_name(|index| format!("consecknf-{index}")).build().ok()?;
        *slot = Some(Arc::new(Pool { process: process::id(), threads, busy: AtomicUsize::new(0) }));
    }
    slot.clone()
}

/// The threads that this process's pool has.
fn started() -> usize {
    let slot = POOL.try_lock();
    let pool =
        slot.iter().flat_map(|slot| slot.as_ref()).find(|pool| pool.process == process::id());
    pool.map_or(0, |pool| pool.threads.current_num_threads())
}

/// Some of a limited number of threads, given back on drop.
struct Claim<'a> {
    busy: &'a AtomicUsize,
    count: usize,
}

impl<'a> Claim<'a> {
    fn new(busy: &'a AtomicUsize, capacity: usize, wanted: usize) -> Self {
        let mut count = 0;
        let _ = busy.fetch_update(Relaxed, Relaxed, |taken| {
            count = wanted.min(capacity.saturating_sub(taken));
            Some(taken + count)
        });
        Self { busy, count }
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.busy.fetch_sub(self.count, Relaxed);
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Context<'_> {
    fn thread_limit(&self) -> usize {
        // Counting the cores reads files, so it is done once in each process.
        static PROCESS: AtomicUsize = AtomicUsize::new(0);
        static CORES: AtomicUsize = AtomicUsize::new(1);
        let cores = || {
            if PROCESS.swap(process::id() as usize, Relaxed) != process::id() as usize {
                CORES.store(thread::available_parallelism().map_or(1, usize::from), Relaxed);
            }
            CORES.load(Relaxed)
        };
        self.threads.unwrap_or_else(cores).min(MAX_THREADS)
    }

    /// The helpers that this call may have. New ones get at most a quarter of the address space
    /// that is left, where that is limited.
    fn spare(&self) -> usize {
        *self.spare.get_or_init(|| {
            let (wanted, started) = (self.thread_limit() - 1, started());
            let room = (wanted > started).then(memory::address_room).flatten();
            room.map_or(wanted, |room| wanted.min(started + (room / 4 / THREAD_BYTES) as usize))
        })
    }

    /// The address space that this call's helpers have yet to take.
    pub(super) fn unstarted_bytes(&self) -> u64 {
        self.spare().saturating_sub(started()) as u64 * THREAD_BYTES
    }

    /// Runs `work` on every task, on this thread and on up to `workers - 1` idle helpers.
    /// Each thread works with its own entry of `scratch`, which grows as needed.
    pub(crate) fn for_each<T, S: Default + Send>(
        &self,
        workers: usize,
        tasks: impl Iterator<Item = T> + Send,
        scratch: &mut Vec<S>,
        work: impl Fn(&mut S, T) -> Result<()> + Sync,
    ) -> Result<()> {
        let helpers = self.hire(workers);
        let threads = if helpers.is_some() { workers.min(self.spare() + 1) } else { 1 };
        while scratch.len() < threads {
            scratch.push(S::default());
        }
        // The first error takes the place of the remaining tasks.
        let (queue, scratch) = (Mutex::new(Ok(tasks)), Mutex::new(scratch.iter_mut()));
        self.join(helpers.as_deref(), workers, &|| {
            let Some(scratch) = lock(&scratch).next() else { return };
            loop {
                let Some(task) = lock(&queue).as_mut().ok().and_then(Iterator::next) else { break };
                if let Err(error) = work(scratch, task) {
                    *lock(&queue) = Err(error);
                }
            }
        });
        queue.into_inner().unwrap_or_else(PoisonError::into_inner)?;
        helpers.map_or(Ok(()), |_| self.look())
    }

    fn hire(&self, workers: usize) -> Option<Arc<Pool>> {
        (workers > 1 && self.spare() > 0).then(|| pool(self.spare())).flatten()
    }

    /// Runs `job` on this thread, and on as many of the other `workers` as are idle.
    #[inline(never)]
    fn join(&self, pool: Option<&Pool>, workers: usize, job: &(dyn Fn() + Sync)) {
        let Some(pool) = pool else { return job() };
        let allowed = Claim::new(&self.helpers, self.spare(), workers - 1);
        let hired = Claim::new(&pool.busy, pool.threads.current_num_threads(), allowed.count);
        pool.threads.in_place_scope(|scope| {
            let (running, all_done) = mpsc::channel::<()>();
            for _ in 0..hired.count {
                let running = running.clone();
                scope.spawn(move |_| {
                    job();
                    drop(running);
                });
            }
            drop(running);
            job();
            // Falling asleep and waking would take longer than a helper's last short task.
            let start = Instant::now();
            while all_done.try_recv() == Err(TryRecvError::Empty) && start.elapsed() < AWAKE {
                thread::yield_now();
            }
            // Only this thread may call the watcher, so it keeps doing so while it waits.
            while all_done.recv_timeout(Duration::from_millis(20)) == Err(RecvTimeoutError::Timeout)
            {
                let _ = self.look();
            }
        });
    }

    /// The values of `work` at `0..count`, in order.
    pub(crate) fn map<T: Send>(
        &self,
        workers: usize,
        count: usize,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.collect(workers, count, &work)
    }

    /// One copy serves all callers with the same values, which builds sooner.
    fn collect<T: Send>(
        &self,
        workers: usize,
        count: usize,
        work: &(dyn Fn(usize) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        let results: Vec<_> = (0..count).map(|_| Mutex::new(None)).collect();
        self.for_each_index(workers, count, &|index| {
            work(index).map(|value| *lock(&results[index]) = Some(value))
        })?;
        Ok(results.into_iter().filter_map(|slot| slot.into_inner().ok()?).collect())
    }

    fn for_each_index(
        &self,
        workers: usize,
        count: usize,
        work: &(dyn Fn(usize) -> Result<()> + Sync),
    ) -> Result<()> {
        self.for_each(workers.min(count), 0..count, &mut vec![()], |(), index| {
            work(index)?;
            self.spend(1 << 10)
        })
    }
}
