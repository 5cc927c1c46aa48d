//! The answers that follow from a family's generic sweep, or its structure function.

use dashu_base::UnsignedAbs;
use dashu_int::{IBig, UBig};

use super::{Family, Task};
use crate::context::{Context, Cost, Price, Work};
use crate::drivers::{COUNTING_ADVICE, Demand, Kernel, residues, with_number};
use crate::error::Result;
use crate::flags::Flags;
use crate::number::floors::DIVISOR;
use crate::number::{Counts, Float, Modulus, Number, Polynomial, Scalar, Wide, binomials};
use crate::probability::{Component, Components, Outcome, State};
use crate::quantity::Basis;
use crate::route::{Attempt, Query, Routes, optional, required};
use crate::scenario::Need;

pub(crate) const ADVICE: &str = "use fewer components, a lower threshold or rounder weights";

/// Up to this size, counting exactly is about as quick as in floats. Past it, floats still leave a
/// signature more than eight digits.
pub(super) const EXACT_UP_TO: usize = 2048;

/// What to do when a sweep is too large.
pub(crate) fn advice(family: &impl Family) -> &'static str {
    family
        .estimator()
        .map_or(ADVICE, |_| "use unreliability_bounds, reliability_bounds or approximate()")
}

pub(super) fn outcome(family: &impl Family, query: Query) -> Result<Outcome<Float>> {
    let Query { scenario, context, .. } = query;
    scenario.validate(context)?;
    let kernel = Kernel::Unscaled { steps: 4 * family.size() };
    required(Demand::from(query).met_by(kernel, |precision| {
        with_number!(precision, |N| {
            context.admit(
                family.cost(Task::Sweep, context)?,
                Price::of::<N>(),
                1,
                advice(family),
            )?;
            let outcome =
                family.sweep::<N>(&|index| scenario.get(index), Price::of::<N>(), context)?;
            Ok(outcome.map(|chance| chance.widened().rounded()))
        })
    }))
}

pub(super) fn exact(
    family: &impl Family,
    component: Components<UBig>,
    bits: f64,
    context: &Context,
) -> Result<Outcome<UBig>> {
    let (cost, price) = (family.cost(Task::Sweep, context)?, Price::integer(bits));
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

/// A component that counts states: `p = 1` and `q = x`.
pub(super) fn counting(modulus: Modulus) -> Component<Counts> {
    Component { p: Counts::power(0, modulus), q: Counts::power(1, modulus) }
}

pub(super) fn coefficients(
    family: &impl Family,
    basis: Basis,
    context: &Context,
) -> Result<Vec<IBig>> {
    let size = family.size();
    residues::coefficients(
        (size, basis),
        family.cost(Task::Sweep, context)?,
        COUNTING_ADVICE,
        context,
        &|modulus| {
            let (counting, price) = (counting(modulus), Price::FLOAT.times(size as f64 + 10.0));
            Ok(family.sweep(&|_| counting.clone(), price, context)?.works.coefficients(size))
        },
    )
}

/// The coefficients of `size` components, from the `counts` of states by number of failures.
pub(crate) fn in_basis<T: Into<IBig>>(
    size: usize,
    basis: Basis,
    context: &Context,
    counts: impl FnOnce() -> Result<Vec<T>>,
) -> Result<Vec<IBig>> {
    let n = size as f64;
    if basis != Basis::Counts {
        let cost = Cost { steps: n, operations: n * n / 2.0, values: 2.0 * n };
        context.admit(cost, Price::integer(1.6 * n), 1, COUNTING_ADVICE)?;
    }
    let mut terms: Vec<IBig> = counts()?.into_iter().map(Into::into).collect();
    if basis == Basis::P {
        terms.reverse();
    }
    // The sum of `terms[j] x^j (1 - x)^(n - j)`, by Horner's rule in `1 - x`.
    for degree in (1..terms.len()).filter(|_| basis != Basis::Counts) {
        for power in (1..=degree).rev() {
            let (lower, upper) = terms.split_at_mut(power);
            upper[0] -= &lower[power - 1];
        }
        context.spend(Work::long_steps(1))?;
    }
    Ok(terms)
}

/// `by_circles` is the family's way to its generating functions, if it has one.
pub(super) fn by_failures(
    family: &impl Family,
    context: &Context,
    by_circles: impl FnOnce() -> Attempt<Vec<Outcome<Wide>>>,
) -> Result<Vec<Outcome<Wide>>> {
    Routes::new(context)
        .then("signature: exact counts", !context.is_long(family.size(), EXACT_UP_TO), || {
            by_exact_counts(family, context)
        })
        .then("signature: circles", !family.never_fails(), by_circles)
        .last("signature: floats", || {
            let work = (family.size(), family.cost(Task::Sweep, context)?, Price::SCALED);
            let counts = count_states::<Float>(work, context, |component, price| {
                family.sweep(component, price, context)
            })?;
            let pairs = counts.works.into_iter().zip(counts.fails);
            Ok(pairs
                .map(|(works, fails)| Outcome { works, fails }.map(Float::widened).normalized())
                .collect())
        })
}

pub(super) fn by_exact_counts(
    family: &impl Family,
    context: &Context,
) -> Attempt<Vec<Outcome<Wide>>> {
    let given = |(works, all): (IBig, UBig)| {
        let works = works.unsigned_abs();
        context.spend(family.size() as u64)?;
        Ok(Outcome { fails: all - &works, works }
            .map(|count| Wide::from_integer(&count))
            .normalized())
    };
    family
        .coefficients(Basis::Counts, context)?
        .into_iter()
        .zip(binomials(family.size()))
        .map(given)
        .collect()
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
        let fails = family.fails(Flags::new(&failed), context)?;
        (candidates, earliest) = if fails { (early, time) } else { (late, earliest) };
        guess = guess.saturating_mul(8);
        context.spend(lifetimes.len() as u64)?;
    }
    Ok(earliest)
}

/// The derivative of `-ln R` by each `q`, which is Birnbaum's importance over the reliability,
/// times `scale`.
pub(crate) fn hazard_gradient(
    family: &impl Family,
    query: Query,
    scale: Float,
) -> Result<Vec<f64>> {
    let (mut gradient, Query { scenario, context, .. }) = (vec![0.0; family.size()], query);
    if family.never_fails() {
        return Ok(gradient);
    }
    // A huge scale is there to make up for importance that underflows.
    let state = if scale.to_f64() > DIVISOR.recip() { State::Failed } else { State::Working };
    if let Some(outcome) =
        optional(family.birnbaum(Query { need: Need(Some(state)), ..query }, &mut gradient))?
    {
        let factor = scale.times(outcome.of(state)).over(&outcome.works).to_f64();
        return Ok(gradient.into_iter().map(|slope| slope * factor).collect());
    }
    context.admit(family.cost(Task::Conditionals, context)?, Price::SCALED, 1, advice(family))?;
    let found =
        family.conditionals::<Float>(&|index| scenario.get(index), &Outcome::rarer, context)?;
    let factor = if found.outcome.works.is_negligible() {
        Float::ZERO
    } else {
        scale.over(&found.outcome.works)
    };
    Ok((0..family.size()).map(|index| found.birnbaum(index).times(&factor).to_f64()).collect())
}
