//! The absorption of a reversible chain in continuous time, in Chebyshev's polynomials.
//!
//! Where steps `P` come at a mean of `x`, `exp(-x (1 - P))` is the sum of `exp(-x) I(k, x) T(k, P)`
//! over all whole `k` . That takes about `8 sqrt(x)` steps, and not `x`. A
//! reversible `P` has its spectrum in `[-1, 1]`, where no `T(k)` passes 1, and so the terms that are
//! left out have a bound. The gap in the spectrum bounds all that is not the exponential tail.
//!
//! The terms have both signs, so each answer checks how far they cancel.

use super::Moves;
use crate::context::Context;
use crate::probability::{Outcome, State};
use crate::route::{Attempt, Stop, ensure};

/// The share of a value that may be left out: of the expansion, and in taking the tail.
const NEGLIGIBLE: f64 = 1e-13;
/// The share by which an answer may be off.
const TOLERANCE: f64 = 5e-10;
/// The moves that the terms may take: some twenty seconds.
const MOST_OPERATIONS: f64 = 1e10;
const MOST_TERMS: usize = 20_000;

/// What is known of a chain's spectrum.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spectrum {
    /// All eigenvalues of a step but one lie this far below 1.
    pub gap: f64,
    /// The root of the stationary mass of all states, over that of the first.
    pub norm: f64,
}

impl Spectrum {
    /// About how many terms it takes to reach the tail.
    pub fn terms(&self) -> f64 {
        60.0 / self.gap.sqrt()
    }
}

/// A value, with the share by which it may be off.
#[derive(Clone, Copy, Debug)]
struct Found {
    value: f64,
    error: f64,
}

#[derive(Debug)]
pub(crate) struct Expansion {
    /// For each polynomial, its value from the first state: on all ones, and on the exits.
    moments: Vec<[f64; 2]>,
    /// Bounds on any of those.
    bounds: [f64; 2],
    /// The mean number of steps from which on the hazard is constant.
    horizon: f64,
}

/// `exp(-x) I(k, x)` from `k = 0` on, until it is below the range of floats. Miller's recurrence
/// gives their ratios, and with those of the negative `k` they add up to 1.
fn bessel(x: f64) -> Vec<f64> {
    let mut terms = vec![1.0; 200 + (40.0 * x.sqrt()) as usize];
    let mut ratio = 0.0;
    for (k, term) in terms.iter_mut().enumerate().skip(1).rev() {
        ratio = x / (2.0 * k as f64 + x * ratio);
        *term = ratio;
    }
    (1..terms.len()).for_each(|k| terms[k] *= terms[k - 1]);
    let total = 2.0 * terms.iter().rev().sum::<f64>() - 1.0;
    terms.into_iter().map(|term| term / total).collect()
}

/// Their integrals from 0 to `x`: for each `k`, twice the sum of `j - k` times the later ones.
fn integrals(mut terms: Vec<f64>) -> Vec<f64> {
    let (mut later, mut weighted) = (0.0, 0.0);
    for term in terms.iter_mut().rev() {
        weighted += later;
        later += std::mem::replace(term, 2.0 * weighted);
    }
    terms
}

impl Expansion {
    /// It declines a chain that is all but absorbed before it settles, or settles too slowly.
    pub fn new(moves: &Moves, spectrum: Spectrum, context: &Context) -> Attempt<Self> {
        let most = MOST_TERMS.min((MOST_OPERATIONS / moves.targets.len() as f64) as usize);
        ensure(spectrum.terms() <= most as f64)?;
        let mut now: Vec<[f64; 2]> = moves.exits.iter().map(|&exit| [1.0, exit]).collect();
        let (mut before, mut stepped) = (vec![[0.0; 2]; now.len()], now.clone());
        let bounds =
            [1.0, moves.exits.iter().copied().fold(0.0, f64::max)].map(|most| most * spectrum.norm);
        let mut expansion =
            Self { moments: vec![now[0]], bounds, horizon: -NEGLIGIBLE.ln() / spectrum.gap };
        while expansion.moments.len() < most {
            for _ in 0..8 + expansion.moments.len() / 64 {
                moves.back(&now, &mut stepped, context)?;
                let factor = if expansion.moments.len() == 1 { 1.0 } else { 2.0 };
                for (before, stepped) in before.iter_mut().zip(&stepped) {
                    *before = [factor * stepped[0] - before[0], factor * stepped[1] - before[1]];
                }
                std::mem::swap(&mut before, &mut now);
                expansion.moments.push(now[0]);
            }
            let weights = bessel(expansion.horizon);
            let is_whole = |side: usize| {
                expansion.left_out(&weights, side)
                    <= NEGLIGIBLE * expansion.sum(&weights, side).value.abs()
            };
            if !(is_whole(0) && is_whole(1)) {
                continue;
            }
            let found = [0, 1].map(|side| expansion.sum(&weights, side));
            ensure(found.iter().all(|found| found.error <= TOLERANCE))?;
            let settled =
                |side: usize| (bounds[side] / found[side].value / NEGLIGIBLE).ln() / spectrum.gap;
            match settled(0).max(settled(1)) {
                needed if needed <= expansion.horizon => return Ok(expansion),
                needed => expansion.horizon = 1.02 * needed,
            }
        }
        Err(Stop::Declined)
    }

    fn left_out(&self, weights: &[f64], side: usize) -> f64 {
        2.0 * self.bounds[side] * weights.iter().skip(self.moments.len()).rev().sum::<f64>()
    }

    fn sum(&self, weights: &[f64], side: usize) -> Found {
        let (mut value, mut size) = (0.0, 0.0);
        for (k, (weight, moments)) in weights.iter().zip(&self.moments).enumerate().rev() {
            let term = if k == 0 { 1.0 } else { 2.0 } * weight * moments[side];
            // The rounding of the recurrence adds up twice over its steps.
            (value, size) = (value + term, size + term.abs() * (8.0 + k as f64).powi(2));
        }
        let error = (f64::EPSILON / 2.0 * size + self.left_out(weights, side)) / value;
        Found { value, error: if value > 1e-280 { error } else { f64::INFINITY } }
    }

    /// The chance to last until the horizon, and the hazard from then on.
    fn tail(&self) -> [Found; 2] {
        let weights = bessel(self.horizon);
        let [lasts, ends] = [0, 1].map(|side| self.sum(&weights, side));
        [
            lasts,
            Found {
                value: ends.value / lasts.value,
                error: lasts.error + ends.error + 4.0 * NEGLIGIBLE,
            },
        ]
    }

    /// The outcome of a time in which this `mean` number of steps come.
    pub fn outcome(&self, mean: f64) -> Attempt<Outcome<f64>> {
        let (weights, [_, hazard]) = (bessel(mean.min(self.horizon)), self.tail());
        let (lasts, ended) = (self.sum(&weights, 0), self.sum(&integrals(weights), 1));
        let later = hazard.value * (mean - self.horizon).max(0.0);
        let outcome = Outcome {
            works: lasts.value * (-later).exp(),
            fails: ended.value - lasts.value * (-later).exp_m1(),
        };
        let magnified = if outcome.works == 0.0 { 0.0 } else { later.max(1.0) };
        ensure(lasts.error.max(ended.error) + hazard.error * magnified <= TOLERANCE)?;
        Ok(match outcome.rarer() {
            State::Failed => Outcome { works: 1.0 - outcome.fails, ..outcome },
            State::Working => Outcome { fails: 1.0 - outcome.works, ..outcome },
        })
    }

    /// The mean number of steps.
    pub fn mean(&self) -> Attempt<f64> {
        let (early, [lasts, hazard]) = (self.sum(&integrals(bessel(self.horizon)), 0), self.tail());
        ensure(early.error.max(lasts.error + hazard.error) <= TOLERANCE)
            .map(|()| early.value + lasts.value / hazard.value)
    }
}
