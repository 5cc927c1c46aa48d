//! The geometry of a lattice: its blocks, their places, and the cuts in them.

use crate::diagram::{Blocks, Diagram};
use crate::families::cuts::Listed;
use crate::families::sliding::Sliding;

/// Rows, then columns.
pub(crate) type Pair<T> = [T; 2];

/// What makes a lattice the system that it is.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Grid {
    pub shape: Pair<usize>,
    /// The blocks that fit and can fail, less those that others make redundant.
    pub blocks: Vec<Pair<usize>>,
    /// Whether blocks can cross the far edge of each axis.
    pub wraps: Pair<bool>,
    /// The failed cells that fail a block, unless it takes all of them.
    pub f: Option<usize>,
}

impl Grid {
    /// With `f`, blocks are clipped to the lattice.
    pub(super) fn new(
        shape: Pair<usize>,
        blocks: &[Pair<usize>],
        wraps: Pair<bool>,
        f: Option<usize>,
    ) -> Self {
        let clipped = blocks.iter().map(|block| [0, 1].map(|axis| block[axis].min(shape[axis])));
        let (blocks, f) = match f {
            None => (blocks.to_vec(), None),
            Some(1) => (vec![[1, 1]; blocks.len()], None),
            Some(f) => {
                let able: Vec<_> = clipped.filter(|block| block[0] * block[1] >= f).collect();
                let is_partial = able.iter().any(|block| block[0] * block[1] > f);
                (able, is_partial.then_some(f))
            }
        };
        Self { shape, blocks, wraps, f }.part(shape, wraps)
    }

    /// A lattice of another shape, with those of these blocks that fit in it.
    pub(super) fn part(&self, shape: Pair<usize>, wraps: Pair<bool>) -> Self {
        let mut blocks = self.blocks.clone();
        blocks.retain(|block| block[0] <= shape[0] && block[1] <= shape[1]);
        blocks.sort_unstable();
        // A block that must wholly fail adds nothing to one inside it, and otherwise it is the
        // reverse.
        if self.f.is_some() {
            blocks.reverse();
        }
        blocks.dedup_by(
            |next, kept| if self.f.is_some() { next[1] <= kept[1] } else { next[1] >= kept[1] },
        );
        let crosses =
            |axis: usize| blocks.iter().any(|block| 1 < block[axis] && block[axis] < shape[axis]);
        Self { shape, wraps: [0, 1].map(|axis| wraps[axis] && crosses(axis)), blocks, f: self.f }
    }

    pub fn size(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    pub(super) fn transposed(&self) -> Self {
        let turn = |[rows, columns]: Pair<usize>| [columns, rows];
        let turned = Self { blocks: self.blocks.iter().copied().map(turn).collect(), ..*self };
        turned.part(turn(self.shape), [self.wraps[1], self.wraps[0]])
    }

    /// The greatest extent of a block along `axis`.
    pub(super) fn longest(&self, axis: usize) -> usize {
        self.blocks.iter().map(|block| block[axis]).max().unwrap_or(1)
    }

    /// The distinct places of `block` along each axis.
    pub fn places(&self, block: Pair<usize>) -> Pair<usize> {
        [0, 1].map(|axis| {
            let room = self.shape[axis] - block[axis];
            if self.wraps[axis] && room > 0 { self.shape[axis] } else { room + 1 }
        })
    }

    pub(super) fn slidings(&self) -> impl Iterator<Item = Sliding> {
        self.blocks.iter().map(|&block| Sliding {
            shape: self.shape,
            block,
            places: self.places(block),
        })
    }

    /// The flat indices of `block` with its first cell at `corner`.
    pub(super) fn cells(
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

    /// By rows or by columns, whichever has less to remember, if it has about `most` nodes or fewer.
    pub(super) fn diagram(&self, most: u16) -> Option<Diagram> {
        let in_order = |grid: &Self| {
            let blocks = grid.blocks.iter().flat_map(|&block| {
                let [rows, columns] = grid.places(block);
                (0..rows * columns)
                    .map(move |at| grid.cells(block, [at / columns, at % columns]).collect())
            });
            Blocks::new(grid.size(), blocks, grid.f)
        };
        let (turned, [height, width]) = (self.transposed(), self.shape);
        let by_rows = in_order(self);
        let by_columns = if turned == *self { None } else { in_order(&turned) };
        match by_columns.filter(|own| by_rows.as_ref().is_none_or(|rows| own.bits() < rows.bits()))
        {
            Some(columns) => columns.diagram(|at| at % height * width + at / height, most),
            None => by_rows?.diagram(|at| at, most),
        }
    }

    /// The first place of `block` that holds all of `cells`.
    fn first_place(&self, block: Pair<usize>, cells: &[usize]) -> Option<Pair<usize>> {
        let along = |axis: usize| {
            let (length, side, places) = (self.shape[axis], block[axis], self.places(block)[axis]);
            let own = || {
                cells.iter().map(move |cell| {
                    if axis == 0 { cell / self.shape[1] } else { cell % self.shape[1] }
                })
            };
            // It is the very first place, or has a cell at its far edge.
            let starts = own().map(|at| (at + 1 + length - side) % length).chain([0]);
            starts
                .filter(|&start| {
                    start < places && own().all(|at| (at + length - start) % length < side)
                })
                .min()
        };
        Some([along(0)?, along(1)?])
    }

    /// Every minimal cut, listed at the first place of the first block that holds it.
    pub(super) fn cuts(&self) -> Listed {
        let grid = self.clone();
        Box::new(self.blocks.clone().into_iter().enumerate().flat_map(move |(number, block)| {
            let (grid, [rows, columns]) = (grid.clone(), grid.places(block));
            (0..rows * columns).flat_map(move |place| {
                let (grid, corner) = (grid.clone(), [place / columns, place % columns]);
                let mut cells: Vec<usize> = grid.cells(block, corner).collect();
                cells.sort_unstable();
                subsets(cells.len(), grid.f.unwrap_or(cells.len())).map(move |chosen| {
                    let cut: Vec<usize> = chosen.into_iter().map(|index| cells[index]).collect();
                    let is_earlier = |&other: &Pair<usize>| grid.first_place(other, &cut).is_some();
                    let is_first = || {
                        grid.first_place(block, &cut) == Some(corner)
                            && !grid.blocks[..number].iter().any(is_earlier)
                    };
                    (grid.f.is_none() || is_first()).then_some(cut)
                })
            })
        }))
    }

    /// The cells of all cuts, counted with repetition.
    pub(super) fn cut_cells(&self) -> f64 {
        let cells = |&block: &Pair<usize>| {
            let (area, [rows, columns]) = (block[0] * block[1], self.places(block));
            let f = self.f.unwrap_or(area);
            let ways: f64 = (0..f.min(area - f).min(200))
                .map(|taken| (area - taken) as f64 / (taken + 1) as f64)
                .product();
            ways * f as f64 * rows as f64 * columns as f64
        };
        self.blocks.iter().map(cells).sum()
    }
}

/// The ways to choose `count` of `0..n`, in order.
fn subsets(n: usize, count: usize) -> impl Iterator<Item = Vec<usize>> {
    std::iter::successors(Some((0..count).collect()), move |chosen: &Vec<usize>| {
        let raised = (0..count).rfind(|&place| chosen[place] + count < n + place)?;
        Some(chosen[..raised].iter().copied().chain(chosen[raised] + 1..).take(count).collect())
    })
}
