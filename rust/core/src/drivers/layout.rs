//! Cuts a long sweep into stretches that are independent to the last digit.
//!
//! Some working components in a row, a *reset*, wipe out the past. By Harris's inequality a reset
//! happens with at least its own chance, whatever else is known to have survived. So two sweeps
//! with different pasts agree after a *margin* in which the chance of no reset is far below a unit
//! in the last place, and a stretch needs only a run-up of one margin and one cut.

use super::Extent;
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::number::LANES;
use crate::probability::Component;

/// The most that may be remembered across a margin.
const MEMORY: f64 = 1e-17;
/// Lanes are used only while their memory is of no account.
const LANE_VALUES: f64 = 1e6;
/// The length of a stretch: long enough to stream, and for importance short enough to stay in cache.
const LENGTHS: (usize, usize) = (16_000, 2000);
/// The least work in a sweep that is worth cutting up for threads.
const SHARED_FROM: f64 = 2e5;

/// `groups * lanes` stretches of `own` components.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub groups: usize,
    pub lanes: usize,
    pub own: usize,
    /// The components read before a stretch, and for importance also after it.
    pub run_up: usize,
}

impl Layout {
    /// For a given run-up. It must not depend on the number of threads, or the bits would.
    pub fn new(extent: &Extent, run_up: usize, with_lanes: bool, both_ways: bool) -> Self {
        let Extent { n, grain, .. } = *extent;
        let fits = with_lanes && extent.uniform && extent.values < LANE_VALUES;
        let lanes = if fits && n / 4 >= run_up + 16 { LANES } else { 1 };
        let mut groups = n.div_ceil(lanes).div_ceil(
            run_up.saturating_mul(16).max(if both_ways || extent.operations > 50.0 {
                LENGTHS.1
            } else {
                LENGTHS.0
            }),
        );
        let is_worth_sharing = n as f64 * extent.operations > SHARED_FROM;
        if is_worth_sharing && n / (4 * lanes) >= run_up {
            groups = groups.next_multiple_of(2);
        }
        let own = n.div_ceil(groups * lanes).next_multiple_of(grain);
        Self { groups: n.div_ceil(own * lanes), lanes, own, run_up }
    }

    /// Stretches that forget, looking back and if `both_ways` also ahead. A line that remembers
    /// too long is one stretch, and such a ring has no layout. `caution` multiplies [`MEMORY`].
    pub fn forgetting(
        extent: &Extent,
        (component, caution): (impl Fn(isize) -> Component<f64>, f64),
        with_lanes: bool,
        both_ways: bool,
        context: &Context,
    ) -> Result<Option<Self>> {
        let whole = Self { groups: 1, lanes: 1, own: extent.n, run_up: 0 };
        let whole = Ok((!extent.ring).then_some(whole));
        let room = if extent.ring { extent.n } else { extent.n / 2 }.saturating_sub(extent.reach);
        let Some(reset) = extent.reset else { return whole };
        let reach = extent.reach as isize;
        let margin = |seam: usize, ahead: bool| {
            let (first, step) =
                if ahead { (seam as isize + reach, 1) } else { (seam as isize - reach - 1, -1) };
            let (mut remembered, mut len) = (caution.recip(), 0);
            while len + reset <= room {
                let (mut resets, mut does_not) = (1.0, 0.0);
                for _ in 0..reset {
                    let here = component(first + step * len as isize);
                    (resets, does_not) = (resets * here.p, does_not + resets * here.q);
                    len += 1;
                }
                if remembered < MEMORY * resets {
                    return context.spend(0, len as u64).map(|()| Some(len));
                }
                remembered *= does_not;
                if len & 0xfff < reset {
                    context.spend(0, 1 << 12)?;
                }
            }
            Ok(None)
        };

        // The seams depend on the margin and the margin on the seams, so a guess comes first.
        let Some(mut guess) = margin(extent.n / 2 / extent.grain * extent.grain, false)? else {
            return whole;
        };
        for _ in 0..3 {
            let layout = Self::new(extent, extent.reach + guess, with_lanes, both_ways);
            let mut longest = 0;
            for start in (0..extent.n).step_by(layout.own) {
                let end = (start + layout.own).min(extent.n);
                let ahead = if both_ways { margin(end, true)? } else { Some(0) };
                let (Some(behind), Some(ahead)) = (margin(start, false)?, ahead) else {
                    return whole;
                };
                longest = longest.max(behind).max(ahead);
            }
            guess = longest;
            if longest <= layout.own.max(2 * layout.run_up) {
                return Ok(Some(Self { run_up: extent.reach + longest, ..layout }));
            }
        }
        whole
    }

    /// Whether a ring is so short that a run-up meets the far end of its own stretch's cuts. Only
    /// two failures at once can tell, so the result stands if failure is rare enough.
    pub fn is_sound(&self, extent: &Extent, unreliability: f64) -> bool {
        !extent.ring || 2 * self.run_up + extent.reach <= extent.n || unreliability < MEMORY
    }

    /// Checks the limits for `passes` sweeps that hold `values`, and says how many threads to use.
    pub fn admit(
        &self,
        extent: &Extent,
        (passes, values): (f64, f64),
        price: Price,
        context: &Context,
    ) -> Result<usize> {
        let (lanes, len) = (self.lanes as f64, (self.own + self.run_up) as f64);
        let steps = passes * len * lanes;
        let cost = Cost { steps, operations: steps * extent.operations, values: values * lanes };
        let whole = Cost { steps: 0.0, ..cost.times(self.groups as f64) };
        context.admit(whole, price, 1, "use fewer components")?;
        context.admit(cost, price, self.groups, "use fewer components")
    }

    /// Where the own components of a stretch begin.
    pub fn start(&self, group: usize, lane: usize) -> isize {
        ((group * self.lanes + lane) * self.own) as isize
    }

    /// What a group reads: the origin of its sweep, and the components before, in and after each
    /// stretch. Lanes run past the ends of a line, where all works, and a lone stretch does not.
    pub fn span(&self, extent: &Extent, group: usize) -> (usize, [usize; 3]) {
        let (n, start) = (extent.n, self.start(group, 0) as usize);
        let own = self.own.min(n - start);
        match (self.lanes, extent.ring) {
            (2.., _) => (0, [self.run_up, self.own, self.run_up]),
            (_, true) => ((start + n - self.run_up) % n, [self.run_up, own, self.run_up]),
            (_, false) => {
                let before = self.run_up.min(start);
                (start - before, [before, own, self.run_up.min(n - start - own)])
            }
        }
    }
}
