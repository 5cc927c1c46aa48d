//! The sweep in two halves: choosing its axis, and what it costs.

use super::Grid;
use super::engine::Budget;
use super::halves::{Explored, Half};
use super::midline::Midline;
use super::rows::Rows;

use crate::automaton::{BYTES_PER_STATE, Limits};
use crate::context::{Context, Cost};
use crate::error::Result;
use crate::number::LANES;

/// The most states that the tables of half a row may have, over all its columns.
const MAX_STATES: f64 = 1.5e6;
/// What exploring and compiling one state takes.
const OPERATIONS_PER_STATE: f64 = 500.0;
/// What a row takes however narrow it is.
const OPERATIONS_PER_ROW: f64 = 300.0;

/// What a pair of frontiers takes in the sparse sweep beside the full one: in time, and in memory.
const SPARSE_TIME: f64 = 2.0;
const SPARSE_MEMORY: f64 = 1.5;
/// What finding the pairs that occur takes for each state of the tables.
const TRACING_OPERATIONS: f64 = 30.0;

/// The compiled sweep of a lattice.
#[derive(Debug)]
pub(crate) struct Plan {
    /// The lattice, turned so that the sweep goes row by row.
    pub(super) grid: Grid,
    pub(super) transposed: bool,
    pub(super) halves: [Half; 2],
    /// If so few pairs of frontiers occur that it is quicker to sweep those alone.
    pub(super) midline: Option<Midline>,
}

impl Plan {
    /// The plan for the cheaper axis, if one is within the budget.
    pub(super) fn cheapest(
        grid: &Grid,
        mut budget: Budget,
        context: &Context,
    ) -> Result<Option<Self>> {
        let mut candidates = vec![(grid.clone(), false), (grid.transposed(), true)];
        candidates.dedup_by(|second, first| second.0 == first.0);
        candidates
            .sort_by(|left, right| least_frontiers(&left.0).total_cmp(&least_frontiers(&right.0)));
        let mut best = None;
        for (grid, transposed) in candidates {
            if let Some(plan) = Self::build(grid, transposed, budget, context)? {
                // The other axis must be clearly better to be worth finishing.
                budget.operations = 0.75 * (plan.cost().operations + plan.table_operations());
                best = Some(plan);
            }
        }
        Ok(best)
    }

    fn build(
        grid: Grid,
        transposed: bool,
        budget: Budget,
        context: &Context,
    ) -> Result<Option<Self>> {
        let affords = |frontiers: f64, carries: usize| {
            let sweeps = if grid.wraps[0] { frontiers } else { 1.0 };
            8.0 * frontiers * (1 + carries) as f64 <= budget.bytes
                && frontiers * sweeps * grid.size() as f64 <= budget.operations
        };
        let width = grid.shape[1];
        let deep_blocks = grid.blocks.iter().filter(|block| block[0] > 1);
        let slots: f64 = deep_blocks.map(|&block| grid.places(block)[1] as f64).sum();
        let slots = slots * grid.f.map_or(1.0, |_| grid.longest(0) as f64);
        let max_states = MAX_STATES
            .min(budget.operations / OPERATIONS_PER_STATE)
            .min(budget.bytes / (2.0 * BYTES_PER_STATE + 4.0 * slots));
        let fits_carries = grid.f.is_none() || grid.longest(1) <= Rows::WIDEST_WITH_F;
        if !fits_carries
            || !affords(least_frontiers(&grid), 1)
            || staircases(&grid).max(width.max(grid.longest(0)) as f64) > max_states
        {
            return Ok(None);
        }

        // Each half gets half of the windows.
        let longest = grid.longest(1);
        let middle =
            if grid.wraps[1] { width / 2 + longest - 1 } else { (width + longest - 1) / 2 };
        let middle = middle.min(width - 1);
        let mut left = Explored::new(Rows::new(&grid, 0..middle));
        let mut right = Explored::new(Rows::new(&grid, middle..width));
        let layer = budget.bytes.sqrt() * (longest * if grid.f.is_some() { 4 } else { 1 }) as f64;
        let limits = Limits { layer: layer as usize, all: max_states as usize };
        let (mut carries, density) = (Vec::new(), Midline::least_density(&grid));
        while !(left.is_closed() && right.is_closed()) {
            if !left.explore(&[[0, 0]], limits, context)? {
                return Ok(None);
            }
            if carries.is_empty() {
                carries = left.exits();
            }
            if !right.explore(&carries, limits, context)?
                || !affords(
                    density * left.frontiers.len() as f64 * right.frontiers.len() as f64,
                    carries.len(),
                )
            {
                return Ok(None);
            }
        }
        let halves = [left.compile(&[[0, 0]], context)?, right.compile(&carries, context)?];
        let midline = (density < 1.0).then(|| Midline::new(&grid, &halves));
        let mut plan = Self { grid, transposed, halves, midline };
        if plan.cost().operations > plan.full_cost().operations {
            plan.midline = None;
        }
        let Cost { operations, values, .. } = plan.cost();
        let fits = density == 1.0 || 8.0 * values <= budget.bytes;
        Ok((fits && operations + plan.table_operations() <= budget.operations).then_some(plan))
    }

    fn table_operations(&self) -> f64 {
        OPERATIONS_PER_STATE * self.halves.iter().map(Half::states).sum::<usize>() as f64
    }

    /// The flat index, in the caller's lattice, of a cell of the turned one.
    pub(super) fn cell(&self, row: usize, column: usize) -> usize {
        let [height, width] = self.grid.shape;
        if self.transposed { column * height + row } else { row * width + column }
    }

    /// The states that one half goes through in one row, over all its tiles.
    pub(super) fn updates(&self, side: usize) -> usize {
        self.halves[side].states() * self.halves[1 - side].tiles() * LANES
    }

    /// The numbers that one half writes in one row.
    pub(super) fn outputs(&self, side: usize) -> usize {
        self.halves[side].outputs.len() * self.halves[1 - side].tiles() * LANES
    }

    /// About the states of a whole row.
    pub(super) fn states(&self) -> f64 {
        self.halves[0].frontiers.len() as f64 * self.halves[1].inputs() as f64
    }

    /// The most states that lead to one that works, and to the failed one.
    pub(super) fn fan_ins(&self) -> (usize, usize) {
        let steps = self.halves.iter().flat_map(|half| &half.steps);
        // Dropping depths joins states at the end of each of the last half rows.
        let joins = if self.midline.is_some() { self.grid.longest(0) } else { 1 };
        (
            steps.map(|step| step.greatest_fan_in()).max().unwrap_or(0),
            joins * self.halves[0].widest().max(self.halves[1].widest()),
        )
    }

    pub fn cost(&self) -> Cost {
        let full = self.full_cost();
        let Some(Midline { density, .. }) = self.midline else { return full };
        let (states, steps) =
            (self.halves.iter().map(Half::states).sum::<usize>(), density * full.steps);
        Cost {
            steps,
            operations: SPARSE_TIME * steps
                + TRACING_OPERATIONS * states as f64 * self.grid.shape[0] as f64,
            values: SPARSE_MEMORY * density * full.values + 100.0 * states as f64,
        }
    }

    /// For all pairs of frontiers.
    pub(super) fn full_cost(&self) -> Cost {
        let rows = self.grid.shape[0] as f64 * self.sweeps();
        let steps = rows * (self.updates(0) + self.updates(1)) as f64;
        let scratch = 4 * LANES * self.halves[0].widest().max(self.halves[1].widest());
        let values = (self.outputs(0) + self.outputs(1) + scratch) as f64;
        Cost { steps, operations: steps + rows * OPERATIONS_PER_ROW, values }
    }
}

/// A lower bound on the frontiers of a row: blocks a column apart take their depths independently.
fn least_frontiers(grid: &Grid) -> f64 {
    let frontiers = |&[rows, columns]: &[usize; 2]| {
        (rows as f64)
            .powf((grid.shape[1] / if grid.f.is_some() { 2 * columns } else { columns + 1 }).max(1)
                as f64)
    };
    grid.blocks.iter().map(frontiers).fold(1.0, f64::max)
}

/// The frontiers of one half whose depths fall from place to place. They all occur with a lone
/// block.
fn staircases(grid: &Grid) -> f64 {
    let (&[block], None) = (&grid.blocks[..], grid.f) else { return 1.0 };
    let places = ((grid.shape[1] - block[1]) / 2).min(64);
    (1..=places).map(|place| (block[0] - 1 + place) as f64 / place as f64).product()
}
