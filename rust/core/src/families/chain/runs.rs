//! A chain by the length of its current run: as a rule for a diagram, and as the structure
//! function.

use smallvec::SmallVec;

use super::Chain;
use crate::diagram::Numbered;

impl Chain {
    /// The lengths that a ring's first run can have. One more stands for all having failed so far.
    fn first_runs(&self) -> usize {
        if self.is_ring() { self.span(0) } else { 0 }
    }

    /// A bound on the states of a level of its diagram.
    pub fn most_states(&self) -> f64 {
        let span = self.longest_span() as f64;
        span * if self.is_ring() { span + 1.0 } else { 1.0 }
    }

    /// Whether a run can take the component at `position` too.
    #[inline(always)]
    fn outlasts(&self, position: usize, run: usize) -> bool {
        // Equal cuts share the first position's edges, which must be whole.
        let start = if self.uniform().is_some() { Some(0) } else { position.checked_sub(run) };
        start.is_some_and(|start| run + 1 < self.span(start))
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
        let (first, run) = (state / self.longest_span(), state % self.longest_span());
        !self.is_ring() || run == 0 || run + first < self.span(self.n - run.min(self.n))
    }

    fn like(&self, position: usize) -> usize {
        if self.uniform().is_some() { 0 } else { position }
    }

    fn first(&self) -> usize {
        self.longest_span() * self.first_runs()
    }
}

impl Chain {
    pub(super) fn has_failed_run(&self, failed: &[bool]) -> bool {
        let again = &failed[..if self.is_ring() { self.longest_span() - 1 } else { 0 }];
        let (shortest, mut run, mut read) = (self.shortest_cut(), 0, 0);
        // Without a branch on each component, which could not be predicted.
        let mut ends_cut = |&failed: &bool| {
            (run, read) = ((run + 1) * usize::from(failed), read + 1);
            run >= shortest && run >= self.span(read - run)
        };
        failed.iter().any(&mut ends_cut) || again.iter().any(ends_cut)
    }
}
