//! From the outcome of a sweep to the float that was asked for.

use crate::number::Float;
use crate::number::floors::UNDERFLOW;
use crate::probability::{Outcome, State};
use crate::scenario::Need;

/// What to compute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// The probability that the system works.
    Reliability,
    /// The probability that it has failed.
    Unreliability,
    /// The natural logarithm of the reliability, finite also where that underflows.
    LogReliability,
    /// The same for the unreliability.
    LogUnreliability,
}

impl Quantity {
    /// The state whose probability this is.
    #[inline]
    pub fn state(self) -> State {
        if matches!(self, Self::Reliability | Self::LogReliability) {
            State::Working
        } else {
            State::Failed
        }
    }

    /// Whether this is a logarithm.
    #[inline]
    pub fn is_log(self) -> bool {
        matches!(self, Self::LogReliability | Self::LogUnreliability)
    }

    pub(crate) fn opposite(self) -> Self {
        match self {
            Self::Reliability => Self::Unreliability,
            Self::Unreliability => Self::Reliability,
            Self::LogReliability => Self::LogUnreliability,
            Self::LogUnreliability => Self::LogReliability,
        }
    }

    pub(crate) fn need(self) -> Need {
        Need(self.is_log().then(|| self.state()))
    }

    /// From a plain float for one `state`, which is not near 1. It is NaN if that lacks the range.
    #[inline(always)]
    pub(crate) fn of_plain(self, state: State, chance: f64) -> f64 {
        let plain = if chance.is_normal() { chance } else { 0.0 };
        match (state == self.state(), self.is_log()) {
            (true, false) => plain,
            (true, true) if chance < UNDERFLOW => f64::NAN,
            (true, true) => Float::new(chance).ln(),
            (false, false) => 1.0 - plain,
            (false, true) => (-plain).ln_1p() + 0.0,
        }
    }

    /// Only the rarer state's probability is used: it has all the digits of both.
    pub(crate) fn of(self, outcome: Outcome<Float>) -> f64 {
        let rare = outcome.of(outcome.rarer());
        // Subnormals hold rounding noise rather than digits.
        let plain = Some(rare.to_f64()).filter(|value| !value.is_subnormal()).unwrap_or(0.0);
        match (outcome.rarer() == self.state(), self.is_log()) {
            (true, false) => plain,
            (true, true) => rare.ln(),
            (false, false) => 1.0 - plain,
            (false, true) => (-plain).ln_1p() + 0.0,
        }
    }
}

/// What the coefficient at index `j` multiplies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// `p^(size - j) q^j`: it counts the states with `j` failed components.
    Counts,
    /// `p^j`.
    P,
    /// `q^j`.
    Q,
}
