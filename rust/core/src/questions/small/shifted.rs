//! The questions of a run or a count, through its [`Shift`]: one scenario, or many as lanes.

use smallvec::SmallVec;

use super::formula::{check, failed, failing_at, signed};
use super::rows::{Rows, entries, load, write_lanes};
use crate::diagram::Shift;
use crate::error::Result;
use crate::number::{Earliest, LANES, array_of};
use crate::probability::{Component, Outcome, Probabilities, Scenarios};
use crate::quantity::Quantity;
use crate::system::System;

/// `given` has an entry for each component, or one for all. A bad one gives NaN.
pub(super) fn probability(
    system: &System,
    shift: Shift,
    quantity: Quantity,
    given: Probabilities,
) -> f64 {
    if !given.is_in_range() {
        return f64::NAN;
    }
    let (given, n) = (if shift.is_mirrored { given.swapped() } else { given }, shift.n);
    let unlikely = system.unlikely_state(
        #[inline(always)]
        |terminals| {
            let terminals = terminals.swapped_if(shift.is_mirrored);
            match given {
                Probabilities::Failed(q) if q.len() == n => {
                    shift.value(|index| Component::from_q(q[index]), terminals)
                }
                Probabilities::Working(p) if p.len() == n => {
                    shift.value(|index| Component::from_p(p[index]), terminals)
                }
                _ => probability_in_any_form(shift, given, terminals),
            }
        },
    );
    unlikely.as_quantity(quantity)
}

#[inline(never)]
fn probability_in_any_form(shift: Shift, given: Probabilities, terminals: Outcome<f64>) -> f64 {
    let components: SmallVec<[_; 128]> = match given.len() {
        1 => SmallVec::from_elem(given.get(0), shift.n),
        _ => (0..shift.n).map(|index| given.get(index)).collect(),
    };
    let components = &components[..shift.n];
    shift.value(|index| components[index], terminals)
}

/// The scenarios from `first` on, which a plain array lets it read as it goes.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn probabilities(
    system: &System,
    shift: Shift,
    quantity: Quantity,
    (scenarios, first): (Scenarios<Probabilities>, usize),
    out: &mut [f64],
) -> Result<()> {
    let (scenarios, n) = (scenarios.swapped_if(shift.is_mirrored), shift.n);
    let is_plain = matches!(
        scenarios,
        Scenarios::PerComponent(Probabilities::Failed(_) | Probabilities::Working(_))
    );
    let mut components = vec![Component::working(); if is_plain { 0 } else { n }];
    for (first, out) in (first..).step_by(LANES).zip(out.chunks_mut(LANES)) {
        let given = entries(scenarios, n, first, out.len());
        let unlikely = if is_plain {
            let (mut rows, is_p) =
                (Rows::new(given.values(), n), matches!(given, Probabilities::Working(_)));
            let unlikely = system.unlikely_state(
                #[inline(always)]
                |terminals| {
                    let terminals = terminals.swapped_if(shift.is_mirrored);
                    match is_p {
                        true => shift.value(
                            #[inline(always)]
                            |index| rows.component::<true>(index),
                            terminals,
                        ),
                        false => shift.value(
                            #[inline(always)]
                            |index| rows.component::<false>(index),
                            terminals,
                        ),
                    }
                },
            );
            rows.check(given).map(|()| unlikely)?
        } else {
            load(scenarios, first, out.len(), &mut components)?;
            let components = &components[..n];
            system.unlikely_state(
                #[inline(always)]
                |terminals| {
                    shift.value(|index| components[index], terminals.swapped_if(shift.is_mirrored))
                },
            )
        };
        write_lanes(out, unlikely.as_quantity(quantity).0);
    }
    Ok(())
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn failure_time(shift: Shift, lifetimes: &[f64], sign: f64) -> Result<f64> {
    check(lifetimes)?;
    let lifetimes = &lifetimes[..shift.n];
    Ok(sign * shift.value(|index| failing_at(Earliest(sign * lifetimes[index])), failed()).0)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn failure_times(
    shift: Shift,
    lifetimes: &[f64],
    sign: f64,
    out: &mut [f64],
) -> Result<()> {
    for (out, samples) in out.chunks_mut(LANES).zip(lifetimes.chunks(LANES * shift.n)) {
        check(samples)?;
        let rows = Rows::new(samples, shift.n);
        let found = shift.value(
            #[inline(always)]
            |index| failing_at(signed(&rows, index, sign)),
            failed(),
        );
        write_lanes(out, array_of(|lane| sign * found.0[lane].0));
    }
    Ok(())
}

/// Writes whether the system works for each sample, and says whether all flags were 0 or 1.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn works(shift: Shift, is_dual: bool, failed: &[u8], out: &mut [u8]) -> bool {
    let is_of_working = is_dual != shift.is_mirrored;
    shift.unrolled(
        #[inline(always)]
        |shift| {
            let mut rest = failed;
            for out in out.iter_mut() {
                let sample;
                (sample, rest) = rest.split_at(shift.n);
                let Some(occurs) = shift.occurs(sample, is_of_working) else { return false };
                *out = (occurs == is_of_working).into();
            }
            true
        },
    )
}
