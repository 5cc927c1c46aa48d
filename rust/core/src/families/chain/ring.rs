//! A ring as lines: one case for each component that can be the first to work.
//!
//! This is the decomposition of Chang, Chen and Hwang, opened where the cases are fewest.
//! Every case runs over the same unrolled line, so cases can share a sweep as SIMD lanes.

use super::{Chain, Line};
use crate::context::{Context, Price};
use crate::drivers::{Reader, ScaledSweep, drifts_too_far};
use crate::error::Result;
use crate::number::{Float, LANES, Number, Vector, Wide};
use crate::probability::{Component, Components, Outcome};
use crate::scenario::{Need, Scenario};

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

    /// The cases as lanes of rescaled floats, if those serve. The entries must be in range.
    pub(super) fn ring_in_lanes(
        &self,
        scenario: Scenario,
        need: Need,
        context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        let (cost, line) = (self.plain_cost(), self.unrolled());
        let Ok(fitting) = context.reserve(cost.values * Price::FLOAT.bytes * LANES as f64, "")
        else {
            return Ok(None);
        };
        context.admit(cost, Price::FLOAT, 1, "use fewer components or a lower threshold")?;
        let reader = Reader { scenario, n: self.n, wraps: [true; 2], rows: 1 };
        let scaled = ScaledSweep { counted: 0..line.len, reach: self.longest_span(), need };
        let workers = Context::workers_for(cost.operations / 4.0).min(fitting);
        let groups = context.map(workers, self.cases().div_ceil(LANES), |group| {
            let case = |lane: usize| (group * LANES + lane).min(self.cases() - 1);
            let fill = |first: usize, components: &mut [Component<Vector>]| {
                reader.fill(|_| self.at(first) as isize, components)?;
                let positions = (first..).zip(components);
                for (position, here) in
                    positions.filter(|each| each.0 <= case(LANES) || each.0 >= self.n)
                {
                    for lane in 0..LANES {
                        if let Some(Component { p, q }) = self.settled(case(lane), position) {
                            (here.p.0[lane], here.q.0[lane]) = (p, q);
                        }
                    }
                }
                Ok(())
            };
            scaled.apart(line.sweeper(context)?, fill, context)
        })?;
        let Some(groups) = groups.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
        let outcome = self
            .weigh::<Wide>(groups.into_flattened(), &|index| scenario.get(index), context)?
            .rounded();
        let drifts = scenario.common().is_some()
            && drifts_too_far(ScaledSweep::drift(scaled.reach).min(self.n), &outcome, need);
        Ok((!drifts && need.is_met_by_rescaled(&outcome)).then_some(outcome))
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
        if !N::NORMALIZED {
            for position in self.cases()..self.n {
                component(self.at(position)).carry(&mut all_failed);
                context.spend(N::work(1))?;
            }
        }
        total.fails.add(&all_failed);
        Ok(total)
    }
}
