//! Small systems, asked many times: scenarios side by side through a decision diagram, with nothing
//! allocated for each. A batch runs the loops of a single call as lanes, and so has its bits.

mod failure_time;
mod first_run;
mod formula;
mod importance;
mod probability;
mod rows;
mod samples;
mod shifted;
mod works;

use std::sync::atomic::Ordering::Relaxed;

use crate::context::{Context, Cost};
use crate::diagram::Diagram;
use crate::error::Error;
use crate::families::{Family, Task};
use crate::number::{Floating, LANES};
use crate::probability::{Outcome, Probabilities, Scenarios, State};
use crate::quantity::Quantity;
use crate::route::{Attempt, Stop, ensure};
use crate::scenario::Batch;
use crate::system::System;

/// Fewer scenarios are quicker one by one than as lanes.
const FEWEST_LANES: usize = 3;
/// Up to this size, floats keep the promise for identical components too.
const IDENTICAL_UP_TO: usize = 128;
/// With more nodes, a closed form for identical components is quicker.
const FORMULA_NODES: usize = 600;
/// A larger diagram takes long enough for its limits and its watcher to matter.
const QUICK_NODES: usize = 20_000;
/// The unreliability is what gets computed up to here, where its complement has lost one bit.
const LIKELY: f64 = 0.7;

impl System {
    /// For `count` more scenarios. It is the least one only once that has begun to pay.
    #[inline(always)]
    pub(super) fn diagram(&self, count: usize, context: &Context) -> Attempt<&Diagram> {
        let make = || self.structure.diagram(context);
        if self.diagrams.is_warm(count) {
            self.diagrams.least(&make)
        } else {
            self.diagrams.own(&make)
        }
    }

    /// The scenarios as the original's structure sees them, if plain floats may take them.
    #[inline(always)]
    fn plain<'a>(
        &self,
        batch: Batch<'a>,
        context: &Context,
    ) -> Attempt<Scenarios<Probabilities<'a>>> {
        let Batch::Plain(scenarios) = batch else { return Err(Stop::Declined) };
        ensure(
            !self.is_approximate || self.slow_estimator(batch.is_identical(), context)?.is_none(),
        )?;
        let scenarios = scenarios.swapped_if(self.is_dual);
        if !batch.is_identical() {
            return Ok(scenarios);
        }
        ensure(self.size() <= IDENTICAL_UP_TO)?;
        let has_formula = self
            .structure
            .cost(Task::Outcome { identical: true }, context)
            .is_ok_and(|cost| cost.values == 0.0);
        ensure(
            !has_formula
                || self.diagrams.own(&|| self.structure.diagram(context))?.nodes <= FORMULA_NODES,
        )?;
        Ok(scenarios)
    }

    /// `pass` gives the probability of either state from the terminals. The order of the passes
    /// saves time, and changes nothing.
    #[inline(always)]
    fn unlikely_state<N: Floating<Lane = f64>>(
        &self,
        mut pass: impl FnMut(Outcome<N>) -> N,
    ) -> Unlikely<N> {
        let (hint, other) =
            (&self.diagrams.fails_often, |lanes: N| N::from_lanes(|lane| 1.0 - lanes.lane(lane)));
        let fails_often = hint.load(Relaxed);
        let mut is_failed = N::from_lanes(|_| f64::from(!fails_often));
        // So near the line, only the unreliability itself can tell.
        let mut most_working = 0.99 - LIKELY;
        loop {
            let chance = pass(Outcome { works: other(is_failed), fails: is_failed });
            let is_likely = |lane| {
                chance.lane(lane) > if is_failed.lane(lane) > 0.0 { LIKELY } else { most_working }
            };
            if !(0..N::WIDTH).fold(false, |any, lane| any | is_likely(lane)) {
                if fails_often != (is_failed.lane(0) == 0.0) {
                    hint.store(!fails_often, Relaxed);
                }
                return Unlikely { is_failed, chance };
            }
            is_failed =
                N::from_lanes(|lane| (is_failed.lane(lane) - f64::from(is_likely(lane))).abs());
            most_working = f64::INFINITY;
        }
    }
}

/// For each lane, the probability of a state that is not likely.
struct Unlikely<N> {
    /// 1 or 0.
    is_failed: N,
    chance: N,
}

impl<N: Floating<Lane = f64>> Unlikely<N> {
    #[inline(always)]
    fn state(&self, lane: usize) -> State {
        if self.is_failed.lane(lane) > 0.0 { State::Failed } else { State::Working }
    }

    /// As [`Quantity::of_plain`], and for all lanes at once unless it is a logarithm.
    #[inline(always)]
    fn as_quantity(&self, quantity: Quantity) -> N {
        if quantity.is_log() {
            return N::from_lanes(|lane| {
                quantity.of_plain(self.state(lane), self.chance.lane(lane))
            });
        }
        let wanted = f64::from(quantity.state() == State::Failed);
        N::from_lanes(|lane| {
            let plain = if self.chance.lane(lane) >= f64::MIN_POSITIVE {
                self.chance.lane(lane)
            } else {
                0.0
            };
            ((self.is_failed.lane(lane) - wanted).abs() - plain).abs()
        })
    }
}

/// What one scenario of a batch takes, with this many `values` held for its lanes.
fn cost(size: usize, nodes: usize, values: usize) -> Cost {
    Cost {
        steps: size as f64,
        operations: size as f64 + nodes as f64 / 4.0,
        values: (LANES * values) as f64,
    }
}

/// The scenarios that share a scratch: enough to pay for making it.
fn together(size: usize) -> usize {
    LANES * (2048 / size).clamp(2, 128)
}

/// A bad entry, which is yet to be found.
const BAD_ENTRY: Error = Error::BadEntry { index: 0, value: f64::NAN };
