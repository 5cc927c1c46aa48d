//! Rectangular lattices that fail when a block of neighbouring cells has wholly failed, or holds
//! at least `f` failed cells.

mod blocks;
mod boundaries;
mod conditionals;
mod engine;
mod grid;
mod groups;
mod halves;
mod merging;
mod midline;
mod paths;
mod plan;
mod recursion;
mod repeated;
mod rows;
mod sparse;
mod strip_choice;
mod strip_error;
mod strips;
mod sweep;

use std::sync::OnceLock;

use dashu_int::{IBig, UBig};

use engine::{Budget, Engine, Plain};
pub(crate) use grid::{Grid, Pair};
use plan::Plan;
use repeated::RepeatedRows;
use strip_choice::StripCache;

use super::cuts::{Cuts, Patterns};
use super::{Estimator, Family, MOST_NODES, SEGMENTS_PAY, Task, generic};
use crate::automaton::{Counted, Course};
use crate::bounds::{Aim, HazardBounds};
use crate::context::{Context, Cost, MAX_OPERATIONS, Price, check_size};
use crate::diagram::Diagram;
use crate::drivers::circles::{self, Purpose};
use crate::drivers::power_iteration::{TOLERANCE, in_enough_digits};
use crate::drivers::residues::{self, RESIDUE, by_residues};
use crate::drivers::{Demand, Kernel, segments, sensitivity, with_number};
use crate::error::{Error, Result, require};
use crate::flags::Flags;
use crate::number::{Float, Number, Residue, Scalar, Sloped, Wide};
use crate::probability::{Choice, Components, Conditionals, Outcome};
use crate::quantity::Basis;
use crate::route::{Attempt, Query, Routes, Stop, ensure, if_affordable, optional, required};

const SMALL: Budget = Budget { operations: 1e8, bytes: 16e6 };
const QUICK: Budget = Budget { operations: 2e9, bytes: 2e8 };
/// A sweep of fewer cells is over before segments are set up.
const SHORT: usize = 1024;
const NARROW_SIDE: usize = 12;
/// Up to so many cells, so many nodes are explored in the time that an engine takes to make.
const EXPLORED: [(usize, u16); 2] = [(64, 30_000), (256, 8000)];
const EXACT_ADVICE: &str = "use floats, or unreliability_bounds or reliability_bounds";

#[derive(Debug)]
pub(crate) struct Lattice {
    pub grid: Grid,
    engine: OnceLock<Engine>,
    /// The bytes within which there was no engine, because looking for one takes a while.
    refused: OnceLock<f64>,
    /// The operations of an exact sweep that may be quick, and its rows.
    quick: OnceLock<Option<(f64, usize)>>,
    strips: StripCache,
}

impl Lattice {
    pub fn new(
        shape: Pair<usize>,
        blocks: &[Pair<usize>],
        wraps: Pair<bool>,
        f: Option<usize>,
    ) -> Result<Self> {
        check_size(shape[0].checked_mul(shape[1]))?;
        require(!blocks.as_flattened().contains(&0), "the sides of a block must be positive")?;
        require(f != Some(0), "a threshold must be positive")?;
        Ok(Self::of(Grid::new(shape, blocks, wraps, f)))
    }

    fn of(grid: Grid) -> Self {
        let (engine, refused, quick, strips) = Default::default();
        Self { grid, engine, refused, quick, strips }
    }

    fn with_engine(grid: Grid, engine: Engine) -> Self {
        Self { engine: engine.into(), ..Self::of(grid) }
    }

    /// The tables of the sweep, built on first use.
    fn engine(&self, context: &Context) -> Result<&Engine> {
        // Racing threads each build their own: a lock could be held across a fork or a Ctrl-C.
        if let Some(engine) = self.engine.get() {
            return Ok(engine);
        }
        if self.refused.get().is_none_or(|bytes| context.memory_limit() > 1.1 * bytes) {
            let large =
                || Some(Budget { operations: MAX_OPERATIONS, bytes: context.memory_limit() });
            if let Some(engine) = Engine::within(&self.grid, SMALL, large, context)? {
                return Ok(self.engine.get_or_init(|| engine));
            }
        }
        let ([rows, columns], bytes) = (self.grid.shape, context.memory_limit());
        let _ = self.refused.set(bytes);
        Err(Error::TooLarge(format!(
            "an exact sweep of this {rows}x{columns} lattice needs more than the limit of {:.3} GB \
             of memory or of {MAX_OPERATIONS:.0e} operations: {}",
            bytes / 1e9,
            generic::advice(self)
        )))
    }

    /// One sweep of a scenario in an arithmetic that rounds.
    fn sweep_scenario<N: Scalar>(
        &self,
        Query { scenario, context, .. }: Query,
    ) -> Result<Outcome<N>> {
        let (engine, alike, price) =
            (self.engine(context)?, scenario.common().is_some(), Price::of::<N>());
        context.admit(
            engine.cost(self.size(), alike, context)?,
            price,
            1,
            generic::advice(self),
        )?;
        engine.sweep(&|cell| scenario.get(cell), alike, price, context)
    }

    /// The plain sweep, in which identical cells share the boundary states that are alike.
    fn swept(&self, query: Query) -> Result<Outcome<Float>> {
        query.scenario.validate(query.context)?;
        let kernel = Kernel::Unscaled { steps: 4 * self.size() };
        required(Demand::from(query).met_by(kernel, |precision| {
            with_number!(precision, |N| Ok(self
                .sweep_scenario::<N>(query)?
                .map(|chance| chance.widened().rounded())))
        }))
    }

    fn repeated_rows(&self, context: &Context) -> Attempt<RepeatedRows<'_>> {
        self.engine(context)?.repeated_rows(context).ok_or(Stop::Declined)
    }

    /// That of a narrow lattice, if a level of its width `fits`.
    pub fn diagram_within(
        &self,
        fits: impl Fn(f64) -> Attempt<()>,
        context: &Context,
    ) -> Attempt<Diagram> {
        // The rows of a wider one have too many states, and finding that out takes a while.
        ensure(self.grid.shape.iter().any(|&side| side <= NARROW_SIDE))?;
        let narrow = if_affordable(self.narrow(context))?.ok_or(Stop::Declined)?;
        let (n, cell) = (self.size(), |position| narrow.cell(position));
        fits(narrow.tables.widest() as f64)?;
        match narrow.overlap() {
            Some(overlap) => narrow.tables.ring_diagram(n, overlap, cell),
            None => Ok(Diagram::new(&narrow.tables, n, cell)),
        }
    }

    /// The one transfer matrix of a lattice that is narrow.
    fn narrow(&self, context: &Context) -> Result<Option<&Plain>> {
        Ok(match self.engine(context)? {
            Engine::Halves(_, narrow) => narrow.as_ref(),
            _ => None,
        })
    }

    fn course(&self, context: &Context) -> Attempt<Course<'_>> {
        self.narrow(context)?.map(Plain::course).ok_or(Stop::Declined)
    }
}

impl Family for Lattice {
    fn size(&self) -> usize {
        self.grid.size()
    }

    fn never_fails(&self) -> bool {
        self.grid.blocks.is_empty()
    }

    fn cost(&self, task: Task, context: &Context) -> Result<Cost> {
        match (self.engine(context)?, task) {
            (engine, Task::Conditionals) => engine.conditionals_cost(self.size(), context),
            (engine, _) => {
                engine.cost(self.size(), task == Task::Outcome { identical: true }, context)
            }
        }
    }

    fn sweep<N: Number>(
        &self,
        component: Components<N>,
        price: Price,
        context: &Context,
    ) -> Result<Outcome<N>> {
        if const { !N::COMMUTES } {
            return Err(Error::Invalid("bursts are for one-dimensional systems".into()));
        }
        self.engine(context)?.sweep(component, false, price, context)
    }

    fn conditionals<N: Number>(
        &self,
        component: Components<N>,
        choose: Choice<N>,
        context: &Context,
    ) -> Result<Conditionals<N>> {
        self.engine(context)?.conditionals(component, choose, context)
    }

    fn failure_time(&self, lifetimes: &[f64], context: &Context) -> Result<f64> {
        if self.grid.f.is_some() {
            return generic::failure_time(self, lifetimes, context);
        }
        self.grid.slidings().try_fold(f64::INFINITY, |earliest, sliding| {
            Ok(earliest.min(sliding.failure_time(lifetimes, context)?))
        })
    }

    fn minimal_cuts(&self, is_dual: bool, context: &Context) -> Result<Box<dyn Cuts>> {
        let largest = self.grid.blocks.iter().map(|block| block[0] * block[1]).max().unwrap_or(0);
        Ok(Box::new(Patterns::new(
            self.grid.cuts(),
            (self.size(), largest, self.grid.cut_cells()),
            is_dual,
            context,
        )?))
    }

    fn fails(&self, failed: Flags, context: &Context) -> Result<bool> {
        self.grid.slidings().try_fold(false, |fails, sliding| {
            Ok(fails || sliding.fails(failed, self.grid.f, context)?)
        })
    }

    fn outcome(&self, query: Query) -> Result<Outcome<Float>> {
        let (context, is_long) = (query.context, query.context.is_long(self.size(), SHORT));
        Routes::new(context)
            .then("lattice: repeated row", query.scenario.common().is_some(), || {
                let rows = self.repeated_rows(context)?;
                let (plain, wide) = (
                    || rows.outcome::<f64>(query, TOLERANCE),
                    || rows.outcome::<Wide>(query, TOLERANCE),
                );
                in_enough_digits(query.into(), self.size(), rows.depth(), plain, wide)
            })
            .then("lattice: segments", is_long, || {
                segments::outcome(&self.course(context)?, query, false)
            })
            .last("lattice: sweep", || self.swept(query))
    }

    fn birnbaum(&self, query: Query, out: &mut [f64]) -> Attempt<Outcome<Float>> {
        let by_segments = || {
            sensitivity::birnbaum(&self.course(query.context)?, query, out, &|own| {
                self.outcome(own)
            })
        };
        let is_long = query.context.is_long(self.size(), SHORT);
        Routes::new(query.context)
            .then("lattice: importance by segments", is_long, by_segments)
            .answer
    }

    fn sloped(&self, query: Query) -> Attempt<Outcome<Sloped>> {
        let repeated = self
            .repeated_rows(query.context)
            .and_then(|rows| rows.outcome::<Sloped>(query, TOLERANCE));
        Ok(optional(repeated)?.map_or_else(|| self.sweep_scenario(query), Ok)?)
    }

    fn diagram(&self, context: &Context) -> Attempt<Diagram> {
        let budget = EXPLORED.iter().find(|&&(cells, _)| self.size() <= cells);
        if let Some(diagram) = budget.and_then(|&(_, nodes)| self.grid.diagram(nodes)) {
            return Ok(diagram);
        }
        ensure(self.size() <= SEGMENTS_PAY)?;
        self.diagram_within(|width| ensure(width * self.size() as f64 <= MOST_NODES), context)
    }

    fn by_failures(&self, purpose: Purpose, context: &Context) -> Result<Vec<Outcome<Wide>>> {
        generic::by_failures(self, context, || {
            let narrow = self.narrow(context)?.ok_or(Stop::Declined)?;
            let (n, line, overlap) = (self.size(), &narrow.tables, narrow.overlap());
            let ring = overlap.map(|overlap| line.of_ring(n, overlap, context)).transpose()?;
            let tables = ring.as_ref().unwrap_or(line);
            circles::by_failures(
                &Counted { tables, n, line: Some(line), overlap, free_blocks: None },
                purpose,
                context,
            )
        })
    }

    fn estimator(&self) -> Option<&dyn Estimator> {
        Some(self)
    }

    fn exact(
        &self,
        component: Components<UBig>,
        identical: bool,
        bits: f64,
        context: &Context,
    ) -> Result<Outcome<UBig>> {
        let engine = self.engine(context)?;
        let cost = engine.cost(self.size(), identical, context)?;
        let mut values =
            by_residues((bits, 2), (cost, RESIDUE), EXACT_ADVICE, context, &|modulus| {
                let reduced = |index| component(index).map(|value| Residue::new(value, modulus));
                engine
                    .sweep(&reduced, identical, RESIDUE, context)
                    .map(|outcome| vec![outcome.fails.value(), outcome.works.value()])
            })?;
        Ok(Outcome {
            works: values.pop().unwrap_or_default(),
            fails: values.pop().unwrap_or_default(),
        })
    }

    fn coefficients(&self, basis: Basis, context: &Context) -> Result<Vec<IBig>> {
        let (engine, size) = (self.engine(context)?, self.size());
        residues::coefficients(
            (size, basis),
            engine.cost(size, true, context)?,
            EXACT_ADVICE,
            context,
            &|modulus| {
                if let Some(plain) = engine.plain() {
                    return plain.tables.counts(size, modulus, context);
                }
                let (counting, price) =
                    (generic::counting(modulus), Price::FLOAT.times(size as f64 + 10.0));
                Ok(engine
                    .sweep(&|_| counting.clone(), true, price, context)?
                    .works
                    .coefficients(size))
            },
        )
    }
}

impl Estimator for Lattice {
    fn is_quick(&self, identical: bool, context: &Context) -> Result<bool> {
        if self.quick.get().is_none() {
            let engine = Engine::within(&self.grid, SMALL, || Some(QUICK), context)?;
            let facts = |engine: Engine| {
                let rows = engine.repeated_rows(context).map_or(0, |repeated| repeated.rows());
                engine.cost(self.size(), false, context).map(|cost| (cost.operations, rows))
            };
            let _ = self.quick.set(engine.map(facts).transpose()?);
        }
        let share = |rows: usize| if identical && rows > 100 { 100.0 / rows as f64 } else { 1.0 };
        Ok(self
            .quick
            .get()
            .copied()
            .flatten()
            .is_some_and(|(operations, rows)| operations * share(rows) <= QUICK.operations))
    }

    fn hazard(&self, query: Query, aim: Aim) -> Attempt<HazardBounds> {
        Ok(self.bounded_hazard(query, aim)?)
    }

    fn narrow_hazard(&self, query: Query, gap: f64, is_proof: bool) -> Attempt<HazardBounds> {
        self.grid.hazard_by_recursion(query, gap, is_proof)
    }

    fn hazard_gradient(&self, query: Query, scale: Float, out: &mut [f64]) -> Attempt<()> {
        let worst = query.scenario.extremes(self.size())[1];
        Ok(self
            .strips(query, worst, Aim::Estimate)?
            .ok_or(Stop::Declined)?
            .gradient(query, scale, out)?)
    }
}
