//! The chain as a family: which kernel serves which question.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use dashu_int::{IBig, UBig};

use super::{Chain, Line, short};
use crate::automaton::Spec;
use crate::bursts::Regimes;
use crate::context::{Context, Cost, Price};
use crate::drivers::{
    Extent, Origin, Reader, SideBySide, Sweeper, Track, regimes, segments, sensitivity,
};
use crate::error::Result;
use crate::families::cuts::Cuts;
use crate::families::rules::{LineRule, Runs};
use crate::families::{Family, generic};
use crate::number::{Double, Earliest, Float, Floating, Number, Sloped, Vector, Wide};
use crate::probability::{Choice, Component, Components, Conditionals, Outcome, State, UNDERFLOW};
use crate::scenario::{Need, Scenario};

/// Up to here a float sweep is quicker than the closed forms, and as accurate as promised.
const SWEEP_IDENTICAL_UP_TO: usize = 128;
/// A sweep of fewer steps is over before segments are set up: along a line, and round a ring.
const SHORT: (usize, usize) = (2500, 500);
/// The logarithms of the chances of a cut at which a float sweep would run on subnormals.
const SUBNORMAL_CUTS: std::ops::Range<f64> = -760.0..-704.0;

impl Chain {
    #[inline(always)]
    fn is_short(&self) -> bool {
        self.n.saturating_mul(self.cases()) <= if self.is_ring() { SHORT.1 } else { SHORT.0 }
    }

    fn closed_form(&self, identical: bool) -> Option<usize> {
        self.uniform().filter(|_| identical && self.n > SWEEP_IDENTICAL_UP_TO)
    }

    #[inline]
    fn short_line(
        &self,
        scenario: Scenario,
        need: Need,
        context: &Context,
    ) -> Result<Outcome<Float>> {
        let found = match self.uniform() {
            Some(k) => short::alone(k, self.n, &scenario)?,
            None => None,
        };
        let outcome = match found {
            Some(outcome) => outcome,
            None => self.short_sweep(SideBySide::new(scenario, self.n, self.n), context)?,
        };
        let outcome = outcome.map(Float::new);
        if need.is_met_by(&outcome) {
            Ok(outcome)
        } else {
            self.long_outcome(scenario, need, context)
        }
    }

    #[inline(never)]
    fn short_sweep<N: Floating>(&self, lanes: SideBySide, context: &Context) -> Result<Outcome<N>> {
        context.announce(self.n as f64);
        lanes.run(self.sweeper(0.into(), self.n, context)?, context)
    }

    /// The same for scenarios side by side.
    fn short_lines(&self, lanes: SideBySide, context: &Context) -> Result<Outcome<Vector>> {
        let Some(k) = self.uniform() else { return self.short_sweep(lanes, context) };
        let found = short::side_by_side::<Vector>(k, &lanes)?;
        let mut all: Outcome<Vector> = match found.contains(&None) {
            true => self.short_sweep(lanes, context)?,
            false => Outcome::zero(),
        };
        for (lane, found) in found.into_iter().enumerate() {
            if let Some(Outcome { works, fails }) = found {
                (all.works.0[lane], all.fails.0[lane]) = (works, fails);
            }
        }
        Ok(all)
    }

    #[inline(never)]
    fn long_outcome(
        &self,
        scenario: Scenario,
        need: Need,
        context: &Context,
    ) -> Result<Outcome<Float>> {
        let sample = self.sample_cut(scenario, context)?;
        let is_rare = need.includes(State::Failed) && sample < UNDERFLOW.ln();
        if (is_rare || SUBNORMAL_CUTS.contains(&sample))
            && let Some(outcome) = self.rare_outcome(scenario, context)?
        {
            return Ok(outcome);
        }
        if let Some(outcome) = segments::outcome(self, scenario, (need, is_rare), context)? {
            return Ok(outcome);
        }
        scenario.validate(context)?;
        if scenario.fits_floats()
            && let Some(outcome) = self.ring_in_lanes(scenario, need, context)?
        {
            return Ok(outcome);
        }
        generic::outcome(self, scenario, need, context)
    }
}

impl Family for Chain {
    fn size(&self) -> usize {
        self.n
    }

    fn never_fails(&self) -> bool {
        self.shortest_cut() > self.n
    }

    fn cost(&self, _: &Context) -> Result<Cost> {
        Ok(self.plain_cost())
    }

    fn sweep<N: Number>(
        &self,
        component: Components<N>,
        price: Price,
        context: &Context,
    ) -> Result<Outcome<N>> {
        if !self.is_ring() {
            return Line::new(self, 0, self.n).sweep(component, context);
        }
        let cost = self.plain_cost();
        let fitting = context.reserve(cost.values * price.bytes, self.advice())?;
        let workers = Context::workers_for(cost.operations * price.operations).min(fitting);
        if N::COMMUTES {
            self.sweep_ring(component, workers, context)
        } else {
            self.in_order().sweep_ring(component, workers, context)
        }
    }

    fn conditionals_cost(&self, _: &Context) -> Result<Cost> {
        Ok(self.backward_cost())
    }

    fn conditionals<N: Number>(
        &self,
        component: Components<N>,
        choose: Choice<N>,
        context: &Context,
    ) -> Result<Conditionals<N>> {
        self.both_passes(component, choose, context)
    }

    fn failure_time(&self, lifetimes: &[f64], context: &Context) -> Result<f64> {
        let origin = self.opening.unwrap_or(0);
        let overlap = if self.is_ring() { self.shortest_cut() } else { 0 };
        let component = |index| Component {
            p: Earliest::one(),
            q: Earliest(lifetimes[self.wrap(origin + index)]),
        };
        Ok(Line::new(self, origin, self.n + overlap).sweep(component, context)?.fails.0)
    }

    fn minimal_cuts(&self, is_dual: bool, context: &Context) -> Result<Box<dyn Cuts>> {
        Ok(Box::new(self.patterns(is_dual, context)?))
    }

    fn fails_with(&self, failed: &[usize], _: &Context) -> Result<bool> {
        Ok(self.cuts_within(failed).next().is_some())
    }

    fn is_symmetric(&self) -> bool {
        self.is_ring() && self.uniform().is_some()
    }

    fn longest_runs(&self, failures: usize, state: State) -> Option<RangeInclusive<usize>> {
        let n = self.n;
        if state == State::Failed {
            return (failures >= self.shortest_cut()).then(|| self.shortest_cut()..=n);
        }
        // A run this long, put anywhere on the components bent into a ring, fails the system.
        let fatal = if self.is_ring() {
            Some(self.longest_span())
        } else {
            self.uniform().map(|k| 2 * k - 1)
        };
        let longest = fatal.map_or(n, |fatal| fatal - 1);
        (failures <= longest.saturating_mul(n - failures) || longest >= n).then_some(0..=longest)
    }

    fn usual_cost(&self, identical: bool, _: &Context) -> Result<Cost> {
        let (steps, values) = (self.n as f64, 16.0 * self.longest_span() as f64);
        Ok(self
            .closed_form(identical)
            .map_or(Cost { steps, operations: steps, values }, |_| Cost::FORMULA))
    }

    #[inline]
    fn outcome(&self, scenario: Scenario, need: Need, context: &Context) -> Result<Outcome<Float>> {
        match scenario.common().zip(self.closed_form(true)) {
            Some((component, k)) => {
                self.identical::<Double>(k, component, context).map(Outcome::rounded)
            }
            None if self.is_short() && (self.is_ring() || !scenario.fits_floats()) => {
                generic::outcome(self, scenario, need, context)
            }
            None if self.is_short() => self.short_line(scenario, need, context),
            None => self.long_outcome(scenario, need, context),
        }
    }

    fn prefers_lanes(&self, _: &Context) -> Result<bool> {
        Ok(self.is_short())
    }

    fn sweep_lanes(&self, lanes: SideBySide, context: &Context) -> Result<Option<Outcome<Vector>>> {
        if !self.is_ring() {
            return self.short_lines(lanes, context).map(Some);
        }
        let components = lanes.all()?;
        self.sweep(&|index| components[index], Price::FLOAT, context).map(Some)
    }

    fn birnbaum(
        &self,
        scenario: Scenario,
        need: Need,
        out: &mut [f64],
        context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        sensitivity::birnbaum(self, scenario, need, out, context, |need| {
            self.outcome(scenario, need, context)
        })
    }

    fn in_bursts(
        &self,
        bursts: &Regimes,
        need: Need,
        context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        regimes::outcome(self, bursts, need, context)
    }

    fn in_steady_bursts(
        &self,
        bursts: &Regimes,
        need: Need,
        context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        self.uniform().map_or(Ok(None), |_| regimes::repeated(self, bursts, need, context))
    }

    fn sloped(
        &self,
        component: Component<Wide>,
        context: &Context,
    ) -> Result<Option<Outcome<Sloped>>> {
        self.uniform().map(|k| self.identical(k, component, context)).transpose()
    }

    fn as_rule(&self) -> Option<(Arc<dyn Spec>, f64)> {
        self.uniform().map(|k| Arc::new(Runs::new(1, k, self.n, false)).whole(self.is_ring()))
    }

    fn memory(&self) -> Option<usize> {
        Some(self.longest_span())
    }

    fn exact(
        &self,
        component: Components<UBig>,
        identical: bool,
        bits: f64,
        context: &Context,
    ) -> Result<Outcome<UBig>> {
        match self.closed_form(identical).filter(|&k| k <= self.n) {
            Some(k) => self.exact_identical(k, component(0), bits, context),
            None => generic::exact(self, component, bits, context),
        }
    }

    fn has_count_formula(&self) -> bool {
        self.uniform().is_some()
    }

    fn working_counts(&self, context: &Context) -> Result<Vec<UBig>> {
        self.uniform()
            .map_or_else(|| generic::working_counts(self, context), |k| self.run_counts(k, context))
    }

    fn power_series(&self, state: State, context: &Context) -> Result<Option<Vec<IBig>>> {
        self.uniform()
            .filter(|&k| k <= self.n)
            .map(|k| self.run_series(k, state, context))
            .transpose()
    }

    fn by_failures(&self, context: &Context) -> Result<Vec<Outcome<Wide>>> {
        self.uniform()
            .map_or_else(|| generic::by_failures(self, context), |k| self.run_signature(k, context))
    }
}

impl Track for Chain {
    fn extent(&self) -> Extent {
        let (reach, uniform) = (self.longest_span(), self.uniform().is_some());
        let (operations, values) = (if uniform { 2.0 } else { 8.0 }, 4.0 * reach as f64);
        Extent {
            n: self.n,
            ring: self.is_ring(),
            reach,
            regeneration: Some(1),
            start_states: Some(reach),
            grain: 1,
            has_lanes: uniform || self.staggering().is_some(),
            rows: 1,
            operations,
            values,
        }
    }

    fn sweeper<N: Number>(
        &self,
        origin: Origin,
        len: usize,
        context: &Context,
    ) -> Result<impl Sweeper<N>> {
        Line::new(self, origin, len).sweeper(context)
    }

    fn proportions_by_start(
        &self,
        margin: (&Reader, &Range<isize>),
        first: usize,
        context: &Context,
    ) -> Result<Option<Vec<Vector>>> {
        self.proportions_after(margin, first, context)
    }

    fn sensitivity_values(&self, len: f64) -> f64 {
        len * self.staggering().map_or(1.0, |slots| slots as f64 + 2.0)
            + 12.0 * self.longest_span() as f64
    }

    fn sensitivities<N: Floating>(
        &self,
        origin: Origin,
        components: &[Component<N>],
        out: &mut Vec<N>,
        context: &Context,
    ) -> Result<Option<N>> {
        Line::new(self, origin, components.len()).sensitivities(components, out, context)
    }
}
