//! Which arithmetic keeps the promise: plain floats, floats with an exponent of their own where the
//! range runs out, or double-doubles where rounding adds up.

use crate::number::Float;
use crate::number::floors::{NOISE, UNDERFLOW};
use crate::probability::{Outcome, State};
use crate::route::{Attempt, Query, Stop};
use crate::scenario::Need;

/// The share by which rounding changes a step of plain floats, on average.
pub(crate) const ROUNDING_A_STEP: f64 = 5e-17;
/// The half of the promise for identical components that is left to rounding.
const MOST_DRIFT: f64 = 5e-12;
/// A greater cumulative hazard leaves no reliability that a float could hold.
pub(crate) const GREATEST_HAZARD: f64 = 750.0;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Precision {
    Plain,
    Scaled,
    Wide,
}

/// Evaluates `$body` with `$number` as the type of a [`Precision`].
macro_rules! with_number {
    ($precision:expr, |$number:ident| $body:expr) => {
        with_number!($precision, $number, $body, Plain f64, Scaled $crate::number::Float, Wide $crate::number::Wide)
    };
    ($precision:expr, $number:ident, $body:expr, $($name:ident $kind:ty),*) => {
        match $precision {
            $($crate::drivers::Precision::$name => {
                type $number = $kind;
                $body
            })*
        }
    };
}
pub(crate) use with_number;

/// How a kernel treats its floats. The roundings of identical components all point one way.
#[derive(Clone, Copy)]
pub(crate) enum Kernel {
    /// As they come, so that each of its `steps` can change the result.
    Unscaled { steps: usize },
    /// It rescales the working mass, and each step's hazard has the rounding of `drift` steps.
    Rescaled { drift: usize },
    /// The same, with what one step loses to underflow lost in all `steps`.
    Repeated { drift: usize, steps: usize },
}

#[derive(Clone, Copy)]
pub(crate) struct Demand {
    pub need: Need,
    pub fits_floats: bool,
    pub is_identical: bool,
}

impl From<Query<'_>> for Demand {
    fn from(Query { scenario, need, .. }: Query) -> Self {
        Self {
            need,
            fits_floats: scenario.fits_floats(),
            is_identical: scenario.common().is_some(),
        }
    }
}

impl Demand {
    /// The outcome in the quickest precision that serves. `run` may turn any down as imprecise.
    #[inline]
    pub fn met_by(
        self,
        kernel: Kernel,
        mut run: impl FnMut(Precision) -> Attempt<Outcome<Float>>,
    ) -> Attempt<Outcome<Float>> {
        let is_hopeless =
            matches!(kernel, Kernel::Unscaled { .. }) && self.drifts(kernel, &Outcome::certain());
        for precision in [Precision::Plain, Precision::Scaled] {
            if is_hopeless || (precision == Precision::Plain && !self.fits_floats) {
                continue;
            }
            match run(precision) {
                Ok(outcome)
                    if precision == Precision::Plain && !self.has_range(kernel, &outcome) => {}
                Ok(outcome) if self.drifts(kernel, &outcome) => break,
                Err(Stop::Imprecise) => {}
                found => return found,
            }
        }
        run(Precision::Wide)
    }

    fn has_range(self, kernel: Kernel, outcome: &Outcome<Float>) -> bool {
        match kernel {
            Kernel::Unscaled { .. } => self.need.is_met_by(outcome),
            Kernel::Rescaled { .. } => self.need.is_met_by_rescaled(outcome),
            Kernel::Repeated { steps, .. } => {
                outcome.fails.to_f64() > UNDERFLOW.max(1e10 * NOISE * steps as f64)
            }
        }
    }

    fn drifts(self, kernel: Kernel, outcome: &Outcome<Float>) -> bool {
        // An error in the cumulative hazard is magnified in the reliability, but not in its
        // logarithm.
        let magnified = || match outcome.cumulative_hazard().to_f64() {
            hazard @ 1.0..GREATEST_HAZARD if !self.need.includes(State::Working) => hazard,
            _ => 1.0,
        };
        self.is_identical
            && ROUNDING_A_STEP
                * match kernel {
                    Kernel::Unscaled { steps } => steps as f64,
                    Kernel::Rescaled { drift } | Kernel::Repeated { drift, .. } => {
                        drift as f64 * magnified()
                    }
                }
                > MOST_DRIFT
    }
}
