//! The chain as the drivers of long sweeps see it.

use std::ops::Range;

use super::{Chain, Line};
use crate::context::Context;
use crate::drivers::{Extent, Origin, Reader, Sweeper, Track, coupling};
use crate::error::Result;
use crate::number::{Floating, LANES, Number, Vector};
use crate::probability::Component;
use crate::route::Attempt;

impl Track for Chain {
    fn extent(&self) -> Extent {
        let (reach, uniform) = (self.longest_span(), self.uniform().is_some());
        let (operations, values) = (if uniform { 2.0 } else { 8.0 }, 4.0 * reach as f64);
        Extent {
            n: self.n,
            ring: self.is_ring(),
            reach,
            regeneration: Some(1),
            start_states: Some(reach),
            grain: 1,
            has_lanes: uniform || self.staggering().is_some(),
            rows: 1,
            operations,
            values,
        }
    }

    fn sweeper<N: Number>(
        &self,
        origin: Origin,
        len: usize,
        context: &Context,
    ) -> Result<impl Sweeper<N>> {
        Line::new(self, origin, len).sweeper(context)
    }

    /// Each component of a span can be the first to work. The proportions go by how many more
    /// failures they can take.
    fn proportions_by_start(
        &self,
        (reader, margin): (&Reader, &Range<isize>),
        earliest: usize,
        context: &Context,
    ) -> Attempt<Vec<Vector>> {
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
        coupling::cross(&mut sweep, (reader, margin), begin, context)?;
        sweep.take_failed();
        let dying = |_| sweep.read(&[Component::failed()], context).map(|()| sweep.take_failed());
        let mut proportions: Vec<Vector> = (0..reach).map(dying).collect::<Result<_>>()?;
        proportions.push(sweep.working());
        Ok(proportions)
    }

    fn sensitivity_values(&self, len: f64) -> f64 {
        len * self.staggering().map_or(1.0, |slots| slots as f64 + 2.0)
            + 12.0 * self.longest_span() as f64
    }

    fn sensitivities<N: Floating>(
        &self,
        origin: Origin,
        components: &[Component<N>],
        out: &mut Vec<N>,
        context: &Context,
    ) -> Attempt<N> {
        Line::new(self, origin, components.len()).sensitivities(components, out, context)
    }
}
