//! The subsets of each size that weigh less than a cap, where few weights are distinct.
//!
//! Let `F(j, t)` count the subsets of `j` components that weigh `t`, and `G(w, j, t)` those of them
//! that hold one given component of weight `w`. Then `G(w, j, t) = F(j-1, t-w) - G(w, j-1, t-w)`,
//! and `j F(j, t)` is the sum of `G` over all components. So the work does not grow with their
//! number.

use std::collections::BTreeMap;

use dashu_int::UBig;

use super::Threshold;
use crate::context::{Context, Cost, Price, Work};
use crate::families::{COUNTING_ADVICE, Family};
use crate::number::binomials;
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
        if_affordable(context.admit(
            Cost { steps, operations: 3.0 * steps * values, values },
            Price::integer(0.75 * n as f64),
            1,
            COUNTING_ADVICE,
        ))?;

        let (mut all, mut light) = (vec![UBig::ZERO; cap], Vec::with_capacity(n + 1));
        let mut holding = vec![all.clone(); alike.len()];
        all.iter_mut().take(1).for_each(|empty| *empty = UBig::ONE);
        for size in 1..=n + 1 {
            light.push(all.iter().sum::<UBig>());
            let Some(lightest) = all.iter().position(|count| !count.is_zero()) else { break };
            let mut next = vec![UBig::ZERO; cap];
            for ((&weight, &count), holding) in alike.iter().zip(&mut holding) {
                for total in lightest..cap - weight {
                    holding[total] = &all[total] - std::mem::take(&mut holding[total]);
                    next[total + weight] += &holding[total] * count;
                }
                holding[cap - weight..].fill(UBig::ZERO);
                holding.rotate_right(weight);
                context.look()?;
            }
            all = next.into_iter().map(|sum| sum / size).collect();
            context.spend(Work::long_steps(1))?;
        }
        light.resize(n + 1, UBig::ZERO);
        // Mirrored, those are the working components of the states that fail.
        Ok(if self.mirrored {
            binomials(n).zip(light.into_iter().rev()).map(|(all, failed)| all - failed).collect()
        } else {
            light
        })
    }
}
