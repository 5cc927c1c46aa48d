//! Whether a chain forgets across a margin, found by trying every past.
//!
//! Where components seldom work, a reset is too rare to prove anything. Yet some component must
//! work in every span, and the places where they do drift apart until the beginning is lost.

use std::ops::Range;

use super::{Chain, Line};
use crate::context::Context;
use crate::drivers::steady::AGREEMENT;
use crate::drivers::{LOST, LOW, Reader, Sweeper};
use crate::error::Result;
use crate::number::{Floating, LANES, Vector};
use crate::probability::Component;

/// Few enough components that the mass cannot leave the range of floats unnoticed.
const PIECE: usize = 16;

impl Chain {
    /// See [`Track::forgets`](crate::drivers::Track::forgets).
    pub(super) fn pasts_agree(
        &self,
        reader: &Reader,
        margin: Range<isize>,
        context: &Context,
    ) -> Result<bool> {
        let mut first: Option<Vec<f64>> = None;
        for earliest in (0..self.longest_span()).step_by(LANES) {
            let Some(fronts) = self.fronts(reader, margin.clone(), earliest, context)? else {
                return Ok(false);
            };
            let first =
                first.get_or_insert_with(|| fronts.iter().map(|share| share.0[0]).collect());
            let agrees = |(shares, &first): (&Vector, &f64)| {
                shares.0.iter().all(|share| (share - first).abs() <= AGREEMENT * first + 1e-300)
            };
            if !fronts.iter().zip(&*first).all(agrees) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The shares of the working mass after the `margin`, by how many more failures they can take,
    /// unless floats lack the range. In each lane another component is the first to work, from
    /// `earliest` on.
    fn fronts(
        &self,
        reader: &Reader,
        margin: Range<isize>,
        earliest: usize,
        context: &Context,
    ) -> Result<Option<Vec<Vector>>> {
        let (origin, reach) =
            (margin.start.rem_euclid(self.n as isize) as usize, self.longest_span());
        let mut sweep = Line::new(self, origin, margin.len() + reach).sweeper::<Vector>(context)?;
        let mut piece = [Component::<Vector>::working(); PIECE];
        for first in (0..margin.len()).step_by(PIECE) {
            let piece = &mut piece[..PIECE.min(margin.len() - first)];
            reader.fill(|_| margin.start + first as isize, piece)?;
            for (offset, here) in (first..earliest + LANES).zip(&mut *piece) {
                for lane in offset.saturating_sub(earliest)..LANES {
                    (here.p.0[lane], here.q.0[lane]) = (1.0, 0.0);
                }
            }
            sweep.read(piece, context)?;
            match sweep.working() {
                working if working.least() < LOST => return Ok(None),
                working if working.least() < LOW => sweep.scale(&working.reciprocal()),
                _ => {}
            }
        }
        sweep.scale(&sweep.working().reciprocal());
        sweep.take_failed();
        let dying = |_| sweep.read(&[Component::failed()], context).map(|()| sweep.take_failed());
        let mut shares: Vec<Vector> = (0..reach).map(dying).collect::<Result<_>>()?;
        shares.push(sweep.working());
        Ok(Some(shares))
    }
}
