//! A chain by the length of its current run: as a rule for a diagram, and as the structure
//! function.

use super::Chain;
use crate::diagram::Numbered;

/// On a ring, a state is the current run plus the longest span times the first run, or times that
/// span while all have failed.
impl Numbered for Chain {
    fn states(&self, _: usize) -> usize {
        self.longest_span() * if self.is_ring() { self.longest_span() + 1 } else { 1 }
    }

    fn next(&self, position: usize, state: usize, failed: bool) -> Option<usize> {
        let span = self.longest_span();
        let (first, run) = (state / span, state % span);
        if !failed {
            return Some(span * if first == span { run } else { first });
        }
        // Equal cuts share the first position's edges, which must be whole.
        let start = if self.uniform().is_some() { 0 } else { position.checked_sub(run)? };
        (run + 1 < self.span(start)).then_some(state + 1)
    }

    fn accepts(&self, state: usize) -> bool {
        let (first, run) = (state / self.longest_span(), state % self.longest_span());
        !self.is_ring() || run == 0 || run + first < self.span(self.n - run.min(self.n))
    }

    fn like(&self, position: usize) -> usize {
        if self.uniform().is_some() { 0 } else { position }
    }

    fn first(&self) -> usize {
        if self.is_ring() { self.longest_span().pow(2) } else { 0 }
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
