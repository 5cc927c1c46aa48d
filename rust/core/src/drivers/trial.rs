//! Whether a sweep forgets across a margin, found by trying every past as a lane.
//!
//! Where components seldom work, a reset is too rare to prove anything. Yet some must work in every
//! cut, and the places where they do drift apart until the beginning is lost.

use std::ops::Range;

use super::{LOST, LOW, Reader, Sweeper};
use crate::context::Context;
use crate::error::Result;
use crate::number::{Floating, LANES, Vector};
use crate::probability::Component;

/// Any past is a mixture of those that are tried, so its shares lie between theirs. Each share that
/// agrees this well moves a result by no more, and a system with a trial has at most 16 margins.
const AGREEMENT: f64 = 1e-13;
/// Few enough components that the mass cannot leave the range of floats unnoticed.
const PIECE: usize = 16;

/// Whether all `pasts` end in the same shares of the working mass. `shares` gives them for the pasts
/// from one on, unless floats lack the range.
pub(crate) fn all_agree(
    pasts: usize,
    shares: impl Fn(usize) -> Result<Option<Vec<Vector>>>,
) -> Result<bool> {
    let mut model: Option<Vec<f64>> = None;
    for first in (0..pasts).step_by(LANES) {
        let Some(shares) = shares(first)? else { return Ok(false) };
        let model = model.get_or_insert_with(|| shares.iter().map(|share| share.0[0]).collect());
        let agrees = |(shares, &model): (&Vector, &f64)| {
            shares.0.iter().all(|share| (share - model).abs() <= AGREEMENT * model + 1e-300)
        };
        if !shares.iter().zip(&*model).all(agrees) {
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
