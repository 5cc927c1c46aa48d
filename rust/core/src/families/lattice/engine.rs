//! Which tables sweep a lattice, and giving up early on one that is too wide.

use super::merging::Merging;
use super::rows::WholeRows;
use super::{Grid, Lattice, Plan};
use crate::automaton::{Course, Limits, TransferMatrix};
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::families::Family;
use crate::families::Task;
use crate::number::Number;
use crate::probability::{Choice, Components, Conditionals, Outcome};

/// The most states a cell for which whole rows beat two halves, and the same in a long lattice.
const NARROW: f64 = 200.0;
const NARROW_IF_LONG: f64 = 3000.0;

#[derive(Clone, Copy)]
pub(super) struct Budget {
    /// For a sweep of at most [`Budget::ROWS`] rows, because length may cost nothing.
    pub operations: f64,
    pub bytes: f64,
}

impl Budget {
    const ROWS: f64 = 1000.0;

    /// The same for all the rows of `grid`.
    pub fn for_whole(self, grid: &Grid) -> Self {
        Self {
            operations: self.operations
                * (grid.shape[0].max(grid.shape[1]) as f64 / Self::ROWS).max(1.0),
            ..self
        }
    }
}

/// Whole rows as one automaton, which the drivers can run.
#[derive(Debug)]
pub(super) struct Plain {
    pub tables: TransferMatrix,
    /// The lattice, turned so that the sweep goes row by row.
    pub grid: Grid,
    transposed: bool,
}

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "a lattice has one, and it never moves")]
pub(super) enum Engine {
    /// Rows in two halves, and if they are narrow, also whole.
    Halves(Plan, Option<Plain>),
    Merged(Merging, Box<Lattice>),
}

impl Plain {
    fn narrow(plan: &Plan, context: &Context) -> Result<Option<Self>> {
        let [rows, columns] = plan.grid.shape;
        let widest = if rows / 40 >= columns { NARROW_IF_LONG } else { NARROW };
        if plan.states() > widest {
            return Ok(None);
        }
        let (grid, limits) =
            (plan.grid.clone(), Limits { layer: 4 * widest as usize, all: 100_000 });
        let tables = TransferMatrix::new(&WholeRows::new(&grid), grid.size(), limits, context)?;
        Ok(tables.map(|tables| Self { tables, grid, transposed: plan.transposed }))
    }

    /// The flat index, in the caller's lattice, of a position of the sweep.
    #[inline]
    pub fn cell(&self, position: usize) -> usize {
        let [height, width] = self.grid.shape;
        if self.transposed { position % width * height + position / width } else { position }
    }

    /// The tables along the lattice, or round it if it wraps along the sweep.
    pub fn course(&self) -> Course<'_> {
        let (width, deepest) = (self.grid.shape[1], self.grid.longest(0));
        let regeneration = if self.grid.f.is_some() { deepest.max(2) - 1 } else { 1 };
        let mut course = self.tables.course(
            (self.grid.size(), self.grid.wraps[0]),
            (deepest * width, Some(regeneration * width)),
            width,
        );
        course.extent.rows = if self.transposed { width } else { 1 };
        course
    }
}

impl Engine {
    /// The best engine within the budget, if there is one. The second budget is asked for only if
    /// the first does not do, because most lattices need not wait to learn the memory limit.
    pub fn within(
        grid: &Grid,
        small: Budget,
        large: impl FnOnce() -> Option<Budget>,
        context: &Context,
    ) -> Result<Option<Self>> {
        let plan = Plan::cheapest(grid, small.for_whole(grid), context)?;
        let narrow = plan.as_ref().map(|plan| Plain::narrow(plan, context)).transpose()?.flatten();
        if let Some((merging, smaller)) = Merging::of(grid).filter(|_| narrow.is_none()) {
            let engine =
                Self::within(&smaller, small, Box::new(large) as Box<dyn FnOnce() -> _>, context)?;
            return Ok(engine.map(|engine| {
                Self::Merged(merging, Box::new(Lattice::with_engine(smaller, engine)))
            }));
        }
        if let Some(plan) = plan {
            return Ok(Some(Self::Halves(plan, narrow)));
        }
        let Some(large) = large() else { return Ok(None) };
        Ok(Plan::cheapest(grid, large.for_whole(grid), context)?
            .map(|plan| Self::Halves(plan, None)))
    }

    /// The tables of whole rows, if they are the whole lattice's.
    pub fn plain(&self) -> Option<&Plain> {
        match self {
            Self::Halves(_, plain) => plain.as_ref().filter(|plain| !plain.grid.wraps[0]),
            Self::Merged(..) => None,
        }
    }

    /// `alike` says that all components are the same.
    pub fn cost(&self, size: usize, alike: bool, context: &Context) -> Result<Cost> {
        match (self.plain(), self) {
            (Some(plain), _) => Ok(plain.tables.cost(size)),
            (_, Self::Halves(plan, _)) => Ok(plan.cost().times(plan.fraction_of_boundaries(alike))),
            (_, Self::Merged(_, smaller)) => {
                Ok(merged_cost(smaller.cost(Task::Sweep, context)?, size as f64, smaller.size()))
            }
        }
    }

    pub fn sweep<N: Number>(
        &self,
        component: Components<N>,
        alike: bool,
        price: Price,
        context: &Context,
    ) -> Result<Outcome<N>> {
        match (self.plain(), self) {
            (Some(plain), _) => plain.sweep(component, context),
            (_, Self::Halves(plan, _)) => plan.sweep(component, alike, price, context),
            (_, Self::Merged(merging, smaller)) => {
                let merged = merging.components(component, context)?;
                smaller.sweep(&|cell| merged[cell].clone(), price, context)
            }
        }
    }

    pub fn conditionals_cost(&self, size: usize, context: &Context) -> Result<Cost> {
        let cost = match (self.plain(), self) {
            (Some(plain), _) => plain.tables.conditionals_cost(size),
            (_, Self::Halves(plan, _)) => plan.conditionals_cost(),
            (_, Self::Merged(_, smaller)) => {
                merged_cost(smaller.cost(Task::Conditionals, context)?, 4.0 * size as f64, size)
            }
        };
        Ok(Cost { values: cost.values + 2.0 * size as f64, ..cost })
    }

    pub fn conditionals<N: Number>(
        &self,
        component: Components<N>,
        choose: Choice<N>,
        context: &Context,
    ) -> Result<Conditionals<N>> {
        match (self.plain(), self) {
            (Some(plain), _) => {
                let own = |position| component(plain.cell(position));
                let found =
                    plain.tables.conditionals(0, plain.grid.size(), &own, choose, context)?;
                let mut given = found.given.clone();
                found
                    .given
                    .into_iter()
                    .enumerate()
                    .for_each(|(position, own)| given[plain.cell(position)] = own);
                Ok(Conditionals { given, ..found })
            }
            (_, Self::Halves(plan, _)) => plan.conditionals(component, choose, context),
            (_, Self::Merged(merging, smaller)) => {
                let merged = merging.components(component, context)?;
                let found = smaller.conditionals(&|cell| merged[cell].clone(), choose, context)?;
                Ok(Conditionals {
                    given: merging.spread(&found.given, component, context)?,
                    ..found
                })
            }
        }
    }

    /// A bound on the relative error of a float sweep. No mass is rounded more than once for each
    /// state that it is added to at each cell, and once for each state of a row as it fails.
    pub fn rounding(&self, size: usize) -> f64 {
        let (fan_in, widest) = match (self.plain(), self) {
            (Some(plain), _) => (plain.tables.greatest_fan_in(), plain.tables.widest()),
            (_, Self::Halves(plan, _)) => plan.fan_ins(),
            (_, Self::Merged(_, smaller)) => {
                let own =
                    smaller.engine.get().map_or(1.0, |engine| engine.rounding(smaller.size()));
                return own + 2.0 * f64::EPSILON * size as f64;
            }
        };
        f64::EPSILON * (size as f64 * (fan_in as f64 + 4.0) + 4.0 * widest as f64 + 64.0)
    }
}

impl Plain {
    /// The cells that its line must read again, if the rows wrap.
    pub fn overlap(&self) -> Option<usize> {
        self.grid.wraps[0].then(|| (self.grid.longest(0) - 1) * self.grid.shape[1])
    }

    pub fn sweep<N: Number>(
        &self,
        component: Components<N>,
        context: &Context,
    ) -> Result<Outcome<N>> {
        self.tables.sweep(self.grid.size(), &|position| component(self.cell(position)), context)
    }
}

fn merged_cost(smaller: Cost, operations: f64, held: usize) -> Cost {
    Cost {
        operations: smaller.operations + 4.0 * operations,
        values: smaller.values + 2.0 * held as f64,
        ..smaller
    }
}
