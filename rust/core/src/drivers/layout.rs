//! How a long sweep is cut into segments, each with a burn-in, and how those are grouped as lanes.

use super::{Extent, Origin};
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::number::LANES;

/// Lanes are used only while their memory is of no account.
const LANE_VALUES: f64 = 1e6;
/// A segment is long enough to stream, or where it is dear or is kept for importance, short enough
/// to stay in cache.
const STREAMED: usize = 8000;
const CACHED: usize = 2000;
/// The least work in a sweep that is worth cutting up for threads.
const SHARED_FROM: f64 = 2e5;

/// What the segments are for.
#[derive(Clone, Copy)]
pub(crate) struct Pass {
    pub with_lanes: bool,
    /// Whether a backward pass follows, which needs a burn-in after each segment too.
    pub both_ways: bool,
}

/// `groups * lanes` segments of `own` components.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub groups: usize,
    pub lanes: usize,
    pub own: usize,
    /// The components read before a segment, and for importance also after it.
    pub burn_in: usize,
}

impl Layout {
    /// For a given burn-in. It must not depend on the number of threads, or the bits would.
    pub fn new(extent: &Extent, burn_in: usize, Pass { with_lanes, both_ways }: Pass) -> Self {
        let Extent { n, grain, .. } = *extent;
        let fits = with_lanes && extent.has_lanes && extent.values < LANE_VALUES;
        let lanes = if fits && n / 4 >= burn_in + 16 { LANES } else { 1 };
        let mut groups = n.div_ceil(lanes).div_ceil(
            burn_in
                .saturating_mul(if both_ways { 16 } else { 32 })
                .max(if both_ways || extent.operations > 50.0 { CACHED } else { STREAMED }),
        );
        let is_worth_sharing = n as f64 * extent.operations > SHARED_FROM;
        if is_worth_sharing && n / (4 * lanes) >= burn_in {
            groups = groups.next_multiple_of(2);
        }
        let own = n.div_ceil(groups * lanes).next_multiple_of(grain);
        Self { groups: n.div_ceil(own * lanes), lanes, own, burn_in }
    }

    /// The time of its sweeps, in steps of all lanes. A step of one lane takes half as long.
    pub fn steps(&self) -> f64 {
        self.groups as f64 * (self.own + self.burn_in) as f64
            / if self.lanes > 1 { 1.0 } else { 2.0 }
    }

    /// Checks the limits for `passes` sweeps that hold `values`, and says how many threads to use.
    pub fn admit(
        &self,
        extent: &Extent,
        (passes, values): (f64, f64),
        price: Price,
        context: &Context,
    ) -> Result<usize> {
        let (lanes, len) = (self.lanes as f64, (self.own + self.burn_in) as f64);
        let steps = passes * len * lanes;
        let cost = Cost { steps, operations: steps * extent.operations, values: values * lanes };
        let whole = Cost { steps: 0.0, ..cost.times(self.groups as f64) };
        context.admit(whole, price, 1, "use fewer components")?;
        context.admit(cost, price, self.groups, "use fewer components")
    }

    /// Where the own components of a segment begin.
    pub fn start(&self, group: usize, lane: usize) -> isize {
        ((group * self.lanes + lane) * self.own) as isize
    }

    /// What a group reads: the origin of its sweep, and the components before, in and after each
    /// segment. Lanes run past the ends of a line, where all works, and a lone segment does not.
    pub fn span(&self, extent: &Extent, group: usize) -> (Origin, [usize; 3]) {
        let (n, start) = (extent.n, self.start(group, 0) as usize);
        let (own, first) = (self.own.min(n.saturating_sub(start)), (start + n - self.burn_in) % n);
        match (self.lanes, extent.ring) {
            (2.., _) => {
                (Origin { first, stride: self.own }, [self.burn_in, self.own, self.burn_in])
            }
            (_, true) => (first.into(), [self.burn_in, own, self.burn_in]),
            (_, false) => {
                let before = self.burn_in.min(start);
                ((start - before).into(), [before, own, self.burn_in.min(n - start - own)])
            }
        }
    }
}
