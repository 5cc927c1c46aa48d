//! The start states of a chain, for a coupling: each component of a span can be the first to work.

use std::ops::Range;

use super::{Chain, Line};
use crate::context::Context;
use crate::drivers::{Reader, Sweeper, coupling};
use crate::error::Result;
use crate::number::{LANES, Vector};
use crate::probability::Component;

impl Chain {
    /// See [`Track::proportions_by_start`](crate::drivers::Track::proportions_by_start). They go by how many more failures they
    /// can take.
    pub(super) fn proportions_after(
        &self,
        (reader, margin): (&Reader, &Range<isize>),
        earliest: usize,
        context: &Context,
    ) -> Result<Option<Vec<Vector>>> {
        let (origin, reach) =
            (margin.start.rem_euclid(self.n as isize) as usize, self.longest_span());
        let mut sweep = Line::new(self, origin, margin.len() + reach).sweeper::<Vector>(context)?;
        let begin = |first: usize, piece: &mut [Component<Vector>]| {
            for (offset, here) in (first..earliest + LANES).zip(piece) {
                for lane in offset.saturating_sub(earliest)..LANES {
                    (here.p.0[lane], here.q.0[lane]) = (1.0, 0.0);
                }
            }
        };
        if !coupling::cross(&mut sweep, (reader, margin), begin, context)? {
            return Ok(None);
        }
        sweep.take_failed();
        let dying = |_| sweep.read(&[Component::failed()], context).map(|()| sweep.take_failed());
        let mut proportions: Vec<Vector> = (0..reach).map(dying).collect::<Result<_>>()?;
        proportions.push(sweep.working());
        Ok(Some(proportions))
    }
}
