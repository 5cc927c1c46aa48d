//! Chang, Chen and Hwang, "A Fast Reliability-Algorithm for the Circular
//! Consecutive-Weighted-k-out-of-n:F System", Theorem 1.

use crate::context::{Context, Cost};
use crate::error::Result;
use crate::families::chain::{Chain, Line};
use crate::number::Number;
use crate::probability::{Component, Components, Outcome};

pub(crate) fn cost(chain: &Chain, heaviest: usize) -> Cost {
    let steps = chain.span(heaviest) as f64 * chain.n as f64;
    Cost { steps, operations: 4.0 * steps, ..chain.plain_cost() }
}

/// Components are renumbered from the `heaviest`. If the `i`-th is the first to work, the rest
/// is a linear system with the `i - 1` failed ones at its end. At most `T` can be the first.
pub(crate) fn evaluate<N: Number>(
    chain: &Chain,
    heaviest: usize,
    component: Components<N>,
    context: &Context,
) -> Result<Outcome<N>> {
    let n = chain.n;
    let renumbered = |index: usize| component((heaviest + index) % n);
    // A ring that cannot fail, the case T > n of the paper, has no terms and always works.
    let t = if chain.is_ring() { chain.span(heaviest) } else { 0 };
    let (mut terms, mut leading_failed) = (Vec::new(), N::one());
    for i in 0..t {
        let rest = |offset| {
            if i + 1 + offset < n { renumbered(i + 1 + offset) } else { Component::failed() }
        };
        let linear = Line::new(chain, heaviest + i + 1, n - 1).sweep(rest, context)?;
        let first_to_work = leading_failed.times(&renumbered(i).p);
        terms.push(linear.map(|value| value.times(&first_to_work)));
        leading_failed = leading_failed.times(&renumbered(i).q);
    }
    for index in t..n {
        renumbered(index).carry(&mut leading_failed);
        context.spend(N::work(1))?;
    }
    terms.push(Outcome { works: N::zero(), fails: leading_failed }.swapped_if(t == 0));
    Ok(Outcome::sum(terms))
}
