//! The chance of a state given each component's, from one sweep and one [backward](super::backward)
//! pass. A ring adds up those of its [cases](super::ring).

use super::backward::BackwardPass;
use super::pairing::{Case, Product};
use super::{Chain, Line, Pairing};
use crate::context::{Context, Cost};
use crate::error::Result;
use crate::number::Number;
use crate::probability::{Choice, Component, Components, Conditionals, Outcome, State};

impl Chain {
    pub fn backward_cost(&self) -> Cost {
        let (Cost { steps, operations, values }, n) = (self.plain_cost(), self.n as f64);
        let sweeps = if self.is_ring() { 3.0 } else { 2.0 };
        let values = 8.0 * values + 4.0 * n + 4.0 * n / self.shortest_cut() as f64;
        Cost { steps: sweeps * steps, operations: 6.0 * operations, values }
    }

    pub(super) fn both_passes<S: Number>(
        &self,
        component: Components<S>,
        choose: Choice<S>,
        context: &Context,
    ) -> Result<Conditionals<S>> {
        let mut given = Vec::new();
        context.grow(&mut given, self.n, Outcome::zero())?;
        if self.is_ring() {
            let outcome = self.sweep_ring(component, 1, context)?;
            let state = choose(&outcome);
            self.add_plain_conditionals(component, state, &mut given, context)?;
            return Ok(Conditionals { outcome, state, given });
        }
        let line = Line::new(self, 0, self.n);
        let (outcome, trace) = line.trace(component, context)?;
        let state = choose(&outcome);
        let pass = BackwardPass { line, trace: &trace, component, pairing: &Product, context };
        pass.run(state, &mut |index, value| given[index] = value)?;
        Ok(Conditionals { outcome, state, given })
    }

    pub fn add_plain_conditionals<S: Number>(
        &self,
        component: Components<S>,
        state: State,
        given: &mut [Outcome<S>],
        context: &Context,
    ) -> Result<()> {
        self.add_conditionals(component, state, &Product, given, context)
    }

    /// Adds to `given` the chance that the chain is in `state` and `pairing` accepts the weight.
    pub fn add_conditionals<S: Number, P: Pairing<S>>(
        &self,
        component: Components<S>,
        state: State,
        pairing: &P,
        given: &mut [Outcome<S>],
        context: &Context,
    ) -> Result<()> {
        let (line, pairing) = (self.unrolled(), Case { chain: self, pairing });
        // Adds one case, weighted by its chance, and returns its own probability.
        let mut add_case = |settled: &dyn Fn(usize) -> Option<Component<S>>, chance: &S| {
            let component =
                |position| settled(position).unwrap_or_else(|| component(self.at(position)));
            let (outcome, trace) =
                line.trace(&|position| pairing.lift(&component(position), position), context)?;
            let mut emit = |position, value: Outcome<S>| {
                if settled(position).is_none() {
                    given[self.at(position)].works.add_product(chance, &value.works);
                    given[self.at(position)].fails.add_product(chance, &value.fails);
                }
            };
            BackwardPass { line, trace: &trace, component: &component, pairing: &pairing, context }
                .run(state, &mut emit)?;
            Ok(pairing.pair(outcome.of(state), 0, &P::Mass::one()))
        };
        if !self.is_ring() {
            return add_case(&|_| None, &S::one()).map(drop);
        }

        let first_span = self.cases();
        let mut earlier_failed = vec![S::one()];
        let mut values = Vec::new();
        for case in 0..first_span {
            let here = component(self.at(case));
            values.push(add_case(
                &|position| self.settled(case, position),
                &earlier_failed[case].times(&here.p),
            )?);
            earlier_failed.push(earlier_failed[case].times(&here.q));
        }
        let whole_span = |position| {
            let moved = (position >= self.n).then(Component::working);
            (position < first_span).then(Component::failed).or(moved)
        };
        let mut later = add_case(&whole_span, &earlier_failed[first_span])?;
        for case in (0..first_span).rev() {
            let here = component(self.at(case));
            given[self.at(case)].works.add_product(&earlier_failed[case], &values[case]);
            given[self.at(case)].fails.add_product(&earlier_failed[case], &later);
            later = later.times(&here.q);
            later.add_product(&values[case], &here.p);
        }
        Ok(())
    }
}
