//! Intervals that hold a value which is too dear to compute.

use crate::number::floors::NOISE;
use crate::number::{Float, Number, Real};
use crate::probability::Outcome;

/// Covers the rounding of `exp`, `ln` and a few sums.
pub(crate) const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// An interval that holds the exact value, and a best guess within it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The exact value is at least this.
    pub lower: f64,
    /// The exact value is at most this.
    pub upper: f64,
    /// The best guess.
    pub estimate: f64,
}

/// What bounds are wanted for, which says how much work they are worth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Aim {
    /// Only the estimate counts.
    Estimate,
    /// As tight as little work makes them.
    Bounds,
    /// Of no use unless they are within this share of each other.
    Proof(f64),
}

/// Bounds on the cumulative hazard `-ln R`, which can be far below the range of floats.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HazardBounds {
    pub lower: Float,
    pub upper: Float,
    pub estimate: Float,
}

impl HazardBounds {
    pub const UNKNOWN: Self =
        Self { lower: Float::ZERO, upper: Float::HUGE, estimate: Float::ZERO };

    /// A value that is known to within a share `error`.
    pub fn around(value: Float, error: f64) -> Self {
        match error < 1.0 {
            true => Self {
                lower: value.scaled(1.0 - error),
                upper: value.scaled((1.0 - error).recip()),
                estimate: value,
            },
            false => Self { estimate: value, ..Self::UNKNOWN },
        }
    }

    /// With room for a share `slack` of rounding.
    pub fn widened(self, slack: f64) -> Self {
        Self {
            lower: self.lower.scaled((1.0 - slack).max(0.0)),
            upper: self.upper.scaled(1.0 + slack),
            ..self
        }
    }

    /// What both intervals allow, with this estimate.
    pub fn within(self, other: Self) -> Self {
        let (lower, upper) = (self.lower.max(other.lower), self.upper.min(other.upper));
        Self { lower, upper, estimate: self.estimate.max(lower).min(upper) }
    }

    /// Whether the bounds are within this share of each other.
    pub fn is_within(&self, share: f64) -> bool {
        !self.lower.scaled(1.0 + share).is_less(&self.upper)
    }

    /// The hazard of a failure with this chance.
    pub fn of_chance(chance: Float) -> Float {
        Outcome { works: Float::one().excess_over(&chance), fails: chance }.cumulative_hazard()
    }

    /// The bounds on the two probabilities.
    pub fn outcome(self) -> Outcome<Bounds> {
        let [lower, upper, estimate] = [self.lower, self.upper, self.estimate].map(Float::to_f64);
        let widened = |ends: [f64; 2], estimate: f64| {
            let lower = (ends[0] * (1.0 - ROUNDING) - NOISE).max(0.0);
            let upper = (ends[1] * (1.0 + ROUNDING) + NOISE).min(1.0);
            Bounds { lower, upper, estimate: estimate.max(lower).min(upper) }
        };
        let (works, fails) = (|hazard: f64| (-hazard).exp(), |hazard: f64| -(-hazard).exp_m1());
        Outcome {
            works: widened([upper, lower].map(works), works(estimate)),
            fails: widened([lower, upper].map(fails), fails(estimate)),
        }
    }
}
