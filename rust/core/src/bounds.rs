//! Intervals that hold a value which is too dear to compute.

use crate::probability::Outcome;

/// Covers the rounding of `exp`, `ln` and a few sums.
pub(crate) const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// Covers all that can be lost to underflow.
const UNDERFLOW: f64 = 1e-300;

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

impl Bounds {
    /// A value that is known to within a share `error`.
    pub(crate) fn around(value: f64, error: f64) -> Self {
        let lower = if error < 1.0 { value * (1.0 - error) } else { 0.0 };
        Self {
            lower,
            upper: if error < 1.0 { value / (1.0 - error) } else { f64::INFINITY },
            estimate: value,
        }
    }

    /// What both intervals allow, with this estimate.
    pub(crate) fn within(self, other: Self) -> Self {
        let (lower, upper) = (self.lower.max(other.lower), self.upper.min(other.upper));
        Self { lower, upper, estimate: self.estimate.max(lower).min(upper) }
    }

    /// From bounds on the hazard `-ln R` to those on the two probabilities.
    pub(crate) fn outcome(self) -> Outcome<Self> {
        let Self { lower, upper, estimate } = self;
        let widened = |ends: [f64; 2], estimate: f64| {
            let lower = (ends[0] * (1.0 - ROUNDING) - UNDERFLOW).max(0.0);
            let upper = (ends[1] * (1.0 + ROUNDING) + UNDERFLOW).min(1.0);
            Self { lower, upper, estimate: estimate.max(lower).min(upper) }
        };
        let (works, fails) = (|hazard: f64| (-hazard).exp(), |hazard: f64| -(-hazard).exp_m1());
        Outcome {
            works: widened([upper, lower].map(works), works(estimate)),
            fails: widened([lower, upper].map(fails), fails(estimate)),
        }
    }
}
