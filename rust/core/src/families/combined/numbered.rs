//! Both rules at once, for a diagram. A state is the chain's, plus their number times the total.

use smallvec::SmallVec;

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

    #[inline(always)]
    fn state(&self, [run, total]: [Option<usize>; 2], [runs, totals]: [usize; 2]) -> Option<usize> {
        (!self.joined(run.is_none(), total.is_none()))
            .then(|| run.unwrap_or(runs - 1) + runs * total.unwrap_or(totals - 1))
    }

    #[inline(always)]
    fn total_after(&self, total: Option<usize>, weight: u128) -> Option<usize> {
        let total = (total? as u128).saturating_add(weight);
        (total < self.scale().threshold).then_some(total as usize)
    }
}

impl Numbered for Combined {
    fn states(&self, _: usize) -> usize {
        self.sizes().iter().product()
    }

    fn next(&self, position: usize, state: usize, failed: bool) -> Option<usize> {
        let [run, total] = self.parts(state);
        let weight = if failed { self.scale().weight(position) } else { 0 };
        let run = run.and_then(|run| self.chain.next(position, run, failed));
        self.state([run, self.total_after(total, weight)], self.sizes())
    }

    /// With no division, which would take most of the time.
    #[inline(always)]
    fn for_each_state(&self, position: usize, mut each: impl FnMut([Option<usize>; 2])) {
        let ([runs, totals], weight) = (self.sizes(), self.scale().weight(position));
        let mut by_run = SmallVec::<[_; 64]>::new();
        self.chain.for_each_state(position, |next| by_run.push(next));
        by_run.resize(runs, [None; 2]);
        for total in 0..totals {
            let total = self.total_after(Some(total), 0);
            let heavier = self.total_after(total, weight);
            for &[works, fails] in &by_run {
                each([
                    self.state([works, total], [runs, totals]),
                    self.state([fails, heavier], [runs, totals]),
                ]);
            }
        }
    }

    fn accepts(&self, state: usize) -> bool {
        let [run, total] = self.parts(state);
        !self.joined(!run.is_some_and(|run| self.chain.accepts(run)), total.is_none())
    }

    fn kind(&self, position: usize) -> usize {
        let weight = self.scale().weight(position) as usize;
        self.chain.kind(position) + (self.chain.longest_span() + 1) * weight
    }

    fn first(&self) -> usize {
        self.chain.first()
    }
}
