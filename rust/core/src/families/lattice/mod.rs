//! Rectangular lattices that fail when a block of neighbouring cells has wholly failed, or holds
//! at least `f` failed cells.

mod blocks;
mod boundaries;
mod conditionals;
mod engine;
mod failure_time;
mod grid;
mod halves;
mod merging;
mod midline;
mod paths;
mod plan;
mod repeated;
mod rows;
mod sparse;
mod strips;
mod sweep;

use std::sync::OnceLock;

use dashu_int::UBig;

use engine::{Budget, Engine};
pub(crate) use grid::{Grid, Pair};
use plan::Plan;
use strips::StripCache;

use super::cuts::{Cuts, Patterns};
use super::{Family, generic, in_any_range};
use crate::bounds::{Aim, HazardBounds};
use crate::context::{Context, Cost, MAX_OPERATIONS, Price, check_size};
use crate::drivers::power_iteration::{TOLERANCE, in_enough_digits};
use crate::drivers::residues::{RESIDUE, by_residues};
use crate::drivers::{SideBySide, segments, sensitivity};
use crate::error::{Error, Result, require};
use crate::number::{Float, Number, Polynomial, Residue, Scalar, Sloped, Vector, Wide};
use crate::probability::{Choice, Component, Components, Conditionals, Outcome, State};
use crate::scenario::{Need, Scenario};

const SMALL: Budget = Budget { operations: 1e8, bytes: 16e6 };
const QUICK: Budget = Budget { operations: 2e9, bytes: 2e8 };
/// A sweep of fewer cells is over before segments are set up.
const SHORT: usize = 1024;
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
            self.advice()
        )))
    }

    /// One sweep of a scenario in an arithmetic that rounds.
    fn sweep_scenario<N: Scalar>(
        &self,
        scenario: Scenario,
        price: Price,
        context: &Context,
    ) -> Result<Outcome<N>> {
        let (engine, alike) = (self.engine(context)?, scenario.common().is_some());
        context.admit(engine.cost(self.size(), alike, context)?, price, 1, self.advice())?;
        engine.sweep(&|cell| scenario.get(cell), alike, price, context)
    }

    fn swept(&self, scenario: Scenario, need: Need, context: &Context) -> Result<Outcome<Float>> {
        scenario.validate(context)?;
        in_any_range(
            (scenario, need, 4 * self.size()),
            || self.sweep_scenario(scenario, Price::FLOAT, context),
            || self.sweep_scenario(scenario, Price::SCALED, context),
            || self.sweep_scenario(scenario, Price::WIDE, context),
        )
    }

    /// The course of a lattice that is narrow, and long enough for segments.
    fn course(&self, context: &Context) -> Result<Option<crate::automaton::Course<'_>>> {
        let Engine::Halves(_, Some(narrow)) = self.engine(context)? else { return Ok(None) };
        Ok((self.size() > SHORT).then(|| narrow.course()))
    }
}

impl Family for Lattice {
    fn size(&self) -> usize {
        self.grid.size()
    }

    fn never_fails(&self) -> bool {
        self.grid.blocks.is_empty()
    }

    fn cost(&self, context: &Context) -> Result<Cost> {
        self.engine(context)?.cost(self.size(), false, context)
    }

    fn sweep<N: Number>(
        &self,
        component: Components<N>,
        price: Price,
        context: &Context,
    ) -> Result<Outcome<N>> {
        if !N::COMMUTES {
            return Err(Error::Invalid("bursts are for one-dimensional systems".into()));
        }
        self.engine(context)?.sweep(component, false, price, context)
    }

    fn conditionals_cost(&self, context: &Context) -> Result<Cost> {
        self.engine(context)?.conditionals_cost(self.size(), context)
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
            generic::failure_time(self, lifetimes, context)
        } else {
            self.grid.failure_time(lifetimes, context)
        }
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

    fn is_one_dimensional(&self) -> bool {
        false
    }

    fn advice(&self) -> &'static str {
        "use unreliability_bounds, reliability_bounds or approximate()"
    }

    fn fails(&self, failed: &[bool], context: &Context) -> Result<bool> {
        self.grid.fails(failed, context)
    }

    fn usual_cost(&self, identical: bool, context: &Context) -> Result<Cost> {
        self.engine(context)?.cost(self.size(), identical, context)
    }

    fn outcome(&self, scenario: Scenario, need: Need, context: &Context) -> Result<Outcome<Float>> {
        if let Some(steady) = self.engine(context)?.steady().filter(|_| scenario.common().is_some())
        {
            let plain = || steady.outcome::<f64>(scenario.get(0), need, TOLERANCE, context);
            let wide = || steady.outcome::<Wide>(scenario.get(0), need, TOLERANCE, context);
            match in_enough_digits(
                (scenario.fits_floats(), need),
                (self.size(), steady.depth()),
                plain,
                wide,
            ) {
                Err(Error::TooLarge(_)) if steady.is_ring() => {}
                found => return found,
            }
        }
        let by_segments = self
            .course(context)?
            .map(|course| segments::outcome(&course, scenario, (need, false), context));
        by_segments.transpose()?.flatten().map_or_else(|| self.swept(scenario, need, context), Ok)
    }

    fn prefers_lanes(&self, context: &Context) -> Result<bool> {
        Ok(self.size() <= SHORT
            && matches!(self.engine(context)?, Engine::Halves(plan, Some(_)) if !plan.grid.wraps[0]))
    }

    fn sweep_lanes(&self, lanes: SideBySide, context: &Context) -> Result<Option<Outcome<Vector>>> {
        let components = lanes.all()?;
        self.engine(context)?
            .plain()
            .map(|plain| plain.sweep(&|cell| components[cell], context))
            .transpose()
    }

    fn birnbaum(
        &self,
        scenario: Scenario,
        need: Need,
        out: &mut [f64],
        context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        let Some(course) = self.course(context)? else { return Ok(None) };
        sensitivity::birnbaum(&course, scenario, need, out, context, |need| {
            self.outcome(scenario, need, context)
        })
    }

    fn sloped(
        &self,
        component: Component<Wide>,
        context: &Context,
    ) -> Result<Option<Outcome<Sloped>>> {
        let (scenario, need) = (Scenario::identical(component), Need(Some(State::Working)));
        if let Some(steady) = self.engine(context)?.steady() {
            match steady.outcome::<Sloped>(scenario.get(0), need, TOLERANCE, context) {
                Err(Error::TooLarge(_)) if steady.is_ring() => {}
                found => return found,
            }
        }
        self.sweep_scenario(scenario, Price::of::<Sloped>(), context).map(Some)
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
            by_residues((bits, 2), (cost, RESIDUE), EXACT_ADVICE, context, |modulus| {
                let reduced = |index| component(index).map(|value| Residue::new(value, modulus));
                engine
                    .sweep(&reduced, identical, RESIDUE, context)
                    .map(|outcome| vec![outcome.fails, outcome.works])
            })?;
        Ok(Outcome {
            works: values.pop().unwrap_or_default(),
            fails: values.pop().unwrap_or_default(),
        })
    }

    fn working_counts(&self, context: &Context) -> Result<Vec<UBig>> {
        let (engine, size) = (self.engine(context)?, self.size());
        let work = (engine.cost(size, true, context)?, RESIDUE.times(size as f64 + 4.0));
        by_residues((size as f64, size + 1), work, EXACT_ADVICE, context, |modulus| {
            let p = Polynomial::constant(Residue::new(&UBig::ONE, modulus));
            let counting = Component { q: p.times(&Polynomial::variable()), p };
            Ok(engine
                .sweep(&|_| counting.clone(), true, work.1, context)?
                .works
                .into_coefficients(size))
        })
    }

    fn is_quick(&self, identical: bool, context: &Context) -> Result<bool> {
        if self.quick.get().is_none() {
            let engine = Engine::within(&self.grid, SMALL, || Some(QUICK), context)?;
            let facts = |engine: Engine| {
                let rows = engine.steady().map_or(0, |steady| steady.rows());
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

    fn hazard(
        &self,
        scenario: Scenario,
        aim: Aim,
        need: Need,
        context: &Context,
    ) -> Result<Option<HazardBounds>> {
        self.bounded_hazard(scenario, aim, need, context).map(Some)
    }

    fn hazard_gradient(
        &self,
        scenario: Scenario,
        scale: Float,
        out: &mut [f64],
        context: &Context,
    ) -> Result<bool> {
        self.gradient_by_strips(scenario, scale, out, context)
    }
}
