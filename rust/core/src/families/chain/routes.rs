//! The chain as a family, with its routes.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use dashu_int::{IBig, UBig};

use super::{Chain, Line};
use crate::context::{Context, Cost, Price};
use crate::diagram::{Blocks, Diagram};
use crate::drivers::circles::{self, Purpose};
use crate::drivers::regimes::{self, BurstQuery};
use crate::drivers::{PIECE, Reader, Sweeper, Track, segments, sensitivity};
use crate::error::Result;
use crate::families::cuts::Cuts;
use crate::families::rules::{LineRule, Runs};
use crate::families::sliding::SLIDES_FROM;
use crate::families::{ADVICE, FREE_NODES, Family, SMALL, Task, UniformRule, generic};
use crate::flags::Flags;
use crate::number::floors::UNDERFLOW;
use crate::number::{Double, Earliest, Float, Number, Sloped, Wide};
use crate::probability::{Choice, Component, Components, Conditionals, Outcome, State};
use crate::quantity::Basis;
use crate::route::{Attempt, Query, Routes, Stop, ensure};

/// Up to here a float sweep is quicker than the closed forms, and as accurate as promised.
const SWEEP_IDENTICAL_UP_TO: usize = 128;
/// The nodes of a ring that is too short for segments, and whose levels are alike and so made once.
const FREE_IF_ALIKE: f64 = 22_000.0;
/// So many nodes take about as long to explore as a first call takes anyway.
const MOST_EXPLORED: u16 = 4500;
/// A sweep of fewer steps is over before segments are set up.
const SHORT_LINE: usize = 2500;
const SHORT_RING: usize = 500;
/// The longest cuts for which a line's diagram gives a probability sooner than its sweep.
const DIAGRAM_SPAN: usize = 6;
/// Up to here, the exact counts of a run system are quick.
const EXACT_SIGNATURE_UP_TO: usize = 10_000;
/// The logarithms of the chances of a cut at which a float sweep would run on subnormals.
const SUBNORMAL_CUTS: Range<f64> = -760.0..-704.0;

impl Chain {
    #[inline(always)]
    pub fn is_short(&self) -> bool {
        if self.is_ring() {
            self.n.saturating_mul(self.cases()) <= SHORT_RING
        } else {
            self.n <= SHORT_LINE
        }
    }

    #[inline(always)]
    fn is_long(&self, context: &Context) -> bool {
        !self.is_short() || context.is_shrunk()
    }

    #[inline(always)]
    fn has_closed_form(&self, identical: bool, context: &Context) -> bool {
        identical && self.uniform().is_some() && context.is_long(self.n, SWEEP_IDENTICAL_UP_TO)
    }

    /// Whether its sweep, which takes no longer for long cuts, is quicker than a diagram. With
    /// unequal cuts, a small line has a diagram only if that is about as quick, and far quicker as lanes.
    pub fn prefers_sweep(&self) -> bool {
        !self.is_ring()
            && self.longest_span() > DIAGRAM_SPAN
            && (self.n > SMALL || self.uniform().is_some())
    }

    /// A plain sweep, which reads the entries as they lie.
    #[inline(never)]
    fn short_sweep(&self, Query { scenario, context, .. }: Query) -> Result<Outcome<f64>> {
        let (reader, mut sweeper) = (
            Reader { scenario, n: self.n, wraps: [false; 2], rows: 1 },
            self.sweeper(0.into(), self.n, context)?,
        );
        let mut piece = [Component::working(); PIECE];
        context.announce(self.n as f64);
        for first in (0..self.n).step_by(PIECE) {
            let piece = &mut piece[..PIECE.min(self.n - first)];
            reader.fill(|_| first as isize, piece)?;
            sweeper.read(piece, context)?;
        }
        Ok(Outcome { works: sweeper.working(), fails: sweeper.take_failed() })
    }
}

impl Family for Chain {
    fn size(&self) -> usize {
        self.n
    }

    fn never_fails(&self) -> bool {
        self.shortest_cut() > self.n
    }

    fn cost(&self, task: Task, context: &Context) -> Result<Cost> {
        let steps = self.n as f64;
        Ok(match task {
            Task::Sweep => self.plain_cost(),
            Task::Conditionals => self.backward_cost(),
            Task::Outcome { identical } if self.has_closed_form(identical, context) => {
                Cost::FORMULA
            }
            Task::Outcome { .. } => {
                Cost { steps, operations: steps, values: 16.0 * self.longest_span() as f64 }
            }
        })
    }

    #[inline]
    fn outcome(&self, query: Query) -> Result<Outcome<Float>> {
        let Query { scenario, need, context } = query;
        let (k, is_long) = (self.shortest_cut(), self.is_long(context));
        let is_short_line = !is_long && !self.is_ring() && scenario.fits_floats();
        let in_floats = |plain: Outcome<f64>| {
            Some(plain.map(Float::new)).filter(|own| need.is_met_by(own)).ok_or(Stop::Imprecise)
        };
        let has_closed_form = self.has_closed_form(scenario.common().is_some(), context);
        let sample =
            if is_long && !has_closed_form { self.sample_cut(scenario, context)? } else { 0.0 };
        let is_rare = need.includes(State::Failed) && sample < UNDERFLOW.ln();
        Routes::new(context)
            .then("chain: closed form", has_closed_form, || {
                Ok(self.identical::<Double>(k, scenario.get(0), context)?.rounded())
            })
            .then("chain: recurrence", is_short_line, || {
                in_floats(self.alone_by_recurrence(&scenario).ok_or(Stop::Declined)?)
            })
            .then("chain: short sweep", is_short_line, || in_floats(self.short_sweep(query)?))
            .then("chain: expected cuts", is_rare || SUBNORMAL_CUTS.contains(&sample), || {
                self.rare_outcome(query)
            })
            .then("chain: segments", is_long, || segments::outcome(self, query, is_rare))
            .then("chain: start states", is_long && self.is_ring(), || self.ring_in_lanes(query))
            .last("chain: sweep", || generic::outcome(self, query))
    }

    fn birnbaum(&self, query: Query, out: &mut [f64]) -> Attempt<Outcome<Float>> {
        let by_segments = || sensitivity::birnbaum(self, query, out, &|query| self.outcome(query));
        Routes::new(query.context).then("chain: importance by segments", true, by_segments).answer
    }

    fn sloped(&self, Query { scenario, context, .. }: Query) -> Attempt<Outcome<Sloped>> {
        Ok(self.identical(self.uniform().ok_or(Stop::Declined)?, scenario.get(0), context)?)
    }

    fn in_bursts(&self, query: BurstQuery) -> Attempt<Outcome<Float>> {
        regimes::outcome(self, query)
    }

    fn exact(
        &self,
        component: Components<UBig>,
        identical: bool,
        bits: f64,
        context: &Context,
    ) -> Result<Outcome<UBig>> {
        let has_series = self.has_closed_form(identical, context) && !self.never_fails();
        Routes::new(context)
            .then("chain: exact series", has_series, || {
                Ok(self.exact_identical(self.shortest_cut(), component(0), bits, context)?)
            })
            .last("chain: exact sweep", || generic::exact(self, component, bits, context))
    }

    fn coefficients(&self, basis: Basis, context: &Context) -> Result<Vec<IBig>> {
        let (k, is_uniform) = (self.shortest_cut(), self.uniform().is_some());
        let variable = if basis == Basis::P { State::Working } else { State::Failed };
        Routes::new(context)
            .then(
                "chain: power series",
                is_uniform && basis != Basis::Counts && k <= self.n,
                || Ok(self.run_series(k, variable, context)?),
            )
            .then("chain: counts of runs", is_uniform, || {
                Ok(generic::in_basis(self.n, basis, context, || self.run_counts(k, context))?)
            })
            .last("chain: Wu and Chen", || self.by_wu_and_chen(basis, context))
    }

    fn by_failures(&self, purpose: Purpose, context: &Context) -> Result<Vec<Outcome<Wide>>> {
        let Some(k) = self.uniform() else {
            return generic::by_failures(self, context, || {
                circles::by_failures(self, purpose, context)
            });
        };
        let is_small = !context.is_long(
            self.n,
            if purpose == Purpose::Signature {
                EXACT_SIGNATURE_UP_TO
            } else {
                generic::EXACT_UP_TO
            },
        );
        Routes::new(context)
            .then("signature: exact counts", is_small, || generic::by_exact_counts(self, context))
            .last("chain: saddle point", || self.run_signature(k, context))
    }

    fn diagram(&self, _: &Context) -> Attempt<Diagram> {
        let (n, states) = (self.n as f64, self.most_states());
        // Making a node takes as long as a few steps of a sweep.
        let (longest, most_states) =
            if self.is_ring() { (SMALL, 8.0 * self.cases() as f64) } else { (SHORT_LINE, 5.0) };
        ensure(self.n <= longest)?;
        let free = if self.is_ring() && self.uniform().is_some_and(|k| self.n <= 4 * k) {
            FREE_IF_ALIKE
        } else {
            0.0
        };
        if states * n <= (most_states * n + FREE_NODES).max(free) {
            return Ok(Diagram::new(self, self.n, |position| position));
        }
        // Where cuts differ in length, a ring reaches few of those states.
        ensure(self.is_ring() && self.uniform().is_none())?;
        let starts = (0..self.n).filter(|&start| self.starts_minimal_cut(start));
        Blocks::new(self.n, starts.map(|start| self.cut_at(start)), None)
            .and_then(|cuts| cuts.diagram(|position| position, MOST_EXPLORED))
            .ok_or(Stop::Declined)
    }

    fn fails(&self, failed: Flags, context: &Context) -> Result<bool> {
        Routes::new(context)
            .then("chain: sliding block", context.is_long(self.n, SLIDES_FROM), || {
                Ok(self.sliding()?.fails(failed, None, context)?)
            })
            .last("chain: sweep", || {
                context.spend(f64::work(self.n)).map(|()| self.has_failed_run(failed))
            })
    }

    fn as_rule(&self) -> Option<UniformRule> {
        let (k, ring) = (self.uniform()?, self.is_ring());
        let (spec, states) = Arc::new(Runs::new(1, k, self.n, false)).whole(ring);
        Some(UniformRule { spec, states, reach: Some(k), ring })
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
        let fitting = context.reserve(cost.values * price.bytes, ADVICE)?;
        let workers = Context::workers_for(cost.operations * price.operations).min(fitting);
        let in_order = self.in_order();
        if N::COMMUTES { self } else { &in_order }.sweep_ring(component, workers, context)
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
        Routes::new(context)
            .then("chain: sliding block", context.is_long(self.n, SLIDES_FROM), || {
                Ok(self.sliding()?.failure_time(lifetimes, context)?)
            })
            .then("chain: earliest run", true, || self.earliest_run(lifetimes, context))
            .last("chain: sweep", || {
                Ok(Line::new(self, origin, self.n + overlap).sweep(component, context)?.fails.0)
            })
    }

    fn minimal_cuts(&self, is_dual: bool, context: &Context) -> Result<Box<dyn Cuts>> {
        Ok(Box::new(self.patterns(is_dual, context)?))
    }

    fn fails_with(&self, failed: &[usize], _: &Context) -> Result<bool> {
        Ok(self.cuts_within(failed).next().is_some())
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
}
