//! The f-out-of-n:F system, which fails on the total of failed weight.

mod bands;
mod binomial;
mod tilted;
mod totals;

use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use dashu_int::UBig;

pub(crate) use binomial::{binomial_outcome, binomial_tails, binomial_term};
use tilted::Classes;
pub(crate) use totals::Totals;

use crate::automaton::Spec;
use crate::context::{Context, Cost, Price, Work};
use crate::error::Result;
use crate::families::cuts::{Cuts, HeavySets};
use crate::families::rules::{LineRule, Runs};
use crate::families::{COUNTING_ADVICE, Family, generic};
use crate::number::{Float, Number, Sloped, Tally, Wide, binomials};
use crate::probability::{Choice, Component, Components, Conditionals, Outcome, State};
use crate::scenario::{Need, Scenario};
use crate::weights::Scale;

/// Up to this many components, the sweep is over before a tree of bands is set up.
const SWEEP_UP_TO: usize = 32;

#[derive(Debug)]
pub(crate) struct Threshold {
    totals: Totals,
    /// Whether the working weight is added up instead, because its threshold is the lower.
    mirrored: bool,
    classes: OnceLock<Option<Classes>>,
}

impl Threshold {
    pub fn new(scale: Scale) -> Self {
        let cap = scale.threshold.min(scale.dual_threshold());
        Self {
            mirrored: cap < scale.threshold,
            totals: Totals::new(scale, cap),
            classes: OnceLock::new(),
        }
    }

    /// One whose totals are all kept, for [`Self::distribution`].
    pub fn uncapped(scale: Scale) -> Self {
        let cap = scale.total() + 1;
        Self { mirrored: false, totals: Totals::new(scale, cap), classes: OnceLock::new() }
    }

    fn scale(&self) -> &Scale {
        &self.totals.scale
    }

    /// `f`, if every weight is one.
    fn count(&self) -> Option<usize> {
        self.scale().is_unit().then_some(self.scale().threshold as usize)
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
        context.admit(self.cost(context)?, price, 1, self.advice())?;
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

    fn cost(&self, context: &Context) -> Result<Cost> {
        let steps = self.size() as f64;
        self.totals.cost(Cost { steps, operations: steps, values: 3.0 }, context)
    }

    fn sweep<N: Number>(
        &self,
        component: Components<N>,
        _: Price,
        context: &Context,
    ) -> Result<Outcome<N>> {
        Ok(self.split(&self.add_up(component, &mut |_| (), context)?))
    }

    fn conditionals_cost(&self, context: &Context) -> Result<Cost> {
        let (plain, n) = (self.cost(context)?, self.size() as f64);
        Ok(Cost {
            steps: 2.0 * n,
            operations: 8.0 * plain.operations,
            values: (n / 3.0 + 1.0) * plain.values + 2.0 * n,
        })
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

    fn is_symmetric(&self) -> bool {
        self.scale().is_unit()
    }

    fn longest_runs(&self, failures: usize, state: State) -> Option<RangeInclusive<usize>> {
        self.scale().allows(failures, state).then(|| 0..=self.size())
    }

    fn usual_cost(&self, identical: bool, _: &Context) -> Result<Cost> {
        let n = self.size() as f64;
        Ok(self
            .count()
            .filter(|_| identical)
            .map_or(Cost { steps: n, operations: 50.0 * n, values: 8.0 * n }, |_| Cost::FORMULA))
    }

    fn outcome(&self, scenario: Scenario, need: Need, context: &Context) -> Result<Outcome<Float>> {
        if let Some((component, f)) = scenario.common().zip(self.count()) {
            return Ok(binomial_outcome(self.size(), f, component).rounded());
        }
        scenario.validate(context)?;
        let tilted = (self.size() > SWEEP_UP_TO)
            .then(|| self.tilted(scenario, None, context))
            .transpose()?;
        tilted.flatten().map_or_else(|| generic::outcome(self, scenario, need, context), Ok)
    }

    fn birnbaum(
        &self,
        scenario: Scenario,
        need: Need,
        out: &mut [f64],
        context: &Context,
    ) -> Result<Option<Outcome<Float>>> {
        if let Some((component, f)) = scenario.common().zip(self.count()) {
            let outcome = self.outcome(scenario, need, context)?;
            let divisor = need.0.map_or(Float::one(), |state| *outcome.of(state));
            out.fill(
                binomial_term(self.size() - 1, f - 1, component).rounded().over(&divisor).to_f64(),
            );
            return Ok((!divisor.is_negligible()).then_some(outcome));
        }
        if self.size() > SWEEP_UP_TO {
            scenario.validate(context)?;
            self.tilted(scenario, Some((need, out)), context)
        } else {
            Ok(None)
        }
    }

    fn sloped(&self, component: Component<Wide>, _: &Context) -> Result<Option<Outcome<Sloped>>> {
        Ok(self.count().map(|f| binomial_tails(self.size(), f, component)))
    }

    fn as_rule(&self) -> Option<(Arc<dyn Spec>, f64)> {
        self.count().map(|f| Arc::new(Runs::new(f, 1, self.size(), false)).whole(false))
    }

    fn has_count_formula(&self) -> bool {
        self.scale().is_unit()
    }

    fn working_counts(&self, context: &Context) -> Result<Vec<UBig>> {
        let Some(f) = self.count() else { return generic::working_counts(self, context) };
        let n = self.size() as f64;
        context.admit(
            Cost { steps: f as f64, operations: 8.0 * n, values: 2.0 * n },
            Price::integer(0.75 * n),
            1,
            COUNTING_ADVICE,
        )?;
        let below = binomials(self.size())
            .take(f)
            .map(|count| context.spend(Work::long_steps(1)).map(|()| count));
        below.chain(std::iter::repeat(Ok(UBig::ZERO))).take(self.size() + 1).collect()
    }

    fn by_failures(&self, context: &Context) -> Result<Vec<Outcome<Wide>>> {
        let Some(f) = self.count() else { return generic::by_failures(self, context) };
        context.reserve(96.0 * self.size() as f64, "use fewer components")?;
        let mut by_failures = Vec::new();
        context.grow(&mut by_failures, f, Outcome::certain())?;
        context.grow(&mut by_failures, self.size() + 1, Outcome::certain().swapped_if(true))?;
        Ok(by_failures)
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
