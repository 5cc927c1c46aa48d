//! Both rules at once, for a diagram. A state is the chain's, plus their number times the total.

use super::Combined;
use crate::diagram::Numbered;

impl Combined {
    /// The chain's states and the totals. Where it takes both rules to fail, each has one more for
    /// having failed.
    fn sizes(&self) -> [usize; 2] {
        let more = usize::from(!self.joined(true, false));
        [self.chain.states(0) + more, self.scale().threshold as usize + more]
    }

    /// Each rule's own state, unless it has failed.
    fn parts(&self, state: usize) -> [Option<usize>; 2] {
        let (run, total) = (state % self.sizes()[0], state / self.sizes()[0]);
        [
            (run < self.chain.states(0)).then_some(run),
            (total < self.scale().threshold as usize).then_some(total),
        ]
    }
}

impl Numbered for Combined {
    fn states(&self, _: usize) -> usize {
        self.sizes().iter().product()
    }

    fn next(&self, position: usize, state: usize, failed: bool) -> Option<usize> {
        let ([run, total], [runs, totals]) = (self.parts(state), self.sizes());
        let weight = if failed { self.scale().weight(position) as usize } else { 0 };
        let run = run.and_then(|run| self.chain.next(position, run, failed));
        let total = total
            .map(|total| total + weight)
            .filter(|&total| total < self.scale().threshold as usize);
        (!self.joined(run.is_none(), total.is_none()))
            .then(|| run.unwrap_or(runs - 1) + runs * total.unwrap_or(totals - 1))
    }

    fn accepts(&self, state: usize) -> bool {
        let [run, total] = self.parts(state);
        !self.joined(!run.is_some_and(|run| self.chain.accepts(run)), total.is_none())
    }

    fn kind(&self, position: usize) -> usize {
        if self.is_unweighted() { 0 } else { position }
    }

    fn first(&self) -> usize {
        self.chain.first()
    }
}
