//! The product of transition matrices of Fu, Hu and Chao, which is equation (1) of Hsieh and
//! Chen, "The Reliability of Systems with Stair-Type Consecutive Minimal Cuts".

use crate::context::{Context, Cost};
use crate::error::Result;
use crate::number::{Number, Sum};
use crate::probability::{Components, Outcome};

pub(crate) fn cost(n: usize, k: usize) -> Cost {
    let steps = n as f64 * k as f64;
    Cost { steps, operations: 2.0 * steps, values: k as f64 }
}

/// Multiplies the row vector (1, 0, ..., 0) by each component's matrix in turn. State `j < k` is a
/// current run of `j` failures and state `k` absorbs. The zeros of the matrices are skipped.
pub(crate) fn evaluate<N: Number>(
    n: usize,
    k: usize,
    component: Components<N>,
    context: &Context,
) -> Result<Outcome<N>> {
    let mut runs = vec![N::zero(); k];
    runs[0] = N::one();
    let mut absorbed = N::zero();
    for index in 0..n {
        let here = component(index);
        here.carry(&mut absorbed);
        absorbed.add_product(&runs[k - 1], &here.q);
        let mut working = runs[k - 1].clone();
        for j in (1..k).rev() {
            working.add(&runs[j - 1]);
            runs[j] = runs[j - 1].times(&here.q);
        }
        runs[0] = working.times(&here.p);
        context.spend(N::steps(k))?;
    }
    Ok(Outcome { works: Sum::of(runs), fails: absorbed })
}
