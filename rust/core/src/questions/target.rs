//! How good identical components must be.

use super::{check_output, for_each_scenario};
use crate::context::Context;
use crate::error::{Error, Result, require};
use crate::families::{Family, Task};
use crate::number::{Float, Number, Scalar};
use crate::probability::{Component, Outcome, Probabilities, Scenarios, State};
use crate::quantity::Quantity;
use crate::scenario::{Batch, Scenario};
use crate::system::System;

/// The logarithm of the odds is not followed past this, where no float is left.
const FURTHEST: f64 = 746.0;

impl System {
    /// Writes to `out` the probability of `state` for identical components at which the system has
    /// each of the `targets`: reliabilities, or unreliabilities.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the system never fails or never works, and a target says otherwise.
    pub fn solve(
        &self,
        targets: Probabilities,
        state: State,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        self.solve_batch(Batch::Plain(Scenarios::Identical(targets)), state, out, context)
    }

    /// The same for targets in any form, each a scenario whose `p` is a reliability.
    pub fn solve_batch(
        &self,
        targets: Batch,
        state: State,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        require(targets.is_identical(), "each target is one number")?;
        check_output(out.len(), targets.count(1)?, 1)?;
        targets.validate(context)?;
        let cost = || {
            self.structure
                .cost(Task::Outcome { identical: true }, context)
                .map(|cost| cost.times(20.0))
        };
        for_each_scenario(out, (out.len(), 1), cost, context, |index, out| {
            // From here on, all is as the original's structure sees it.
            let turned = |own: Component<f64>| if self.is_dual { own.swapped() } else { own };
            let Component { p: works, q: fails } =
                targets.scenario(index, 1, self.is_dual).get::<Float>(0);
            let log_odds = match (fails.is_negligible(), works.is_negligible()) {
                (true, _) => f64::NEG_INFINITY,
                _ if self.structure.never_fails() => {
                    let never = if self.is_dual { "works" } else { "fails" };
                    return Err(Error::Invalid(format!(
                        "no probability meets the target, because this system never {never}"
                    )));
                }
                (_, true) => f64::INFINITY,
                _ => self.log_odds_for(Outcome { works, fails }, context)?,
            };
            out[0] = *turned(Component::from_log_odds(log_odds).map(|chance| chance.to_float()))
                .of(state);
            Ok(())
        })
    }

    fn log_odds_for(&self, target: Outcome<Float>, context: &Context) -> Result<f64> {
        let quantity = if target.rarer() == State::Failed {
            Quantity::LogUnreliability
        } else {
            Quantity::LogReliability
        };
        let miss = |system: &Self, log_odds| {
            let outcome = system.outcome(
                Scenario::identical(Component::from_log_odds(log_odds)),
                quantity,
                context,
            )?;
            let miss = outcome.cumulative_hazard().over(&target.cumulative_hazard()).ln_precisely();
            Ok(if outcome.works.is_negligible() { 1e4 } else { miss.clamp(-1e4, 1e4) })
        };
        // An estimate leads the way, because a sweep or a proof may be had only near the root.
        let rough = self.approximate();
        let near = root(|log_odds| miss(&rough, log_odds), -2.0, 1.0)?;
        if self.is_approximate || self.slow_estimator(true, context)?.is_none() {
            Ok(near)
        } else {
            root(|log_odds| miss(self, log_odds), near, 1e-6)
        }
    }
}

/// The root of a rising function, by steps that grow from `step` and then by the Illinois rule.
/// The root stays between two points, and the miss in the hazard bounds that in the probability.
fn root(miss: impl Fn(f64) -> Result<f64>, start: f64, mut step: f64) -> Result<f64> {
    let mut latest = (start, miss(start)?);
    let mut other = latest;
    while latest.1 * other.1 > 0.0 {
        if latest.0.abs() > FURTHEST {
            return Ok(latest.0);
        }
        let next = latest.0 - step.copysign(latest.1);
        (other, latest, step) = (latest, (next, miss(next)?), 2.0 * step);
    }
    for round in 0..300 {
        let width = other.0 - latest.0;
        if latest.1.abs() < 1e-15 || width.abs() <= 2.0 * f64::EPSILON * latest.0.abs().max(0.25) {
            break;
        }
        // Halving now and then keeps a steep function from holding the search up.
        let next =
            latest.0 + width * if round % 4 == 3 { 0.5 } else { latest.1 / (latest.1 - other.1) };
        let next = (next, miss(next)?);
        other = if next.1 * latest.1 < 0.0 { latest } else { (other.0, other.1 / 2.0) };
        latest = next;
    }
    Ok(latest.0)
}
