//! The sum over rotation classes of Nashwan, "New Algorithms to Find Reliability and
//! Unreliability Functions of the Consecutive k-out-of-n: F Linear & Circular System" and
//! "Reliability and failure functions of some weighted systems".
//!
//! The work splits into shards: the classes with one number of failures and one longest run.

use crate::context::{Context, Cost, Portable};
use crate::error::{Error, Result};
use crate::families::{Family, Structure};
use crate::necklace::RotationClasses;
use crate::number::{Number, Sum, power};
use crate::probability::{Component, Components, Outcome};

const MAX_COMPONENTS: usize = 32;

pub(crate) fn check(n: usize) -> Result<()> {
    if n <= MAX_COMPONENTS {
        return Ok(());
    }
    Err(Error::TooLarge(format!(
        "method \"classes\" takes at most {MAX_COMPONENTS} components, and these {n} would need \
         2^{n} operations: use method \"auto\""
    )))
}

pub(crate) fn cost(n: usize) -> Cost {
    let steps = (n as f64).exp2();
    Cost { steps, operations: 20.0 * steps, values: 3.0 * steps.sqrt() }
}

/// The chance of each set of failed components, by bit mask.
pub(super) fn chances<N: Number>(components: impl Iterator<Item = Component<N>>) -> Vec<N> {
    components.fold(vec![N::one()], |known, here| {
        [here.p, here.q]
            .iter()
            .flat_map(|factor| known.iter().map(|chance| chance.times(factor)))
            .collect()
    })
}

/// Each shard's number of failures, and what `work` makes of its classes.
fn by_shard<T: Portable + Send>(
    n: usize,
    context: &Context,
    work: impl Fn(RotationClasses) -> Result<T> + Sync,
) -> Result<Vec<(usize, T)>> {
    let shards: Vec<(usize, usize)> = (0..=n)
        .flat_map(|failures| (failures.min(1)..=failures).map(move |run| (failures, run)))
        .collect();
    let results =
        context.split(Context::workers_for(cost(n).operations), shards.len(), |index| {
            let (failures, run) = shards[index];
            work(RotationClasses::with_longest_run(n, Some(failures), run..=run))
        })?;
    Ok(shards.into_iter().map(|shard| shard.0).zip(results).collect())
}

/// Whether rotating the components changes nothing.
fn is_symmetric(structure: &Structure) -> bool {
    match structure {
        Structure::Threshold(total) => total.as_rule().is_some(),
        Structure::Combined(both) => both.is_unweighted() && both.chain.is_ring(),
        other => other.as_rule().is_some_and(|rule| rule.ring),
    }
}

/// The working and the failed states by number of failures.
pub(crate) fn counts(structure: &Structure, context: &Context) -> Result<Vec<Outcome<u64>>> {
    let (n, is_symmetric) = (structure.size(), is_symmetric(structure));
    let shards = by_shard(n, context, |classes| {
        let (mut counts, mut member) = (Outcome { works: 0, fails: 0 }, Vec::new());
        for class in classes {
            // Where rotation changes nothing, the representative speaks for all β members.
            let (turns, each) =
                if is_symmetric { (1, class.period()) } else { (class.period(), 1) };
            for turn in 0..turns {
                class.write_member(turn, &mut member);
                *(if structure.fails_with(&member, context)? {
                    &mut counts.fails
                } else {
                    &mut counts.works
                }) += each as u64;
            }
            context.spend(f64::steps(class.period()))?;
        }
        Ok(counts)
    })?;
    let mut counts = vec![Outcome { works: 0, fails: 0 }; n + 1];
    for (failures, shard) in shards {
        counts[failures].works += shard.works;
        counts[failures].fails += shard.fails;
    }
    Ok(counts)
}

/// For identical components, each member with `j` failures has the chance `p^(n-j) q^j`.
pub(crate) fn evaluate_identical<N: Number>(
    counts: &[Outcome<u64>],
    component: &Component<N>,
    number: impl Fn(u64) -> N,
) -> Outcome<N> {
    let n = counts.len() - 1;
    Outcome::sum(counts.iter().enumerate().map(|(failures, count)| {
        let chance = power(&component.p, n - failures).times(&power(&component.q, failures));
        count.map(|count| number(count).times(&chance))
    }))
}

/// Otherwise each member has its own.
pub(crate) fn evaluate<N: Number + Portable>(
    structure: &Structure,
    component: Components<N>,
    context: &Context,
) -> Result<Outcome<N>> {
    let n = structure.size();
    let (low, high) = (chances((0..n / 2).map(component)), chances((n / 2..n).map(component)));
    let shards = by_shard(n, context, |classes| {
        let (mut works, mut fails, mut member) = (Sum::new(), Sum::new(), Vec::new());
        for class in classes {
            let mut own = Outcome::<N>::zero();
            for turn in 0..class.period() {
                class.write_member(turn, &mut member);
                let mask: usize = member.iter().map(|index| 1 << index).sum();
                let sum = if structure.fails_with(&member, context)? {
                    &mut own.fails
                } else {
                    &mut own.works
                };
                sum.add_product(&low[mask % low.len()], &high[mask >> (n / 2)]);
            }
            works.push(own.works);
            fails.push(own.fails);
            context.spend(N::steps(class.period()))?;
        }
        Ok(Outcome { works: works.total(), fails: fails.total() })
    })?;
    Ok(Outcome::sum(shards.into_iter().map(|shard| shard.1)))
}
