//! The four probabilities under failures that come in bursts: one more arithmetic through the sweep.

use dashu_int::UBig;
use dashu_ratio::RBig;

use super::ExactOutcome;
use crate::automaton::{Repetition, Tables, compile};
use crate::bursts::Bursts;
use crate::context::{Context, Cost, Price};
use crate::drivers::steady::no_steady_state;
use crate::error::{Error, Result, require};
use crate::families::Family;
use crate::number::{Float, Mass, Matrix, Number, Scalar, Wide};
use crate::probability::{Component, Outcome, Probabilities};
use crate::quantity::Quantity;
use crate::scenario::{Need, Scenario};
use crate::system::System;

/// Up to this size, a sweep is as quick as a steady state.
const SWEEP_UP_TO: usize = 2000;
/// With a regime that takes more steps to forget, plain floats blur the steady state.
const PLAIN_MIXING: f64 = 2e4;

impl System {
    /// `quantity` for a one-dimensional system whose failures come in `bursts`.
    pub fn evaluate_bursts(
        &self,
        quantity: Quantity,
        bursts: &Bursts,
        context: &Context,
    ) -> Result<f64> {
        require(self.structure.is_one_dimensional(), "bursts are for one-dimensional systems")?;
        bursts.validate(self.size(), 1, context)?;
        let quantity = if self.is_dual { quantity.opposite() } else { quantity };
        let (need, mixing) = (quantity.need(), bursts.mixing());
        let is_long = self.size() > SWEEP_UP_TO
            && !self.structure.never_fails()
            && bursts.common_cause().is_none();
        let tables = match bursts.is_constant() && is_long {
            true => self.repeating_tables(mixing, context)?,
            false => None,
        };
        if is_long
            && tables.is_none()
            && let Some(outcome) =
                self.structure.in_bursts((bursts, self.is_dual), need, context)?
        {
            return Ok(quantity.of(outcome));
        }
        bursts.validate(self.size(), self.size(), context)?;
        if self.structure.never_fails() {
            return Ok(quantity.of(Outcome::certain()));
        }
        if let Some(regimes) = bursts.common_cause() {
            let given = |(chance, q): (f64, &[f64])| {
                let q =
                    if self.is_dual { Probabilities::Working(q) } else { Probabilities::Failed(q) };
                Ok(self
                    .outcome(Scenario::of_rate(q), quantity, context)?
                    .map(|part| part.times(&Float::new(chance))))
            };
            return Ok(quantity
                .of(Outcome::sum(regimes.into_iter().map(given).collect::<Result<Vec<_>>>()?)));
        }
        // What underflows in one step can add up over all of them.
        let floor = if tables.is_some() { 1e-290 * self.size() as f64 } else { 0.0 };
        let is_blurred = tables.is_some() && mixing > PLAIN_MIXING;
        let plain = if is_blurred {
            None
        } else {
            self.with_matrices::<f64>(bursts, tables.as_ref(), need, context)?
        };
        let outcome =
            match plain.filter(|plain| need.is_met_by(plain) && plain.fails.to_f64() >= floor) {
                Some(outcome) => outcome,
                None => self
                    .with_matrices::<Wide>(bursts, tables.as_ref(), need, context)?
                    .ok_or_else(no_steady_state)?,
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
    fn repeating_tables(&self, mixing: f64, context: &Context) -> Result<Option<Tables>> {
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
        (by_powers.min(by_settling) < by_sweep)
            .then(|| compile(&*spec, states, (self.size(), 2e8), context))
            .transpose()
    }

    fn with_matrices<N: Scalar>(
        &self,
        bursts: &Bursts,
        tables: Option<&Tables>,
        need: Need,
        context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        let component = |index| -> Component<Matrix<N>> { bursts.component(index, self.is_dual) };
        if let Some(tables) = tables {
            let (periods, memory) = (self.size(), self.structure.memory());
            let patience = memory.map(|reach| reach.saturating_add(bursts.mixing() as usize));
            let repetition =
                Repetition { periods, patience, reach: memory.unwrap_or(periods), need };
            return Ok(tables
                .repeated(&[0, 1].map(component), repetition, context)?
                .map(Outcome::rounded));
        }
        let (cost, price) = (
            self.structure.cost(context)?,
            if N::NATIVE { Price::FLOAT } else { Price::WIDE }.times(4.0),
        );
        context.admit(
            Cost { operations: 2.0 * cost.operations, ..cost },
            price,
            1,
            self.structure.advice(),
        )?;
        Ok(Some(
            self.structure
                .sweep(&component, price, context)?
                .map(|mass| mass.weight())
                .normalized()
                .rounded(),
        ))
    }
}
