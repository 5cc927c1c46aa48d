//! The outcome of a long sweep, from segments that run as lanes and on threads.
//!
//! The reliability is the product of each segment's survival given its burn-in, on a ring as on a
//! line.

use super::{Demand, Kernel, Layout, Pass, Precision, Reader, ScaledSweep, Track, with_number};
use crate::context::{Context, Price};
use crate::number::{Float, Floating, LANES, Scalable, Vector, Wide, array_of};
use crate::probability::{Component, Outcome};
use crate::route::{Attempt, Query, Stop, ensure, optional};
use crate::scenario::Need;

/// Gives the components from a position on in each lane.
pub(super) trait Fill<N>:
    FnMut(&[isize; LANES], &mut [Component<N>]) -> Attempt<()>
{
}

impl<N, F: FnMut(&[isize; LANES], &mut [Component<N>]) -> Attempt<()>> Fill<N> for F {}

/// It declines a ring that remembers too long, and otherwise checks the entries. `is_rare` spares
/// the try in plain floats where failure is known to be below their range.
pub(crate) fn outcome(track: &impl Track, query: Query, is_rare: bool) -> Attempt<Outcome<Float>> {
    let (extent, Query { scenario, need, context }) = (track.extent(), query);
    // Nothing fails past the last component, so that no cut counts twice.
    let reader = Reader { scenario, n: extent.n, wraps: [extent.ring, false], rows: extent.rows };
    let demand = Demand { fits_floats: scenario.fits_floats() && !is_rare, ..query.into() };
    let kernel = Kernel::Rescaled { drift: ScaledSweep::drift(extent.reach, extent.n) };
    let outcome = demand.met_by(kernel, |precision| {
        let pass = Pass { with_lanes: precision == Precision::Plain, both_ways: false };
        let layout = Layout::for_reader(track, &reader, pass, context)?;
        let outcome = match layout.lanes {
            1 => with_number!(precision, |N| sweep::<N>(track, &reader, layout, need, context)),
            _ => sweep::<Vector>(track, &reader, layout, need, context),
        }?;
        ensure(layout.is_sound(&extent, outcome.fails.to_f64())).map(|()| outcome)
    })?;
    if outcome.works.to_f64() == 0.0 {
        // The sweep may have ended early.
        scenario.validate(context)?;
    }
    Ok(outcome)
}

fn sweep<N: Floating>(
    track: &impl Track,
    reader: &Reader,
    layout: Layout,
    need: Need,
    context: &Context,
) -> Attempt<Outcome<Float>> {
    let fill =
        |starts: &[isize; LANES], out: &mut _| Ok(reader.fill::<N>(|lane| starts[lane], out)?);
    joined(track, || fill, layout, need, Price::of::<N::Lane>(), context)
}

/// All segments in series. Each group asks for a `filler`.
pub(super) fn joined<N: Scalable, F: Fill<N>>(
    track: &impl Track,
    filler: impl Fn() -> F + Sync,
    layout: Layout,
    need: Need,
    price: Price,
    context: &Context,
) -> Attempt<Outcome<Float>> {
    let extent = track.extent();
    let workers = layout.admit(&extent, (1.0, extent.values), price, context)?;
    let sweep_group = |group| given_burn_in(track, filler(), layout, group, need, context);
    if layout.groups == 1 {
        return sweep_group(0).map(Outcome::rounded);
    }
    let groups = context.map(workers, layout.groups, |group| optional(sweep_group(group)))?;
    let joined =
        groups.into_iter().try_fold(Outcome::certain(), |all, group| Some(all.then(&group?)));
    joined.map(Outcome::rounded).ok_or(Stop::Imprecise)
}

/// The segments of one group in series.
pub(super) fn given_burn_in<N: Scalable>(
    track: &impl Track,
    mut fill: impl Fill<N>,
    layout: Layout,
    group: usize,
    need: Need,
    context: &Context,
) -> Attempt<Outcome<Wide>> {
    let extent = track.extent();
    let (origin, [before, own, _]) = layout.span(&extent, group);
    let mut fill = |offset: usize, components: &mut _| {
        let shift = offset as isize - before as isize;
        fill(&array_of(|lane| layout.start(group, lane) + shift), components)
    };
    let scaled = ScaledSweep { counted: before..before + own, reach: extent.reach, need };
    scaled.in_series(&mut track.sweeper(origin, before + own, context)?, &mut fill, context)
}
