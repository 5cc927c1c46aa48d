//! Identical components at no cost for length: power iteration towards the Perron root.
//!
//! Every step multiplies the working masses `v` by one matrix `M`. Let the ratios `(v M)_i / v_i`
//! lie within a share `d` of each other, their *spread*. The latest step stands for all later ones
//! only where one of two arguments bounds the error.
//!
//! **By the ratios** (Collatz and Wielandt). `M` has no negative entry, so later ratios lie between
//! the least and the greatest. After `t` more steps, every mass is off by a share of at most `d t`.
//!
//! **By regeneration** (Doeblin). No state survives more futures than the *fresh* one, in which
//! nothing is remembered. So whatever comes later, a system that survives it was fresh with at
//! least that state's share `r` of the mass, and is then independent of its past. Going back from
//! any two states, their pasts thus merge with chance `r` every `reach` steps. The spread falls by
//! `1 - r` in that time, and the hazard of a step can still change by a share
//! `d (reach + reach / r)`.
//!
//! A ring is the trace of `M^n`, which also has the roots that `v` does not show. Only regeneration
//! bounds those: with `s` states they add a share of at most `s (1 - r)^(n / reach)`.

use super::precision::{GREATEST_HAZARD, ROUNDING_A_STEP};
use super::{Demand, Kernel, Precision, scaling};
use crate::context::Context;
use crate::error::Result;
use crate::number::floors::{NOISE, UNDERFLOW};
use crate::number::{Float, Mass, Number, Precise, Real, Scalar, Sum, Wide};
use crate::probability::{Outcome, State};
use crate::route::{Attempt, Stop};
use crate::scenario::Need;

/// What a steady state may be off by. With a sweep's rounding, that is within the promised 1e-11.
pub(crate) const TOLERANCE: f64 = 2e-12;
/// The share of a ring's result that its other roots may make up.
const OTHER_ROOTS: f64 = 1e-15;
/// A spread below this may be all that floats can show.
const FLOAT_SPREAD: f64 = 1e-13;
/// The most by which shares may still change when they are taken for the chance to regenerate.
const SHARE_DRIFT: f64 = 0.01;

const LONGEST_STRIDE: usize = 16;

/// A sweep whose steps are all alike, but perhaps the first.
pub(crate) trait Repeating {
    type Mass: Mass;

    fn step(&mut self, index: usize) -> Result<()>;
    /// The working states, in pieces.
    fn masses(&mut self) -> impl Iterator<Item = &mut [Self::Mass]>;
    /// The state in which nothing is remembered.
    fn fresh(&mut self) -> &mut Self::Mass;
    /// The mass that has failed since this was last called.
    fn take_failed(&mut self) -> Self::Mass;

    /// What a step does to the hidden regimes, whatever the component's state.
    fn regime_step(&self) -> Self::Mass {
        Self::Mass::one()
    }

    fn working(&mut self) -> Self::Mass {
        let add_up = |masses: &[Self::Mass]| masses.iter().fold(Self::Mass::zero(), Number::plus);
        Sum::of(self.masses().flat_map(|masses| masses.chunks(32)).map(add_up))
    }
}

/// A system of `periods` equal steps.
#[derive(Clone, Copy)]
pub(crate) struct Repetition {
    pub periods: usize,
    pub ring: bool,
    /// The steps that one cut is spread over.
    pub reach: usize,
    /// Whether a state depends on the last `reach - 1` steps alone, so that it can regenerate.
    pub forgets: bool,
    pub need: Need,
    pub tolerance: f64,
}

/// The outcome of the first `steps`, and that of each later one if it is proven.
#[derive(Clone, Copy)]
pub(crate) struct Settled<N> {
    pub steps: usize,
    pub so_far: Outcome<N>,
    pub each: Option<Outcome<N>>,
}

/// What one step shows of all later ones.
#[derive(Clone, Copy)]
struct Evidence {
    steps: usize,
    spread: f64,
    /// The logarithm of the chance not to regenerate within one `reach`, or 0 if none is proven.
    log_memory: f64,
}

impl Repetition {
    /// The outcome of the whole system, if the steps taken give it.
    pub fn outcome<N: Number>(&self, settled: Settled<N>) -> Option<Outcome<N>> {
        match settled.each {
            Some(each) if self.ring => Some(each.repeated(self.periods)),
            Some(each) => Some(settled.so_far.then(&each.repeated(self.periods - settled.steps))),
            None => (!self.ring && settled.steps == self.periods).then_some(settled.so_far),
        }
    }

    /// Takes at most `last` steps. `record` gets the outcome of every step, given the earlier ones.
    pub fn settle<R: Repeating>(
        &self,
        sweep: &mut R,
        mut last: usize,
        mut record: Option<&mut Vec<Outcome<Precise<R::Mass>>>>,
        context: &Context,
    ) -> Attempt<Settled<Precise<R::Mass>>> {
        let mut settled = Settled { steps: 0, so_far: Outcome::certain(), each: None };
        let (mut working, mut before) = (Precise::<R::Mass>::one(), Vec::new());
        let (mut earliest, mut is_proven, mut float_deadline) = (None, false, usize::MAX);
        let needs_range = self.need.includes(State::Working);
        let mut next_check =
            if self.forgets || self.reach < self.periods { self.reach.max(2) } else { last };
        while settled.steps < last {
            // A lone step is what gets compared, and what is repeated in the end.
            let target = if is_proven { last - 1 } else { next_check.min(last) };
            let checks = !is_proven && settled.steps >= target;
            let longest = if record.is_some() { 1 } else { LONGEST_STRIDE };
            let stride = target.saturating_sub(settled.steps).clamp(1, longest);
            if checks {
                before.clear();
                sweep.masses().for_each(|masses| before.extend_from_slice(masses));
            }
            (settled.steps..settled.steps + stride).try_for_each(|index| sweep.step(index))?;
            settled.steps += stride;
            let earlier = std::mem::replace(&mut working, sweep.working().weight());
            let latest =
                Outcome { works: working, fails: sweep.take_failed().weight() }.normalized();
            if R::Mass::NATIVE
                && needs_range
                && latest.works.to_f64() < scaling::harmless_fall(stride, self.reach)
            {
                return Err(Stop::Imprecise);
            }
            let factor =
                if R::Mass::NATIVE { scaling::factor(&working.to_f64(), UNDERFLOW)? } else { None };
            settled.so_far = settled.so_far.then(&latest);
            record.iter_mut().for_each(|record| record.push(latest));
            if working.is_negligible() || (!needs_range && settled.so_far.works.to_f64() == 0.0) {
                return Ok(Settled { each: Some(Outcome::certain().swapped_if(true)), ..settled });
            }
            if checks {
                let spread = spread(sweep, &before, working.over(&earlier));
                let evidence = self.evidence(sweep, settled.steps, spread, &mut earliest);
                let hazard = latest.rounded().cumulative_hazard();
                let error = self.error::<R::Mass>(evidence, hazard.to_f64());
                is_proven = error <= self.tolerance;
                if is_proven && self.ring && !self.closes(evidence, hazard, before.len()) {
                    return Ok(settled);
                }
                if is_proven {
                    // A quarter more steps usually leave nothing but rounding.
                    let more =
                        if evidence.spread < f64::EPSILON { 0 } else { 2 + settled.steps / 4 };
                    last = last.min(settled.steps + more);
                } else if R::Mass::NATIVE && spread < FLOAT_SPREAD {
                    float_deadline = float_deadline.min(2 * (settled.steps + self.reach));
                    if settled.steps > float_deadline
                        && (self.ring || self.periods / 20 > settled.steps)
                    {
                        return Err(Stop::Imprecise);
                    }
                }
                next_check = settled.steps + 1 + settled.steps / 8;
            }
            settled.each = (is_proven && stride == 1).then_some(latest);
            if let Some(factor) = factor.map(|factor| R::Mass::constant(Wide::new(factor))) {
                sweep.masses().flatten().for_each(|mass| *mass = mass.times(&factor));
                working = sweep.working().weight();
            }
            context.spend(100)?;
        }
        Ok(settled)
    }

    /// The steps between two chances to regenerate. A hidden regime takes one more.
    fn block<N: Mass>(&self) -> usize {
        (self.reach - usize::from(N::COMMUTES)).max(1)
    }

    /// Rounding hides a spread that is small, but regeneration goes on shrinking an earlier one.
    fn evidence<R: Repeating>(
        &self,
        sweep: &mut R,
        steps: usize,
        spread: f64,
        earliest: &mut Option<Evidence>,
    ) -> Evidence {
        let mut evidence = Evidence { steps, spread, log_memory: 0.0 };
        if self.forgets && spread < SHARE_DRIFT {
            let (fresh, stale) = regeneration(sweep);
            if spread * self.horizon(fresh) < SHARE_DRIFT {
                let slack = 3.0 * SHARE_DRIFT;
                evidence.log_memory = (stale.ln() + slack).min(((slack - 1.0) * fresh).ln_1p());
                earliest
                    .get_or_insert(Evidence { spread: spread + rounding::<R::Mass>(), ..evidence });
            }
        }
        if let Some(earliest) = earliest {
            let blocks = (steps - earliest.steps) / self.block::<R::Mass>();
            if blocks > 0 {
                evidence.spread =
                    spread.min(earliest.spread * (blocks as f64 * earliest.log_memory).exp());
            }
        }
        evidence
    }

    /// The steps for which a spread can go on changing the hazard, given the chance to regenerate.
    fn horizon(&self, fresh: f64) -> f64 {
        self.reach as f64 * (1.0 + fresh.recip())
    }

    /// The share by which the result can be off if every later step has this `hazard`.
    fn error<N: Mass>(&self, evidence: Evidence, hazard: f64) -> f64 {
        let left = (self.periods - if self.ring { 0 } else { evidence.steps }) as f64;
        // An error in the cumulative hazard is magnified in the reliability, but not in its
        // logarithm.
        let greatest = if self.need.includes(State::Working) { 1.0 } else { GREATEST_HAZARD };
        let by_ratios = left.min(greatest / hazard);
        let magnified = (hazard * self.periods as f64).clamp(1.0, greatest);
        let by_regeneration = self.horizon(evidence.log_memory.exp_m1().abs()) * magnified;
        (evidence.spread + rounding::<N>()) * by_ratios.min(by_regeneration)
    }

    /// Whether the Perron root alone gives a ring that has this many `states`.
    fn closes(&self, evidence: Evidence, hazard: Float, states: usize) -> bool {
        let greatest =
            if self.need.includes(State::Working) { SHARE_DRIFT / OTHER_ROOTS } else { 1.0 };
        let scale = hazard.scaled(self.periods as f64).min(Float::new(greatest));
        let blocks = (self.periods / self.block::<f64>()) as f64;
        (states as f64).ln() + blocks * evidence.log_memory <= OTHER_ROOTS.ln() + scale.ln()
    }
}

/// The share by which rounding changes a step, on average.
fn rounding<N: Mass>() -> f64 {
    if N::Entry::IS_WIDE { 5e-32 } else { ROUNDING_A_STEP }
}

/// The spread of the ratios of the masses to those `before`, which lie around `ratio`. Where the
/// masses carry derivatives, it covers those of the ratios too.
fn spread<R: Repeating>(sweep: &mut R, before: &[R::Mass], ratio: Precise<R::Mass>) -> f64 {
    type Entry<R> = <<R as Repeating>::Mass as Mass>::Entry;
    let (factor, mut widest) = (Entry::<R>::from_wide(ratio.widened()), 0.0f64);
    // What floats hold at the foot of their range is noise.
    let floor = Entry::<R>::from_float(if R::Mass::NATIVE { NOISE } else { 0.0 });
    for (now, before) in sweep.masses().flatten().zip(before) {
        for (now, before) in now.entries().iter().zip(before.entries()) {
            let expected = before.times(&factor);
            let gap = now.excess_over(&expected).plus(&expected.excess_over(now));
            if expected.times(&Entry::<R>::from_float(widest)).plus(&floor).is_less(&gap) {
                if !gap.is_less(&expected) {
                    return f64::INFINITY;
                }
                widest = gap.widened().over(&expected.widened()).to_f64();
            }
            if Entry::<R>::IS_WIDE && !expected.is_negligible() {
                let [now, before] = [now, before].map(|mass| mass.precise().log_slope());
                widest = widest.max(f64::from(now + -before + -ratio.log_slope()).abs());
            }
        }
    }
    2.0 * widest
}

/// The least chance of the fresh state whatever follows, and the greatest of the others. Pasts
/// merge only in one regime, and the future can tell of that through the next one.
fn regeneration<R: Repeating>(sweep: &mut R) -> (f64, Float) {
    let fresh = std::mem::replace(sweep.fresh(), R::Mass::zero());
    let (stale, step) = (sweep.working(), sweep.regime_step());
    *sweep.fresh() = fresh.clone();
    let all = stale.clone().plus(&fresh).times(&step);
    let in_regime = |(part, onward): (&<R::Mass as Mass>::Entry, &[<R::Mass as Mass>::Entry])| {
        let reached = onward.iter().zip(all.entries()).filter(|(_, all)| !all.is_negligible());
        let shares =
            reached.map(|(onward, all)| part.times(onward).widened().over(&all.widened()).to_f64());
        shares.fold(1.0, f64::min)
    };
    let by_regime = fresh.entries().iter().zip(step.transitions().chunks(fresh.entries().len()));
    let least: f64 = by_regime.map(in_regime).sum();
    let others = match R::Mass::COMMUTES {
        true => stale.weight().over(&all.weight()).rounded(),
        false => Float::new((1.0 - least).max(f64::EPSILON)),
    };
    (least.min(1.0), others.plus(&Float::new(if R::Mass::NATIVE { UNDERFLOW } else { 0.0 })))
}

/// The outcome of `steps` identical steps from `plain` floats, or else from `wide` ones. A state's
/// chance is a product of `depth` chances.
pub(crate) fn in_enough_digits(
    demand: Demand,
    steps: usize,
    depth: usize,
    plain: impl Fn() -> Attempt<Outcome<Wide>>,
    wide: impl Fn() -> Attempt<Outcome<Wide>>,
) -> Attempt<Outcome<Float>> {
    demand.met_by(Kernel::Repeated { drift: depth + LONGEST_STRIDE, steps }, |precision| {
        match precision {
            Precision::Plain => plain().map(Outcome::rounded),
            Precision::Scaled => Err(Stop::Imprecise),
            Precision::Wide => wide().map(Outcome::rounded),
        }
    })
}
