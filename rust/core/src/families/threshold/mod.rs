//! The f-out-of-n:F system, which fails on the total of failed weight.

mod bands;
mod binomial;
mod classes;
mod counts;
mod tilted;
mod totals;

use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use dashu_int::{IBig, UBig};

pub(crate) use binomial::Peaks;
pub(crate) use binomial::{binomial_outcome, binomial_tails, binomial_term};
use classes::Classes;
pub(crate) use totals::Totals;

use crate::context::{Context, Cost, Price, Work};
use crate::diagram::{Diagram, Shift};
use crate::drivers::circles::Purpose;
use crate::error::Result;
use crate::families::cuts::{Cuts, HeavySets};
use crate::families::rules::{LineRule, Runs};
use crate::families::{
    ADVICE, COUNTING_ADVICE, Family, MOST_LEVELS, MOST_NODES, Task, UniformRule, generic,
};
use crate::flags::Flags;
use crate::number::{Float, Number, Sloped, Tally, Wide, binomials};
use crate::probability::{Choice, Component, Components, Conditionals, Outcome, State};
use crate::quantity::Basis;
use crate::route::{Attempt, Query, Routes, Stop, ensure};
use crate::weights::MOST_FLAGS;
use crate::weights::Scale;

/// Up to this many components, the sweep is over before a tree of bands is set up.
const SWEEP_UP_TO: usize = 32;

/// With more totals, the tilted bands are quicker than a diagram: of a long system, and of one with
/// few nodes.
const MOST_TOTALS_IF_LONG: f64 = 400.0;
const MOST_TOTALS: f64 = 2000.0;
const FEW_NODES: f64 = 3e5;

#[derive(Debug)]
pub(crate) struct Threshold {
    totals: Totals,
    /// Whether the working weight is added up instead, because its threshold is the lower.
    mirrored: bool,
    classes: OnceLock<Option<Classes>>,
    peaks: OnceLock<Peaks>,
}

impl Threshold {
    pub fn new(scale: Scale) -> Self {
        let cap = scale.threshold.min(scale.dual_threshold());
        Self {
            mirrored: cap < scale.threshold,
            totals: Totals::new(scale, cap),
            classes: OnceLock::new(),
            peaks: OnceLock::new(),
        }
    }

    /// One whose totals are all kept, for [`Self::distribution`].
    pub fn uncapped(scale: Scale) -> Self {
        let cap = scale.total() + 1;
        Self {
            mirrored: false,
            totals: Totals::new(scale, cap),
            classes: OnceLock::new(),
            peaks: OnceLock::new(),
        }
    }

    pub fn scale(&self) -> &Scale {
        &self.totals.scale
    }

    /// `f`, if every weight is one.
    pub fn count(&self) -> Option<usize> {
        self.scale().is_unit().then_some(self.scale().threshold as usize)
    }

    pub fn shift(&self) -> Option<Shift> {
        self.count().map(|_| Shift {
            n: self.size(),
            width: self.totals.cap as usize,
            is_run: false,
            is_mirrored: self.mirrored,
        })
    }

    /// If a level of its width `fits`.
    pub fn diagram_within(&self, fits: impl Fn(f64) -> Attempt<()>) -> Attempt<Diagram> {
        let cap = self.totals.cap;
        fits(2.0 * cap as f64)?;
        let weights: Vec<usize> =
            (0..self.size()).map(|index| self.scale().weight(index).min(cap) as usize).collect();
        Ok(Diagram::of_total(&weights, cap as usize, self.mirrored))
    }

    /// For identical components in plain floats, if there are no weights.
    pub fn peaks(&self) -> Option<&Peaks> {
        let f = self.count().filter(|&f| f.min(self.size() - f) <= binomial::SUM_UP_TO)?;
        if self.peaks.get().is_none() {
            let _ = self.peaks.set(Peaks::new(self.size(), f));
        }
        self.peaks.get()
    }

    /// `f` and the component, if all are alike and weigh one.
    fn binomial(&self, query: Query) -> Attempt<(usize, Component<Wide>)> {
        self.count().zip(query.scenario.common()).ok_or(Stop::Declined)
    }

    fn lift<N: Number>(&self, component: Components<N>, index: usize) -> Component<Tally<N>> {
        let own = component(index);
        self.totals.lift(if self.mirrored { own.swapped() } else { own }, index)
    }

    /// The distribution of the total. `record` sees it before each component.
    fn add_up<N: Number>(
        &self,
        component: Components<N>,
        record: &mut dyn FnMut(&Tally<N>),
        context: &Context,
    ) -> Result<Tally<N>> {
        let mut tally = Tally::one();
        for index in 0..self.scale().n {
            record(&tally);
            self.lift(component, index).carry(&mut tally);
            context.spend(Work::step(if N::IS_SMALL {
                64 + 4 * tally.len() as u64
            } else {
                u64::MAX
            }))?;
        }
        Ok(tally)
    }

    fn split<N: Number>(&self, tally: &Tally<N>) -> Outcome<N> {
        self.totals.split(tally).swapped_if(self.mirrored)
    }

    /// Each total with its chance, by the sweep.
    pub fn distribution<N: Number>(
        &self,
        component: Components<N>,
        price: Price,
        context: &Context,
    ) -> Result<Vec<(u128, N)>> {
        context.admit(self.cost(Task::Sweep, context)?, price, 1, ADVICE)?;
        let tally = self.add_up(component, &mut |_| (), context)?;
        Ok(tally.terms().map(|(total, chance)| (total, chance.clone())).collect())
    }
}

impl Family for Threshold {
    fn size(&self) -> usize {
        self.scale().n
    }

    fn never_fails(&self) -> bool {
        !self.scale().can_be_reached()
    }

    fn cost(&self, task: Task, context: &Context) -> Result<Cost> {
        let n = self.size() as f64;
        let sweep = || self.totals.cost(Cost { steps: n, operations: n, values: 3.0 }, context);
        match task {
            Task::Sweep => sweep(),
            Task::Conditionals => sweep().map(|plain| Cost {
                steps: 2.0 * n,
                operations: 8.0 * plain.operations,
                values: (n / 3.0 + 1.0) * plain.values + 2.0 * n,
            }),
            Task::Outcome { identical: true } if self.count().is_some() => Ok(Cost::FORMULA),
            Task::Outcome { .. } => Ok(Cost { steps: n, operations: 50.0 * n, values: 8.0 * n }),
        }
    }

    fn sweep<N: Number>(
        &self,
        component: Components<N>,
        _: Price,
        context: &Context,
    ) -> Result<Outcome<N>> {
        Ok(self.split(&self.add_up(component, &mut |_| (), context)?))
    }

    fn conditionals<N: Number>(
        &self,
        component: Components<N>,
        choose: Choice<N>,
        context: &Context,
    ) -> Result<Conditionals<N>> {
        let mut prefixes = Vec::new();
        let outcome = self.split(&self.add_up(
            component,
            &mut |tally| prefixes.push(tally.clone()),
            context,
        )?);
        let state = choose(&outcome);
        let side = if self.mirrored { state.opposite() } else { state };
        let mut given = vec![Outcome::zero(); prefixes.len()];
        let mut suffix = Tally::one();
        for (index, prefix) in prefixes.into_iter().enumerate().rev() {
            let weights =
                Outcome { works: 0, fails: self.scale().weight(index) }.swapped_if(self.mirrored);
            given[index] = weights.map(|weight| self.totals.pair(&prefix, weight, &suffix, side));
            self.lift(component, index).carry(&mut suffix);
            context.spend(Work::long_steps(1))?;
        }
        Ok(Conditionals { outcome, state, given })
    }

    fn failure_time(&self, lifetimes: &[f64], context: &Context) -> Result<f64> {
        context.spend(f64::steps(lifetimes.len())).map(|()| failure_time(self.scale(), lifetimes))
    }

    fn minimal_cuts(&self, is_dual: bool, context: &Context) -> Result<Box<dyn Cuts>> {
        let threshold =
            if is_dual { self.scale().dual_threshold() } else { self.scale().threshold };
        Ok(Box::new(HeavySets::new(self.scale(), threshold, &[], context)?))
    }

    fn fails_with(&self, failed: &[usize], _: &Context) -> Result<bool> {
        Ok(self.scale().weight_in(failed) >= self.scale().threshold)
    }

    fn longest_runs(&self, failures: usize, state: State) -> Option<RangeInclusive<usize>> {
        self.scale().allows(failures, state).then(|| 0..=self.size())
    }

    fn outcome(&self, query: Query) -> Result<Outcome<Float>> {
        Routes::new(query.context)
            .then("total: binomial", true, || {
                self.binomial(query)
                    .map(|(f, each)| binomial_outcome(self.size(), f, each).rounded())
            })
            .then("total: tilted", query.context.is_long(self.size(), SWEEP_UP_TO), || {
                self.tilted(query, None)
            })
            .last("total: sweep", || generic::outcome(self, query))
    }

    fn birnbaum(&self, query: Query, out: &mut [f64]) -> Attempt<Outcome<Float>> {
        let by_formula =
            Routes::new(query.context).then("total: binomial importance", true, || {
                let (f, each) = self.binomial(query)?;
                let outcome = binomial_outcome(self.size(), f, each).rounded();
                let divisor = query.need.0.map_or(Float::one(), |state| *outcome.of(state));
                out.fill(
                    binomial_term(self.size() - 1, f - 1, each).rounded().over(&divisor).to_f64(),
                );
                ensure(!divisor.is_negligible()).map(|()| outcome)
            });
        let is_long = query.context.is_long(self.size(), SWEEP_UP_TO);
        by_formula
            .then("total: tilted importance", is_long, || self.tilted(query, Some(out)))
            .answer
    }

    fn sloped(&self, query: Query) -> Attempt<Outcome<Sloped>> {
        self.binomial(query).map(|(f, each)| binomial_tails(self.size(), f, each))
    }

    fn diagram(&self, _: &Context) -> Attempt<Diagram> {
        let (n, cap) = (self.size(), self.totals.cap as f64);
        let most = if cap <= MOST_TOTALS_IF_LONG { MOST_NODES } else { FEW_NODES };
        ensure(cap <= MOST_TOTALS && n as f64 * cap <= most && n <= MOST_LEVELS)?;
        self.diagram_within(|_| Ok(()))
    }

    fn fails(&self, failed: Flags, context: &Context) -> Result<bool> {
        let (scale, mut weight) = (self.scale(), 0);

        for (first, piece) in (0..).step_by(MOST_FLAGS).zip(failed.bytes.chunks(MOST_FLAGS)) {
            weight += scale.failed_weight(first, Flags { bytes: piece, ..failed });
            if weight >= scale.threshold {
                break;
            }
        }
        context.spend(f64::work(failed.len())).map(|()| weight >= self.scale().threshold)
    }

    fn as_rule(&self) -> Option<UniformRule> {
        let (spec, states) = Arc::new(Runs::new(self.count()?, 1, self.size(), false)).whole(false);
        Some(UniformRule { spec, states, reach: None, ring: false })
    }

    fn coefficients(&self, basis: Basis, context: &Context) -> Result<Vec<IBig>> {
        let Some(f) = self.count() else {
            return Routes::new(context)
                .then("total: counts by weight", true, || {
                    let counts = self.counts_by_weight(context)?;
                    Ok(generic::in_basis(self.size(), basis, context, || Ok(counts))?)
                })
                .last("total: counting sweep", || generic::coefficients(self, basis, context));
        };
        generic::in_basis(self.size(), basis, context, || {
            let n = self.size() as f64;
            let cost = Cost { steps: f as f64, operations: 8.0 * n, values: 2.0 * n };
            context.admit(cost, Price::integer(0.75 * n), 1, COUNTING_ADVICE)?;
            let below = binomials(self.size())
                .take(f)
                .map(|count| context.spend(Work::long_steps(1)).map(|()| count));
            below.chain(std::iter::repeat(Ok(UBig::ZERO))).take(self.size() + 1).collect()
        })
    }

    fn by_failures(&self, _: Purpose, context: &Context) -> Result<Vec<Outcome<Wide>>> {
        let Some(f) = self.count() else {
            return generic::by_failures(self, context, || Err(Stop::Declined));
        };
        context.reserve(96.0 * self.size() as f64, "use fewer components")?;
        let mut given = Vec::new();
        context.grow(&mut given, f, Outcome::certain())?;
        context.grow(&mut given, self.size() + 1, Outcome::certain().swapped_if(true))?;
        Ok(given)
    }
}

/// When the failed weight reaches the threshold: a weighted selection in linear time.
pub(crate) fn failure_time(scale: &Scale, lifetimes: &[f64]) -> f64 {
    if !scale.can_be_reached() {
        return f64::INFINITY;
    }
    if scale.is_unit() {
        return *lifetimes
            .to_vec()
            .select_nth_unstable_by(scale.threshold as usize - 1, f64::total_cmp)
            .1;
    }
    let mut order: Vec<(f64, usize)> = lifetimes.iter().copied().zip(0..).collect();
    let (mut candidates, mut missing) = (order.as_mut_slice(), scale.threshold);
    while candidates.len() > 1 {
        let middle = candidates.len() / 2;
        candidates.select_nth_unstable_by(middle, |left, right| left.0.total_cmp(&right.0));
        let (early, late) = candidates.split_at_mut(middle);
        let weight: u128 = early.iter().map(|&(_, index)| scale.weight(index)).sum();
        (candidates, missing) =
            if weight >= missing { (early, missing) } else { (late, missing - weight) };
    }
    candidates[0].0
}
