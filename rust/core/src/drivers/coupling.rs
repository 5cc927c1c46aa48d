//! Whether a sweep forgets across a margin, found by trying every start state as a lane.
//!
//! Where components seldom work, a regeneration is too rare to prove anything. Yet some must work
//! in every cut, and the places where they do drift apart until the beginning is lost.

use std::iter::{once, successors};
use std::ops::Range;

use super::margins::Regenerations;
use super::{Extent, Layout, Pass, Reader, Sweeper, Track, scaling};
use crate::context::Context;

use crate::number::floors::{NOISE, STEEPEST_FALL};
use crate::number::{Floating, LANES, Vector};
use crate::probability::Component;
use crate::route::{Attempt, Routes, Stop, ensure, optional};

/// Any start is a mixture of those that are tried, so its proportions lie between theirs. A margin
/// that agrees this well moves a result by no more, and there are at most 16.
const AGREEMENT: f64 = 1e-13;
/// Few enough components that the mass cannot leave the range of floats unnoticed.
const PIECE: usize = 16;
/// The shortest burn-in that is tried, in cuts.
const FEWEST_CUTS: usize = 64;

impl Layout {
    /// Segments of independent components: by regeneration, or shorter ones by a coupling.
    pub fn for_reader(
        track: &impl Track,
        reader: &Reader,
        pass: Pass,
        context: &Context,
    ) -> Attempt<Self> {
        let extent = track.extent();
        let fill = |starts: &[isize; LANES], out: &mut _| reader.fill(|lane| starts[lane], out);
        let proven =
            Self::forgetting(&extent, Regenerations { fill: &fill, caution: 1.0 }, pass, context)?;
        let is_short = proven.is_some_and(|layout| (1..=extent.n / 16).contains(&layout.burn_in));
        let coupled = Routes::new(context).then(
            "segments: coupling",
            !is_short && reader.scenario.fits_floats(),
            || {
                let groups = extent.start_states.ok_or(Stop::Declined)?.div_ceil(LANES);
                let forgets = |margin| {
                    all_agree(groups, &|first| {
                        track.proportions_by_start((reader, &margin), first, context)
                    })
                };
                // A ring with no layout is a sweep from each start state.
                let rival = proven.map_or(extent.n as f64 * groups as f64, |layout| layout.steps());
                Self::by_coupling(&extent, &forgets, groups as f64, rival, pass)
            },
        );
        optional(coupled.answer)?.or(proven).ok_or(Stop::Declined)
    }

    /// A few segments whose margins are found to forget, if that takes fewer steps than the
    /// `rival`. Each margin is swept once for each of the `groups` of start states.
    #[cold]
    fn by_coupling(
        extent: &Extent,
        forgets: &dyn Fn(Range<isize>) -> Attempt<()>,
        groups: f64,
        rival: f64,
        pass: Pass,
    ) -> Attempt<Self> {
        let (Extent { n, reach, .. }, mut spare) = (*extent, rival / 2.0);
        let burn_ins = successors(reach.checked_mul(FEWEST_CUTS), |burn_in| burn_in.checked_mul(2));
        for burn_in in burn_ins.take_while(|&burn_in| burn_in <= n.saturating_sub(reach) / 2) {
            let each = burn_in as f64 * groups;
            let trials = |layout: &Self| {
                each * ((layout.groups * layout.lanes) << u32::from(pass.both_ways)) as f64
            };
            // Two groups are likely to have two threads.
            let time =
                |layout: &Self| trials(layout) + layout.steps() / (layout.groups as f64).sqrt();
            let lanes = Self::new(extent, burn_in, pass).lanes;
            let with =
                |(groups, lanes)| Self { groups, lanes, own: n.div_ceil(groups * lanes), burn_in };
            let layouts = [(2, lanes), (1, lanes), (2, 1), (1, 1)].map(with).into_iter();
            let affordable =
                layouts.filter(|layout| trials(layout) <= spare && time(layout) < rival);
            let layout = affordable
                .min_by(|left, right| time(left).total_cmp(&time(right)))
                .ok_or(Stop::Declined)?;
            let tried = layout.margins(n, pass).try_for_each(|margin| {
                spare -= each;
                forgets(margin)
            });
            if optional(tried)?.is_some() {
                return Ok(layout);
            }
        }
        Err(Stop::Declined)
    }

    fn margins(self, n: usize, pass: Pass) -> impl Iterator<Item = Range<isize>> {
        let burn_in = self.burn_in as isize;
        (0..n).step_by(self.own).rev().flat_map(move |start| {
            let (start, end) = (start as isize, n.min(start + self.own) as isize);
            once(start - burn_in..start).chain(pass.both_ways.then(|| end..end + burn_in))
        })
    }
}

/// Declines unless all start states end in the same proportions of the working mass, which
/// `proportions` gives for a group of them.
fn all_agree(groups: usize, proportions: &dyn Fn(usize) -> Attempt<Vec<Vector>>) -> Attempt<()> {
    let mut model: Option<Vec<f64>> = None;
    (0..groups).try_for_each(|group| {
        let found = proportions(group * LANES)?;
        let model = model.get_or_insert_with(|| found.iter().map(|lanes| lanes.0[0]).collect());
        let agree = |(lanes, &model): (&Vector, &f64)| {
            lanes.0.iter().all(|own| (own - model).abs() <= AGREEMENT * model + NOISE)
        };
        ensure(found.iter().zip(&*model).all(agree))
    })
}

/// Reads the `margin` in every lane and makes the working mass one. `adjust` may change the
/// components from an offset on.
pub(crate) fn cross(
    sweep: &mut impl Sweeper<Vector>,
    (reader, margin): (&Reader, &Range<isize>),
    adjust: impl Fn(usize, &mut [Component<Vector>]),
    context: &Context,
) -> Attempt<()> {
    let mut piece = [Component::<Vector>::working(); PIECE];
    for first in (0..margin.len()).step_by(PIECE) {
        let piece = &mut piece[..PIECE.min(margin.len() - first)];
        reader.fill(|_| margin.start + first as isize, piece)?;
        adjust(first, piece);
        sweep.read(piece, context)?;
        scaling::factor(&sweep.working(), STEEPEST_FALL)?.inspect(|factor| sweep.scale(factor));
    }
    sweep.scale(&sweep.working().reciprocal());
    Ok(())
}
