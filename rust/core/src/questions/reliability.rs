//! Reliability, unreliability and their logarithms in floating point.

use super::{check_output, for_each_scenario, promised_error};
use crate::bounds::{Aim, HazardBounds};
use crate::context::{Context, Cost, Price};
use crate::drivers::SideBySide;
use crate::error::{Error, Result};
use crate::families::{Family, in_any_range};
use crate::number::{Float, LANES, Scalar, Wide};
use crate::probability::{Outcome, Probabilities, Scenarios, State};
use crate::published::{Algorithm, Method, Published, classes};
use crate::quantity::Quantity;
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
    /// [`Self::bounds`] can prove that, and at least 1e-9.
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
        // A sweep can be as fast as memory delivers, so it checks plain arrays as it goes.
        let arrays = match batch {
            Batch::Plain(Scenarios::PerComponent(given)) if !self.structure.never_fails() => {
                Some(given)
            }
            _ => batch.validate(context).map(|()| None)?,
        };
        let result = match arrays {
            Some(given) if out.len() > 2 && self.prefers_lanes(context)? => {
                let given = if self.is_dual { given.swapped() } else { given };
                self.by_lanes(quantity, given, out, context)
            }
            _ => {
                let cost = || self.structure.usual_cost(batch.is_identical(), context);
                self.each(quantity, &batch, out, cost, context, |scenario| {
                    self.outcome(scenario, quantity, context)
                })
            }
        };
        result.or_else(|error| batch.blame(error, context))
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
                |scenario| by_published(&published, scenario, quantity, size, context),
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

    fn prefers_lanes(&self, context: &Context) -> Result<bool> {
        if self.is_approximate {
            return Ok(false);
        }
        match self.structure.prefers_lanes(context) {
            Err(Error::Interrupted) => Err(Error::Interrupted),
            found => Ok(found.unwrap_or(false)),
        }
    }

    /// Whether this is a view that gives the estimate for such a scenario.
    #[inline(always)]
    pub(super) fn is_estimated(&self, scenario: Scenario, context: &Context) -> Result<bool> {
        Ok(self.is_approximate
            && !self.structure.never_fails()
            && !self.structure.is_quick(scenario.common().is_some(), context)?)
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
        if self.is_estimated(scenario, context)? {
            let refusal = Error::Invalid("this system has no estimate".into());
            return self.past_the_sweep(scenario, quantity, refusal, context);
        }
        match self.structure.outcome(scenario, quantity.need(), context) {
            Ok(outcome) => Ok(outcome),
            Err(refusal @ Error::TooLarge(_)) => {
                self.past_the_sweep(scenario, quantity, refusal, context)
            }
            Err(error) => Err(error),
        }
    }

    /// The estimate for a view that asks for it, or else what bounds prove, or else the `refusal`.
    #[cold]
    fn past_the_sweep(
        &self,
        scenario: Scenario,
        quantity: Quantity,
        refusal: Error,
        context: &Context,
    ) -> Result<Outcome<Float>> {
        scenario.validate(context)?;
        let found = match self.is_approximate {
            true => self.structure.hazard(scenario, Aim::Estimate, quantity.need(), context)?,
            false => self.proven_hazard(scenario, quantity, context)?,
        };
        found.map(|hazard| Outcome::from_cumulative_hazard(hazard.estimate)).ok_or(refusal)
    }

    /// Bounds on the hazard that prove the promise for `quantity`, if there are any.
    fn proven_hazard(
        &self,
        scenario: Scenario,
        quantity: Quantity,
        context: &Context,
    ) -> Result<Option<HazardBounds>> {
        let is_identical = scenario.common().is_some();
        let error = promised_error(self.size()).min(
            if is_identical && self.structure.is_one_dimensional() { IDENTICAL } else { PROVEN },
        );
        let proves = |hazard: &HazardBounds| {
            let [lower, upper] = [hazard.lower, hazard.upper]
                .map(|hazard| quantity.of(Outcome::from_cumulative_hazard(hazard)));
            let is_certain = hazard.lower.to_f64() == f64::INFINITY;
            is_certain
                || lower == upper
                || (lower - upper).abs() <= error * lower.abs().min(upper.abs()).max(1e-300)
        };
        let attempt = |gap: f64| match self.structure.hazard(
            scenario,
            Aim::Proof(gap),
            quantity.need(),
            context,
        ) {
            Err(Error::TooLarge(_)) => Ok(None),
            found => found,
        };
        let Some(first) = attempt(error)? else { return Ok(None) };
        // An error in the hazard is magnified in a small reliability, and lost in one near 1.
        let is_reliability = quantity.state() == State::Working && !quantity.is_log();
        let is_worth_more = !proves(&first)
            && is_identical
            && (is_reliability || quantity == Quantity::LogUnreliability);
        let found = if is_worth_more {
            attempt((error / first.estimate.to_f64()).min(1e-3))?
        } else {
            Some(first)
        };
        Ok(found.filter(proves))
    }

    #[inline(never)]
    fn by_lanes(
        &self,
        quantity: Quantity,
        given: Probabilities,
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        let (structure, size) = (&*self.structure, self.size());
        let cost = structure.cost(context)?;
        context.admit(cost, Price::FLOAT.times(LANES as f64), 1, structure.advice())?;
        for_each_scenario(
            out,
            (out.len(), LANES),
            || Ok(cost),
            context,
            |first, out| {
                let own = |scenarios: std::ops::Range<usize>| {
                    given.slice((first + scenarios.start) * size..(first + scenarios.end) * size)
                };
                let lanes =
                    SideBySide::new(Scenario::Each(own(0..out.len())), out.len() * size, size);
                let lanes = structure.sweep_lanes(lanes, context)?;
                for (lane, out) in out.iter_mut().enumerate() {
                    let plain = lanes
                        .map(|lanes| lanes.map(|each| Float::new(each.0[lane])))
                        .filter(|plain| quantity.need().is_met_by(plain));
                    *out = quantity.of(plain.map_or_else(
                        || self.outcome(Scenario::Each(own(lane..lane + 1)), quantity, context),
                        Ok,
                    )?);
                }
                Ok(())
            },
        )
    }
}

fn by_published(
    published: &Published,
    scenario: Scenario,
    quantity: Quantity,
    size: usize,
    context: &Context,
) -> Result<Outcome<Float>> {
    fn sweep<N: Scalar>(
        published: &Published,
        scenario: Scenario,
        price: Price,
        context: &Context,
    ) -> Result<Outcome<N>> {
        context.admit(published.cost(), price, 1, "use method \"auto\"")?;
        published.sweep(&|index| scenario.get(index), context)
    }
    in_any_range(
        // Identical components in a run system are promised a hundred times more.
        (scenario, quantity.need(), size.saturating_mul(100)),
        || sweep(published, scenario, Price::FLOAT, context),
        || sweep(published, scenario, Price::SCALED, context),
        || sweep(published, scenario, Price::WIDE, context),
    )
}
