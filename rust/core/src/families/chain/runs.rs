//! A chain by the length of its current run: as a rule for a diagram, as the structure
//! function, and for its failure time.

use smallvec::SmallVec;

use super::Chain;
use crate::context::Context;
use crate::diagram::{Numbered, Shift};
use crate::drivers::PIECE;
use crate::families::MOST_REREADS;
use crate::families::sliding::Sliding;
use crate::flags::Flags;
use crate::number::Number;
use crate::route::{Attempt, Stop, ensure};

/// A longer run takes so many passes that a search for the earliest is quicker.
const LONGEST_SLIDING: usize = 64;

impl Chain {
    /// The lengths that a ring's first run can have. One more stands for all having failed so far.
    pub(super) fn first_runs(&self) -> usize {
        if self.is_ring() { self.span(0) } else { 0 }
    }

    /// A bound on the states of a level of its diagram.
    pub fn most_states(&self) -> f64 {
        let span = self.longest_span() as f64;
        span * if self.is_ring() { span + 1.0 } else { 1.0 }
    }

    /// Whether a run can take the component at `position` too.
    #[inline(always)]
    pub(super) fn outlasts(&self, position: usize, run: usize) -> bool {
        // Equal cuts share the first position's edges, which must be whole.
        let start = if self.uniform().is_some() { Some(0) } else { position.checked_sub(run) };
        start.is_some_and(|start| run + 1 < self.span(start))
    }

    /// Whether it works with these runs at its two ends.
    #[inline(always)]
    pub(super) fn closes(&self, first: usize, last: usize) -> bool {
        !self.is_ring() || last == 0 || last + first < self.span(self.n - last.min(self.n))
    }

    #[inline(always)]
    fn after_working(&self, first: usize, run: usize) -> Option<usize> {
        match self.is_ring() && first == self.first_runs() {
            true => (run < first).then(|| self.longest_span() * run),
            false => Some(self.longest_span() * first),
        }
    }
}

/// A state is the current run, plus on a ring the longest span times the first run.
impl Numbered for Chain {
    fn states(&self, _: usize) -> usize {
        self.longest_span() * (self.first_runs() + 1)
    }

    fn next(&self, position: usize, state: usize, failed: bool) -> Option<usize> {
        let (first, run) = (state / self.longest_span(), state % self.longest_span());
        if failed {
            self.outlasts(position, run).then_some(state + 1)
        } else {
            self.after_working(first, run)
        }
    }

    /// With no division, which would take most of the time.
    #[inline(always)]
    fn for_each_state(&self, position: usize, mut each: impl FnMut([Option<usize>; 2])) {
        let outlast: SmallVec<[bool; 64]> =
            (0..self.longest_span()).map(|run| self.outlasts(position, run)).collect();
        for first in 0..=self.first_runs() {
            for (run, outlasts) in outlast.iter().enumerate() {
                each([
                    self.after_working(first, run),
                    outlasts.then_some(first * outlast.len() + run + 1),
                ]);
            }
        }
    }

    fn accepts(&self, state: usize) -> bool {
        self.closes(state / self.longest_span(), state % self.longest_span())
    }

    /// The runs that can take a component are those up to some length.
    fn kind(&self, position: usize) -> usize {
        let lengths = if self.uniform().is_some() { 0 } else { self.longest_span() };
        (0..lengths).take_while(|&run| self.outlasts(position, run)).count()
    }

    fn first(&self) -> usize {
        self.longest_span() * self.first_runs()
    }
}

impl Chain {
    /// That of a line with equal cuts.
    #[inline]
    pub fn shift(&self) -> Option<Shift> {
        let width = self.uniform().filter(|&k| k <= self.n && !self.is_ring())?;
        Some(Shift { n: self.n, width, is_run: true, is_mirrored: false })
    }

    /// Its cuts as one block, if they are equal and so short that a few passes join them.
    pub(in crate::families) fn sliding(&self) -> Attempt<Sliding> {
        let k =
            self.uniform().filter(|&k| k <= self.n.min(LONGEST_SLIDING)).ok_or(Stop::Declined)?;
        Ok(Sliding::along(self.n, k, self.is_ring()))
    }

    pub(super) fn has_failed_run(&self, failed: Flags) -> bool {
        let again = if self.is_ring() { self.longest_span() - 1 } else { 0 };
        let (shortest, mut run, mut read) = (self.shortest_cut(), 0, 0);
        for part in [failed.bytes, &failed.bytes[..again]] {
            for &byte in part {
                // Without a branch on each component, which could not be predicted.
                (run, read) = ((run + 1) * usize::from(failed.read(byte)), read + 1);
                if run >= shortest && run >= self.span(read - run) {
                    return true;
                }
            }
        }
        false
    }

    /// The failure time, from the runs that fail before the earliest cut so far. Such a run holds no cut
    /// but one that ends at its last component. It declines times that keep getting earlier.
    pub(super) fn earliest_run(&self, lifetimes: &[f64], context: &Context) -> Attempt<f64> {
        let again = &lifetimes[..if self.is_ring() { self.longest_span() - 1 } else { 0 }];
        let (shortest, mut earliest) = (self.shortest_cut(), f64::INFINITY);
        let (mut run, mut read, mut reread) = (0, 0, 0);
        for piece in lifetimes.chunks(PIECE).chain(again.chunks(PIECE)) {
            for &time in piece {
                (run, read) = ((run + 1) * usize::from(time < earliest), read + 1);
                if run >= shortest && run >= self.span(read - run) {
                    let back = |len: usize| lifetimes[self.wrap(read - len)];
                    let len =
                        (shortest..run).find(|&len| len >= self.span(read - len)).unwrap_or(run);
                    earliest = (1..=len).map(back).fold(f64::NEG_INFINITY, f64::max);
                    run = (1..=len).take_while(|&len| back(len) < earliest).count();
                    reread += len;
                    ensure(reread <= MOST_REREADS * self.n)?;
                    context.spend(f64::work(len))?;
                }
            }
            context.spend(f64::steps(piece.len()))?;
        }
        Ok(earliest)
    }
}
