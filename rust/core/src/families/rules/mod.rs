//! The systems that a rule defines. A new one is a [`Spec`] and a [`LineRule`], in one file.

mod moments;
mod runs;
mod scan;
mod window;

use std::sync::{Arc, OnceLock};

pub(crate) use moments::run_moments;
pub(crate) use runs::Runs;
pub(crate) use window::Window;

use super::cuts::Cuts;
use super::{Family, generic};
use crate::automaton::{Course, CutSearch, Spec, TransferMatrix, compile};
use crate::bounds::{Aim, HazardBounds};
use crate::bursts::Regimes;
use crate::context::{Context, Cost, Price};
use crate::drivers::power_iteration::{Repetition, TOLERANCE, in_enough_digits};
use crate::drivers::{SideBySide, Track, regimes, segments, sensitivity};
use crate::error::{Error, Result};
use crate::number::{Float, Number, Precise, Scalar, Sloped, Vector, Wide};
use crate::probability::{Choice, Component, Components, Conditionals, Outcome, State};
use crate::scenario::{Need, Scenario};

/// The most states over all positions.
const MOST_STATES: f64 = 2e8;
/// A sweep of fewer components and states is over before a driver is set up.
const SHORT: (usize, f64) = (256, 2000.0);
/// A ring of so few windows is unlikely to reach a steady state.
const FEW_WINDOWS: usize = 40;

/// What a rule for a line of components must say besides its [`Spec`].
pub(crate) trait LineRule: Spec {
    /// The spec of the whole system, which is this one unless it is a `ring`, and about its states
    /// if they can be known in advance.
    fn whole(self: Arc<Self>, ring: bool) -> (Arc<dyn Spec>, f64);

    fn fails(&self, failed: &[bool], ring: bool) -> bool;

    fn never_fails(&self, ring: bool) -> bool;

    /// See [`Family::memory`].
    fn memory(&self) -> Option<usize> {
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

    fn is_uniform(&self) -> bool {
        self.rule.period() == Some(1)
    }

    fn is_short(&self) -> bool {
        if self.is_uniform() {
            self.n <= SHORT.0 && self.states(self.ring) <= SHORT.1
        } else {
            self.n <= 16
        }
    }

    /// The line's tables along the system, if the rule forgets.
    fn forgetting(&self, context: &Context) -> Result<Option<Course<'_>>> {
        let Some(window) = self.rule.memory() else { return Ok(None) };
        let line = self.tables_within(false, MOST_STATES, context)?;
        Ok(Some(line.course((self.n, self.ring), (window, Some(window.max(2) - 1)), 1)))
    }

    /// The whole system's tables as a line that never forgets.
    fn remembering(&self, context: &Context) -> Result<Course<'_>> {
        Ok(self.tables(context)?.course((self.n, false), (self.n, None), 1))
    }

    /// What `drive` makes of the line's tables if the rule forgets, or else of the whole system's.
    fn driven<T>(
        &self,
        context: &Context,
        mut drive: impl FnMut(&Course) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        if let Some(line) = self.forgetting(context)? {
            let found = drive(&line)?;
            if found.is_some() || !self.ring {
                return Ok(found);
            }
        }
        drive(&self.remembering(context)?)
    }

    /// The outcome of a ring that would be slow, if even its line is too sure to fail for floats.
    fn failing_as_a_line(
        &self,
        scenario: Scenario,
        need: Need,
        context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        if !self.ring || !self.is_uniform() || need.includes(State::Working) {
            return Ok(None);
        }
        let Some(mut course) = self.forgetting(context)? else { return Ok(None) };
        if segments::is_soon_regenerated(&course, scenario, context)? {
            return Ok(None);
        }
        (course.extent.ring, course.extent.start_states) = (false, None);
        let line = segments::outcome(&course, scenario, (need, false), context)?;
        Ok(line.filter(|line| line.works.to_f64() == 0.0))
    }

    /// A ring's outcome from the tables of its line, if they serve.
    fn by_boundaries(
        &self,
        scenario: Scenario,
        need: Need,
        context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        match self.forgetting(context)?.filter(|_| self.ring) {
            Some(line) => {
                line.tables.round_ring((self.n, line.extent.reach), scenario, need, context)
            }
            None => Ok(None),
        }
    }

    /// A rule that forgets repeats the step of its line, also round a ring.
    fn identical<N: Scalar>(
        &self,
        scenario: Scenario,
        need: Need,
        context: &Context,
    ) -> Result<Option<Outcome<Precise<N>>>> {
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
}

impl Family for Ruled {
    fn size(&self) -> usize {
        self.n
    }

    fn never_fails(&self) -> bool {
        self.rule.never_fails(self.ring)
    }

    fn cost(&self, context: &Context) -> Result<Cost> {
        Ok(self.tables(context)?.cost(self.n))
    }

    fn sweep<N: Number>(
        &self,
        component: Components<N>,
        _: Price,
        context: &Context,
    ) -> Result<Outcome<N>> {
        self.tables(context)?.sweep(self.n, component, context)
    }

    fn conditionals_cost(&self, context: &Context) -> Result<Cost> {
        Ok(self.tables(context)?.conditionals_cost(self.n))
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
        generic::failure_time(self, lifetimes, context)
    }

    fn minimal_cuts(&self, is_dual: bool, _: &Context) -> Result<Box<dyn Cuts>> {
        Ok(Box::new(CutSearch::new(self.rule.clone().whole(self.ring).0, self.n, is_dual)))
    }

    fn fails(&self, failed: &[bool], context: &Context) -> Result<bool> {
        context.spend(f64::work(failed.len())).map(|()| self.rule.fails(failed, self.ring))
    }

    fn is_symmetric(&self) -> bool {
        self.ring && self.is_uniform()
    }

    fn usual_cost(&self, identical: bool, _: &Context) -> Result<Cost> {
        let (states, steps) = (
            self.states(false).max(100.0),
            if identical { self.n.min(1000) } else { self.n } as f64,
        );
        Ok(Cost { steps, operations: steps * states, values: 16.0 * states })
    }

    fn outcome(&self, scenario: Scenario, need: Need, context: &Context) -> Result<Outcome<Float>> {
        if self.is_short() {
            return generic::outcome(self, scenario, need, context);
        }
        if scenario.common().is_some() && self.is_uniform() {
            if self.ring
                && self.rule.memory().is_some_and(|window| self.n <= FEW_WINDOWS * window)
                && let Some(outcome) = self.by_boundaries(scenario, need, context)?
            {
                return Ok(outcome);
            }
            let depth = self.rule.memory().unwrap_or(self.states(false) as usize);
            let (plain, wide) = (
                || self.identical::<f64>(scenario, need, context),
                || self.identical::<Wide>(scenario, need, context),
            );
            match in_enough_digits((scenario.fits_floats(), need), (self.n, depth), plain, wide) {
                Err(Error::TooLarge(_)) if self.ring && self.rule.memory().is_some() => {}
                found => return found,
            }
        }
        if let Some(outcome) = self.failing_as_a_line(scenario, need, context)? {
            return Ok(outcome);
        }
        let found = self.driven(context, |course| {
            match segments::outcome(course, scenario, (need, false), context)? {
                None if course.extent.ring => self.by_boundaries(scenario, need, context),
                found => Ok(found),
            }
        })?;
        found.map_or_else(|| generic::outcome(self, scenario, need, context), Ok)
    }

    fn prefers_lanes(&self, _: &Context) -> Result<bool> {
        Ok(self.is_short())
    }

    fn sweep_lanes(&self, lanes: SideBySide, context: &Context) -> Result<Option<Outcome<Vector>>> {
        let course = self.remembering(context)?;
        lanes.run(course.sweeper(0.into(), self.n, context)?, context).map(Some)
    }

    fn birnbaum(
        &self,
        scenario: Scenario,
        need: Need,
        out: &mut [f64],
        context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        if self.is_short() {
            return Ok(None);
        }
        let outcome = |need| self.outcome(scenario, need, context);
        self.driven(context, |course| {
            sensitivity::birnbaum(course, scenario, need, out, context, outcome)
        })
    }

    fn sloped(
        &self,
        component: Component<Wide>,
        context: &Context,
    ) -> Result<Option<Outcome<Sloped>>> {
        if !self.is_uniform() {
            return Ok(None);
        }
        match self.identical::<Sloped>(
            Scenario::identical(component),
            Need(Some(State::Working)),
            context,
        ) {
            Err(Error::TooLarge(_)) if self.ring => Ok(None),
            found => found,
        }
    }

    fn in_bursts(
        &self,
        bursts: &Regimes,
        need: Need,
        context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        self.driven(context, |course| regimes::outcome(course, bursts, need, context))
    }

    fn as_rule(&self) -> Option<(Arc<dyn Spec>, f64)> {
        self.is_uniform().then(|| self.rule.clone().whole(self.ring))
    }

    fn memory(&self) -> Option<usize> {
        self.rule.memory()
    }

    fn is_quick(&self, identical: bool, context: &Context) -> Result<bool> {
        let Some(window) = self.rule.as_window().and(self.rule.memory()) else { return Ok(true) };
        // A long ring is swept as its line.
        let ring = self.ring && self.n < 100 * window;
        let states = match self.is_uniform() {
            true => self.states(ring),
            false => match self.tables_within(ring, 4e6, context) {
                Err(Error::TooLarge(_)) => return Ok(false),
                tables => return Ok(tables?.cost(self.n).operations < 4e6),
            },
        };
        Ok(states <= 5e5
            && states * if identical { self.n.min(30 * window) } else { self.n } as f64 <= 2e9)
    }

    fn hazard(
        &self,
        scenario: Scenario,
        aim: Aim,
        _: Need,
        context: &Context,
    ) -> Result<Option<HazardBounds>> {
        self.rule
            .as_window()
            .map_or(Ok(None), |window| window.hazard(scenario, self.ring, aim, context))
    }

    fn hazard_gradient(
        &self,
        scenario: Scenario,
        scale: Float,
        out: &mut [f64],
        context: &Context,
    ) -> Result<bool> {
        self.rule.as_window().map_or(Ok(false), |window| {
            window.hazard_gradient(scenario, self.ring, scale, out, context).map(|()| true)
        })
    }
}
