//! A ring as lines: one case for each component that can be the first to work.
//!
//! `R = Σ q(0) ... q(j-1) p(j) R(line j)`, where line `j` has those `j` failures at its end. This
//! is the decomposition of Chang, Chen and Hwang, opened where the cases are fewest. Every case
//! runs over the same unrolled line, so cases can share a sweep as SIMD lanes.

use std::ops::Range;

use super::{Chain, Line};
use crate::context::Context;
use crate::drivers::Sweeper;
use crate::drivers::start_states::{self, Lines, Unrolled};
use crate::error::Result;
use crate::number::{Float, Number, Vector, Wide};
use crate::probability::{Component, Components, Outcome};
use crate::route::{Attempt, Query};

impl Unrolled for Chain {
    fn sweeper(&self, context: &Context) -> Result<impl Sweeper<Vector>> {
        self.unrolled().sweeper(context)
    }

    #[inline(always)]
    fn settled(&self, case: usize, position: usize) -> Option<Component<f64>> {
        Chain::settled(self, case, position)
    }

    fn free(&self, last: usize) -> Range<usize> {
        last + 1..self.n
    }

    fn joined(&self, cases: Vec<Outcome<Wide>>, query: Query) -> Result<Outcome<Wide>> {
        self.weigh(cases, &|index| query.scenario.get(index), query.context)
    }
}

impl Chain {
    /// The ring, followed by the components that can fail before the first working one.
    pub(super) fn unrolled(&self) -> Line<'_> {
        Line::new(self, self.opening.unwrap_or(0), self.n + self.cases() - 1)
    }

    /// The component at a position of the unrolled line.
    #[inline(always)]
    pub(super) fn at(&self, position: usize) -> usize {
        self.wrap(self.opening.unwrap_or(0) + position)
    }

    /// What stands at `position` when `case` is the first to work, if that settles it.
    /// The failed components before `case` are moved to the end.
    #[inline(always)]
    pub(super) fn settled<N: Number>(&self, case: usize, position: usize) -> Option<Component<N>> {
        match position.checked_sub(self.n) {
            Some(moved) if moved < case => Some(Component::failed()),
            Some(_) => Some(Component::working()),
            None => (position <= case).then(Component::working),
        }
    }

    pub(super) fn sweep_ring<N: Number>(
        &self,
        component: Components<N>,
        workers: usize,
        context: &Context,
    ) -> Result<Outcome<N>> {
        let cases = context.map(workers, self.cases(), |case| {
            let own = |position| {
                self.settled(case, position).unwrap_or_else(|| component(self.at(position)))
            };
            self.unrolled().sweep(own, context)
        })?;
        self.weigh(cases, component, context)
    }

    pub(super) fn ring_in_lanes(&self, query: Query) -> Attempt<Outcome<Float>> {
        let (starts, len) = (self.cases(), self.unrolled().len);
        let lines =
            Lines { n: self.n, reach: self.longest_span(), starts, origin: self.at(0), len };
        start_states::outcome(self, lines, self.plain_cost().times((starts as f64).recip()), query)
    }

    /// Adds up the cases, and the one in which the whole first span fails.
    fn weigh<N: Number>(
        &self,
        cases: Vec<Outcome<N>>,
        component: Components<N>,
        context: &Context,
    ) -> Result<Outcome<N>> {
        let mut total = Outcome::<N>::zero();
        let mut all_failed = N::one();
        for (case, outcome) in cases.into_iter().take(self.cases()).enumerate() {
            let here = component(self.at(case));
            let chance = all_failed.times(&here.p);
            total.works.add_product(&chance, &outcome.works);
            total.fails.add_product(&chance, &outcome.fails);
            all_failed = all_failed.times(&here.q);
            context.spend(N::work(1))?;
        }
        if const { !N::NORMALIZED } {
            for position in self.cases()..self.n {
                component(self.at(position)).carry(&mut all_failed);
                context.spend(N::work(1))?;
            }
        }
        total.fails.add(&all_failed);
        Ok(total)
    }
}
