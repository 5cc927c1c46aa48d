//! Cuts a long sweep into stretches that are independent to the last digit.
//!
//! Some working components in a row, a *reset*, wipe out the past. By Harris's inequality a reset
//! happens with at least its own chance, whatever else is known to have survived. So two sweeps
//! with different pasts agree after a *margin* in which the chance of no reset is far below a unit
//! in the last place, and a stretch needs only a run-up of one margin and one cut.

use std::array::from_fn;
use std::iter::{once, successors};
use std::ops::Range;

use super::{Extent, Origin, Reader, Track, trial};
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::number::{LANES, Number, Vector};
use crate::probability::Component;

/// The most that may be remembered across a margin.
const MEMORY: f64 = 1e-17;
/// Lanes are used only while their memory is of no account.
const LANE_VALUES: f64 = 1e6;
/// The length of a stretch: long enough to stream, and for importance short enough to stay in cache.
const LENGTHS: (usize, usize) = (8000, 2000);
/// The least work in a sweep that is worth cutting up for threads.
const SHARED_FROM: f64 = 2e5;
/// The longest stretch that is worth sweeping in order to repeat it.
const LONGEST_REPEATED: usize = 10_000_000;

/// Writes chances from a position on in each lane.
type Fill<'a> = &'a dyn Fn(&[isize; LANES], &mut [Component<Vector>]) -> Result<()>;

/// The chances of the steps that make a reset.
#[derive(Clone, Copy)]
pub(crate) struct Resets<'a> {
    pub fill: Fill<'a>,
    /// It multiplies [`MEMORY`].
    pub caution: f64,
}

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
        let fits = with_lanes && extent.has_lanes && extent.values < LANE_VALUES;
        let lanes = if fits && n / 4 >= run_up + 16 { LANES } else { 1 };
        let mut groups = n.div_ceil(lanes).div_ceil(
            run_up
                .saturating_mul(if both_ways { 16 } else { 32 })
                .max(if both_ways || extent.operations > 50.0 { LENGTHS.1 } else { LENGTHS.0 }),
        );
        let is_worth_sharing = n as f64 * extent.operations > SHARED_FROM;
        if is_worth_sharing && n / (4 * lanes) >= run_up {
            groups = groups.next_multiple_of(2);
        }
        let own = n.div_ceil(groups * lanes).next_multiple_of(grain);
        Self { groups: n.div_ceil(own * lanes), lanes, own, run_up }
    }

    /// Stretches that forget, looking back and if `both_ways` also ahead. A line that remembers
    /// too long is one stretch, and such a ring has no layout.
    pub fn forgetting(
        extent: &Extent,
        resets: Resets,
        with_lanes: bool,
        both_ways: bool,
        context: &Context,
    ) -> Result<Option<Self>> {
        let Extent { n, reach, .. } = *extent;
        let whole = (!extent.ring).then_some(Self { groups: 1, lanes: 1, own: n, run_up: 0 });
        // The seams depend on the margin and the margin on the seams, so a guess comes first.
        let own = n.div_ceil(LANES).next_multiple_of(extent.grain);
        let mut layout = Self { groups: 1, lanes: LANES, own, run_up: 0 };
        for _ in 0..4 {
            let mut longest = 0;
            for first in (0..n).step_by(LANES * layout.own) {
                let last = (n - 1 - first) / layout.own;
                let starts = from_fn(|lane| first + lane.min(last) * layout.own);
                let ends = both_ways.then(|| (starts.map(|start| n.min(start + layout.own)), true));
                for (seams, ahead) in [(starts, false)].into_iter().chain(ends) {
                    let Some(margin) = margin(extent, resets, &seams, ahead, context)? else {
                        return Ok(whole);
                    };
                    longest = margin.max(longest);
                }
            }
            let next = Self::new(extent, reach + longest, with_lanes, both_ways);
            if next.own == layout.own {
                return Ok(Some(next));
            }
            if layout.run_up > 0 && longest <= layout.own.max(2 * layout.run_up) {
                return Ok(Some(Self { run_up: next.run_up, ..layout }));
            }
            layout = next;
        }
        Ok(whole)
    }

    /// Lone stretches of a long system that is the same all along, so that all are alike but for
    /// the first and the last.
    pub fn repeating(extent: &Extent, resets: Resets, context: &Context) -> Result<Option<Self>> {
        let nearby = Extent { n: LONGEST_REPEATED.min(extent.n / 8), ring: true, ..*extent };
        Ok(margin(&nearby, resets, &[extent.n / 2; LANES], false, context)?.map(|margin| {
            let run_up = extent.reach + margin;
            Self { groups: extent.n.div_ceil(run_up + 1), lanes: 1, own: run_up + 1, run_up }
        }))
    }

    /// [`Self::forgetting`] for independent components.
    pub fn proven(
        extent: &Extent,
        reader: &Reader,
        with_lanes: bool,
        both_ways: bool,
        context: &Context,
    ) -> Result<Option<Self>> {
        let fill = |starts: &[isize; LANES], out: &mut _| reader.fill(|lane| starts[lane], out);
        let resets = Resets { fill: &fill, caution: 1.0 };
        Self::forgetting(extent, resets, with_lanes, both_ways, context)
    }

    /// The same, or shorter margins that a trial finds.
    pub fn for_reader(
        track: &impl Track,
        reader: &Reader,
        with_lanes: bool,
        both_ways: bool,
        context: &Context,
    ) -> Result<Option<Self>> {
        let extent = track.extent();
        let proven = Self::proven(&extent, reader, with_lanes, both_ways, context)?;
        let is_short = |layout: Self| layout.run_up > 0 && layout.run_up <= extent.n / 16;
        let Some(pasts) =
            extent.pasts.filter(|_| !proven.is_some_and(is_short) && reader.scenario.fits_floats())
        else {
            return Ok(proven);
        };
        // A ring with no layout is a sweep for each past.
        let groups = pasts.div_ceil(LANES) as f64;
        let steps = proven.map_or(extent.n as f64 * groups, |layout| layout.steps());
        let forgets = |margin| {
            trial::all_agree(pasts, |first| track.shares_by_past((reader, &margin), first, context))
        };
        let found = Self::by_trial(&extent, &forgets, [groups, steps], with_lanes, both_ways)?;
        Ok(found.or(proven))
    }

    /// The time of its sweeps, in steps of all lanes. A step of one lane takes half as long.
    fn steps(&self) -> f64 {
        self.groups as f64 * (self.own + self.run_up) as f64
            / if self.lanes > 1 { 1.0 } else { 2.0 }
    }

    /// A few stretches whose margins are found to forget, if that saves some of these `steps`. A trial
    /// sweeps each margin once for each of the `groups` of pasts.
    #[cold]
    fn by_trial(
        extent: &Extent,
        forgets: &dyn Fn(Range<isize>) -> Result<bool>,
        [groups, steps]: [f64; 2],
        with_lanes: bool,
        both_ways: bool,
    ) -> Result<Option<Self>> {
        let Extent { n, reach, .. } = *extent;
        let (run_ups, mut spare) =
            (successors(reach.checked_mul(64), |run_up| run_up.checked_mul(2)), steps / 2.0);
        for run_up in run_ups.take_while(|&run_up| run_up <= n.saturating_sub(reach) / 2) {
            let trial = run_up as f64 * groups;
            let trials = |layout: &Self| {
                trial * ((layout.groups * layout.lanes) << u32::from(both_ways)) as f64
            };
            // Two groups are likely to have two threads.
            let time =
                |layout: &Self| trials(layout) + layout.steps() / (layout.groups as f64).sqrt();
            let lanes = Self::new(extent, run_up, with_lanes, both_ways).lanes;
            let Some(layout) = [(2, lanes), (1, lanes), (2, 1), (1, 1)]
                .map(|(groups, lanes)| Self {
                    groups,
                    lanes,
                    own: n.div_ceil(groups * lanes),
                    run_up,
                })
                .into_iter()
                .filter(|layout| trials(layout) <= spare && time(layout) < steps)
                .min_by(|left, right| time(left).total_cmp(&time(right)))
            else {
                break;
            };
            let (own, run_up) = (layout.own as isize, run_up as isize);
            let mut margins = (0..n).step_by(layout.own).rev().flat_map(|start| {
                let start = start as isize;
                let end = (start + own).min(n as isize);
                once(start - run_up..start).chain(both_ways.then(|| end..end + run_up))
            });
            let failure = margins.find_map(|margin| {
                spare -= trial;
                Some(forgets(margin)).filter(|found| *found != Ok(true))
            });
            if failure.transpose()?.is_none() {
                return Ok(Some(layout));
            }
        }
        Ok(None)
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
    pub fn span(&self, extent: &Extent, group: usize) -> (Origin, [usize; 3]) {
        let (n, start) = (extent.n, self.start(group, 0) as usize);
        let (own, first) = (self.own.min(n.saturating_sub(start)), (start + n - self.run_up) % n);
        match (self.lanes, extent.ring) {
            (2.., _) => (Origin { first, stride: self.own }, [self.run_up, self.own, self.run_up]),
            (_, true) => (first.into(), [self.run_up, own, self.run_up]),
            (_, false) => {
                let before = self.run_up.min(start);
                ((start - before).into(), [before, own, self.run_up.min(n - start - own)])
            }
        }
    }
}

/// The longest margin that any of the `seams` needs, behind it or `ahead`, if there is room for it.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn margin(
    extent: &Extent,
    Resets { fill, caution }: Resets,
    seams: &[usize; LANES],
    ahead: bool,
    context: &Context,
) -> Result<Option<usize>> {
    const PIECE: usize = 32;
    let room = if extent.ring { extent.n } else { extent.n / 2 }.saturating_sub(extent.reach);
    let Some(reset) = extent.reset else { return Ok(None) };
    let mut remembered = Vector::splat(&caution.recip());
    let (mut so_far, mut left) = (Component::<Vector>::working(), reset);
    let mut piece = [so_far; PIECE];
    for done in (0..room).step_by(PIECE) {
        let distance = (extent.reach + done) as isize;
        let shift = if ahead { distance } else { -distance - PIECE as isize };
        fill(&seams.map(|seam| seam as isize + shift), &mut piece)?;
        for offset in 0..PIECE.min(room - done) {
            let here = &piece[if ahead { offset } else { PIECE - 1 - offset }];
            so_far.q.add_product(&so_far.p, &here.q);
            so_far.p = so_far.p.times(&here.p);
            left -= 1;
            if left > 0 {
                continue;
            }
            let mut remembers = 0;
            for (lane, past) in remembered.0.iter_mut().enumerate() {
                let matters = *past > MEMORY * so_far.p.0[lane];
                *past = if matters { *past * so_far.q.0[lane] } else { 0.0 };
                remembers |= past.to_bits();
            }
            if remembers == 0 {
                return Ok(Some(done + offset + 1));
            }
            (so_far, left) = (Component::working(), reset);
        }
        // What has hardly begun to forget by now is not worth reading to the end.
        if done > 1000.max(room / 16) && remembered.0.iter().any(|past| past * caution > 0.5) {
            break;
        }
        context.spend(0, (LANES * PIECE) as u64)?;
    }
    Ok(None)
}
