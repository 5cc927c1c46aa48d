//! A ring as lines: one case for each component that can be the first to work.
//!
//! This is the decomposition of Chang, Chen and Hwang, opened where the cases are fewest.
//! Every case runs over the same unrolled line, so cases can share a sweep as SIMD lanes.

use std::array::from_fn;

use super::{Chain, Line};
use crate::number::{Lanes, Number};
use crate::probability::{Component, Components};
use crate::{Context, Outcome, Result};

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

    /// Sweeps a ring, `L` cases at a time on up to `workers` threads.
    pub fn sweep_ring<N: Number, const L: usize>(
        &self,
        component: impl Fn(usize) -> Component<N> + Sync,
        workers: usize,
        context: &Context,
    ) -> Result<Outcome<N>> {
        let groups = context.map(workers, self.cases().div_ceil(L), |group| {
            let unsettled = (group + 1) * L..self.n;
            let lanes = |position| {
                let own = component(self.at(position));
                if unsettled.contains(&position) {
                    return Component { p: Lanes::<N, L>::splat(&own.p), q: Lanes::splat(&own.q) };
                }
                self.settled_lanes(group * L, position, own)
            };
            self.unrolled().sweep(lanes, context)
        })?;
        let cases =
            groups.into_iter().flat_map(|group| group.works.0.into_iter().zip(group.fails.0));
        self.weigh(cases.map(|(works, fails)| Outcome { works, fails }), &component, context)
    }

    #[cold]
    fn settled_lanes<N: Number, const L: usize>(
        &self,
        first: usize,
        position: usize,
        own: Component<N>,
    ) -> Component<Lanes<N, L>> {
        let lanes: [_; L] =
            from_fn(|lane| self.settled(first + lane, position).unwrap_or_else(|| own.clone()));
        Component {
            p: Lanes(from_fn(|lane| lanes[lane].p.clone())),
            q: Lanes(from_fn(|lane| lanes[lane].q.clone())),
        }
    }

    /// Adds up the cases, and the one in which the whole first span fails.
    fn weigh<N: Number>(
        &self,
        cases: impl Iterator<Item = Outcome<N>>,
        component: Components<N>,
        context: &Context,
    ) -> Result<Outcome<N>> {
        let mut ticker = context.ticker::<N>();
        let mut total = Outcome::<N>::zero();
        let mut all_failed = N::one();
        for (case, outcome) in cases.take(self.cases()).enumerate() {
            let here = component(self.at(case));
            let chance = all_failed.times(&here.p);
            total.works.add_product(&chance, &outcome.works);
            total.fails.add_product(&chance, &outcome.fails);
            all_failed = all_failed.times(&here.q);
            ticker.listen(case + 1)?;
        }
        if !N::NORMALIZED {
            for position in self.cases()..self.n {
                component(self.at(position)).carry(&mut all_failed);
                ticker.listen(position)?;
            }
        }
        total.fails.add(&all_failed);
        Ok(total)
    }
}
