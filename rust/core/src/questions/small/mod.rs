//! Small systems, asked many times: scenarios side by side through a decision diagram, with nothing
//! allocated for each. A batch runs the loops of a single call as lanes, and so has its bits.

mod importance;
mod probability;
mod samples;

use std::sync::atomic::Ordering::Relaxed;

use crate::context::{Context, Cost};
use crate::diagram::Diagram;
use crate::error::{Error, Result};
use crate::families::{Family, Task};
use crate::number::array_of;
use crate::number::{Floating, LANES, Lanes, Vector};
use crate::probability::{Component, Outcome, Probabilities, Scenarios, State};
use crate::route::{Attempt, Stop, ensure};
use crate::scenario::Batch;
use crate::system::System;

/// Fewer scenarios are quicker one by one than as lanes.
const FEWEST_LANES: usize = 3;
/// Up to this size, floats keep the promise for identical components too.
const IDENTICAL_UP_TO: usize = 128;
/// With more nodes, a closed form for identical components is quicker.
const FORMULA_NODES: usize = 600;
/// The unreliability is what gets computed up to here, where its complement has lost one bit.
const LIKELY: f64 = 0.7;

impl System {
    /// For `count` more scenarios. It is the least one only once that has begun to pay.
    #[inline(always)]
    fn diagram(&self, count: usize, context: &Context) -> Attempt<&Diagram> {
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
        let given = if self.is_dual { scenarios.entries().swapped() } else { scenarios.entries() };
        if !batch.is_identical() {
            return Ok(Scenarios::PerComponent(given));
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
        Ok(Scenarios::Identical(given))
    }

    /// For each lane, the state to work with and its probability. `pass` gives that of either state
    /// from the terminals. The order of the passes saves time, and changes nothing.
    #[inline(always)]
    fn unlikely_state<N: Floating<Lane = f64>>(
        &self,
        mut pass: impl FnMut(Outcome<N>) -> N,
    ) -> ([State; LANES], N) {
        let hint = &self.diagrams.fails_often;
        let mut states = [if hint.load(Relaxed) { State::Working } else { State::Failed }; LANES];
        let mut is_sure = false;
        loop {
            let counts = |state| N::from_lanes(|lane| f64::from(states[lane] == state));
            let (found, tried) = (
                pass(Outcome { works: counts(State::Working), fails: counts(State::Failed) }),
                states,
            );
            for (lane, state) in states[..N::WIDTH].iter_mut().enumerate() {
                *state = match (*state, found.lane(lane)) {
                    (State::Failed, fails) if fails > LIKELY => State::Working,
                    // So near the line, only the unreliability itself can tell.
                    (State::Working, works) if !is_sure && works > 0.99 - LIKELY => State::Failed,
                    (same, _) => same,
                };
            }
            if states == tried {
                if hint.load(Relaxed) != (states[0] == State::Working) {
                    hint.store(states[0] == State::Working, Relaxed);
                }
                return (states, found);
            }
            is_sure = true;
        }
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

/// Writes the `count` scenarios from `first` on as lanes, of which spare ones repeat the last.
#[inline(always)]
fn load(
    scenarios: Scenarios<Probabilities>,
    first: usize,
    count: usize,
    out: &mut [Component<Vector>],
) -> Result<()> {
    let stride = scenarios.stride(out.len());
    let given = scenarios.entries().slice(first * stride..(first + count) * stride);
    let split = |lanes: [Component<f64>; LANES]| Component {
        p: Lanes(array_of(|lane| lanes[lane].p)),
        q: Lanes(array_of(|lane| lanes[lane].q)),
    };
    match given {
        _ if !given.is_in_range() => return Err(BAD_ENTRY),
        _ if scenarios.is_identical() => {
            out.fill(split(array_of(|lane| given.get(lane.min(count - 1)))))
        }
        Probabilities::Failed(q) => {
            transpose(q, out, |out, q| *out = split(array_of(|lane| Component::from_q(q[lane]))))
        }
        Probabilities::Working(p) => {
            transpose(p, out, |out, p| *out = split(array_of(|lane| Component::from_p(p[lane]))))
        }
        Probabilities::Both { p, q } => {
            transpose(p, out, |out, p| out.p = Lanes(p));
            transpose(q, out, |out, q| {
                *out = split(array_of(|lane| Component::from_smaller(out.p.0[lane], q[lane])))
            });
        }
    }
    Ok(())
}

/// Shows `write` each entry of `out` with its column of up to [`LANES`] rows of `values`.
#[inline(always)]
fn transpose<T>(values: &[f64], out: &mut [T], write: impl Fn(&mut T, [f64; LANES])) {
    let size = out.len();
    let rows: [&[f64]; LANES] =
        array_of(|lane| &values[(lane * size).min(values.len() - size)..][..size]);
    for (index, out) in out.iter_mut().enumerate() {
        write(out, array_of(|lane| rows[lane][index]));
        // The lanes are the vectors: the compiler must not make others along the loop.
        std::hint::black_box(());
    }
}
