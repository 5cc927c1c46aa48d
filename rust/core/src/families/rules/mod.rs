//! The systems that a rule defines. A new one is a [`Spec`] and a [`LineRule`], in one file.

mod count;
mod first_window;
mod moments;
mod runs;
mod scan;
mod window;

use std::sync::{Arc, OnceLock};

use dashu_int::IBig;

pub(crate) use moments::run_moments;
pub(crate) use runs::Runs;
pub(crate) use window::Window;

use super::cuts::Cuts;
use super::sliding::{SLIDES_FROM, Sliding};
use super::{
    COUNTING_ADVICE, Estimator, Family, MOST_LEVELS, MOST_NODES, SEGMENTS_PAY, SMALL, Task,
    UniformRule, generic,
};
use crate::automaton::{Counted, Course, CutSearch, Spec, TransferMatrix, compile};
use crate::bounds::{Aim, HazardBounds};
use crate::context::{Context, Cost, Price};
use crate::diagram::{Diagram, Sums};
use crate::drivers::circles::FreeBlocks;
use crate::drivers::circles::{self, Purpose};
use crate::drivers::power_iteration::{Repetition, TOLERANCE, in_enough_digits};
use crate::drivers::regimes::{self, BurstQuery};
use crate::drivers::{powers, residues, segments, sensitivity};
use crate::error::Result;
use crate::flags::Flags;
use crate::number::band::Band;
use crate::number::{Float, Number, Precise, Scalar, Sloped, Sum, Wide};
use crate::probability::{Choice, Components, Conditionals, Outcome, State};
use crate::quantity::Basis;
use crate::route::{Attempt, Query, Routes, Stop, ensure, if_affordable, optional};

/// The most states over all positions.
const MOST_STATES: f64 = 2e8;
/// Up to this length, a window with weights has tables that any route would make.
const WIDEST_COMPILED: usize = 16;
/// A small sweep with few states is over before a driver is set up. With weights, the
/// states are not known in advance.
const FEW_STATES: f64 = 2000.0;
const SHORT_WITH_WEIGHTS: usize = 16;

/// A ring of so few windows is unlikely to reach a steady state.
const FEW_WINDOWS: usize = 40;

/// What a rule for a line of components must say besides its [`Spec`]. It must be monotone.
pub(crate) trait LineRule: Spec {
    /// The spec of the whole system, which is this one unless it is a `ring`, and about its states
    /// if they can be known in advance.
    fn whole(self: Arc<Self>, ring: bool) -> (Arc<dyn Spec>, f64);

    fn fails(&self, failed: Flags, ring: bool) -> bool;

    fn never_fails(&self, ring: bool) -> bool;

    fn free_blocks(&self) -> FreeBlocks;

    /// How many components a cut can be spread over, if the rule forgets what lies further back.
    fn memory(&self) -> Option<usize> {
        None
    }

    fn as_runs(&self) -> Option<&Runs> {
        None
    }

    /// The window that bounds are known for, if it is one.
    fn as_window(&self) -> Option<&Window> {
        None
    }
}

#[derive(Debug)]
pub(crate) struct Ruled {
    rule: Arc<dyn LineRule>,
    n: usize,
    ring: bool,
    /// The tables of the line, and those of the ring.
    tables: [OnceLock<TransferMatrix>; 2],
}

impl Ruled {
    pub fn new(rule: impl LineRule + 'static, n: usize, ring: bool) -> Self {
        Self { rule: Arc::new(rule), n, ring, tables: Default::default() }
    }

    fn states(&self, ring: bool) -> f64 {
        self.rule.clone().whole(ring).1
    }

    fn tables_within(&self, ring: bool, most: f64, context: &Context) -> Result<&TransferMatrix> {
        // Racing threads each build their own: a lock could be held across a fork or a Ctrl-C.
        if let Some(tables) = self.tables[usize::from(ring)].get() {
            return Ok(tables);
        }
        let (spec, states) = self.rule.clone().whole(ring);
        let tables = compile(&*spec, states, self.n, most, context)?;
        Ok(self.tables[usize::from(ring)].get_or_init(|| tables))
    }

    /// The tables of the whole system.
    pub fn tables(&self, context: &Context) -> Result<&TransferMatrix> {
        self.tables_within(self.ring, MOST_STATES, context)
    }

    pub fn sums(&self) -> Option<Sums> {
        let Window { scale, len, .. } = self.window().ok()?;
        Sums::of_window(scale, *len, self.ring)
    }

    fn is_uniform(&self) -> bool {
        self.rule.period() == Some(1)
    }

    fn is_long(&self, context: &Context) -> bool {
        match self.is_uniform() {
            true => context.is_long(self.n, SMALL) || self.states(self.ring) > FEW_STATES,
            false => context.is_long(self.n, SHORT_WITH_WEIGHTS),
        }
    }

    /// The line's matrix along the system, if the rule forgets.
    fn forgetting(&self, context: &Context) -> Attempt<Course<'_>> {
        let window = self.rule.memory().ok_or(Stop::Declined)?;
        let line = self.tables_within(false, MOST_STATES, context)?;
        Ok(line.course((self.n, self.ring), (window, Some(window.max(2) - 1)), 1))
    }

    /// What `drive` makes of the line's matrix if the rule forgets, or else of the whole system's.
    fn driven<T>(
        &self,
        context: &Context,
        mut drive: impl FnMut(&Course) -> Attempt<T>,
    ) -> Attempt<T> {
        match self.forgetting(context).and_then(|line| drive(&line)) {
            Err(Stop::Declined | Stop::Imprecise) if self.ring || self.rule.memory().is_none() => {
                drive(&self.tables(context)?.course((self.n, false), (self.n, None), 1))
            }
            found => found,
        }
    }

    /// A ring is no more reliable than its line, which may be too sure to fail for floats.
    fn failing_as_a_line(&self, query: Query) -> Attempt<Outcome<Float>> {
        let mut course = self.forgetting(query.context)?;
        // Where components often work, the ring's own segments are as quick.
        let sample = (0..8).map(|part| query.scenario.component(part * self.n / 8).p);
        ensure((sample.sum::<f64>() / 8.0).powf(course.extent.reach as f64) < 1e-3)?;
        (course.extent.ring, course.extent.start_states) = (false, None);
        let line = segments::outcome(&course, query, false)?;
        ensure(line.works.to_f64() == 0.0).map(|()| line)
    }

    fn by_count(&self, Query { scenario, need, context }: Query) -> Attempt<Outcome<Float>> {
        let (runs, states) = (self.rule.as_runs().ok_or(Stop::Declined)?, self.states(self.ring));
        // The repeated step is in double-doubles.
        let rival = 5.0 * (states * self.n as f64).min(powers::cost(states, self.n).operations);
        ensure(scenario.fits_floats())?;
        let Band { lowest, values } =
            runs.count_by_squaring(self.ring, scenario.component(0), rival, context)?;
        let (fewer, enough) =
            values.split_at(runs.m.saturating_sub(lowest as usize).min(values.len()));
        let outcome = Outcome { works: fewer, fails: enough }
            .map(|chances| Float::new(Sum::of(chances.iter().copied())));
        ensure(need.is_met_by(&outcome)).map(|()| outcome)
    }

    fn by_boundaries(&self, query: Query) -> Attempt<Outcome<Float>> {
        let line = self.forgetting(query.context)?;
        line.tables.round_ring(self.n, line.extent.reach, query)
    }

    /// A rule that forgets repeats the step of its line, also round a ring.
    fn repeated<N: Scalar>(
        &self,
        Query { scenario, need, context }: Query,
    ) -> Attempt<Outcome<Precise<N>>> {
        let (forgets, reach) = (self.rule.memory().is_some(), self.rule.memory().unwrap_or(self.n));
        let repetition = Repetition {
            periods: self.n,
            ring: self.ring && forgets,
            reach,
            forgets,
            need,
            tolerance: TOLERANCE,
        };
        let tables = self.tables_within(self.ring && !forgets, MOST_STATES, context)?;
        tables.repeated(&[scenario.get::<N>(0); 2], repetition, context)
    }

    pub(super) fn window(&self) -> Attempt<&Window> {
        self.rule.as_window().ok_or(Stop::Declined)
    }
}

impl Family for Ruled {
    fn size(&self) -> usize {
        self.n
    }

    fn never_fails(&self) -> bool {
        self.rule.never_fails(self.ring)
    }

    fn cost(&self, task: Task, context: &Context) -> Result<Cost> {
        Ok(match task {
            Task::Sweep => self.tables(context)?.cost(self.n),
            Task::Conditionals => self.tables(context)?.conditionals_cost(self.n),
            Task::Outcome { identical } => {
                let (states, steps) = (
                    self.states(false).max(100.0),
                    if identical { self.n.min(1000) } else { self.n } as f64,
                );
                Cost { steps, operations: steps * states, values: 16.0 * states }
            }
        })
    }

    fn outcome(&self, query: Query) -> Result<Outcome<Float>> {
        let (context, is_long, memory) =
            (query.context, self.is_long(query.context), self.rule.memory());
        let (is_long_ring, repeats) = (
            is_long && self.ring,
            is_long && self.is_uniform() && query.scenario.common().is_some(),
        );
        let has_few_windows = memory
            .is_some_and(|window| !context.is_long(self.n, FEW_WINDOWS.saturating_mul(window)));
        Routes::new(context)
            .then("rule: start states", repeats && self.ring && has_few_windows, || {
                self.by_boundaries(query)
            })
            .then("rule: count by squaring", repeats, || self.by_count(query))
            .then("rule: repeated step", repeats, || {
                let depth = memory.unwrap_or(self.states(false) as usize);
                in_enough_digits(
                    query.into(),
                    self.n,
                    depth,
                    || self.repeated::<f64>(query),
                    || self.repeated::<Wide>(query),
                )
            })
            .then(
                "rule: failing line",
                is_long_ring && !query.need.includes(State::Working),
                || self.failing_as_a_line(query),
            )
            .then("rule: segments", is_long, || {
                segments::outcome(&self.forgetting(context)?, query, false)
            })
            .then("rule: start states", is_long_ring, || self.by_boundaries(query))
            .last("rule: sweep", || generic::outcome(self, query))
    }

    fn birnbaum(&self, query: Query, out: &mut [f64]) -> Attempt<Outcome<Float>> {
        let drive =
            |course: &Course| sensitivity::birnbaum(course, query, out, &|own| self.outcome(own));
        let routes = Routes::new(query.context);
        routes
            .then("rule: importance by segments", self.is_long(query.context), || {
                self.driven(query.context, drive)
            })
            .answer
    }

    fn sloped(&self, query: Query) -> Attempt<Outcome<Sloped>> {
        ensure(self.is_uniform()).and_then(|()| self.repeated::<Sloped>(query))
    }

    fn in_bursts(&self, query: BurstQuery) -> Attempt<Outcome<Float>> {
        self.driven(query.context, |course| regimes::outcome(course, query))
    }

    fn diagram(&self, context: &Context) -> Attempt<Diagram> {
        if let Some(ring) =
            self.rule.as_window().filter(|_| self.ring).and_then(Window::explored_ring)
        {
            return Ok(ring);
        }
        // With weights, the states are not known in advance, and a ring's are dear to explore.
        let window = self.rule.memory().filter(|_| !self.is_uniform());
        let states = match window {
            Some(..=WIDEST_COMPILED) if !self.ring && self.n <= SMALL => {
                if_affordable(self.tables(context))?.operations()
            }
            Some(window) => (window as f64 - 1.0).exp2(),
            None => self.states(self.ring),
        };
        // A ring's segments cost what its line's do. A rule that never forgets has none, and
        // with weights they have no lanes.
        let longest = match self.rule.memory() {
            Some(_) if self.ring && window.is_some() => SMALL,
            Some(_) if self.ring => SMALL.max((SEGMENTS_PAY as f64 / self.states(false)) as usize),
            Some(_) if window.is_none() => SEGMENTS_PAY,
            _ => MOST_LEVELS,
        };
        ensure(self.n <= longest && states <= FEW_STATES && states * self.n as f64 <= MOST_NODES)?;
        match window.filter(|_| self.ring) {
            Some(window) => self.tables_within(false, MOST_STATES, context)?.ring_diagram(
                self.n,
                window - 1,
                |position| position,
            ),
            None => Ok(Diagram::new(self.tables(context)?, self.n, |position| position)),
        }
    }

    fn sweep<N: Number>(
        &self,
        component: Components<N>,
        _: Price,
        context: &Context,
    ) -> Result<Outcome<N>> {
        self.tables(context)?.sweep(self.n, component, context)
    }

    fn conditionals<N: Number>(
        &self,
        component: Components<N>,
        choose: Choice<N>,
        context: &Context,
    ) -> Result<Conditionals<N>> {
        self.tables(context)?.conditionals(0, self.n, component, choose, context)
    }

    fn failure_time(&self, lifetimes: &[f64], context: &Context) -> Result<f64> {
        Routes::new(context)
            .then("rule: earliest window", true, || self.window()?.earliest(lifetimes, context))
            .last("rule: bisection", || generic::failure_time(self, lifetimes, context))
    }

    fn minimal_cuts(&self, is_dual: bool, _: &Context) -> Result<Box<dyn Cuts>> {
        Ok(Box::new(CutSearch::new(self.rule.clone().whole(self.ring).0, self.n, is_dual)))
    }

    fn fails(&self, failed: Flags, context: &Context) -> Result<bool> {
        let by_sliding = || {
            let Window { scale, len, .. } = self.window()?;
            ensure(scale.is_unit() && !self.never_fails())?;
            let sliding = Sliding::along(self.n, *len, self.ring);
            Ok(sliding.fails(failed, Some(scale.threshold as usize), context)?)
        };
        Routes::new(context)
            .then("rule: sliding block", context.is_long(self.n, SLIDES_FROM), by_sliding)
            .last("rule: sweep", || {
                context.spend(f64::work(failed.len())).map(|()| self.rule.fails(failed, self.ring))
            })
    }

    fn coefficients(&self, basis: Basis, context: &Context) -> Result<Vec<IBig>> {
        let tables = self.tables(context)?;
        residues::coefficients(
            (self.n, basis),
            tables.cost(self.n),
            COUNTING_ADVICE,
            context,
            &|modulus| tables.counts(self.n, modulus, context),
        )
    }

    fn by_failures(&self, purpose: Purpose, context: &Context) -> Result<Vec<Outcome<Wide>>> {
        generic::by_failures(self, context, || {
            let window = self.rule.memory().filter(|_| self.is_uniform());
            let line =
                window.map(|_| self.tables_within(false, MOST_STATES, context)).transpose()?;
            let (tables, overlap) = (self.tables(context)?, window.filter(|_| self.ring));
            circles::by_failures(
                &Counted {
                    tables,
                    n: self.n,
                    line,
                    overlap,
                    free_blocks: Some(self.rule.free_blocks()),
                },
                purpose,
                context,
            )
        })
    }

    fn as_rule(&self) -> Option<UniformRule> {
        let (spec, states) = self.is_uniform().then(|| self.rule.clone().whole(self.ring))?;
        Some(UniformRule { spec, states, reach: self.rule.memory(), ring: self.ring })
    }

    fn estimator(&self) -> Option<&dyn Estimator> {
        self.rule.as_window().map(|_| self as _)
    }
}

impl Estimator for Ruled {
    fn is_quick(&self, identical: bool, context: &Context) -> Result<bool> {
        let window = self.rule.memory().unwrap_or(self.n);
        // A long ring is swept as its line.
        let ring = self.ring && self.n / 100 < window;
        if !self.is_uniform() {
            let tables = optional(if_affordable(self.tables_within(ring, 4e6, context)))?;
            return Ok(tables.is_some_and(|tables| tables.cost(self.n).operations < 4e6));
        }
        let (states, steps) = (
            self.states(ring),
            if identical { self.n.min(window.saturating_mul(30)) } else { self.n },
        );
        // The estimate is poor for a ring that is hardly longer than its window.
        let most = if ring && self.n < 2 * window { 4e6 } else { 5e5 };
        Ok(states <= most && states * steps as f64 <= 2e9)
    }

    fn hazard(&self, query: Query, aim: Aim) -> Attempt<HazardBounds> {
        self.window()?.hazard(query, self.ring, aim)
    }

    fn narrow_hazard(&self, query: Query, _: f64, is_proof: bool) -> Attempt<HazardBounds> {
        // Any other aim has had these already.
        ensure(is_proof)?;
        self.window()?.hazard_by_first_window(query, self.ring)
    }

    fn hazard_gradient(&self, query: Query, scale: Float, out: &mut [f64]) -> Attempt<()> {
        self.window()?.hazard_gradient(query, self.ring, scale, out)
    }
}
