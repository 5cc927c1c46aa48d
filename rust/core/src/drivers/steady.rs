//! Identical components at no cost for length.
//!
//! Every step is the same positive matrix, so the shares of the working states converge. Once each
//! state shrinks by the same ratio (Collatz and Wielandt), every later step loses the same share,
//! which is failed mass over all mass and needs no subtraction.

use super::{LOST, LOW, drifts_too_far};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::number::{Float, Mass, Number, Real, Scalar, Sum, Wide};
use crate::probability::{Outcome, State};
use crate::scenario::{Need, Scenario};

/// Ratios agree if they are this close. A quarter more steps then bring them within rounding.
pub(crate) const AGREEMENT: f64 = 1e-13;
const LONGEST_STRIDE: usize = 16;

/// A sweep whose steps are all alike, but perhaps the first.
pub(crate) trait Repeating {
    type Mass: Mass;

    fn step(&mut self, index: usize) -> Result<()>;

    /// The working states, in pieces.
    fn masses(&mut self) -> impl Iterator<Item = &mut [Self::Mass]>;

    /// The mass that has failed since this was last called.
    fn take_failed(&mut self) -> Self::Mass;

    fn working(&mut self) -> Wide {
        let add_up = |masses: &[Self::Mass]| masses.iter().fold(Self::Mass::zero(), Number::plus);
        Sum::of(self.masses().flat_map(|masses| masses.chunks(32)).map(add_up)).weight()
    }
}

/// How far to look for a steady state.
#[derive(Clone, Copy)]
pub(crate) struct Search {
    /// The fewest steps after which agreement is believed, and the most that are taken.
    pub steps: [usize; 2],
    /// The steps that one cut is spread over.
    pub reach: usize,
    pub need: Need,
}

/// The outcome of the first `steps`, and that of each later one if it is known.
#[derive(Clone, Copy)]
pub(crate) struct Settled {
    pub steps: usize,
    pub so_far: Outcome<Wide>,
    pub each: Option<Outcome<Wide>>,
}

impl Settled {
    /// The outcome of a line of `n` steps, if it is known.
    pub fn line(&self, n: usize) -> Option<Outcome<Wide>> {
        let rest = self.each.map(|each| self.so_far.then(&each.repeated(n - self.steps)));
        rest.or((self.steps == n).then_some(self.so_far))
    }

    /// The same for a ring, which must be at least twice as long as the search.
    pub fn ring(&self, n: usize) -> Option<Outcome<Wide>> {
        self.each.map(|each| each.repeated(n))
    }
}

impl Search {
    /// Steps until the state is steady, or gives `None` if the arithmetic lacks the range.
    /// `record` gets the outcome of every step, given the earlier ones.
    pub fn run<R: Repeating>(
        &self,
        sweep: &mut R,
        mut record: Option<&mut Vec<Outcome<Wide>>>,
        context: &Context,
    ) -> Result<Option<Settled>> {
        let [patience, mut last] = self.steps;
        let mut settled = Settled { steps: 0, so_far: Outcome::certain(), each: None };
        let (mut working, mut before, mut agreed) = (Wide::one(), Vec::new(), false);
        let (needs_range, mut next_check) = (self.need.includes(State::Working), patience.max(2));
        while settled.steps < last {
            // A lone step is what gets compared, and what is repeated in the end.
            let target = if agreed { last - 1 } else { next_check.min(last) };
            let checks = !agreed && settled.steps >= target;
            let longest = if record.is_some() { 1 } else { LONGEST_STRIDE };
            let stride = target.saturating_sub(settled.steps).clamp(1, longest);
            if checks {
                before.clear();
                sweep.masses().for_each(|masses| before.extend_from_slice(masses));
            }
            (settled.steps..settled.steps + stride).try_for_each(|index| sweep.step(index))?;
            settled.steps += stride;
            let earlier = std::mem::replace(&mut working, sweep.working());
            let latest =
                Outcome { works: working, fails: sweep.take_failed().weight() }.normalized();
            let fall = latest.works.ln() * (self.reach as f64 / stride as f64).max(1.0);
            if R::Mass::NATIVE && (working.to_f64() < 1e-290 || (needs_range && fall < LOST.ln())) {
                return Ok(None);
            }
            settled.so_far = settled.so_far.then(&latest);
            record.iter_mut().for_each(|record| record.push(latest));
            if working.is_negligible() || (!needs_range && settled.so_far.works.to_f64() == 0.0) {
                return Ok(Some(Settled {
                    each: Some(Outcome::certain().swapped_if(true)),
                    ..settled
                }));
            }
            if checks {
                let ratio = working.over(&earlier);
                agreed = sweep
                    .masses()
                    .flatten()
                    .zip(&before)
                    .all(|(now, before)| agrees(now, before, ratio));
                next_check = settled.steps + 1 + settled.steps / 8;
                last = if agreed { last.min(settled.steps + 2 + settled.steps / 4) } else { last };
            }
            settled.each = (agreed && stride == 1).then_some(latest);
            if R::Mass::NATIVE && working.to_f64() < LOW {
                let factor = R::Mass::constant(Wide::one().over(&working));
                sweep.masses().flatten().for_each(|mass| *mass = mass.times(&factor));
                working = sweep.working();
            }
            context.spend(0, 100)?;
        }
        Ok(Some(settled))
    }
}

fn agrees<M: Mass>(now: &M, before: &M, ratio: Wide) -> bool {
    let (ratio, slack) = (M::Entry::from_wide(ratio), M::Entry::from_float(1.0 + AGREEMENT));
    // What floats hold at the foot of their range is noise.
    let floor = M::Entry::from_float(if M::NATIVE { 1e-300 } else { 0.0 });
    let exceeds =
        |left: &M::Entry, right: &M::Entry| right.times(&slack).plus(&floor).is_less(left);
    now.entries().iter().zip(before.entries()).all(|(now, before)| {
        let expected = before.times(&ratio);
        !exceeds(now, &expected) && !exceeds(&expected, now)
    })
}

/// The outcome of `steps` identical steps from plain floats, or where they lack the range or the
/// digits, from double-doubles. A state's chance is a product of `depth` chances.
pub(crate) fn in_enough_digits(
    (scenario, need): (Scenario, Need),
    (steps, depth): (usize, usize),
    plain: impl FnOnce() -> Result<Option<Outcome<Wide>>>,
    wide: impl FnOnce() -> Result<Option<Outcome<Wide>>>,
) -> Result<Outcome<Float>> {
    let found = if scenario.fits_floats() { plain()?.map(Outcome::rounded) } else { None };
    let serves = |outcome: &Outcome<Float>| {
        outcome.fails.to_f64() > 1e-290 * steps as f64
            && !drifts_too_far(depth + LONGEST_STRIDE, outcome, need)
    };
    match found.filter(serves) {
        Some(outcome) => Ok(outcome),
        None => wide()?.map(Outcome::rounded).ok_or_else(no_steady_state),
    }
}

pub(crate) fn no_steady_state() -> Error {
    Error::TooLarge(
        "at these probabilities the sweep has no steady state within reach: use a shorter system"
            .into(),
    )
}
