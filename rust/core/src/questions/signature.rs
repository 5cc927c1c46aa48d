//! The counts of states in floats: as logarithms, and as shares of all with as many failures.

use crate::context::Context;
use crate::drivers::circles::Purpose;
use crate::error::Result;
use crate::families::Family;
use crate::number::{Factorials, Number, Real, Wide};
use crate::probability::{Outcome, State};
use crate::system::System;

impl System {
    /// Entry `l` is the probability of working given that exactly `l` components work.
    pub fn survival_signature(&self, context: &Context) -> Result<Vec<f64>> {
        Ok(self
            .by_failures(Purpose::Signature, context)?
            .iter()
            .rev()
            .map(|given| given.works.to_f64())
            .collect())
    }

    /// Entry `i` is the probability that the `(i + 1)`-th component failure fails the system.
    pub fn signature(&self, context: &Context) -> Result<Vec<f64>> {
        // Neighbouring shares of the rarer state differ by at least about one part in `size`.
        let drop = |pair: &[Outcome<Wide>]| match pair[1].fails.is_less(&pair[0].works) {
            true => pair[1].fails.excess_over(&pair[0].fails).to_f64(),
            false => pair[0].works.excess_over(&pair[1].works).to_f64(),
        };
        Ok(self.by_failures(Purpose::Signature, context)?.windows(2).map(drop).collect())
    }

    /// The natural logarithms of the counts of [`Self::coefficients`], with no big integer.
    /// A count of 0 gives minus infinity.
    pub fn log_coefficients(&self, state: State, context: &Context) -> Result<Vec<f64>> {
        let (n, by_failures) =
            (self.size(), self.by_failures(Purpose::Logarithms(state), context)?);
        let factorials = Factorials::up_to(n, context)?;
        let count = |(failures, given): (usize, &Outcome<Wide>)| {
            context
                .spend(Wide::work(4))
                .map(|()| given.of(state).times(&factorials.binomial(n, failures)).ln().max(0.0))
        };
        let or_none = |each: (usize, &Outcome<Wide>)| {
            if each.1.of(state).is_negligible() { Ok(f64::NEG_INFINITY) } else { count(each) }
        };
        by_failures.iter().enumerate().map(or_none).collect()
    }

    /// The outcome given each number of failures.
    fn by_failures(&self, purpose: Purpose, context: &Context) -> Result<Vec<Outcome<Wide>>> {
        let purpose = match purpose {
            Purpose::Logarithms(state) if self.is_dual => Purpose::Logarithms(state.opposite()),
            same => same,
        };
        let mut by_failures = self.structure.by_failures(purpose, context)?;
        if self.is_dual {
            by_failures.reverse();
            by_failures.iter_mut().for_each(|given| *given = given.swapped_if(true));
        }
        Ok(by_failures)
    }
}
