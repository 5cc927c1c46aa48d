//! Birnbaum importance along a long sweep.
//!
//! Importance over reliability depends on a component's surroundings alone, so each segment finds
//! its own, from a burn-in on either side.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Layout, Reader, Track};
use crate::context::{Context, Price};
use crate::error::Result;
use crate::number::{Float, Floating, Number, Scalar, Vector};
use crate::probability::{Component, Outcome, State};
use crate::scenario::{Need, Scenario};

const PIECE: usize = 128;

/// See [`Family::birnbaum`](crate::families::Family::birnbaum). It declines a ring that remembers
/// too long, and a sure failure.
pub(crate) fn birnbaum(
    track: &impl Track,
    scenario: Scenario,
    need: Need,
    out: &mut [f64],
    context: &Context,
    outcome: impl Fn(Need) -> Result<Outcome<Float>>,
) -> Result<Option<Outcome<Float>>> {
    let extent = track.extent();
    let reader = Reader { scenario, n: extent.n, wraps: [extent.ring; 2], rows: extent.rows };
    let layout = |with_lanes| Layout::for_reader(track, &reader, with_lanes, true, context);
    let Some(mut chosen) = layout(true)? else { return Ok(None) };
    // Importance can be far above a reliability that underflows, so that needs its range too.
    let mut found = outcome(Need(Some(State::Working)))?;
    let is_plain = need.is_met_by_rescaled(&found);
    if !is_plain {
        found = outcome(need)?;
    }
    let divisor = need.0.map_or(Float::one(), |state| *found.of(state));
    if found.works.is_negligible() || divisor.is_negligible() {
        return Ok(None);
    }
    let (scale, is_sound) = (found.works.over(&divisor), |layout: &Layout| {
        layout.is_sound(&extent, found.fails.to_f64())
    });
    let mut finished = is_plain
        && scenario.fits_floats()
        && is_sound(&chosen)
        && match chosen.lanes {
            1 => sweep::<f64>(track, &reader, chosen, scale, out, context)?,
            _ => sweep::<Vector>(track, &reader, chosen, scale, out, context)?,
        };
    if !finished {
        chosen = layout(false)?.unwrap_or(chosen);
        finished = chosen.lanes == 1
            && is_sound(&chosen)
            && sweep::<Float>(track, &reader, chosen, scale, out, context)?;
    }
    if extent.rows > 1 {
        context.reserve(8.0 * out.len() as f64, "use fewer components")?;
        let by_position = out.to_vec();
        (0..).zip(by_position).for_each(|(position, value)| out[reader.entry(position)] = value);
    }
    Ok(finished.then_some(found))
}

/// Writes importance over reliability, times `scale`, unless `N` lacks the range.
fn sweep<N: Floating>(
    track: &impl Track,
    reader: &Reader,
    layout: Layout,
    scale: Float,
    out: &mut [f64],
    context: &Context,
) -> Result<bool> {
    let extent = track.extent();
    let longest = (layout.own + 2 * layout.burn_in) as f64;
    let values = 3.0 * longest + track.sensitivity_values(longest);
    let price = if N::NATIVE { Price::FLOAT } else { Price::SCALED };
    let workers = layout.admit(&extent, (2.0, values), price, context)?;
    let (finished, may_be_seen) = (AtomicBool::new(true), scale.ln() > -1500.0);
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
        let Some(works) = track.sensitivities(origin, &components[..=len], local, context)? else {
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
            let may_hide = may_be_seen && factor < 1e-300 && total > 1e10 * works;
            if N::NATIVE && (may_hide || !(total * factor).is_finite()) {
                finished.store(false, Relaxed);
            }
        }
        Ok(())
    };
    context.for_each(workers, tasks, &mut Vec::new(), work)?;
    Ok(finished.into_inner())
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
