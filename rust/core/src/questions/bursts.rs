//! The four probabilities under failures that come in bursts: one more arithmetic through the sweep.

use std::sync::Arc;

use dashu_int::UBig;
use dashu_ratio::RBig;

use super::ExactOutcome;
use crate::automaton::{Spec, TransferMatrix, compile};
use crate::bursts::{Bursts, Regimes};
use crate::context::{Context, Cost, Price};
use crate::drivers::power_iteration::{Repetition, TOLERANCE, in_enough_digits};
use crate::error::{Error, Result, require};
use crate::families::Family;
use crate::number::{Float, Mass, Matrix, Number, Scalar, Wide};
use crate::probability::Outcome;
use crate::quantity::Quantity;
use crate::scenario::{Need, Scenario};
use crate::system::System;

/// Up to this size, a sweep is as quick as a steady state.
const SWEEP_UP_TO: usize = 2000;

/// The operations of repeated segments for each component of their burn-in.
const SEGMENTS: f64 = 5000.0;

struct RepeatingRule {
    spec: Arc<dyn Spec>,
    states: f64,
    operations: f64,
}

impl System {
    /// `quantity` for a one-dimensional system whose failures come in `bursts`.
    pub fn evaluate_bursts(
        &self,
        quantity: Quantity,
        bursts: &Bursts,
        context: &Context,
    ) -> Result<f64> {
        require(self.structure.is_one_dimensional(), "bursts are for one-dimensional systems")?;
        let bursts = &bursts.regimes(self.size(), self.is_dual, context)?;
        let quantity = if self.is_dual { quantity.opposite() } else { quantity };
        let (need, mixing) = (quantity.need(), bursts.mixing());
        let is_long = self.size() > SWEEP_UP_TO
            && !self.structure.never_fails()
            && bursts.common_cause().is_none();
        let is_steady = bursts.is_constant() && is_long;
        let repeating = if is_steady { self.repeating_rule(mixing, context)? } else { None };
        let reach = self.structure.memory().unwrap_or(self.size()) as f64;
        if repeating
            .as_ref()
            .is_some_and(|rule| rule.operations > SEGMENTS * (reach + 20.0 * mixing))
            && bursts.fits_floats()
            && let Some(outcome) = self.structure.in_steady_bursts(bursts, need, context)?
        {
            return Ok(quantity.of(outcome));
        }
        let tables = repeating
            .map(|rule| compile(&*rule.spec, rule.states, self.size(), 2e8, context))
            .transpose()?;
        if is_long
            && tables.is_none()
            && bursts.fits_floats()
            && let Some(outcome) = self.structure.in_bursts(bursts, need, context)?
        {
            return Ok(quantity.of(outcome));
        }
        bursts.validate(context)?;
        if self.structure.never_fails() {
            return Ok(quantity.of(Outcome::certain()));
        }
        if let Some(regimes) = bursts.common_cause() {
            let given = |(chance, scenario): (Wide, Scenario)| {
                Ok(self
                    .outcome(scenario, quantity, context)?
                    .map(|part| part.times(&chance.rounded())))
            };
            return Ok(quantity
                .of(Outcome::sum(regimes.into_iter().map(given).collect::<Result<Vec<_>>>()?)));
        }
        let outcome = match tables {
            Some(tables) => {
                // The tables of a ring remember how it began.
                let forgets = self.structure.memory().is_some() && !self.structure.is_symmetric();
                self.by_tables(bursts, (&tables, forgets), need, context)?
            }
            None => {
                let plain = bursts
                    .fits_floats()
                    .then(|| self.with_matrices::<f64>(bursts, Price::FLOAT, context));
                let plain = plain.transpose()?.filter(|plain| need.is_met_by(plain));
                plain.map_or_else(
                    || self.with_matrices::<Float>(bursts, Price::SCALED, context),
                    Ok,
                )?
            }
        };
        Ok(quantity.of(outcome))
    }

    /// The same exactly.
    pub fn exact_bursts(&self, bursts: &Bursts<RBig>, context: &Context) -> Result<ExactOutcome> {
        let price = Price::integer(bursts.bits(self.size())?).times(16.0);
        context.admit(self.structure.cost(context)?, price, 1, "use floats")?;
        let outcome = self.structure.sweep(
            &|index| bursts.numerators(index, self.is_dual),
            price,
            context,
        )?;
        Ok(outcome.map(|Matrix::<UBig>([good, bad, ..])| good + bad).swapped_if(self.is_dual))
    }

    /// The system as a repeated step, if it is one and that beats its own sweep.
    fn repeating_rule(&self, mixing: f64, context: &Context) -> Result<Option<RepeatingRule>> {
        let Some((spec, states)) = self.structure.as_rule() else {
            return Ok(None);
        };
        let by_powers = 10.0 * states.powi(3) * (self.size() as f64).log2();
        let by_settling = self
            .structure
            .memory()
            .map_or(f64::INFINITY, |reach| states * (4.0 * reach as f64 + mixing + 100.0));
        let by_sweep = match self.structure.cost(context) {
            Err(Error::TooLarge(_)) => f64::INFINITY,
            cost => cost?.operations,
        };
        let operations = by_powers.min(by_settling);
        Ok((operations < by_sweep).then_some(RepeatingRule { spec, states, operations }))
    }

    fn by_tables(
        &self,
        bursts: &Regimes,
        (tables, forgets): (&TransferMatrix, bool),
        need: Need,
        context: &Context,
    ) -> Result<Outcome<Float>> {
        let (periods, memory) = (self.size(), self.structure.memory());
        let reach = memory.unwrap_or(periods);
        let repetition =
            Repetition { periods, ring: false, reach, forgets, need, tolerance: TOLERANCE };
        in_enough_digits(
            (bursts.fits_floats(), need),
            (periods, memory.unwrap_or(tables.widest())),
            || {
                tables.repeated(
                    &[0, 1].map(|index| bursts.component::<f64>(index)),
                    repetition,
                    context,
                )
            },
            || {
                tables.repeated(
                    &[0, 1].map(|index| bursts.component::<Wide>(index)),
                    repetition,
                    context,
                )
            },
        )
    }

    fn with_matrices<N: Scalar>(
        &self,
        bursts: &Regimes,
        price: Price,
        context: &Context,
    ) -> Result<Outcome<Float>> {
        let (cost, price) = (self.structure.cost(context)?, price.times(4.0));
        let cost = Cost { operations: 2.0 * cost.operations, ..cost };
        context.admit(cost, price, 1, self.structure.advice())?;
        let component = |index| bursts.component::<N>(index);
        let masses = self.structure.sweep(&component, price, context)?;
        Ok(masses.map(|mass| mass.weight()).normalized().rounded())
    }
}
