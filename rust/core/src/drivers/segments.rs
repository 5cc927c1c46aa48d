//! The outcome of a long sweep, from segments that run as lanes and on threads.
//!
//! The reliability is the product of each segment's survival given its burn-in, on a ring as on a
//! line.

use std::array::from_fn;

use super::{Layout, Reader, ScaledSweep, Track, drifts_too_far};
use crate::context::{Context, Price};
use crate::error::Result;
use crate::number::{Float, Floating, LANES, Scalable, Vector, Wide};
use crate::probability::{Component, Outcome};
use crate::scenario::{Need, Scenario};

/// The outcome in the quickest arithmetic that serves, unless it is a ring that remembers too
/// long. Checks the entries of the scenario if it gives an outcome.
/// `is_rare` spares the try in plain floats where failure is known to be below their range.
pub(crate) fn outcome(
    track: &impl Track,
    scenario: Scenario,
    (need, is_rare): (Need, bool),
    context: &Context,
) -> Result<Option<Outcome<Float>>> {
    let extent = track.extent();
    // Nothing fails past the last component, so that no cut counts twice.
    let reader = Reader { scenario, n: extent.n, wraps: [extent.ring, false], rows: extent.rows };
    let layout = |with_lanes| Layout::for_reader(track, &reader, with_lanes, false, context);

    let mut found = None;
    if scenario.fits_floats() && !is_rare {
        let Some(layout) = layout(true)? else { return Ok(None) };
        let plain = match layout.lanes {
            1 => sweep::<f64>(track, &reader, layout, (need, Price::FLOAT), context)?,
            _ => sweep::<Vector>(track, &reader, layout, (need, Price::FLOAT), context)?,
        };
        found = plain
            .filter(|outcome| need.is_met_by_rescaled(outcome))
            .map(|outcome| (outcome, layout));
    }
    let drifts = |outcome: &Outcome<Float>| {
        scenario.common().is_some()
            && drifts_too_far(ScaledSweep::drift(extent.reach).min(extent.n), outcome, need)
    };
    if found.is_none() {
        let Some(layout) = layout(false)? else { return Ok(None) };
        found = sweep::<Float>(track, &reader, layout, (need, Price::SCALED), context)?
            .zip(Some(layout));
    }
    if found.is_some_and(|found| drifts(&found.0)) {
        let Some(layout) = layout(false)? else { return Ok(None) };
        found =
            sweep::<Wide>(track, &reader, layout, (need, Price::WIDE), context)?.zip(Some(layout));
    }
    let Some((outcome, layout)) = found else { return Ok(None) };
    if outcome.works.to_f64() == 0.0 {
        // The sweep may have ended early.
        scenario.validate(context)?;
    }
    Ok(layout.is_sound(&extent, outcome.fails.to_f64()).then_some(outcome))
}

/// Whether a ring has regenerations often enough to be cut into segments with no coupling.
pub(crate) fn is_soon_regenerated(
    track: &impl Track,
    scenario: Scenario,
    context: &Context,
) -> Result<bool> {
    let extent = track.extent();
    let reader = Reader { scenario, n: extent.n, wraps: [true, false], rows: extent.rows };
    let layout = Layout::proven(&extent, &reader, true, false, context)?;
    Ok(layout.is_some_and(|layout| layout.is_sound(&extent, 1.0)))
}

fn sweep<N: Floating>(
    track: &impl Track,
    reader: &Reader,
    layout: Layout,
    terms: (Need, Price),
    context: &Context,
) -> Result<Option<Outcome<Float>>> {
    let fill = |starts: &[isize; LANES], out: &mut _| reader.fill::<N>(|lane| starts[lane], out);
    joined(track, || fill, layout, terms, context)
}

/// All segments in series, unless `N` lacks the range. Each group asks for a `filler`, which gives
/// the components from a position on in each lane.
pub(super) fn joined<N: Scalable, F: FnMut(&[isize; LANES], &mut [Component<N>]) -> Result<()>>(
    track: &impl Track,
    filler: impl Fn() -> F + Sync,
    layout: Layout,
    (need, price): (Need, Price),
    context: &Context,
) -> Result<Option<Outcome<Float>>> {
    let extent = track.extent();
    let workers = layout.admit(&extent, (1.0, extent.values), price, context)?;
    let sweep_group = |group| given_burn_in(track, filler(), (layout, group), need, context);
    if layout.groups == 1 {
        return Ok(sweep_group(0)?.map(Outcome::rounded));
    }
    let groups = context.map(workers, layout.groups, sweep_group)?;
    let joined =
        groups.into_iter().try_fold(Outcome::certain(), |all, group| Some(all.then(&group?)));
    Ok(joined.map(Outcome::rounded))
}

/// The segments of one group in series.
pub(super) fn given_burn_in<N: Scalable>(
    track: &impl Track,
    mut fill: impl FnMut(&[isize; LANES], &mut [Component<N>]) -> Result<()>,
    (layout, group): (Layout, usize),
    need: Need,
    context: &Context,
) -> Result<Option<Outcome<Wide>>> {
    let extent = track.extent();
    let (origin, [before, own, _]) = layout.span(&extent, group);
    let fill = |offset: usize, components: &mut _| {
        let shift = offset as isize - before as isize;
        fill(&from_fn(|lane| layout.start(group, lane) + shift), components)
    };
    let scaled = ScaledSweep { counted: before..before + own, reach: extent.reach, need };
    scaled.in_series(track.sweeper(origin, before + own, context)?, fill, context)
}
