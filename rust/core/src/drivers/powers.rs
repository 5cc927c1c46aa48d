//! Powers of a transfer matrix by repeated squaring, which rest on no argument about convergence.

use crate::context::{Context, Cost};
use crate::error::Result;
use crate::number::Number;

pub(crate) type Rows<N> = Vec<Vec<N>>;

pub(crate) fn cost(states: f64, exponent: usize) -> Cost {
    let operations = states.powi(3) * (exponent as f64).log2().max(1.0) / 2.0;
    Cost { steps: 0.0, operations, values: 3.0 * states * states }
}

/// `rows` times `matrix` to the power `exponent`.
pub(crate) fn advanced<N: Number>(
    mut rows: Rows<N>,
    mut matrix: Rows<N>,
    mut exponent: usize,
    context: &Context,
) -> Result<Rows<N>> {
    while exponent > 0 {
        // A few rows take the last powers sooner one by one.
        if exponent.saturating_mul(rows.len()) <= matrix.len() {
            return (0..exponent).try_fold(rows, |rows, _| product(&rows, &matrix, context));
        }
        if exponent % 2 == 1 {
            rows = product(&rows, &matrix, context)?;
        }
        exponent /= 2;
        if exponent > 0 {
            matrix = product(&matrix, &matrix, context)?;
        }
    }
    Ok(rows)
}

pub(crate) fn product<N: Number>(
    left: &Rows<N>,
    right: &Rows<N>,
    context: &Context,
) -> Result<Rows<N>> {
    let workers = Context::workers_for(4.0 * (left.len() * right.len().pow(2)) as f64);
    context.map(workers, left.len(), |row| {
        let mut sums = vec![N::zero(); right.len()];
        for (mass, onward) in left[row].iter().zip(right).filter(|(mass, _)| !mass.is_negligible())
        {
            N::add_products(&mut sums, mass, onward);
            context.spend(N::work(right.len()))?;
        }
        Ok(sums)
    })
}
