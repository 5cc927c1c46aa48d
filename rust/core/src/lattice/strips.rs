//! The hazard `-ln R` of a wide lattice, from exact sweeps of narrow strips of it.
//!
//! Disjoint strips are independent and miss some blocks, so their hazards add to a lower bound.
//! Strips that hold every block are positively correlated (Harris), so theirs add to an upper
//! bound. The estimate adds what each column costs a strip that ends there.

use super::bounds::ROUNDING;
use super::{Bounds, Grid, Plan};
use crate::context::Price;
use crate::number::Sum;
use crate::probability::{Probabilities, Scenarios};
use crate::quantity::{Quantity, in_floats};
use crate::{Context, Result};

/// What all the strips together may cost.
const OPERATIONS: f64 = 2e10;
/// The relative error of the estimate that the width aims at.
const TOLERANCE: f64 = 1e-11;

pub(super) struct Strips {
    /// The lattice, turned so that the strips are ranges of its columns.
    grid: Grid,
    transposed: bool,
    width: usize,
    /// For strips of `width` columns, and of one fewer.
    plans: [Plan; 2],
}

impl Strips {
    /// The strips that promise the best estimate where no `q` exceeds `worst`, if any are affordable.
    pub fn choose(
        grid: &Grid,
        worst: f64,
        identical: bool,
        context: &Context,
    ) -> Result<Option<Self>> {
        let mut best: Option<(f64, Self)> = None;
        let mut candidates = [(grid.clone(), false), (grid.transposed(), true)];
        // A strip that wraps along its length is dear.
        candidates.sort_by_key(|(grid, _)| grid.wraps[0]);
        for (grid, transposed) in candidates {
            let ([height, columns], longest) = (grid.shape, grid.longest(1));
            let lowest =
                grid.blocks.iter().filter(|block| block[1] > 1).map(|block| block[0]).min();
            // Correlation reaches one column further only if about `lowest` more cells fail.
            let decay = lowest.map_or(0.0, |lowest| worst.min(0.5).powf(lowest as f64));
            let error = |width: usize| match width == columns && !grid.wraps[1] {
                true => 0.0,
                false => decay.powf((width + 1 - longest) as f64),
            };
            let budget = OPERATIONS / if identical { 20.0 } else { 2.0 * columns as f64 };
            let plan = |width| {
                Plan::within(
                    &Grid::new([height, width], &grid.blocks, [grid.wraps[0], false]),
                    budget,
                    context,
                )
            };
            let mut found = None;
            let mut narrower = if longest > 1 {
                plan(longest - 1)?
            } else {
                Plan::within(&Grid::new([1, 1], &[], [false; 2]), 1e6, context)?
            };
            for width in longest..=columns {
                let Some(wider) = plan(width)? else { break };
                let previous = found
                    .map(|(_, [previous, _]): (usize, [Plan; 2])| previous)
                    .or(narrower.take());
                found = previous.map(|previous| (width, [wider, previous]));
                if error(width) <= TOLERANCE * decay {
                    break;
                }
            }
            let Some((width, plans)) = found else { continue };
            let (error, enough) = (error(width), error(width) <= TOLERANCE);
            if best.as_ref().is_none_or(|(least, _)| error < *least) {
                best = Some((error, Self { grid, transposed, width, plans }));
            }
            if enough {
                break;
            }
        }
        Ok(best.map(|(_, strips)| strips))
    }

    pub fn hazard(&self, scenario: Scenarios<Probabilities>, context: &Context) -> Result<Bounds> {
        let (columns, width) = (self.grid.shape[1], self.width);
        let starts = if self.grid.wraps[1] { columns } else { columns + 1 - width };
        let distinct = if scenario.is_identical() { 1 } else { starts };
        let cost = self.plans[0].cost();
        let workers = context.admit(cost, Price::SCALED, 2 * distinct, "raise the memory limit")?;
        let hazards = context.split(workers, 2 * distinct, |index| {
            self.strip(index / 2, index % 2, scenario, context).map(f64::to_bits)
        })?;
        let hazard =
            |start: usize, narrow: usize| f64::from_bits(hazards[2 * (start % distinct) + narrow]);
        // The wide strips at `count` multiples of `stride`.
        let total = |count: usize, stride: usize, hazard: &dyn Fn(usize) -> f64| match distinct {
            1 if count > 0 => count as f64 * hazard(0),
            _ => Sum::of((0..count).map(|index| hazard(index * stride))),
        };

        let lower = total(columns / width, width, &|start| hazard(start, 0));
        let stride = width + 1 - self.grid.longest(1);
        let upper = total((starts - 1).div_ceil(stride), stride, &|start| hazard(start, 0))
            + hazard(starts - 1, 0);
        let gain = |start| {
            if hazard(start, 0).is_finite() {
                hazard(start, 0) - hazard(start, 1)
            } else {
                f64::INFINITY
            }
        };
        let estimate =
            total(starts, 1, &gain) + if self.grid.wraps[1] { 0.0 } else { hazard(0, 1) };

        // No value of a sweep is rounded more than once for each state of each cell and each sweep.
        let widest =
            self.plans[0].halves.iter().map(|half| 2 * half.widest()).max().unwrap_or(0) as f64;
        let slack = 2.0 * f64::EPSILON * (self.plans[0].grid.size() as f64 + 1.0) * (widest + 8.0)
            + ROUNDING;
        let underflow = 4.0 * f64::MIN_POSITIVE * starts as f64;
        Ok(Bounds {
            lower: lower * (1.0 - slack),
            upper: upper * (1.0 + slack) + underflow,
            estimate,
        })
    }

    fn strip(
        &self,
        start: usize,
        narrow: usize,
        scenario: Scenarios<Probabilities>,
        context: &Context,
    ) -> Result<f64> {
        let ([height, columns], width) = (self.grid.shape, self.width - narrow);
        if width == 0 {
            return Ok(0.0);
        }
        let component = |index: usize| {
            let (row, column) = (index / width, (start + index % width) % columns);
            scenario.component(if self.transposed {
                column * height + row
            } else {
                row * columns + column
            })
        };
        let plan = &self.plans[narrow];
        let plain = plan.sweep(&component, 1, context)?;
        let scaled = || plan.sweep(&|index| component(index).scaled(), 1, context);
        Ok(-in_floats(Quantity::LogReliability, plain, scaled)?)
    }
}
