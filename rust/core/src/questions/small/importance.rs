//! The importance of a small system's components, by both passes over its least diagram. The masses
//! of merged nodes round otherwise than apart, so unlike a probability it always takes that one.

use smallvec::SmallVec;

use super::rows::{entries, load};
use super::{BAD_ENTRY, FEWEST_LANES, QUICK_NODES, Unlikely, cost, together};
use crate::context::{Context, Price};
use crate::diagram::{Diagram, Shift, WIDEST};
use crate::error::Result;
use crate::families::{ADVICE, Family};
use crate::number::floors::UNDERFLOW;
use crate::number::{Floating, LANES, Number, Vector};
use crate::probability::{Component, Probabilities, Scenarios};
use crate::questions::for_each_scenario;
use crate::route::{Attempt, Routes, Stop, ensure, if_affordable};
use crate::scenario::{Batch, Need};
use crate::system::System;

/// The gaps of a larger diagram would take tens of megabytes for each thread: as lanes, and alone.
const MOST_NODES_AS_LANES: usize = 500_000;
const MOST_NODES: usize = LANES * MOST_NODES_AS_LANES;
/// A wider count has so many states that cannot matter that its diagram is quicker.
const WIDEST_COUNT: usize = 8;

#[derive(Clone, Copy)]
enum Levels<'a> {
    Shift(Shift),
    Diagram(&'a Diagram),
}

impl Levels<'_> {
    /// The numbers that both passes hold.
    #[inline(always)]
    fn scratch(self) -> usize {
        match self {
            Self::Shift(shift) => shift.n * shift.width,
            Self::Diagram(diagram) => 2 * diagram.width() + diagram.nodes,
        }
    }

    #[inline(always)]
    fn is_mirrored(self) -> bool {
        matches!(self, Self::Shift(shift) if shift.is_mirrored)
    }
}

impl System {
    #[inline(always)]
    fn shifted_levels(&self) -> Option<Levels<'_>> {
        self.shift
            .filter(|shift| shift.width <= if shift.is_run { WIDEST } else { WIDEST_COUNT })
            .map(Levels::Shift)
    }

    /// Writes Birnbaum's importance for one scenario, and says so, if that is so quick that it needs
    /// no context.
    #[doc(hidden)]
    #[inline]
    pub fn quick_birnbaum(&self, given: Probabilities, out: &mut [f64]) -> bool {
        let levels = self.shifted_levels().or_else(|| self.diagrams.ready().map(Levels::Diagram));
        let scenario = Scenarios::PerComponent(given).swapped_if(self.is_dual);
        [given.len(), out.len()] == [self.size(); 2]
            && !self.is_approximate
            && levels.is_some_and(|levels| {
                levels.scratch() <= QUICK_NODES
                    && alone(self, levels, Need(None), (scenario, 0), out).is_ok()
            })
    }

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
        let levels = Routes::new(context)
            .then("small: shift", true, || self.shifted_levels().ok_or(Stop::Declined))
            .then("small: diagram", true, || {
                self.diagrams.least(&|| self.structure.diagram(context)).map(Levels::Diagram)
            })
            .answer?;
        let (nodes, count) = (levels.scratch(), out.len() / size);
        ensure(nodes <= MOST_NODES)?;
        let has_lanes = nodes <= MOST_NODES_AS_LANES && count >= FEWEST_LANES;
        let cost =
            cost(3 * size, 4 * nodes, (3 * size + nodes) / if has_lanes { 1 } else { LANES });
        if_affordable(context.reserve(cost.values * Price::FLOAT.bytes, ADVICE))?;
        Ok(for_each_scenario(
            out,
            (count, if has_lanes { together(size) } else { 1 }),
            || Ok(cost),
            context,
            |first, out| {
                match has_lanes {
                    true => side_by_side(self, levels, need, (scenarios, first), out),
                    false => alone(self, levels, need, (scenarios, first), out),
                }?;
                (first..).zip(out.chunks_mut(size)).try_for_each(|(index, out)| finish(index, out))
            },
        )?)
    }
}

/// With wider vectors, the compiler would pack a shift's states into them, and each step would wait
/// for the shuffles.
fn alone(
    system: &System,
    levels: Levels,
    need: Need,
    (scenarios, index): (Scenarios<Probabilities>, usize),
    out: &mut [f64],
) -> Result<()> {
    let (size, given) =
        (out.len(), entries(scenarios.swapped_if(levels.is_mirrored()), out.len(), index, 1));
    if !given.is_in_range() {
        return Err(BAD_ENTRY);
    }
    // One that is made full would be copied whole.
    let (mut components, mut scratch) = (SmallVec::<[_; 128]>::new(), SmallVec::<[_; 1024]>::new());
    components.resize(size, given.get(0));
    scratch.resize(levels.scratch(), 0.0);
    let each = components.iter_mut();
    match given {
        _ if scenarios.is_identical() => {}
        Probabilities::Failed(q) => each.zip(q).for_each(|(own, &q)| *own = Component::from_q(q)),
        Probabilities::Working(p) => each.zip(p).for_each(|(own, &p)| *own = Component::from_p(p)),
        Probabilities::Both { .. } => {
            each.enumerate().for_each(|(index, own)| *own = given.get(index))
        }
    }

    let factor = both_passes(system, levels, need, &components, &mut scratch, out);
    if factor != 1.0 {
        out.iter_mut().for_each(|out| *out *= factor);
    }
    Ok(())
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn side_by_side(
    system: &System,
    levels: Levels,
    need: Need,
    (scenarios, first): (Scenarios<Probabilities>, usize),
    out: &mut [f64],
) -> Result<()> {
    let (size, scenarios) = (system.size(), scenarios.swapped_if(levels.is_mirrored()));
    let (mut components, mut found) =
        (vec![Component::working(); size], vec![Vector::zero(); size]);
    let mut scratch = vec![Vector::zero(); levels.scratch()];
    for (first, out) in (first..).step_by(LANES).zip(out.chunks_mut(LANES * size)) {
        load(scenarios, first, out.len() / size, &mut components)?;
        let factors = both_passes(system, levels, need, &components, &mut scratch, &mut found);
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
    levels: Levels,
    need: Need,
    components: &[Component<N>],
    scratch: &mut [N],
    out: &mut [N],
) -> N {
    let unlikely = match levels {
        Levels::Shift(shift) => {
            let unlikely = system.unlikely_state(
                #[inline(always)]
                |terminals| {
                    shift.value_and_gaps(
                        components,
                        terminals.swapped_if(shift.is_mirrored),
                        scratch,
                    )
                },
            );
            shift.birnbaum(components, scratch, out);
            unlikely
        }
        Levels::Diagram(diagram) => over_diagram(system, diagram, components, scratch, out),
    };
    N::from_lanes(|lane| match (need.0, unlikely.chance.lane(lane)) {
        (None, _) => 1.0,
        (Some(needed), chance) if needed != unlikely.state(lane) => (1.0 - chance).recip(),
        (_, ..UNDERFLOW) => f64::NAN,
        (_, chance) => chance.recip(),
    })
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn over_diagram<N: Floating<Lane = f64>>(
    system: &System,
    diagram: &Diagram,
    components: &[Component<N>],
    scratch: &mut [N],
    out: &mut [N],
) -> Unlikely<N> {
    let (values, gaps) = scratch.split_at_mut(2 * diagram.width());
    let unlikely = system.unlikely_state(
        #[inline(always)]
        |terminals| diagram.value_and_gaps(components, terminals, values, gaps),
    );
    diagram.birnbaum(components, gaps, values, out);
    unlikely
}
