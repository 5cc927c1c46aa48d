//! Whether a sweep forgets across a margin, found by trying every start state as a lane.
//!
//! Where components seldom work, a regeneration is too rare to prove anything. Yet some must work in every
//! cut, and the places where they do drift apart until the beginning is lost.

use std::ops::Range;

use super::{LOST, LOW, Reader, Sweeper};
use crate::context::Context;
use crate::error::Result;
use crate::number::{Floating, LANES, Vector};
use crate::probability::Component;

/// Any start is a mixture of those that are tried, so its proportions lie between theirs. Each one that
/// agrees this well moves a result by no more, and a system with a coupling has at most 16 margins.
const AGREEMENT: f64 = 1e-13;
/// Few enough components that the mass cannot leave the range of floats unnoticed.
const PIECE: usize = 16;

/// Whether all `start_states` end in the same proportions of the working mass. `proportions` gives them for the start states
/// from one on, unless floats lack the range.
pub(crate) fn all_agree(
    start_states: usize,
    proportions: impl Fn(usize) -> Result<Option<Vec<Vector>>>,
) -> Result<bool> {
    let mut model: Option<Vec<f64>> = None;
    for first in (0..start_states).step_by(LANES) {
        let Some(proportions) = proportions(first)? else { return Ok(false) };
        let model = model
            .get_or_insert_with(|| proportions.iter().map(|proportion| proportion.0[0]).collect());
        let agrees = |(proportions, &model): (&Vector, &f64)| {
            proportions
                .0
                .iter()
                .all(|proportion| (proportion - model).abs() <= AGREEMENT * model + 1e-300)
        };
        if !proportions.iter().zip(&*model).all(agrees) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Reads the `margin` in every lane and makes the working mass one, unless floats lack the range.
/// `adjust` may change the components from an offset on.
pub(crate) fn cross(
    sweep: &mut impl Sweeper<Vector>,
    (reader, margin): (&Reader, &Range<isize>),
    adjust: impl Fn(usize, &mut [Component<Vector>]),
    context: &Context,
) -> Result<bool> {
    let mut piece = [Component::<Vector>::working(); PIECE];
    for first in (0..margin.len()).step_by(PIECE) {
        let piece = &mut piece[..PIECE.min(margin.len() - first)];
        reader.fill(|_| margin.start + first as isize, piece)?;
        adjust(first, piece);
        sweep.read(piece, context)?;
        match sweep.working() {
            working if working.least() < LOST => return Ok(false),
            working if working.least() < LOW => sweep.scale(&working.reciprocal()),
            _ => {}
        }
    }
    sweep.scale(&sweep.working().reciprocal());
    Ok(true)
}
