//! The answers that follow from a family's generic sweep, or its structure function.

use dashu_int::UBig;

use super::Family;
use crate::context::{Context, Cost, Price};
use crate::drivers::drifts_too_far;
use crate::error::Result;
use crate::number::{Float, Number, Polynomial, Scalar, Wide};
use crate::probability::{Component, Components, Outcome, State};
use crate::scenario::{Need, Scenario};

pub(crate) const COUNTING_ADVICE: &str = "ask for the reliability at given probabilities instead";

/// Up to this size, states are counted in double-doubles. Past it, floats still leave a signature
/// more than eight digits.
const WIDE_UP_TO: usize = 2048;

/// The outcome from the first of three sweeps that keeps the promise: in floats, in floats with an
/// exponent of their own, or in double-doubles. Rounding can drift over `steps`.
pub(crate) fn in_any_range(
    (scenario, need, steps): (Scenario, Need, usize),
    plain: impl FnOnce() -> Result<Outcome<f64>>,
    scaled: impl FnOnce() -> Result<Outcome<Float>>,
    wide: impl FnOnce() -> Result<Outcome<Wide>>,
) -> Result<Outcome<Float>> {
    let unmagnified = Outcome::certain();
    if scenario.common().is_some() && drifts_too_far(steps, &unmagnified, need) {
        return wide().map(Outcome::rounded);
    }
    if scenario.fits_floats() {
        let outcome = plain()?.map(Float::new);
        if need.is_met_by(&outcome) {
            return Ok(outcome);
        }
    }
    scaled()
}

pub(super) fn outcome(
    family: &impl Family,
    scenario: Scenario,
    need: Need,
    context: &Context,
) -> Result<Outcome<Float>> {
    fn sweep<N: Scalar>(
        family: &impl Family,
        scenario: Scenario,
        price: Price,
        context: &Context,
    ) -> Result<Outcome<N>> {
        context.admit(family.cost(context)?, price, 1, family.advice())?;
        family.sweep(&|index| scenario.get(index), price, context)
    }
    scenario.validate(context)?;
    in_any_range(
        (scenario, need, 4 * family.size()),
        || sweep(family, scenario, Price::FLOAT, context),
        || sweep(family, scenario, Price::SCALED, context),
        || sweep(family, scenario, Price::WIDE, context),
    )
}

pub(super) fn exact(
    family: &impl Family,
    component: Components<UBig>,
    bits: f64,
    context: &Context,
) -> Result<Outcome<UBig>> {
    let (cost, price) = (family.cost(context)?, Price::integer(bits));
    context.admit(Cost { operations: 3.0 * cost.operations, ..cost }, price, 1, "use floats")?;
    family.sweep(component, price, context)
}

/// Counts the states of `size` components by number of failures, with `p = 1` and `q = x`.
pub(crate) fn count_states<N: Number>(
    (size, cost, coefficient): (usize, Cost, Price),
    context: &Context,
    sweep: impl FnOnce(Components<Polynomial<N>>, Price) -> Result<Outcome<Polynomial<N>>>,
) -> Result<Outcome<Vec<N>>> {
    let price = coefficient.times(size as f64 + 1.0);
    context.admit(Cost { operations: 2.0 * cost.operations, ..cost }, price, 1, COUNTING_ADVICE)?;
    let counting = |_| Component { p: Polynomial::<N>::one(), q: Polynomial::variable() };
    Ok(sweep(&counting, price)?.map(|counts| counts.into_coefficients(size)))
}

fn count<N: Number>(
    family: &impl Family,
    coefficient: Price,
    context: &Context,
) -> Result<Outcome<Vec<N>>> {
    let work = (family.size(), family.cost(context)?, coefficient);
    count_states(work, context, |component, price| family.sweep(component, price, context))
}

pub(super) fn working_counts(family: &impl Family, context: &Context) -> Result<Vec<UBig>> {
    Ok(count(family, Price::integer(family.size() as f64 / 2.0), context)?.works)
}

pub(super) fn by_failures(family: &impl Family, context: &Context) -> Result<Vec<Outcome<Wide>>> {
    fn normalized<N: Scalar>(counts: Outcome<Vec<N>>) -> Vec<Outcome<Wide>> {
        let pairs = counts.works.into_iter().zip(counts.fails);
        pairs.map(|(works, fails)| Outcome { works, fails }.map(N::widened).normalized()).collect()
    }
    match family.size() {
        ..=WIDE_UP_TO => count::<Wide>(family, Price::WIDE, context).map(normalized),
        _ => count::<Float>(family, Price::SCALED, context).map(normalized),
    }
}

/// The failure time from the structure function alone, by halving the times that it could be.
pub(super) fn failure_time(
    family: &impl Family,
    lifetimes: &[f64],
    context: &Context,
) -> Result<f64> {
    let (mut times, mut failed, mut earliest) = (lifetimes.to_vec(), Vec::new(), f64::INFINITY);
    let mut candidates = times.as_mut_slice();
    // Most systems fail early, so the first guesses are early too.
    let mut guess = 16;
    while !candidates.is_empty() {
        let middle = guess.min(candidates.len() / 2);
        let (early, &mut time, late) = candidates.select_nth_unstable_by(middle, f64::total_cmp);
        failed.clear();
        failed.extend(lifetimes.iter().map(|&own| own <= time));
        let fails = family.fails(&failed, context)?;
        (candidates, earliest) = if fails { (early, time) } else { (late, earliest) };
        guess = guess.saturating_mul(8);
        context.spend(lifetimes.len() as u64)?;
    }
    Ok(earliest)
}

/// The derivative of `-ln R` by each `q`, which is Birnbaum's importance over the reliability, times
/// `scale`.
pub(crate) fn hazard_gradient(
    family: &impl Family,
    scenario: Scenario,
    scale: Float,
    context: &Context,
) -> Result<Vec<f64>> {
    let mut gradient = vec![0.0; family.size()];
    if family.never_fails() {
        return Ok(gradient);
    }
    // A huge scale is there to make up for importance that underflows.
    let state = if scale.to_f64() > 1e200 { State::Failed } else { State::Working };
    if let Some(outcome) = family.birnbaum(scenario, Need(Some(state)), &mut gradient, context)? {
        let factor = scale.times(outcome.of(state)).over(&outcome.works).to_f64();
        return Ok(gradient.into_iter().map(|slope| slope * factor).collect());
    }
    context.admit(family.conditionals_cost(context)?, Price::SCALED, 1, family.advice())?;
    let found =
        family.conditionals::<Float>(&|index| scenario.get(index), &Outcome::rarer, context)?;
    let factor = if found.outcome.works.is_negligible() {
        Float::ZERO
    } else {
        scale.over(&found.outcome.works)
    };
    Ok((0..family.size()).map(|index| found.birnbaum(index).times(&factor).to_f64()).collect())
}
