//! Rectangular lattices that fail when a block of neighbouring cells has wholly failed.

mod automaton;
mod bounds;
mod conditionals;
mod failure_time;
mod plan;
mod residues;
mod strips;
mod sweep;
mod tables;

use std::sync::OnceLock;

pub use bounds::Bounds;
pub(crate) use plan::Plan;

use crate::context::check_size;
use crate::error::require;
use crate::{Context, Result};

/// Rows, then columns.
pub(crate) type Pair<T> = [T; 2];

/// What makes a lattice the system that it is.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Grid {
    pub shape: Pair<usize>,
    /// The blocks that fit, less those that hold another.
    pub blocks: Vec<Pair<usize>>,
    /// Whether blocks can cross the far edge of each axis.
    pub wraps: Pair<bool>,
}

impl Grid {
    fn new(shape: Pair<usize>, blocks: &[Pair<usize>], wraps: Pair<bool>) -> Self {
        let mut fitting: Vec<_> =
            blocks.iter().copied().filter(|b| b[0] <= shape[0] && b[1] <= shape[1]).collect();
        fitting.sort_unstable();
        let mut blocks: Vec<Pair<usize>> = Vec::new();
        for block in fitting {
            if blocks.last().is_none_or(|last| block[1] < last[1]) {
                blocks.push(block);
            }
        }
        let crosses =
            |axis: usize| blocks.iter().any(|block| 1 < block[axis] && block[axis] < shape[axis]);
        Self { shape, wraps: [0, 1].map(|axis| wraps[axis] && crosses(axis)), blocks }
    }

    pub fn size(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    pub fn transposed(&self) -> Self {
        let blocks: Vec<_> = self.blocks.iter().map(|&[rows, columns]| [columns, rows]).collect();
        Self::new([self.shape[1], self.shape[0]], &blocks, [self.wraps[1], self.wraps[0]])
    }

    /// The greatest extent of a block along `axis`.
    fn longest(&self, axis: usize) -> usize {
        self.blocks.iter().map(|block| block[axis]).max().unwrap_or(1)
    }

    /// The distinct places of `block` along each axis.
    fn places(&self, block: Pair<usize>) -> Pair<usize> {
        [0, 1].map(|axis| {
            let room = self.shape[axis] - block[axis];
            if self.wraps[axis] && room > 0 { self.shape[axis] } else { room + 1 }
        })
    }

    /// The flat indices of `block` with its first cell at `corner`.
    fn cells(
        &self,
        block: Pair<usize>,
        corner: Pair<usize>,
    ) -> impl Iterator<Item = usize> + use<> {
        let [height, width] = self.shape;
        let wrap =
            |index: usize, length: usize| if index < length { index } else { index % length };
        (corner[0]..corner[0] + block[0]).flat_map(move |row| {
            (corner[1]..corner[1] + block[1])
                .map(move |column| wrap(row, height) * width + wrap(column, width))
        })
    }

    /// Every placed block, as sorted flat indices.
    pub fn into_cuts(self) -> impl Iterator<Item = Vec<usize>> + Send + Sync {
        self.blocks.clone().into_iter().flat_map(move |block| {
            let (grid, [rows, columns]) = (self.clone(), self.places(block));
            (0..rows * columns).map(move |place| {
                let mut cells: Vec<usize> =
                    grid.cells(block, [place / columns, place % columns]).collect();
                cells.sort_unstable();
                cells
            })
        })
    }

    /// The cells of all placed blocks, counted with repetition.
    pub fn cut_cells(&self) -> f64 {
        let cells = |&block: &Pair<usize>| {
            block.iter().chain(&self.places(block)).map(|&n| n as f64).product::<f64>()
        };
        self.blocks.iter().map(cells).sum()
    }
}

#[derive(Debug)]
pub(crate) struct Lattice {
    pub grid: Grid,
    plan: OnceLock<Plan>,
}

impl Lattice {
    pub fn new(shape: Pair<usize>, blocks: &[Pair<usize>], wraps: Pair<bool>) -> Result<Self> {
        check_size(shape[0].checked_mul(shape[1]))?;
        require(!blocks.as_flattened().contains(&0), "the sides of a block must be positive")?;
        Ok(Self { grid: Grid::new(shape, blocks, wraps), plan: OnceLock::new() })
    }

    /// The tables of the sweep, built on first use.
    pub fn plan(&self, context: &Context) -> Result<&Plan> {
        // Racing threads each build their own: a lock could be held across a fork or a Ctrl-C.
        if let Some(plan) = self.plan.get() {
            return Ok(plan);
        }
        let plan = Plan::within_limits(&self.grid, context)?;
        Ok(self.plan.get_or_init(|| plan))
    }
}
