//! Counts of states in floats, by Cauchy's integral.
//!
//! The counts `a(i)` of the states with `i` working components are the coefficients of a
//! *generating function* `F(w)`. On a circle of radius `r`, the terms `a(i) r^i / F(r)` are a
//! distribution with a deviation of about `sqrt(n)`, and one transform gives all that are near its
//! peak. So about `sqrt(n)` circles give every count.
//!
//! Rounding is estimated. The other errors have bounds that hold for any system. The [envelope]
//! bounds the terms that the transform folds onto others. A point is left out only once [`FreeBlocks`],
//! the [probes] or its own sweep have shown it negligible, as all but a few dozen are. A count that is
//! too small beside those bounds is refused.

mod envelope;
mod free_blocks;
mod probes;
mod transform;

use std::ops::RangeInclusive;

use envelope::Envelope;
pub(crate) use free_blocks::FreeBlocks;
pub(crate) use probes::Probes;

use super::COUNTING_ADVICE;
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::number::{Factorials, Number, Points, Wide};
use crate::probability::{Outcome, State};
use crate::route::{Attempt, Stop, ensure, optional};

/// A share below these changes no float: of a signature, and of the other state's logarithm.
const LOG_NO_SHARE: f64 = -740.0;
const LOG_NO_DIGIT: f64 = -32.0;
/// Where one state takes over from the other, each must have this share, to give the other's.
const LEAST_AT_THE_SWITCH: f64 = 0.01;
/// A count below this is rounded to the whole number that it is.
const WHOLE_BELOW: f64 = 1e9;

/// What the outcome given each number of failures is wanted for. Only that need be right.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Signature,
    Logarithms(State),
}

/// What is asked of a generating function.
#[derive(Clone, Copy)]
pub(crate) struct Evaluation<'a> {
    pub state: State,
    /// The share of the value at the positive point that may be left out.
    pub negligible: f64,
    /// Whether it takes double-doubles.
    pub is_precise: bool,
    pub context: &'a Context<'a>,
}

/// The generating functions of a system's two states, in which `p` is the variable and `q` is 1.
pub(crate) trait Generating: Sync {
    fn size(&self) -> usize;
    /// That of the values at one set of points.
    fn cost(&self) -> Cost;
    /// The share by which rounding is likely to change a value, in plain floats.
    fn rounding(&self, state: State) -> f64;
    /// It may be 0 if it is negligible at every point.
    fn at(&self, variable: &Points<f64>, evaluation: Evaluation) -> Result<Points<f64>>;

    fn free_blocks(&self) -> Option<FreeBlocks>;

    /// Shows the `probes` ever longer blocks, if it repeats itself.
    fn probe(&self, _probes: &mut Probes, _evaluation: Evaluation) -> Result<()> {
        Ok(())
    }

    /// The logarithm of its value at a positive point, to within about 1e-3.
    fn log_at(&self, log_radius: f64, state: State, context: &Context) -> Result<f64>;
}

/// `ln(1 + r)`.
pub(crate) fn log_total(log_radius: f64) -> f64 {
    log_radius.max(0.0) + (-log_radius.abs()).exp().ln_1p()
}

/// The shares of a count that it may be off by.
#[derive(Clone, Copy)]
struct Tolerance {
    /// By errors that change as slowly as the counts of a circle do, and by any others.
    smooth: f64,
    rough: f64,
}

impl Purpose {
    /// A signature is the differences of neighbours, which can be one part in `n` of them.
    fn tolerance(self, n: usize, log_count: f64) -> Tolerance {
        let (n, of_logarithm) = (n as f64, 2.5e-13 * log_count.max(WHOLE_BELOW.ln()));
        match self {
            Self::Signature => Tolerance {
                smooth: (1e-8 / n.sqrt()).min(1e-10),
                rough: (1e-8 / n).clamp(1e-14, 1e-10),
            },
            Self::Logarithms(_) => Tolerance { smooth: of_logarithm, rough: of_logarithm },
        }
    }
}

/// The outcome given each number of failures, of a system that can fail.
pub(crate) fn by_failures(
    function: &dyn Generating,
    purpose: Purpose,
    context: &Context,
) -> Attempt<Vec<Outcome<Wide>>> {
    let n = function.size();
    let cost = Cost { steps: 0.0, ..function.cost().times(4.0 * (n as f64).sqrt()) };
    let workers =
        context.admit(cost, Price { bytes: 300.0, operations: 20.0 }, 1024, COUNTING_ADVICE)?;
    context.reserve(140.0 * n as f64, COUNTING_ADVICE)?;
    context.announce_scenarios(n + 1);
    let counter = Counter { function, purpose, workers, context };
    let [working, failed] = [counter.degrees(State::Working)?, counter.degrees(State::Failed)?];
    let mut given = Vec::new();
    context.grow(&mut given, *working.start(), Outcome::certain().swapped_if(true))?;
    context.grow(&mut given, n + 1, Outcome::certain())?;
    // With these many working components, it can be in either state.
    let (fewest, most) = (*working.start(), *failed.end());
    if fewest <= most {
        let factorials = Factorials::up_to(n, context)?;
        for (state, degrees, wanted) in counter.parts([working, failed], fewest..=most)? {
            let counts = counter.counts(state, degrees, wanted.clone())?;
            if state == State::Working {
                given[..*wanted.start()].fill(Outcome::certain().swapped_if(true));
            }
            let share = |index: usize, count: &Wide| count.over(&factorials.binomial(n, index));
            let (first, mut factor) = (*wanted.start(), Wide::one());
            if state == State::Failed {
                let at_the_switch = given[first].map(Wide::to_f64);
                ensure(at_the_switch.works.min(at_the_switch.fails) >= LEAST_AT_THE_SWITCH)?;
                if purpose == Purpose::Signature {
                    factor = given[first].fails.over(&share(first, &counts[0]));
                }
            }
            for (index, count) in wanted.zip(&counts) {
                given[index] = Outcome::from_rare(state, share(index, count).times(&factor));
                context.spend(Wide::work(8))?;
            }
        }
    }
    given.reverse();
    Ok(given)
}

type Indices = RangeInclusive<usize>;

struct Counter<'a> {
    function: &'a dyn Generating,
    purpose: Purpose,
    workers: usize,
    context: &'a Context<'a>,
}

impl Counter<'_> {
    /// The powers whose coefficients are not 0. So far out, a count is of no account beside one power.
    fn degrees(&self, state: State) -> Result<Indices> {
        let far = 4.0 * self.function.size() as f64;
        let degree = |far: f64| {
            self.function.log_at(far, state, self.context).map(|log| (log / far).round() as usize)
        };
        Ok(match state {
            State::Working => degree(-far)?..=self.function.size(),
            State::Failed => 0..=degree(far)?,
        })
    }

    /// `n p` for the `p` at which `state` has this probability. Since a binomial's mean is a median,
    /// the share of that state with so many working components is at most twice as much.
    fn crossing(&self, state: State, log_chance: f64) -> Result<f64> {
        let n = self.function.size() as f64;
        let (mut low, mut high) = (-(4.0 * n).ln(), (4.0 * n).ln());
        while n * (high - low) > 1.0 {
            let middle = low.midpoint(high);
            let found = self.function.log_at(middle, state, self.context)? - n * log_total(middle);
            *if (found < log_chance) == (state == State::Working) { &mut low } else { &mut high } =
                middle;
        }
        Ok(n / (1.0 + (-low).exp()))
    }

    /// Each state that is counted, with its degrees and the counts that are wanted of it. The rarer
    /// state has the digits of both.
    fn parts(
        &self,
        [working, failed]: [Indices; 2],
        open: Indices,
    ) -> Result<Vec<(State, Indices, Indices)>> {
        let (fewest, most) = open.clone().into_inner();
        let within = |index: f64| (index as usize).clamp(fewest, most);
        let (first, last) = match self.purpose {
            Purpose::Logarithms(State::Working) => {
                return Ok(vec![(State::Working, working, open)]);
            }
            Purpose::Logarithms(State::Failed) => {
                (within(self.crossing(State::Working, LOG_NO_DIGIT)? - 1.0), most)
            }
            Purpose::Signature => (
                within(self.crossing(State::Working, LOG_NO_SHARE)? - 1.0),
                within(self.crossing(State::Failed, LOG_NO_SHARE)? + 2.0),
            ),
        };
        let switch = within(self.crossing(State::Working, 0.5f64.ln())?.round());
        Ok(vec![
            (State::Working, working, first.min(switch)..=switch),
            (State::Failed, failed, switch..=last.max(switch)),
        ])
    }

    fn counts(&self, state: State, degrees: Indices, wanted: Indices) -> Attempt<Vec<Wide>> {
        let Self { function, purpose, workers, context } = *self;
        let log_at = |log_radius| function.log_at(log_radius, state, context);
        let envelope = Envelope::new(&log_at, degrees, wanted, workers, context)?;

        let transform =
            transform::Transform { function, state, purpose, envelope: &envelope, context };
        let circles = transform.circles();
        let pieces = context.map(workers, circles.len(), |index| {
            let counts = optional(transform.counts(&circles[index]))?;
            context.finish_scenarios(circles[index].indices.clone().count() - 1).map(|()| counts)
        })?;
        let mut counts: Vec<Wide> = Vec::new();
        for piece in pieces
            .into_iter()
            .collect::<Option<Vec<_>>>()
            .ok_or(Stop::Declined)?
            .into_iter()
            .flatten()
        {
            // Neighbours share one count. Once they agree on it, no difference spans two errors.
            let factor = counts
                .pop()
                .filter(|_| purpose == Purpose::Signature)
                .map_or(Wide::one(), |shared| shared.over(&piece[0]));
            counts.extend(piece.iter().map(|count| count.times(&factor)));
        }
        Ok(counts)
    }
}
