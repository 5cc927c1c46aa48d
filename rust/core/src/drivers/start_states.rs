//! A ring that does not forget, as lines: one from each start state, which is a way for its first
//! components to be. Those are read again at the end. The lines share sweeps as lanes.

use std::ops::Range;

use super::{Demand, Kernel, Precision, Reader, ScaledSweep, Sweeper};
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::number::{Float, LANES, Vector, Wide};
use crate::probability::{Component, Outcome};
use crate::route::{Attempt, Query, Stop, if_affordable, optional};

pub(crate) trait Unrolled: Sync {
    fn sweeper(&self, context: &Context) -> Result<impl Sweeper<Vector>>;
    /// What stands at `position` of the line from `start`, if that settles it.
    fn settled(&self, start: usize, position: usize) -> Option<Component<f64>>;
    /// The positions that no start up to `last` settles.
    fn free(&self, last: usize) -> Range<usize>;
    /// The ring's outcome from that of each line.
    fn joined(&self, lines: Vec<Outcome<Wide>>, query: Query) -> Result<Outcome<Wide>>;
}

/// A ring of `n` whose cuts lie within `reach`, as `starts` lines of `len` from `origin` on.
pub(crate) struct Lines {
    pub n: usize,
    pub reach: usize,
    pub starts: usize,
    pub origin: usize,
    pub len: usize,
}

/// `cost` is that of one line.
pub(crate) fn outcome(
    ring: &impl Unrolled,
    lines: Lines,
    cost: Cost,
    query: Query,
) -> Attempt<Outcome<Float>> {
    let (Lines { n, reach, starts, origin, len }, Query { scenario, need, context }) =
        (lines, query);
    let reader = Reader { scenario, n, wraps: [true; 2], rows: 1 };
    let sweep_group = |group: usize| {
        let start = |lane: usize| (group * LANES + lane).min(starts - 1);
        let free = ring.free(start(LANES - 1));
        let mut fill = |first: usize, components: &mut [Component<Vector>]| {
            reader.fill(|_| (origin + first) as isize, components)?;
            for (position, here) in (first..).zip(components).filter(|each| !free.contains(&each.0))
            {
                for lane in 0..LANES {
                    if let Some(Component { p, q }) = ring.settled(start(lane), position) {
                        (here.p.0[lane], here.q.0[lane]) = (p, q);
                    }
                }
            }
            Ok(())
        };
        optional(ScaledSweep { counted: 0..len, reach, need }.apart(
            &mut ring.sweeper(context)?,
            &mut fill,
            context,
        ))
    };
    Demand::from(query).met_by(
        Kernel::Rescaled { drift: ScaledSweep::drift(reach, n) },
        |precision| {
            if precision != Precision::Plain {
                return Err(Stop::Imprecise);
            }
            let (groups, price) =
                (starts.div_ceil(LANES), Price { bytes: 8.0 * LANES as f64, operations: 2.0 });
            if_affordable(context.admit(
                Cost { steps: 0.0, ..cost.times(groups as f64) },
                price,
                1,
                "",
            ))?;
            let workers = context.admit(
                Cost { steps: cost.steps * LANES as f64, ..cost },
                price,
                groups,
                "",
            )?;
            scenario.validate(context)?;
            let groups: Option<Vec<_>> =
                context.map(workers, groups, sweep_group)?.into_iter().collect();
            Ok(ring.joined(groups.ok_or(Stop::Imprecise)?.into_flattened(), query)?.rounded())
        },
    )
}
