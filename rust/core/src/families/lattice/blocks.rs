//! Bounds on the cumulative hazard `-ln R` of a lattice from single blocks, which need no sweep.

use std::collections::BTreeMap;

use super::{Grid, Pair};
use crate::bounds::HazardBounds;
use crate::context::{Context, Cost, Price, Work};
use crate::error::Result;
use crate::families::threshold::binomial_outcome;
use crate::number::floors::UNDERFLOW;
use crate::number::{Factorials, Float, Number, Real, Scalar, Sum, Wide, power};
use crate::probability::{Component, Outcome};
use crate::scenario::Scenario;

/// Covers the rounding of `exp`, `ln` and sums in pairs, many times over.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

impl Grid {
    /// The chance of the block that fails most easily, among cells like this one.
    pub(super) fn likeliest_block(&self, cell: Component<f64>) -> f64 {
        let chance = |area: usize| {
            binomial_outcome(area, self.f.unwrap_or(area), cell.wide()).fails.to_f64()
        };
        self.blocks
            .iter()
            .map(|block| chance(block[0] * block[1]) * (1.0 + 1e-12))
            .fold(0.0, f64::max)
            .min(1.0)
    }

    pub(super) fn hazard_by_blocks(
        &self,
        scenario: Scenario,
        context: &Context,
    ) -> Result<HazardBounds> {
        let Some(f) = self.f else { return self.by_whole_blocks(scenario, context) };
        let mut all = HazardBounds::around(Float::ZERO, 0.0);
        for &block in &self.blocks {
            let own = self.by_partial_block(block, f, scenario, context)?;
            let own = scenario
                .common()
                .and_then(|cell| self.by_cuts(block, f, cell))
                .map_or(own, |by_cuts| by_cuts.within(own));
            all = HazardBounds {
                lower: all.lower.max(own.lower),
                upper: all.upper.plus(&own.upper),
                estimate: all.estimate.max(own.estimate),
            };
        }
        Ok(all)
    }

    /// Disjoint places of a block are independent, and all its places positively correlated.
    fn by_partial_block(
        &self,
        block: Pair<usize>,
        f: usize,
        scenario: Scenario,
        context: &Context,
    ) -> Result<HazardBounds> {
        let ([rows, columns], area) = (self.places(block), block[0] * block[1]);
        let disjoint = [0, 1].map(|axis| self.shape[axis] / block[axis]);
        let [lower, upper] = if let Some(cell) = scenario.common() {
            let hazard = binomial_outcome(area, f, cell).rounded().cumulative_hazard();
            [disjoint[0] * disjoint[1], rows * columns].map(|count| hazard.scaled(count as f64))
        } else {
            let steps = rows as f64 * columns as f64;
            let cost =
                Cost { steps, operations: steps * area as f64 * (f + 4) as f64, values: f as f64 };
            let workers = context
                .admit(cost, Price::FLOAT, 1, "use smaller blocks")?
                .max(Context::workers_for(cost.operations));
            let by_row = context.map(workers, rows, |row| {
                let (mut sums, mut counts) = ([Float::ZERO; 2], vec![0.0; f + 1]);
                for column in 0..columns {
                    let cells = || self.cells(block, [row, column]);
                    let mut outcome = at_least(&mut counts, cells().map(|cell| scenario.get(cell)));
                    if outcome.fails.to_f64().min(outcome.works.to_f64()) < UNDERFLOW {
                        outcome = at_least(
                            &mut vec![Float::ZERO; f + 1],
                            cells().map(|cell| scenario.get(cell)),
                        );
                    }
                    let hazard = outcome.cumulative_hazard();
                    let is_apart = row % block[0] == 0
                        && column % block[1] == 0
                        && row / block[0] < disjoint[0]
                        && column / block[1] < disjoint[1];
                    if is_apart {
                        sums[0].add(&hazard);
                    }
                    sums[1].add(&hazard);
                    context.spend(Work::step((area * f) as u64))?;
                }
                Ok(sums)
            })?;
            [0, 1].map(|end| Sum::of(by_row.iter().map(|sums| sums[end])))
        };
        let slack = 1e-12
            + 8.0
                * f64::EPSILON
                * (area + columns * usize::from(scenario.common().is_none())) as f64;
        Ok(HazardBounds { lower, upper, estimate: lower.geometric_mean(upper) }.widened(slack))
    }

    /// The inequalities below, for the sets of `f` identical cells that fit in a block. The places
    /// that hold a set form a rectangle, so places less edges plus squares count it once.
    fn by_cuts(&self, block: Pair<usize>, f: usize, cell: Component<Wide>) -> Option<HazardBounds> {
        if (0..2).any(|axis| self.wraps[axis] && 2 * block[axis] > self.shape[axis]) {
            return None;
        }
        let sets = |overlap: Pair<usize>| {
            let places = [0, 1].map(|axis| {
                self.places(block)[axis] - if self.wraps[axis] { 0 } else { overlap[axis] }
            });
            let area = (block[0] - overlap[0]) * (block[1] - overlap[1]);
            if area < f {
                Wide::zero()
            } else {
                Factorials::default()
                    .binomial(area, f)
                    .times(&Wide::from_count(places[0] * places[1]))
            }
        };
        let (cuts, chance) = (
            sets([0, 0]).plus(&sets([1, 1])).excess_over(&sets([0, 1]).plus(&sets([1, 0]))),
            power(&cell.q, f),
        );
        let (mean, alone) = (
            cuts.times(&chance).rounded(),
            cell.p.to_f64().powf(9.0 * block[0] as f64 * block[1] as f64),
        );
        let slack = ROUNDING * block[0] as f64 * block[1] as f64;
        let upper = mean.scaled((1.0 - chance.to_f64()).recip());
        let bounds = HazardBounds {
            lower: mean.scaled(alone),
            upper,
            estimate: mean.scaled(alone.powf(1.0 / 9.0)),
        };
        Some(HazardBounds { lower: bounds.widened(slack).lower, ..bounds.widened(ROUNDING) })
    }

    /// For blocks that must wholly fail. Given that no earlier block has failed, one fails with at
    /// most its own chance (Harris), and at least its chance of failing while no block that
    /// overlaps it does (Janson), which Harris's inequality again bounds by a product.
    fn by_whole_blocks(&self, scenario: Scenario, context: &Context) -> Result<HazardBounds> {
        let reach = [0, 1].map(|axis| self.longest(axis) - 1);
        let mut sums = [Sum::new(), Sum::new()];
        for &block in &self.blocks {
            let [rows, columns] = self.places(block);
            let around = [0, 1].map(|axis| (block[axis] + 2 * reach[axis]).min(self.shape[axis]));
            let count =
                if scenario.common().is_some() { 1.0 } else { rows as f64 * columns as f64 };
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
                let (worst, chance) = match scenario.common() {
                    Some(cell) => (q(0), power(&cell.q, block[0] * block[1]).rounded()),
                    None => (
                        self.cells(around, first).map(q).fold(0.0, f64::max),
                        self.cells(block, corner)
                            .fold(Float::one(), |all, cell| all.times(&scenario.get(cell).q)),
                    ),
                };
                // Every product is rounded towards the safe side before it is subtracted from one.
                let slack = |factors: f64| (factors + 4.0) * 2.0 * f64::EPSILON;
                let none_fails = |&(cells, count): &(i32, i32)| {
                    ((1.0 - worst.powi(cells) - slack(cells.into())).max(0.0)).powi(count)
                        * (1.0 - slack(count.into()))
                };
                let alone = neighbours.iter().map(none_fails).product::<f64>();
                let slack = slack((block[0] * block[1]) as f64);
                [(alone * (1.0 - slack)).max(0.0), 1.0 + slack]
                    .map(|share| HazardBounds::of_chance(chance.scaled(share)))
            };
            let by_row = if scenario.common().is_some() {
                vec![hazards([0, 0]).map(|hazard| hazard.scaled(rows as f64 * columns as f64))]
            } else {
                context.map(Context::workers_for(operations), rows, |row| {
                    let mut sums = [Sum::new(), Sum::new()];
                    for column in 0..columns {
                        sums.iter_mut()
                            .zip(hazards([row, column]))
                            .for_each(|(sum, hazard)| sum.push(hazard));
                        context.spend(Work::step(neighbourhood as u64))?;
                    }
                    Ok(sums.map(Sum::total))
                })?
            };
            for hazards in by_row {
                sums.iter_mut().zip(hazards).for_each(|(sum, hazard)| sum.push(hazard));
            }
        }
        let [lower, upper] = sums.map(Sum::total);
        Ok(HazardBounds { lower, upper, estimate: lower.plus(&upper).scaled(0.5) }
            .widened(ROUNDING))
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
                context.spend(16 * across.len() as u64)?;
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

/// The chances that fewer than `counts.len() - 1` of the `cells` fail, and that at least as many
/// do.
fn at_least<N: Scalar>(
    counts: &mut [N],
    cells: impl Iterator<Item = Component<N>>,
) -> Outcome<Float> {
    let f = counts.len() - 1;
    counts.fill(N::zero());
    counts[0] = N::one();
    for Component { p, q } in cells {
        counts[f] = counts[f].plus(&counts[f - 1].times(&q));
        for count in (1..f).rev() {
            counts[count] = counts[count].times(&p).plus(&counts[count - 1].times(&q));
        }
        counts[0] = counts[0].times(&p);
    }
    Outcome { works: counts[..f].iter().fold(N::zero(), N::plus), fails: counts[f] }
        .map(|chance| chance.widened().rounded())
}
