//! Reliability, unreliability and their logarithms in floating point.

use super::{check_output, for_each_scenario, promised_error};
use crate::bounds::{Aim, HazardBounds};
use crate::context::{Context, Cost, Price};
use crate::drivers::{Demand, Kernel, with_number};
use crate::error::{Error, Result};
use crate::families::{Estimator, Family, Task};
use crate::number::floors::NOISE;
use crate::number::{Float, LANES, Scalar, Wide};
use crate::probability::{Outcome, Probabilities, Scenarios, State};
use crate::published::{Algorithm, Method, Published, classes};
use crate::quantity::Quantity;
use crate::route::{Attempt, Query, Routes, Stop, ensure, if_affordable, optional, required};
use crate::scenario::{Batch, Scenario};
use crate::system::System;

/// Bounds take the place of a sweep only if they prove this, whatever the size.
const PROVEN: f64 = 1e-9;
/// The promise for identical components in one dimension.
const IDENTICAL: f64 = 1e-11;

impl System {
    /// Writes `quantity` for each scenario to `out`.
    ///
    /// The relative error is at most `max(1e-13, 5e-16 * size)` down to 1e-300, and at most 1e-11
    /// for identical components in one dimension. Where a sweep is too large, it still answers if
    /// [`Self::bounds`] can prove 1e-9.
    #[inline]
    pub fn evaluate(
        &self,
        quantity: Quantity,
        scenarios: Scenarios<Probabilities>,
        method: Method,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        self.evaluate_batch(quantity, Batch::Plain(scenarios), method, out, context)
    }

    /// The same for scenarios in any form.
    #[inline]
    pub fn evaluate_batch(
        &self,
        quantity: Quantity,
        batch: Batch,
        method: Method,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        let quantity = if self.is_dual { quantity.opposite() } else { quantity };
        if method != Method::Auto {
            return self.by_method(quantity, batch, method, out, context);
        }
        let size = self.size();
        check_output(out.len(), batch.count(size)?, 1)?;
        if let [out] = out
            && !self.structure.never_fails()
            && let Some(found) = optional(self.small_probability(quantity, batch, 0, context))?
        {
            *out = found;
            return Ok(());
        }
        self.by_any_route(quantity, batch, out, context)
            .or_else(|error| batch.blame(error, context))
    }

    #[inline(never)]
    fn by_any_route(
        &self,
        quantity: Quantity,
        batch: Batch,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        let (count, can_fail) = (out.len(), !self.structure.never_fails());
        // A sweep can be as fast as memory delivers, so it checks plain arrays as it goes.
        if !(can_fail && matches!(batch, Batch::Plain(Scenarios::PerComponent(_)))) {
            batch.validate(context)?;
        }
        let as_lanes = Routes::new(context)
            .then("small: lanes", can_fail, || {
                self.small_probabilities(quantity, batch, out, context)
            })
            .then("small: binomial", can_fail && batch.is_identical(), || {
                self.binomial_probabilities(quantity, batch, out, context)
            });
        if optional(as_lanes.answer)?.is_some() {
            return Ok(());
        }
        let cost =
            || self.structure.cost(Task::Outcome { identical: batch.is_identical() }, context);
        for_each_scenario(out, (count, 1), cost, context, |index, out| {
            let small = if can_fail && (2..LANES).contains(&count) {
                optional(self.small_probability(quantity, batch, index, context))?
            } else {
                None
            };
            let scenario = batch.scenario(index, self.size(), self.is_dual);
            out[0] = match small {
                Some(found) => found,
                None => quantity.of(self.outcome(scenario, quantity, context)?),
            };
            Ok(())
        })
    }

    #[inline(always)]
    fn each(
        &self,
        quantity: Quantity,
        batch: &Batch,
        out: &mut [f64],
        cost: impl FnOnce() -> Result<Cost>,
        context: &Context,
        outcome: impl Fn(Scenario) -> Result<Outcome<Float>> + Sync,
    ) -> Result<()> {
        for_each_scenario(out, (out.len(), 1), cost, context, |index, out| {
            out[0] = quantity.of(outcome(batch.scenario(index, self.size(), self.is_dual))?);
            Ok(())
        })
    }

    /// By one of the papers' algorithms.
    #[inline(never)]
    fn by_method(
        &self,
        quantity: Quantity,
        batch: Batch,
        method: Method,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        let (algorithm, size) = (method.on(&self.structure)?, self.size());
        check_output(out.len(), batch.count(size)?, 1)?;
        batch.validate(context)?;
        if let Algorithm::Sweep(published) = algorithm {
            return self.each(
                quantity,
                &batch,
                out,
                || Ok(published.cost()),
                context,
                |scenario| {
                    by_published(
                        &published,
                        Query { scenario, need: quantity.need(), context },
                        size,
                    )
                },
            );
        }
        context.admit(classes::cost(size), Price::SCALED, 1, "")?;
        let counts =
            batch.is_identical().then(|| classes::counts(&self.structure, context)).transpose()?;
        let outcome = |scenario: Scenario| match counts.as_ref().zip(scenario.common()) {
            Some((counts, component)) => {
                let number = |count| Wide::from_count(count as usize);
                Ok(classes::evaluate_identical(counts, &component, number).rounded())
            }
            None => classes::evaluate(&self.structure, &|index| scenario.get(index), context),
        };
        self.each(quantity, &batch, out, || Ok(classes::cost(size)), context, outcome)
    }

    /// What stands in for an exact outcome that is not quick.
    #[inline(always)]
    pub(super) fn slow_estimator(
        &self,
        identical: bool,
        context: &Context,
    ) -> Result<Option<&dyn Estimator>> {
        let Some(estimator) = self.structure.estimator().filter(|_| !self.structure.never_fails())
        else {
            return Ok(None);
        };
        Ok((context.is_shrunk() || !estimator.is_quick(identical, context)?).then_some(estimator))
    }

    /// The same, if this is a view that asks for it. It checks the entries.
    pub(super) fn view_estimator(
        &self,
        Query { scenario, context, .. }: Query,
    ) -> Attempt<&dyn Estimator> {
        ensure(self.is_approximate)?;
        let estimator =
            self.slow_estimator(scenario.common().is_some(), context)?.ok_or(Stop::Declined)?;
        Ok(scenario.validate(context).map(|()| estimator)?)
    }

    /// The outcome of the original's structure, with the digits that `quantity` takes from it.
    #[inline(always)]
    pub(super) fn outcome(
        &self,
        scenario: Scenario,
        quantity: Quantity,
        context: &Context,
    ) -> Result<Outcome<Float>> {
        if self.structure.never_fails() {
            return Ok(Outcome::certain());
        }
        let query = Query { scenario, need: quantity.need(), context };
        let estimate = Routes::new(context).then("wide: estimate", self.is_approximate, || {
            self.view_estimator(query)?.hazard(query, Aim::Estimate)
        });
        let hazard = match optional(estimate.answer)? {
            Some(hazard) => hazard,
            None => match self.structure.outcome(query) {
                Err(refusal @ Error::TooLarge(_)) => {
                    let proven = Routes::new(context)
                        .then("wide: proof", true, || self.proven_hazard(query, quantity));
                    optional(proven.answer)?.ok_or(refusal)?
                }
                found => return found,
            },
        };
        Ok(Outcome::from_cumulative_hazard(hazard.estimate))
    }

    /// Bounds that prove the promise for `quantity`, or for a view any bounds.
    #[cold]
    fn proven_hazard(&self, query: Query, quantity: Quantity) -> Attempt<HazardBounds> {
        let (estimator, scenario) =
            (self.structure.estimator().ok_or(Stop::Declined)?, query.scenario);
        scenario.validate(query.context)?;
        if self.is_approximate {
            return estimator.hazard(query, Aim::Estimate);
        }
        let is_identical = scenario.common().is_some();
        let error = promised_error(self.size()).min(
            if is_identical && self.structure.is_one_dimensional() { IDENTICAL } else { PROVEN },
        );
        let proves_to = |error: f64, hazard: &HazardBounds| {
            let [lower, upper] = [hazard.lower, hazard.upper]
                .map(|hazard| quantity.of(Outcome::from_cumulative_hazard(hazard)));
            let is_certain = hazard.lower.to_f64() == f64::INFINITY;
            is_certain
                || lower == upper
                || (lower - upper).abs() <= error * lower.abs().min(upper.abs()).max(NOISE)
        };
        let attempt = |gap: f64| if_affordable(estimator.hazard(query, Aim::Proof(gap)));
        let first = attempt(error)?;
        // An error in the hazard is magnified in a small reliability, and lost in one near 1.
        let is_reliability = quantity.state() == State::Working && !quantity.is_log();
        let is_worth_more = !proves_to(error, &first)
            && is_identical
            && (is_reliability || quantity == Quantity::LogUnreliability);
        let found = if is_worth_more {
            attempt((error / first.estimate.to_f64()).min(1e-3))?
        } else {
            first
        };
        if proves_to(PROVEN, &found) {
            return Ok(found);
        }
        let hazard = found.estimate.to_f64().max(1e-3);
        let magnified = match quantity {
            Quantity::Reliability => hazard,
            Quantity::LogUnreliability => hazard.max(1.0),
            Quantity::Unreliability => hazard / hazard.exp_m1(),
            Quantity::LogReliability => 1.0,
        };
        let gap = (0.9 * PROVEN / magnified).min(0.1);
        let narrow = Routes::new(query.context)
            .then("wide: narrow bounds", true, || estimator.narrow_hazard(query, gap, true));
        let found = narrow.answer?.within(found);
        ensure(proves_to(PROVEN, &found)).map(|()| found)
    }
}

fn by_published(published: &Published, query: Query, size: usize) -> Result<Outcome<Float>> {
    // Identical components in a run system are promised a hundred times more.
    let kernel = Kernel::Unscaled { steps: size.saturating_mul(100) };
    required(Demand::from(query).met_by(kernel, |precision| {
        with_number!(precision, |N| {
            query.context.admit(published.cost(), Price::of::<N>(), 1, "use method \"auto\"")?;
            let outcome =
                published.sweep::<N>(&|index| query.scenario.get(index), query.context)?;
            Ok(outcome.map(|chance| chance.widened().rounded()))
        })
    }))
}
