//! Proven bounds for a lattice too wide to sweep.
//!
//! Everything is in terms of the hazard `-ln R`, which adds over independent parts and keeps the
//! digits of both a tiny unreliability and a tiny reliability.

use std::collections::BTreeMap;

use super::strips::Strips;
use super::{Grid, Pair};
use crate::context::{Cost, Price};
use crate::number::Sum;
use crate::probability::{Probabilities, Scenarios};
use crate::{Context, Outcome, Result};

/// An interval that holds the exact value, and a best guess within it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The exact value is at least this.
    pub lower: f64,
    /// The exact value is at most this.
    pub upper: f64,
    /// The best guess.
    pub estimate: f64,
}

/// Covers the rounding of `exp`, `ln` and sums in pairs, many times over.
pub(super) const ROUNDING: f64 = 64.0 * f64::EPSILON;
/// Covers all that can be lost to underflow.
const UNDERFLOW: f64 = 1e-300;

impl Grid {
    /// Bounds for one scenario.
    pub fn bounds(
        &self,
        scenario: Scenarios<Probabilities>,
        context: &Context,
    ) -> Result<Outcome<Bounds>> {
        let entries = scenario.entries();
        let worst = (0..entries.len()).map(|index| entries.get(index).q).fold(0.0, f64::max);
        if self.blocks.is_empty() || worst == 0.0 {
            return Ok(Outcome::certain().map(|value| Bounds {
                lower: value,
                upper: value,
                estimate: value,
            }));
        }
        let strips = Strips::choose(self, worst, scenario.is_identical(), context)?;
        let by_strips = strips.map(|strips| strips.hazard(scenario, context)).transpose()?;
        let by_blocks = self.hazard_by_blocks(scenario, context)?;
        let Bounds { lower, upper, estimate } = by_strips.unwrap_or(by_blocks);
        let (lower, upper) = (lower.max(by_blocks.lower), upper.min(by_blocks.upper));

        let widened = |ends: [f64; 2], estimate: f64| {
            let lower = (ends[0] * (1.0 - ROUNDING) - UNDERFLOW).max(0.0);
            let upper = (ends[1] * (1.0 + ROUNDING) + UNDERFLOW).min(1.0);
            Bounds { lower, upper, estimate: estimate.max(lower).min(upper) }
        };
        let (works, fails) = (|hazard: f64| (-hazard).exp(), |hazard: f64| -(-hazard).exp_m1());
        Ok(Outcome {
            works: widened([upper, lower].map(works), works(estimate)),
            fails: widened([lower, upper].map(fails), fails(estimate)),
        })
    }

    /// Bounds from single blocks. Given that no earlier block has failed, one fails with at most
    /// its own chance (Harris), and at least its chance of failing while no block that overlaps it
    /// does (Janson), which Harris's inequality again bounds by a product.
    fn hazard_by_blocks(
        &self,
        scenario: Scenarios<Probabilities>,
        context: &Context,
    ) -> Result<Bounds> {
        let reach = [0, 1].map(|axis| self.longest(axis) - 1);
        let mut sums = [Sum::new(), Sum::new()];
        for &block in &self.blocks {
            let [rows, columns] = self.places(block);
            let around = [0, 1].map(|axis| (block[axis] + 2 * reach[axis]).min(self.shape[axis]));
            let count = if scenario.is_identical() { 1.0 } else { rows as f64 * columns as f64 };
            let neighbourhood = around[0] as f64 * around[1] as f64;
            let operations = (8.0 * count + 100.0 * self.blocks.len() as f64) * neighbourhood;
            let cost = Cost { steps: count, operations, values: 4.0 * neighbourhood };
            context.admit(cost, Price::FLOAT, 1, "use smaller blocks")?;
            let neighbours = self.neighbours(block, context)?;

            let hazards = |corner: Pair<usize>| {
                let q = |cell| scenario.component(cell).q;
                let first = [0, 1].map(|axis| match self.wraps[axis] {
                    true => corner[axis] + self.shape[axis] - reach[axis],
                    false => corner[axis]
                        .saturating_sub(reach[axis])
                        .min(self.shape[axis] - around[axis]),
                });
                let worst = self.cells(around, first).map(q).fold(0.0, f64::max);
                let chance: f64 = self.cells(block, corner).map(q).product();
                // Every product is rounded towards the safe side before it is subtracted from one.
                let slack = |factors: f64| (factors + 4.0) * 2.0 * f64::EPSILON;
                let none_fails = |&(cells, count): &(i32, i32)| {
                    ((1.0 - worst.powi(cells) - slack(cells.into())).max(0.0)).powi(count)
                        * (1.0 - slack(count.into()))
                };
                let alone = neighbours.iter().map(none_fails).product::<f64>();
                let slack = slack((block[0] * block[1]) as f64);
                [chance * alone * (1.0 - slack), (chance * (1.0 + slack)).min(1.0)]
                    .map(|chance| -(-chance).ln_1p())
            };
            let by_row = if scenario.is_identical() {
                vec![hazards([0, 0]).map(|hazard| hazard * rows as f64 * columns as f64)]
            } else {
                context.map(Context::workers_for(operations), rows, |row| {
                    let mut ticker = context.ticker::<f64>();
                    let mut sums = [Sum::new(), Sum::new()];
                    for column in 0..columns {
                        sums.iter_mut()
                            .zip(hazards([row, column]))
                            .for_each(|(sum, hazard)| sum.push(hazard));
                        ticker.tick(1)?;
                    }
                    Ok(sums.map(Sum::total))
                })?
            };
            for hazards in by_row {
                sums.iter_mut().zip(hazards).for_each(|(sum, hazard)| sum.push(hazard));
            }
        }
        let [lower, upper] = sums.map(Sum::total);
        Ok(Bounds {
            lower: lower * (1.0 - ROUNDING),
            upper: upper * (1.0 + ROUNDING),
            estimate: lower.midpoint(upper),
        })
    }

    /// The other placed blocks that overlap one of `block`: how many have each number of cells
    /// outside it. Those that an edge cuts off are counted too, which only loosens the bound.
    fn neighbours(&self, block: Pair<usize>, context: &Context) -> Result<Vec<(i32, i32)>> {
        let mut counts = BTreeMap::<usize, usize>::new();
        for &other in &self.blocks {
            let [down, across] = [0, 1]
                .map(|axis| overlaps(block[axis], other[axis], self.shape[axis], self.wraps[axis]));
            for rows in down {
                let outside = across.iter().map(|columns| other[0] * other[1] - rows * columns);
                outside
                    .filter(|&cells| cells > 0)
                    .for_each(|cells| *counts.entry(cells).or_default() += 1);
                context.advance(0)?;
            }
        }
        let narrow = |value: usize| i32::try_from(value).unwrap_or(i32::MAX);
        Ok(counts.into_iter().map(|(cells, count)| (narrow(cells), narrow(count))).collect())
    }
}

/// Along one axis, the overlap of `0..own` with each place of a side `other` that meets it.
fn overlaps(own: usize, other: usize, length: usize, wraps: bool) -> Vec<usize> {
    if other == length || own == length {
        let places = if wraps && other < length { length } else { length + 1 - other };
        return vec![own.min(other); places];
    }
    // The other side covers `end - other..end`, and on a ring it may also meet `own` a lap later.
    let overlap = |end: usize| end.min(own).saturating_sub(end.saturating_sub(other));
    let ends = 1..(own + other).min(if wraps { length + 1 } else { usize::MAX });
    ends.map(|end| overlap(end) + if wraps { overlap(end + length) } else { 0 }).collect()
}
