//! Exact lattice results: one sweep for each modulus, then Chinese remaindering.
//! The sweeps are independent, and each holds a word for a state where integers would hold many.

use dashu_int::UBig;

use super::Plan;
use crate::context::{Cost, Price};
use crate::number::{Moduli, Number, Polynomial, Residue};
use crate::probability::{Component, Components};
use crate::{Context, Outcome, Result};

const RESIDUE: Price = Price { bytes: 16.0, operations: 2.0 };
const ADVICE: &str = "use floats, or unreliability_bounds or reliability_bounds";

impl Plan {
    /// The outcome for whole-number chances, whose totals multiply to at most `bits` bits.
    pub fn exact(
        &self,
        component: Components<UBig>,
        bits: f64,
        context: &Context,
    ) -> Result<Outcome<UBig>> {
        let mut values = self.by_residues(bits, 2, RESIDUE, context, |modulus| {
            let reduced = |index| component(index).map(|value| Residue::new(value, modulus));
            let outcome = self.sweep(&reduced, 1, context)?;
            Ok(vec![outcome.fails, outcome.works])
        })?;
        Ok(Outcome {
            works: values.pop().unwrap_or_default(),
            fails: values.pop().unwrap_or_default(),
        })
    }

    /// The working states by number of failures.
    pub fn working_counts(&self, context: &Context) -> Result<Vec<UBig>> {
        let size = self.grid.size();
        self.by_residues(
            size as f64,
            size + 1,
            RESIDUE.times(size as f64 + 4.0),
            context,
            |modulus| {
                let p = Polynomial::constant(Residue::new(&UBig::ONE, modulus));
                let counting = Component { q: p.times(&Polynomial::variable()), p };
                Ok(self.sweep(&|_| counting.clone(), 1, context)?.works.into_coefficients(size))
            },
        )
    }

    fn by_residues(
        &self,
        bits: f64,
        results: usize,
        price: Price,
        context: &Context,
        sweep: impl Fn(u64) -> Result<Vec<Residue>> + Sync,
    ) -> Result<Vec<UBig>> {
        let (count, cost) = (Moduli::count_for(bits), self.cost());
        let recovery = Cost { steps: 0.0, operations: 4.0 * count as f64, values: 3.0 };
        context.admit(recovery, Price::FLOAT.times(count as f64 * results as f64), 1, ADVICE)?;
        context.admit(
            Cost { steps: 0.0, operations: cost.operations * count as f64, ..cost },
            price,
            1,
            ADVICE,
        )?;
        let workers = context.admit(cost, price, count, ADVICE)?;
        let moduli = Moduli::new(count, context)?;
        let residues = context.split(workers, count, |index| {
            Ok(sweep(moduli.get(index))?.iter().map(Residue::value).collect::<Vec<u64>>())
        })?;
        moduli.recover(&residues, context)
    }
}
