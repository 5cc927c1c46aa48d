//! Bounds on the reliability of a system of any size.

use super::promised_error;
use crate::bounds::{Aim, Bounds};
use crate::context::Context;
use crate::error::Result;
use crate::families::Family;
use crate::number::Number;
use crate::number::floors::NOISE;
use crate::probability::{Outcome, Probabilities, Scenarios, State};
use crate::quantity::Quantity;
use crate::route::{Query, Routes, optional};
use crate::scenario::{Batch, Need, Scenario};
use crate::system::System;

/// Quick bounds that are not this close are worth seconds of work towards the second share.
const CLOSE: f64 = 1e-6;
const NARROW: f64 = 1e-9;

impl System {
    /// Proven bounds on the reliability and the unreliability, for each scenario. Those of lattices
    /// and windows need no sweep of the whole. The rest are the exact value, give or take rounding.
    pub fn bounds(
        &self,
        scenarios: Scenarios<Probabilities>,
        context: &Context,
    ) -> Result<Vec<Outcome<Bounds>>> {
        self.bounds_of(Batch::Plain(scenarios), context)
    }

    /// The same for scenarios in any form.
    pub fn bounds_of(&self, batch: Batch, context: &Context) -> Result<Vec<Outcome<Bounds>>> {
        let (size, count) = (self.size(), batch.count(self.size())?);
        batch.validate(context)?;
        context.map(Context::workers_for(100.0 * count as f64 * size as f64), count, |index| {
            Ok(self
                .bounded(batch.scenario(index, size, self.is_dual), context)?
                .swapped_if(self.is_dual))
        })
    }

    fn bounded(&self, scenario: Scenario, context: &Context) -> Result<Outcome<Bounds>> {
        let (structure, size) = (&*self.structure, self.size());
        if structure.never_fails() || scenario.extremes(size)[1].q.is_negligible() {
            return Ok(Outcome::certain().map(|value| Bounds {
                lower: value,
                upper: value,
                estimate: value,
            }));
        }
        let (is_identical, query) =
            (scenario.common().is_some(), Query { scenario, need: Need(None), context });
        if let Some(estimator) = self.slow_estimator(is_identical, context)?
            && let Some(hazard) = optional(estimator.hazard(query, Aim::Bounds))?
        {
            let narrow =
                Routes::new(context).then("wide: narrow bounds", !hazard.is_within(CLOSE), || {
                    estimator.narrow_hazard(query, NARROW, false)
                });
            return Ok(optional(narrow.answer)?
                .map_or(hazard, |narrow| hazard.within(narrow))
                .outcome());
        }
        let (exact, error) = (structure.outcome(query)?, promised_error(size));
        let error = if is_identical { error.min(1e-11) } else { error };
        let (rare, common) = (
            exact.of(exact.rarer()).to_f64(),
            Quantity::Reliability.of(exact).max(Quantity::Unreliability.of(exact)),
        );
        // The common state is as close as the rare one, but for its last digit.
        let around = |value: f64, slack: f64| Bounds {
            lower: (value - slack).max(0.0),
            upper: (value + slack).min(1.0),
            estimate: value,
        };
        let slack = rare * error + NOISE;
        let (rare, common) = (around(rare, slack), around(common, slack + f64::EPSILON));
        Ok(Outcome { works: common, fails: rare }.swapped_if(exact.rarer() == State::Working))
    }
}
