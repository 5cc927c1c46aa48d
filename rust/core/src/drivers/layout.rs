//! Cuts a long sweep into segments that are independent to the last digit.
//!
//! Some working components in a row, a *regeneration*, wipe out the past. By Harris's inequality a regeneration
//! happens with at least its own chance, whatever else is known to have survived. So two sweeps
//! with different start states agree after a *margin* in which the chance of no regeneration is far below a unit
//! in the last place, and a segment needs only a burn-in of one margin and one cut.

use std::array::from_fn;
use std::iter::{once, successors};
use std::ops::Range;

use super::{Extent, Origin, Reader, Track, coupling};
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::number::{LANES, Number, Vector};
use crate::probability::Component;

/// The most that may be remembered across a margin.
const MEMORY: f64 = 1e-17;
/// Lanes are used only while their memory is of no account.
const LANE_VALUES: f64 = 1e6;
/// The length of a segment: long enough to stream, and for importance short enough to stay in cache.
const LENGTHS: (usize, usize) = (8000, 2000);
/// The least work in a sweep that is worth cutting up for threads.
const SHARED_FROM: f64 = 2e5;
/// The longest segment that is worth sweeping in order to repeat it.
const LONGEST_REPEATED: usize = 10_000_000;

/// Writes chances from a position on in each lane.
type Fill<'a> = &'a dyn Fn(&[isize; LANES], &mut [Component<Vector>]) -> Result<()>;

/// The chances of the steps that make a regeneration.
#[derive(Clone, Copy)]
pub(crate) struct Regenerations<'a> {
    pub fill: Fill<'a>,
    /// It multiplies [`MEMORY`].
    pub caution: f64,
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
    pub fn new(extent: &Extent, burn_in: usize, with_lanes: bool, both_ways: bool) -> Self {
        let Extent { n, grain, .. } = *extent;
        let fits = with_lanes && extent.has_lanes && extent.values < LANE_VALUES;
        let lanes = if fits && n / 4 >= burn_in + 16 { LANES } else { 1 };
        let mut groups = n.div_ceil(lanes).div_ceil(
            burn_in
                .saturating_mul(if both_ways { 16 } else { 32 })
                .max(if both_ways || extent.operations > 50.0 { LENGTHS.1 } else { LENGTHS.0 }),
        );
        let is_worth_sharing = n as f64 * extent.operations > SHARED_FROM;
        if is_worth_sharing && n / (4 * lanes) >= burn_in {
            groups = groups.next_multiple_of(2);
        }
        let own = n.div_ceil(groups * lanes).next_multiple_of(grain);
        Self { groups: n.div_ceil(own * lanes), lanes, own, burn_in }
    }

    /// Segments that forget, looking back and if `both_ways` also ahead. A line that remembers
    /// too long is one segment, and such a ring has no layout.
    pub fn forgetting(
        extent: &Extent,
        regenerations: Regenerations,
        with_lanes: bool,
        both_ways: bool,
        context: &Context,
    ) -> Result<Option<Self>> {
        let Extent { n, reach, .. } = *extent;
        let whole = (!extent.ring).then_some(Self { groups: 1, lanes: 1, own: n, burn_in: 0 });
        // The joints depend on the margin and the margin on the joints, so a guess comes first.
        let own = n.div_ceil(LANES).next_multiple_of(extent.grain);
        let mut layout = Self { groups: 1, lanes: LANES, own, burn_in: 0 };
        for _ in 0..4 {
            let mut longest = 0;
            for first in (0..n).step_by(LANES * layout.own) {
                let last = (n - 1 - first) / layout.own;
                let starts = from_fn(|lane| first + lane.min(last) * layout.own);
                let ends = both_ways.then(|| (starts.map(|start| n.min(start + layout.own)), true));
                for (joints, ahead) in [(starts, false)].into_iter().chain(ends) {
                    let Some(margin) = margin(extent, regenerations, &joints, ahead, context)?
                    else {
                        return Ok(whole);
                    };
                    longest = margin.max(longest);
                }
            }
            let next = Self::new(extent, reach + longest, with_lanes, both_ways);
            if next.own == layout.own {
                return Ok(Some(next));
            }
            if layout.burn_in > 0 && longest <= layout.own.max(2 * layout.burn_in) {
                return Ok(Some(Self { burn_in: next.burn_in, ..layout }));
            }
            layout = next;
        }
        Ok(whole)
    }

    /// Lone segments of a long system that is the same all along, so that all are alike but for
    /// the first and the last.
    pub fn repeating(
        extent: &Extent,
        regenerations: Regenerations,
        context: &Context,
    ) -> Result<Option<Self>> {
        let nearby = Extent { n: LONGEST_REPEATED.min(extent.n / 8), ring: true, ..*extent };
        Ok(margin(&nearby, regenerations, &[extent.n / 2; LANES], false, context)?.map(|margin| {
            let burn_in = extent.reach + margin;
            Self { groups: extent.n.div_ceil(burn_in + 1), lanes: 1, own: burn_in + 1, burn_in }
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
        let regenerations = Regenerations { fill: &fill, caution: 1.0 };
        Self::forgetting(extent, regenerations, with_lanes, both_ways, context)
    }

    /// The same, or shorter margins that a coupling finds.
    pub fn for_reader(
        track: &impl Track,
        reader: &Reader,
        with_lanes: bool,
        both_ways: bool,
        context: &Context,
    ) -> Result<Option<Self>> {
        let extent = track.extent();
        let proven = Self::proven(&extent, reader, with_lanes, both_ways, context)?;
        let is_short = |layout: Self| layout.burn_in > 0 && layout.burn_in <= extent.n / 16;
        let Some(start_states) = extent
            .start_states
            .filter(|_| !proven.is_some_and(is_short) && reader.scenario.fits_floats())
        else {
            return Ok(proven);
        };
        // A ring with no layout is a sweep for each start state.
        let groups = start_states.div_ceil(LANES) as f64;
        let steps = proven.map_or(extent.n as f64 * groups, |layout| layout.steps());
        let forgets = |margin| {
            coupling::all_agree(start_states, |first| {
                track.proportions_by_start((reader, &margin), first, context)
            })
        };
        let found = Self::by_coupling(&extent, &forgets, [groups, steps], with_lanes, both_ways)?;
        Ok(found.or(proven))
    }

    /// The time of its sweeps, in steps of all lanes. A step of one lane takes half as long.
    fn steps(&self) -> f64 {
        self.groups as f64 * (self.own + self.burn_in) as f64
            / if self.lanes > 1 { 1.0 } else { 2.0 }
    }

    /// A few segments whose margins are found to forget, if that saves some of these `steps`. A coupling
    /// sweeps each margin once for each of the `groups` of start states.
    #[cold]
    fn by_coupling(
        extent: &Extent,
        forgets: &dyn Fn(Range<isize>) -> Result<bool>,
        [groups, steps]: [f64; 2],
        with_lanes: bool,
        both_ways: bool,
    ) -> Result<Option<Self>> {
        let Extent { n, reach, .. } = *extent;
        let (burn_ins, mut spare) =
            (successors(reach.checked_mul(64), |burn_in| burn_in.checked_mul(2)), steps / 2.0);
        for burn_in in burn_ins.take_while(|&burn_in| burn_in <= n.saturating_sub(reach) / 2) {
            let coupling = burn_in as f64 * groups;
            let couplings = |layout: &Self| {
                coupling * ((layout.groups * layout.lanes) << u32::from(both_ways)) as f64
            };
            // Two groups are likely to have two threads.
            let time =
                |layout: &Self| couplings(layout) + layout.steps() / (layout.groups as f64).sqrt();
            let lanes = Self::new(extent, burn_in, with_lanes, both_ways).lanes;
            let Some(layout) = [(2, lanes), (1, lanes), (2, 1), (1, 1)]
                .map(|(groups, lanes)| Self {
                    groups,
                    lanes,
                    own: n.div_ceil(groups * lanes),
                    burn_in,
                })
                .into_iter()
                .filter(|layout| couplings(layout) <= spare && time(layout) < steps)
                .min_by(|left, right| time(left).total_cmp(&time(right)))
            else {
                break;
            };
            let (own, burn_in) = (layout.own as isize, burn_in as isize);
            let mut margins = (0..n).step_by(layout.own).rev().flat_map(|start| {
                let start = start as isize;
                let end = (start + own).min(n as isize);
                once(start - burn_in..start).chain(both_ways.then(|| end..end + burn_in))
            });
            let failure = margins.find_map(|margin| {
                spare -= coupling;
                Some(forgets(margin)).filter(|found| *found != Ok(true))
            });
            if failure.transpose()?.is_none() {
                return Ok(Some(layout));
            }
        }
        Ok(None)
    }

    /// Whether a ring is so short that a burn-in meets the far end of its own segment's cuts. Only
    /// two failures at once can tell, so the result stands if failure is rare enough.
    pub fn is_sound(&self, extent: &Extent, unreliability: f64) -> bool {
        !extent.ring || 2 * self.burn_in + extent.reach <= extent.n || unreliability < MEMORY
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

/// The longest margin that any of the `joints` needs, behind it or `ahead`, if there is room for it.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn margin(
    extent: &Extent,
    Regenerations { fill, caution }: Regenerations,
    joints: &[usize; LANES],
    ahead: bool,
    context: &Context,
) -> Result<Option<usize>> {
    const PIECE: usize = 32;
    let room = if extent.ring { extent.n } else { extent.n / 2 }.saturating_sub(extent.reach);
    let Some(regeneration) = extent.regeneration else { return Ok(None) };
    let mut remembered = Vector::splat(&caution.recip());
    let (mut so_far, mut left) = (Component::<Vector>::working(), regeneration);
    let mut piece = [so_far; PIECE];
    for done in (0..room).step_by(PIECE) {
        let distance = (extent.reach + done) as isize;
        let shift = if ahead { distance } else { -distance - PIECE as isize };
        fill(&joints.map(|joint| joint as isize + shift), &mut piece)?;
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
            (so_far, left) = (Component::working(), regeneration);
        }
        // What has hardly begun to forget by now is not worth reading to the end.
        if done > 1000.max(room / 16) && remembered.0.iter().any(|past| past * caution > 0.5) {
            break;
        }
        context.spend((LANES * PIECE) as u64)?;
    }
    Ok(None)
}
