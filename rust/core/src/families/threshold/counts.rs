//! The subsets of each size that weigh less than a cap, where few weights are distinct.
//!
//! Let `F(j, t)` count the subsets of `j` components that weigh `t`, and `G(w, j, t)` those of them
//! that hold one given component of weight `w`. Then `G(w, j, t) = F(j-1, t-w) - G(w, j-1, t-w)`,
//! and `j F(j, t)` is the sum of `G` over all components. So the work does not grow with their
//! number.

use std::collections::BTreeMap;

use dashu_int::UBig;

use super::Threshold;
use crate::context::{Context, Cost, Work};
use crate::drivers::residues::{RESIDUE, by_residues};
use crate::error::Result;
use crate::families::{COUNTING_ADVICE, Family};
use crate::number::{Modulus, Number, Residue, binomials};
use crate::route::{Attempt, ensure, if_affordable};

/// A step for one weight takes as long as the sweep does for this many components.
const COMPONENTS_A_WEIGHT: usize = 8;
/// Past this, few totals are likely to be reachable, and the sweep holds only those.
const MOST_TOTALS: u128 = 1 << 20;

impl Threshold {
    /// The working states by number of failures.
    pub(super) fn counts_by_weight(&self, context: &Context) -> Attempt<Vec<UBig>> {
        let (n, mut alike) = (self.size(), BTreeMap::<usize, usize>::new());
        ensure(self.totals.cap <= MOST_TOTALS.min(50 * n as u128))?;
        let cap = self.totals.cap as usize;
        (0..n).for_each(|index| {
            *alike.entry(self.scale().weight(index).min(cap as u128) as usize).or_default() += 1
        });
        ensure(context.is_long(n, COMPONENTS_A_WEIGHT * alike.len()))?;
        let (steps, values) = (n.min(cap) as f64, ((alike.len() + 2) * cap) as f64);
        let cost = Cost { steps, operations: 3.0 * steps * values, values };
        let light = if_affordable(by_residues(
            (n as f64, n + 1),
            (cost, RESIDUE),
            COUNTING_ADVICE,
            context,
            &|modulus| lighter(n, &alike, cap, modulus, context),
        ))?;
        // Mirrored, those are the working components of the states that fail.
        Ok(if self.mirrored {
            binomials(n).zip(light.into_iter().rev()).map(|(all, failed)| all - failed).collect()
        } else {
            light
        })
    }
}

/// For each size, the subsets of `n` components that weigh less than `cap`, where so many are
/// `alike` in each weight.
fn lighter(
    n: usize,
    alike: &BTreeMap<usize, usize>,
    cap: usize,
    modulus: Modulus,
    context: &Context,
) -> Result<Vec<u64>> {
    let number = |value: usize| Residue::of(value as u64, modulus);
    let (mut all, mut light) = (vec![0; cap], Vec::with_capacity(n + 1));
    let mut holding = vec![all.clone(); alike.len()];
    all.iter_mut().take(1).for_each(|empty| *empty = 1);
    // The least weight of a subset of each size.
    let weights = alike.iter().flat_map(|(&weight, &count)| std::iter::repeat_n(weight, count));
    let least = weights
        .chain([cap])
        .scan(0, |total, weight| Some(std::mem::replace(total, *total + weight)));
    for (size, lightest) in (1..).zip(least.take_while(|&total| total < cap)) {
        light.push(all.iter().fold(0, |sum, &count| modulus.sum(sum, count)));
        let (mut next, inverse) = (vec![0; cap], number(size).inverse());
        for ((&weight, &count), holding) in alike.iter().zip(&mut holding) {
            let factor = number(count).times(&inverse);
            for total in lightest..cap - weight {
                holding[total] = modulus.difference(all[total], holding[total]);
                next[total + weight] = modulus.sum(
                    next[total + weight],
                    Residue::of(holding[total], modulus).times(&factor).value(),
                );
            }
            holding[cap - weight..].fill(0);
            holding.rotate_right(weight);
            context.spend(4 * cap as u64)?;
        }
        all = next;
        context.spend(Work::step(cap as u64))?;
    }
    light.resize(n + 1, 0);
    Ok(light)
}
