//! Exact results from one sweep for each modulus, and Chinese remaindering.
//! The sweeps are independent, and each holds a word for a state where integers would hold many.

use dashu_int::UBig;

use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::number::{Moduli, Residue};

/// What one residue takes.
pub(crate) const RESIDUE: Price = Price { bytes: 16.0, operations: 2.0 };

/// The `results` integers of at most `bits` bits whose residues `sweep` gives for a modulus.
pub(crate) fn by_residues(
    (bits, results): (f64, usize),
    (cost, price): (Cost, Price),
    advice: &str,
    context: &Context,
    sweep: impl Fn(u64) -> Result<Vec<Residue>> + Sync,
) -> Result<Vec<UBig>> {
    let count = Moduli::count_for(bits);
    let recovery = Cost { steps: 0.0, operations: 4.0 * count as f64, values: 3.0 };
    context.admit(recovery, Price::FLOAT.times(count as f64 * results as f64), 1, advice)?;
    context.admit(Cost { steps: 0.0, ..cost.times(count as f64) }, price, 1, advice)?;
    let workers = context.admit(cost, price, count, advice)?;
    let moduli = Moduli::new(count, context)?;
    let residues = context.split(workers, count, |index| {
        Ok(sweep(moduli.get(index))?.iter().map(Residue::value).collect::<Vec<u64>>())
    })?;
    moduli.recover(&residues, context)
}
