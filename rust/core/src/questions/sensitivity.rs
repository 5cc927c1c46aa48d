//! The importance of identical components all together, at any size: the slope of the
//! unreliability in `q`. Densities, hazard rates and failure frequencies are multiples of it.

use super::importance::quotient;
use super::{Measure, check_output, for_each_scenario};
use crate::context::{Context, Price};
use crate::error::{Error, Result, require};
use crate::families::{Family, Task};
use crate::number::floors::UNDERFLOW;
use crate::number::{Double, Float, Number, Real, Sum, Wide};
use crate::probability::{Component, Outcome, State};
use crate::quantity::Quantity;
use crate::route::{Attempt, Query, Routes, Stop, optional};
use crate::scenario::{Batch, Need, Scenario};
use crate::system::System;

/// Up to this size, each component's importance is found and added up.
const ADD_UP_TO: usize = 4096;
/// Up to this size, that is done for whole batches.
const SMALL_UP_TO: usize = 128;
/// The logarithm of a probability that stands for 0, where the slope is its limit.
const NEARLY_NEVER: f64 = -1500.0;
/// The central difference of eighth order.
const STENCIL: [f64; 4] = [4.0 / 5.0, -1.0 / 5.0, 4.0 / 105.0, -1.0 / 280.0];
/// A step changes the hazard, or the probability, by about this share.
const STEP: f64 = 0.02;

/// The outcome of the original's structure, and the derivative of its unreliability by `q`.
type Slope = (Outcome<Float>, Float);

impl System {
    /// Writes the sum of `measure` over the components to `out`, for scenarios of identical ones.
    /// It is for Birnbaum's measure and criticality. Without weights, it takes no time or memory
    /// for each component.
    pub fn total_importance(
        &self,
        measure: Measure,
        batch: Batch,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        let is_known = matches!(measure, Measure::Birnbaum | Measure::Criticality);
        require(
            is_known && batch.is_identical(),
            "totals are of Birnbaum's measure or criticality, for identical components",
        )?;
        let size = self.size();
        check_output(out.len(), batch.count(size)?, 1)?;
        batch.validate(context)?;
        if size <= SMALL_UP_TO && !self.is_approximate && !context.is_shrunk() {
            return self.added_up(measure, batch, out, context);
        }
        let cost = || {
            self.structure
                .cost(Task::Outcome { identical: true }, context)
                .map(|cost| cost.times(10.0))
        };
        for_each_scenario(out, (out.len(), 1), cost, context, |index, out| {
            let scenario = batch.scenario(index, size, self.is_dual);
            let own = scenario.get::<Wide>(0);
            let inside =
                own.map(
                    |&chance| if chance.is_negligible() { Wide::exp(NEARLY_NEVER) } else { chance },
                );
            let Some((outcome, slope)) = optional(self.slope(inside, context))? else {
                context.reserve(Price::FLOAT.bytes * size as f64, "use fewer components")?;
                let mut each = vec![0.0; size];
                self.measure(measure, scenario, &mut each, context)?;
                out[0] = Sum::of(each);
                return Ok(());
            };
            let failed = if self.is_dual { State::Working } else { State::Failed };
            out[0] = match (measure, own.of(failed)) {
                (Measure::Birnbaum, _) => slope.to_f64(),
                (_, q) if q.is_negligible() => f64::NAN,
                (_, q) => quotient(slope.times(&q.rounded()), *outcome.of(failed)),
            };
            Ok(())
        })
    }

    /// Each component's importance, for many scenarios at a time.
    fn added_up(
        &self,
        measure: Measure,
        batch: Batch,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        const TOGETHER: usize = 4096;
        let mut each = vec![0.0; out.len().min(TOGETHER) * self.size()];
        for (first, out) in (0..).step_by(TOGETHER).zip(out.chunks_mut(TOGETHER)) {
            let each = &mut each[..out.len() * self.size()];
            self.importance_of(measure, batch.entries(first..first + out.len()), each, context)?;
            out.iter_mut()
                .zip(each.chunks(self.size()))
                .for_each(|(out, each)| *out = each.iter().sum());
        }
        Ok(())
    }

    /// It declines where the slope is to be added up from each component's importance.
    fn slope(&self, component: Component<Wide>, context: &Context) -> Attempt<Slope> {
        if self.structure.never_fails() {
            return Ok((Outcome::certain(), Float::zero()));
        }
        let query = Query {
            scenario: Scenario::identical(component),
            need: Need(Some(State::Working)),
            context,
        };
        let of_estimate = || Ok(self.slope_of_estimate(component, context)?);
        let routes =
            Routes::new(context).then("slope: of the estimate", self.is_approximate, || {
                self.view_estimator(query).and_then(|_| of_estimate())
            });
        let routes =
            routes.then("slope: derivative", context.is_long(self.size(), ADD_UP_TO), || {
                let outcome = match self.structure.sloped(query) {
                    Err(Stop::Failed(Error::TooLarge(_)))
                        if self.slow_estimator(true, context)?.is_some() =>
                    {
                        return of_estimate();
                    }
                    found => found?,
                };
                // The rarer state's logarithm has a slope of at least a half (Poincaré), so it
                // keeps its digits.
                let rare = outcome.of(outcome.rarer());
                let by_log_odds = rare.rounded().scaled(f64::from(rare.log_slope()).abs());
                Ok((
                    outcome.rounded(),
                    by_log_odds.over(&component.p.times(&component.q).rounded()),
                ))
            });
        routes.answer
    }

    /// For a hazard that comes from bounds. It is a sum of local terms, each smooth in `q`, so
    /// unlike a whole system it has no threshold that a difference could reach across.
    fn slope_of_estimate(&self, component: Component<Wide>, context: &Context) -> Result<Slope> {
        let outcome_at = |component| {
            let scenario = Scenario::identical(component);
            let outcome = self.outcome(scenario, Quantity::LogReliability, context)?;
            if outcome.fails.to_f64() > UNDERFLOW {
                Ok(outcome)
            } else {
                self.outcome(scenario, Quantity::LogUnreliability, context)
            }
        };
        let outcome = outcome_at(component)?;
        // The logarithm of the hazard is nearly linear in that of the smaller probability.
        let (hazard, mirrored) = (outcome.cumulative_hazard(), component.p.is_less(&component.q));
        if hazard.is_negligible() {
            return Ok((outcome, hazard));
        }
        let smaller = if mirrored { component.p } else { component.q };
        let hazard_at = |step: f64| {
            let q = smaller.times(&Wide::new(Double::sum(1.0, step.exp_m1())));
            let moved = Component { p: Wide::one().excess_over(&q), q };
            outcome_at(if mirrored { moved.swapped() } else { moved })
                .map(|outcome| outcome.cumulative_hazard())
        };
        let difference =
            |step: f64| Ok(hazard_at(step)?.over(&hazard_at(-step)?).ln_precisely() / step);
        let step = STEP / (difference(1e-7)? / 2.0).abs().max(1.0);
        let terms = STENCIL
            .iter()
            .zip(1..)
            .map(|(weight, j)| Ok(weight * f64::from(j) * difference(f64::from(j) * step)?));
        let elasticity = terms.sum::<Result<f64>>()?.abs();
        Ok((outcome, hazard.scaled(elasticity).over(&smaller.rounded()).times(&outcome.works)))
    }
}
