//! Birnbaum importance along a long sweep.
//!
//! Importance over reliability depends on a component's surroundings alone, so each segment finds
//! its own, from a burn-in on either side.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Demand, Kernel, Layout, Pass, Precision, Reader, Track};
use crate::context::{Context, Price};
use crate::error::Result;
use crate::number::floors::NOISE;
use crate::number::{Float, Floating, Number, Scalar, Vector};
use crate::probability::{Component, Outcome, State};
use crate::route::{Attempt, Query, Stop, ensure, optional};
use crate::scenario::Need;

const PIECE: usize = 128;
/// The logarithm of a scale that leaves nothing of any quotient of floats.
const INVISIBLE: f64 = -1500.0;

/// See [`Family::birnbaum`](crate::families::Family::birnbaum). It declines a ring that remembers
/// too long, and a sure failure.
pub(crate) fn birnbaum(
    track: &impl Track,
    query: Query,
    out: &mut [f64],
    outcome: &dyn Fn(Query) -> Result<Outcome<Float>>,
) -> Attempt<Outcome<Float>> {
    let (extent, Query { scenario, need, context }) = (track.extent(), query);
    let reader = Reader { scenario, n: extent.n, wraps: [extent.ring; 2], rows: extent.rows };
    let layout = |with_lanes| {
        Layout::for_reader(track, &reader, Pass { with_lanes, both_ways: true }, context)
    };
    let as_lanes = layout(true)?;
    // Importance can be far above a reliability that underflows, so that needs its range too.
    let mut found = outcome(Query { need: Need(Some(State::Working)), ..query })?;
    let is_plain = need.is_met_by_rescaled(&found);
    if !is_plain {
        found = outcome(query)?;
    }
    let divisor = need.0.map_or(Float::one(), |state| *found.of(state));
    ensure(!found.works.is_negligible() && !divisor.is_negligible())?;
    let scale = found.works.over(&divisor);
    let demand =
        Demand { need, fits_floats: is_plain && scenario.fits_floats(), is_identical: false };
    demand.met_by(Kernel::Rescaled { drift: 0 }, |precision| {
        let chosen = if precision == Precision::Scaled { layout(false)? } else { as_lanes };
        match (precision, chosen.lanes) {
            _ if !chosen.is_sound(&extent, found.fails.to_f64()) => Err(Stop::Imprecise),
            (Precision::Plain, 1) => sweep::<f64>(track, &reader, chosen, scale, out, context),
            (Precision::Plain, _) => sweep::<Vector>(track, &reader, chosen, scale, out, context),
            (Precision::Scaled, _) => sweep::<Float>(track, &reader, chosen, scale, out, context),
            (Precision::Wide, _) => Err(Stop::Declined),
        }
        .map(|()| found)
    })?;
    if extent.rows > 1 {
        context.reserve(8.0 * out.len() as f64, "use fewer components")?;
        let by_position = out.to_vec();
        (0..).zip(by_position).for_each(|(position, value)| out[reader.entry(position)] = value);
    }
    Ok(found)
}

/// Writes importance over reliability, times `scale`.
fn sweep<N: Floating>(
    track: &impl Track,
    reader: &Reader,
    layout: Layout,
    scale: Float,
    out: &mut [f64],
    context: &Context,
) -> Attempt<()> {
    let extent = track.extent();
    let longest = (layout.own + 2 * layout.burn_in) as f64;
    let values = 3.0 * longest + track.sensitivity_values(longest);

    let workers = layout.admit(&extent, (2.0, values), Price::of::<N::Lane>(), context)?;
    let (finished, may_be_seen) = (AtomicBool::new(true), scale.ln() > INVISIBLE);
    let tasks = out.chunks_mut(layout.lanes * layout.own).enumerate();
    let work = |(components, local): &mut (Vec<Component<N>>, Vec<N>),
                (group, out): (_, &mut [f64])| {
        let (origin, [before, own, after]) = layout.span(&extent, group);
        let len = before + own + after;
        context.grow(components, len + 1, Component::working())?;
        for (offset, piece) in (0..).step_by(PIECE).zip(components[..len].chunks_mut(PIECE)) {
            reader.fill(|lane| layout.start(group, lane) + offset - before as isize, piece)?;
            context.spend(N::work(PIECE))?;
        }
        components[len] = Component::working();
        let Some(works) =
            optional(track.sensitivities(origin, &components[..=len], local, context))?
        else {
            finished.store(false, Relaxed);
            return Ok(());
        };
        let factors = N::from_lanes(|lane| {
            N::Lane::from_wide(scale.widened().over(&works.lane(lane).widened()))
        });
        let totals = write_out(&local[before..before + own], &factors, out);
        for lane in 0..out.len().div_ceil(own) {
            // Plain floats must not overflow, nor hide a large quotient behind a scale of 0.
            let [total, factor, works] =
                [totals, factors, works].map(|each| each.lane(lane).to_float());
            let may_hide = may_be_seen && factor < NOISE && total > 1e10 * works;
            if N::NATIVE && (may_hide || !(total * factor).is_finite()) {
                finished.store(false, Relaxed);
            }
        }
        Ok(())
    };
    context.for_each(workers, tasks, &mut Vec::new(), work)?;
    ensure(finished.into_inner()).or(Err(Stop::Imprecise))
}

/// Writes each lane of `values` times `factors` to its part of `out`, and returns their plain sum.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn write_out<N: Floating>(values: &[N], factors: &N, out: &mut [f64]) -> N {
    let mut total = N::zero();
    // A piece stays in the nearest cache until every lane has had its turn.
    for (first, piece) in (0..).step_by(PIECE).zip(values.chunks(PIECE)) {
        piece.iter().for_each(|value| total.add(value));
        for (lane, out) in out.chunks_mut(values.len()).enumerate().take(N::WIDTH) {
            let factor = factors.lane(lane);
            for (out, value) in out.iter_mut().skip(first).zip(piece) {
                *out = value.lane(lane).times(&factor).to_float();
            }
        }
    }
    total
}
