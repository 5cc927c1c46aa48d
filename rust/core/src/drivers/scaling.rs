//! Scaling, as in the forward algorithm: the working mass is brought back to 1 whenever it gets
//! low, so that plain floats serve however small the reliability is.

use crate::number::Floating;
use crate::number::floors::{RESCALE_BELOW, STEEPEST_FALL};
use crate::route::{Attempt, Stop};

/// The least share of the working mass that `steps` may leave, where a cut is spread over `reach`.
pub(crate) fn harmless_fall(steps: usize, reach: usize) -> f64 {
    STEEPEST_FALL.powf((steps as f64 / reach as f64).min(1.0))
}

/// What to multiply the masses by if the `working` mass is low. Below `floor`, digits are lost.
#[inline(always)]
pub(crate) fn factor<N: Floating>(working: &N, floor: f64) -> Attempt<Option<N>> {
    match working.least() {
        RESCALE_BELOW.. => Ok(None),
        least if least >= floor => Ok(Some(working.reciprocal())),
        _ => Err(Stop::Imprecise),
    }
}
