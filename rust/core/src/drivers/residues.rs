//! Exact results from one sweep for each modulus, and Chinese remaindering.
//! The sweeps are independent, and each holds a word for a state where integers would hold many.

use dashu_int::{IBig, UBig};

use crate::context::{Context, Cost, Price, Work};
use crate::error::Result;
use crate::number::{Moduli, Modulus, Residue};
use crate::quantity::Basis;

/// What one residue takes.
pub(crate) const RESIDUE: Price = Price { bytes: 16.0, operations: 2.0 };

/// The `results` integers of at most `bits` bits whose residues `sweep` gives for a modulus.
pub(crate) fn by_residues(
    (bits, results): (f64, usize),
    (cost, price): (Cost, Price),
    advice: &str,
    context: &Context,
    sweep: &(dyn Fn(Modulus) -> Result<Vec<u64>> + Sync),
) -> Result<Vec<UBig>> {
    let count = Moduli::count_for(bits);
    let recovery = Cost { steps: 0.0, operations: 2.0 * count as f64, values: 3.0 };
    context.admit(recovery, Price::FLOAT.times(count as f64 * results as f64), 1, advice)?;
    context.admit(Cost { steps: 0.0, ..cost.times(count as f64) }, price, 1, advice)?;
    let workers = context.admit(cost, price, count, advice)?;
    let moduli = Moduli::new(count, context)?;
    let residues = context.split(workers, count, |index| sweep(moduli.get(index)))?;
    moduli.recover(&residues, context)
}

/// The coefficients of `size` components, from the `counts` by number of failures for each modulus.
/// The `cost` is in additions of whole rows of them.
pub(crate) fn coefficients(
    (size, basis): (usize, Basis),
    cost: Cost,
    advice: &str,
    context: &Context,
    counts: &(dyn Fn(Modulus) -> Result<Vec<u64>> + Sync),
) -> Result<Vec<IBig>> {
    let n = size as f64;
    let row = Price { bytes: 80.0 + 8.0 * n, operations: 50.0 + n / 4.0 };
    if basis == Basis::Counts {
        return Ok(by_residues((n, size + 1), (cost, row), advice, context, counts)?
            .into_iter()
            .map(IBig::from)
            .collect());
    }
    // Those of a power series are at most 3^n either way, so this makes them positive.
    let bits = (3f64.log2() * n + 1.0).ceil();
    let offset = || UBig::ONE << bits as usize;
    let series = |modulus| {
        let (mut terms, offset) = (counts(modulus)?, Residue::new(&offset(), modulus).value());
        if basis == Basis::P {
            terms.reverse();
        }
        Ok(power_series(terms, modulus, context)?
            .into_iter()
            .map(|term| modulus.sum(term, offset))
            .collect())
    };
    let shifted = by_residues(
        (bits + 1.0, size + 1),
        (
            Cost {
                steps: cost.steps + n,
                operations: cost.operations + n,
                values: cost.values + 2.0,
            },
            row,
        ),
        advice,
        context,
        &series,
    )?;
    let offset = offset();
    Ok(shifted.into_iter().map(|term| IBig::from(term) - &offset).collect())
}

/// The sum of `terms[j] x^j (1 - x)^(n - j)`, by Horner's rule in `1 - x`.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn power_series(mut terms: Vec<u64>, modulus: Modulus, context: &Context) -> Result<Vec<u64>> {
    let mut next = terms.clone();
    for degree in 1..terms.len() {
        for (next, (&own, &lower)) in next[1..=degree].iter_mut().zip(terms[1..].iter().zip(&terms))
        {
            *next = modulus.difference(own, lower);
        }
        std::mem::swap(&mut terms, &mut next);
        context.spend(Work::step(degree as u64))?;
    }
    Ok(terms)
}
