//! Choosing the axis of the sweep, and giving up early on a lattice that is too wide.

use super::Grid;
use super::automaton::Automaton;
use super::tables::{Half, LANES};
use crate::context::{Cost, MAX_OPERATIONS};
use crate::{Context, Error, Result};

/// The most states that the tables of half a row may have, over all its columns.
const MAX_STATES: f64 = 1.5e6;
/// What exploring and compiling one state takes.
const OPERATIONS_PER_STATE: f64 = 500.0;
const BYTES_PER_STATE: f64 = 100.0;
/// What a row takes however narrow it is.
const OPERATIONS_PER_ROW: f64 = 300.0;

/// The compiled sweep of a lattice.
#[derive(Debug)]
pub(crate) struct Plan {
    /// The lattice, turned so that the sweep goes row by row.
    pub(super) grid: Grid,
    transposed: bool,
    pub(super) halves: [Half; 2],
}

#[derive(Clone, Copy)]
struct Budget {
    operations: f64,
    bytes: f64,
}

impl Plan {
    /// The plan for the cheaper axis, or an error that says what to do instead.
    pub fn within_limits(grid: &Grid, context: &Context) -> Result<Self> {
        // Most lattices are small, and those need not wait to learn the memory limit.
        let small = Budget { operations: 1e8, bytes: 16e6 };
        if let Some(plan) = Self::cheapest(grid, small, context)? {
            return Ok(plan);
        }
        let budget = Budget { operations: MAX_OPERATIONS, bytes: context.memory_limit() };
        Self::cheapest(grid, budget, context)?.ok_or_else(|| {
            let [rows, columns] = grid.shape;
            Error::TooLarge(format!(
                "an exact sweep of this {rows}x{columns} lattice needs more than the limit of \
                 {:.3} GB of memory or of {MAX_OPERATIONS:.0e} operations: use \
                 unreliability_bounds or reliability_bounds",
                budget.bytes / 1e9
            ))
        })
    }

    /// The plan for the cheaper axis, if a sweep takes at most this many operations.
    pub(super) fn within(grid: &Grid, operations: f64, context: &Context) -> Result<Option<Self>> {
        Self::cheapest(grid, Budget { operations, bytes: 16e6 }, context)
    }

    fn cheapest(grid: &Grid, mut budget: Budget, context: &Context) -> Result<Option<Self>> {
        let mut candidates = vec![(grid.clone(), false), (grid.transposed(), true)];
        candidates.dedup_by(|second, first| second.0 == first.0);
        candidates.sort_by(|left, right| least_words(&left.0).total_cmp(&least_words(&right.0)));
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
        let affords = |words: f64, links: usize| {
            let sweeps = if grid.wraps[0] { words } else { 1.0 };
            8.0 * words * (1 + links) as f64 <= budget.bytes
                && words * sweeps * grid.size() as f64 <= budget.operations
        };
        let width = grid.shape[1];
        let deep_blocks = grid.blocks.iter().filter(|block| block[0] > 1);
        let slots: f64 = deep_blocks.map(|&block| grid.places(block)[1] as f64).sum();
        let max_states = MAX_STATES
            .min(budget.operations / OPERATIONS_PER_STATE)
            .min(budget.bytes / (2.0 * BYTES_PER_STATE + 4.0 * slots));
        if !affords(least_words(&grid), 1) || width.max(grid.longest(0)) as f64 > max_states {
            return Ok(None);
        }

        // Each half gets half of the windows.
        let longest = grid.longest(1);
        let middle =
            if grid.wraps[1] { width / 2 + longest - 1 } else { (width + longest - 1) / 2 };
        let middle = middle.min(width - 1);
        let mut left = Automaton::new(&grid, 0..middle, false);
        let mut right = Automaton::new(&grid, middle..width, true);
        let (max_states, max_layer) =
            (max_states as usize, (budget.bytes.sqrt() * longest as f64) as usize);
        let mut links = Vec::new();
        while !(left.is_closed() && right.is_closed()) {
            if !left.explore(&[[0, 0]], max_states, max_layer, context)? {
                return Ok(None);
            }
            if links.is_empty() {
                links = left.exits();
            }
            if !right.explore(&links, max_states, max_layer, context)?
                || !affords(left.words.len() as f64 * right.words.len() as f64, links.len())
            {
                return Ok(None);
            }
        }
        let halves =
            [Half::compile(left, &[[0, 0]], context)?, Half::compile(right, &links, context)?];
        let plan = Self { grid, transposed, halves };
        Ok((plan.cost().operations + plan.table_operations() <= budget.operations).then_some(plan))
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

    /// The sweeps of an evaluation: one more for each way in which a wrapped axis can begin.
    pub(super) fn sweeps(&self) -> f64 {
        let heads = self.halves.iter().map(|half| half.words.len() as f64).product::<f64>();
        if self.grid.wraps[0] { 1.0 + heads } else { 1.0 }
    }

    pub fn cost(&self) -> Cost {
        let rows = self.grid.shape[0] as f64 * self.sweeps();
        let steps = rows * (self.updates(0) + self.updates(1)) as f64;
        let scratch = 4 * LANES * self.halves[0].widest().max(self.halves[1].widest());
        let values = (self.outputs(0) + self.outputs(1) + scratch) as f64;
        Cost { steps, operations: steps + rows * OPERATIONS_PER_ROW, values }
    }
}

/// A lower bound on the words of a row: blocks a column apart take their depths independently.
fn least_words(grid: &Grid) -> f64 {
    let words = |&[rows, columns]: &[usize; 2]| {
        (rows as f64).powf((grid.shape[1] / (columns + 1)).max(1) as f64)
    };
    grid.blocks.iter().map(words).fold(1.0, f64::max)
}
