//! The importance of a small system's components, by both passes over its least diagram. The masses
//! of merged nodes round otherwise than apart, so unlike a probability it always takes that one.

use smallvec::SmallVec;

use super::{BAD_ENTRY, FEWEST_LANES, cost, load, together};
use crate::context::{Context, Price};
use crate::diagram::Diagram;
use crate::error::Result;
use crate::families::{ADVICE, Family};
use crate::number::floors::UNDERFLOW;
use crate::number::{Floating, LANES, Number, Vector};
use crate::probability::{Component, Probabilities, Scenarios, State};
use crate::questions::for_each_scenario;
use crate::route::Attempt;
use crate::scenario::{Batch, Need};
use crate::system::System;

impl System {
    /// Writes what [`Family::birnbaum`] does for each scenario, or NaN first where floats lack the
    /// range, and then shows it to `finish` with the scenario's number.
    pub(in crate::questions) fn small_birnbaum(
        &self,
        batch: Batch,
        need: Need,
        out: &mut [f64],
        context: &Context,
        finish: impl Fn(usize, &mut [f64]) -> Result<()> + Sync,
    ) -> Attempt<()> {
        let (scenarios, size) = (self.plain(batch, context)?, self.size());
        let (diagram, count) =
            (self.diagrams.least(&|| self.structure.diagram(context))?, out.len() / size);
        let cost =
            cost(3 * size, 4 * diagram.nodes, 3 * size + 2 * diagram.width() + diagram.nodes);
        context.reserve(cost.values * Price::FLOAT.bytes, ADVICE)?;
        Ok(for_each_scenario(
            out,
            (count, together(size)),
            || Ok(cost),
            context,
            |first, out| {
                match out.len() / size < FEWEST_LANES {
                    true => (first..).zip(out.chunks_mut(size)).try_for_each(|(index, out)| {
                        alone(self, diagram, need, (scenarios, index), out)
                    })?,
                    false => side_by_side(self, diagram, need, (scenarios, first), out)?,
                }
                (first..).zip(out.chunks_mut(size)).try_for_each(|(index, out)| finish(index, out))
            },
        )?)
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn alone(
    system: &System,
    diagram: &Diagram,
    need: Need,
    (scenarios, index): (Scenarios<Probabilities>, usize),
    out: &mut [f64],
) -> Result<()> {
    let stride = scenarios.stride(out.len());
    let given = scenarios.entries().slice(index * stride..(index + 1) * stride);
    if !given.is_in_range() {
        return Err(BAD_ENTRY);
    }
    let components: Vec<_> = match given {
        Probabilities::Failed(q) if stride > 1 => q.iter().map(|&q| Component::from_q(q)).collect(),
        _ => (0..out.len()).map(|index| given.get(index.min(stride - 1))).collect(),
    };
    let mut scratch = SmallVec::<[f64; 256]>::from_elem(0.0, 2 * diagram.width() + diagram.nodes);
    let factor = both_passes(system, diagram, need, &components, &mut scratch, out);
    out.iter_mut().for_each(|out| *out *= factor);
    Ok(())
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn side_by_side(
    system: &System,
    diagram: &Diagram,
    need: Need,
    (scenarios, first): (Scenarios<Probabilities>, usize),
    out: &mut [f64],
) -> Result<()> {
    let size = system.size();
    let (mut components, mut found) =
        (vec![Component::working(); size], vec![Vector::zero(); size]);
    let mut scratch = vec![Vector::zero(); 2 * diagram.width() + diagram.nodes];
    for (first, out) in (first..).step_by(LANES).zip(out.chunks_mut(LANES * size)) {
        load(scenarios, first, out.len() / size, &mut components)?;
        let factors = both_passes(system, diagram, need, &components, &mut scratch, &mut found);
        for (lane, out) in out.chunks_mut(size).enumerate().take(LANES) {
            out.iter_mut()
                .zip(&found)
                .for_each(|(out, found)| *out = found.lane(lane) * factors.lane(lane));
        }
    }
    Ok(())
}

/// Writes Birnbaum's importance, and returns what to multiply it by.
#[inline(always)]
fn both_passes<N: Floating<Lane = f64>>(
    system: &System,
    diagram: &Diagram,
    need: Need,
    components: &[Component<N>],
    scratch: &mut [N],
    out: &mut [N],
) -> N {
    let (levels, gaps) = scratch.split_at_mut(2 * diagram.width());
    let (states, chances) = system.unlikely_state(
        #[inline(always)]
        |terminals| diagram.value_and_gaps(components, terminals, levels, gaps),
    );
    diagram.birnbaum(components, gaps, levels, out);
    let factor = |state: State, chance: f64| match need.0 {
        None => 1.0,
        Some(needed) if needed != state => (1.0 - chance).recip(),
        Some(_) => {
            if chance < UNDERFLOW {
                f64::NAN
            } else {
                chance.recip()
            }
        }
    };
    N::from_lanes(|lane| factor(states[lane], chances.lane(lane)))
}
