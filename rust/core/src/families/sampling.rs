//! What each family offers to a sampler: a diagram of any length, or cuts that can be counted.

use super::lattice::Pair;
use super::{Chain, Family, Structure, WorkingLine};
use crate::context::Context;
use crate::diagram::Diagram;
use crate::route::{Attempt, Query, Stop, ensure, if_affordable};

/// What can be sampled by partial rejection.
pub(crate) type Shedding = Chain;

/// The slots of all levels together.
const MOST_SLOTS: f64 = 1e8;
const QUICK_SLOTS: usize = 1_000_000;

/// Rectangles of components, of which one must fail wholly. They need not be minimal.
pub(crate) struct Blocks<'a> {
    pub shape: Pair<usize>,
    pub count: usize,
    /// The corner and the sides of each, which wrap round the far edges.
    pub block: Box<dyn Fn(usize) -> [Pair<usize>; 2] + Sync + 'a>,
}

impl Blocks<'_> {
    #[inline]
    pub fn cells(&self, index: usize) -> impl Iterator<Item = usize> + use<> {
        let ([corner, sides], [height, width]) = ((self.block)(index), self.shape);
        let wrap = |at: usize, len: usize| if at < len { at } else { at - len };
        (corner[0]..corner[0] + sides[0]).flat_map(move |row| {
            (corner[1]..corner[1] + sides[1])
                .map(move |column| wrap(row, height) * width + wrap(column, width))
        })
    }
}

impl Structure {
    /// The diagram at any length, if it fits.
    pub fn long_diagram(&self, context: &Context) -> Attempt<Diagram> {
        let n = self.size();
        let fits = |width: f64| {
            ensure(
                n as f64 * width <= MOST_SLOTS
                    && context.reserve(n as f64 * (64.0 + 16.0 * width), "").is_ok(),
            )
        };
        if let Ok(small) = self.diagram(context) {
            return Ok(small);
        }
        match self {
            Self::Chain(chain) => {
                fits(chain.most_states()).map(|()| Diagram::new(chain, n, |position| position))
            }
            Self::Ruled(ruled) => {
                let tables = if_affordable(ruled.tables(context))?;
                fits(tables.widest() as f64).map(|()| Diagram::new(tables, n, |position| position))
            }
            Self::Lattice(lattice) => lattice.diagram_within(fits, context),
            Self::Threshold(threshold) => threshold.diagram_within(fits),
            Self::Combined(_) => Err(Stop::Declined),
        }
    }

    /// The chain, if partial rejection soon samples it working where no `q` is above `worst`.
    pub fn shedding(&self, worst: f64) -> Option<&Shedding> {
        match self {
            Self::Chain(chain) if chain.sheds_flaws(worst) => Some(chain),
            _ => None,
        }
    }

    /// A chain's line, and whether its samples are sure to work. A ring may reject many of them, so
    /// it declines one whose diagram is quick.
    pub fn working_line<'a>(
        &self,
        Query { scenario, context, .. }: Query<'a>,
    ) -> Attempt<(WorkingLine<'a>, bool)> {
        let Self::Chain(chain) = self else { return Err(Stop::Declined) };
        ensure(
            !chain.is_ring()
                || context
                    .is_long(chain.n.saturating_mul(chain.most_states() as usize), QUICK_SLOTS),
        )?;
        Ok((chain.working_line(scenario, context)?, !chain.is_ring()))
    }

    pub fn blocks(&self) -> Option<Blocks<'_>> {
        match self {
            Self::Chain(chain) => {
                let count = (0..chain.n)
                    .take_while(|&start| chain.is_ring() || start + chain.span(start) <= chain.n)
                    .count();
                Some(Blocks {
                    shape: [1, chain.n],
                    count,
                    block: Box::new(|start| [[0, start], [1, chain.span(start)]]),
                })
            }
            Self::Lattice(lattice) if lattice.grid.f.is_none() => {
                let grid = &lattice.grid;
                let kinds: Vec<_> =
                    grid.blocks.iter().map(|&block| (block, grid.places(block))).collect();
                let count = kinds.iter().map(|(_, places)| places[0] * places[1]).sum();
                let block = move |mut index: usize| {
                    for &(sides, [rows, columns]) in &kinds {
                        if index < rows * columns {
                            return [[index / columns, index % columns], sides];
                        }
                        index -= rows * columns;
                    }
                    [[0; 2]; 2]
                };
                Some(Blocks { shape: grid.shape, count, block: Box::new(block) })
            }
            _ => None,
        }
    }
}
