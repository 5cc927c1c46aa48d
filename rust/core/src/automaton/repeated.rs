//! Tables whose components are all alike: by their steady state, or by powers of their matrix.

use super::TransferMatrix;
use super::sweep::{Front, advance_quickly};
use crate::context::{Context, MAX_OPERATIONS, Price};
use crate::drivers::power_iteration::{Repeating, Repetition, Settled};
use crate::drivers::{Sweeper, powers};
use crate::error::Result;
use crate::number::{Mass, Precise, Real, Sum};
use crate::probability::{Component, Outcome, State};
use crate::route::{Attempt, Routes, Stop, ensure, if_affordable};

/// What a search may take where nothing else could finish the job.
const SEARCH_OPERATIONS: f64 = 2e10;
/// How much longer an operation takes in double-doubles than in floats, and in floats than as a
/// lane.
const WIDE_OVER_FLOAT: f64 = 9.0;
const FLOAT_OVER_LANE: f64 = 4.0;
/// The least unreliability for each step that a trace in double-doubles gives to twelve digits.
const TRACE_RESOLUTION: f64 = 1e-19;
const ADVICE: &str = "use fewer components or a lower threshold";

struct Alike<'a, N> {
    front: Front<'a, N>,
    fresh: usize,
    /// The components of the first period, and of every other.
    components: [Vec<Component<N>>; 2],
    context: &'a Context<'a>,
}

impl<N: Mass> Repeating for Alike<'_, N> {
    type Mass = N;

    fn step(&mut self, index: usize) -> Result<()> {
        advance_quickly(&mut self.front, &self.components[index.min(1)], self.context)
    }

    fn masses(&mut self) -> impl Iterator<Item = &mut [N]> {
        let living = self.front.living();
        std::iter::once(&mut self.front.masses[..living])
    }

    fn fresh(&mut self) -> &mut N {
        &mut self.front.masses[self.fresh]
    }

    fn take_failed(&mut self) -> N {
        self.front.take_failed()
    }

    fn regime_step(&self) -> N {
        self.components[1][0].either(&N::one())
    }
}

impl<N: Mass> Alike<'_, N> {
    /// The outcome once the rule has judged its last state.
    fn closed(mut self, so_far: Outcome<Precise<N>>) -> Outcome<Precise<N>> {
        self.front.close();
        so_far.then(
            &Outcome { works: self.working().weight(), fails: self.take_failed().weight() }
                .normalized(),
        )
    }
}

impl TransferMatrix {
    fn alike<'a, N: Mass>(
        &'a self,
        components: &[Component<N>; 2],
        context: &'a Context,
    ) -> Alike<'a, N> {
        let components = components.clone().map(|each| vec![each; self.period()]);
        Alike {
            front: self.front(0, usize::MAX),
            fresh: self.fresh[0] as usize,
            components,
            context,
        }
    }

    /// The outcome of each step until the steady state of `components`: the first, and every other.
    pub fn settle<N: Mass>(
        &self,
        components: &[Component<N>; 2],
        repetition: Repetition,
        last: usize,
        record: &mut Vec<Outcome<Precise<N>>>,
        context: &Context,
    ) -> Attempt<Settled<Precise<N>>> {
        let last = last.min(self.affordable::<N>(SEARCH_OPERATIONS));
        repetition.settle(&mut self.alike(components, context), last, Some(record), context)
    }

    fn price<N: Mass>() -> Price {
        let floats = size_of::<N>() as f64 / 8.0;
        Price { bytes: 12.0 * floats, operations: if N::NATIVE { floats } else { 3.0 * floats } }
    }

    /// The periods that this many operations pay for.
    fn affordable<N: Mass>(&self, operations: f64) -> usize {
        (operations / Self::price::<N>().operations / self.cost(self.period()).operations) as usize
    }

    /// It declines a ring that is quicker as a sweep from each state.
    pub fn repeated<N: Mass>(
        &self,
        components: &[Component<N>; 2],
        repetition: Repetition,
        context: &Context,
    ) -> Attempt<Outcome<Precise<N>>> {
        let Repetition { periods, ring, reach, .. } = repetition;
        let (states, price) = (self.endings.len() as f64 + 1.0, Self::price::<N>());
        let by_powers = powers::cost(states, periods);
        let powers =
            by_powers.operations * price.operations * if N::NATIVE { WIDE_OVER_FLOAT } else { 1.0 };
        let from_each_state =
            states * self.cost(self.period()).operations * periods as f64 / FLOAT_OVER_LANE;
        let rival =
            self.affordable::<N>(if ring { powers.min(from_each_state) } else { powers }).max(64);
        let can_finish = !ring && periods <= self.affordable::<N>(MAX_OPERATIONS).min(rival);
        let last = if can_finish {
            periods
        } else {
            rival.min(self.affordable::<N>(SEARCH_OPERATIONS)).min(periods)
        };
        let iterated = Routes::new(context).then(
            "repeated: power iteration",
            can_finish || reach < last,
            || {
                let steps = if can_finish { periods.saturating_mul(self.period()) } else { 0 };
                context.admit(self.cost(steps), price, 1, ADVICE)?;
                let mut sweep = self.alike(components, context);
                let settled = repetition.settle(&mut sweep, last, None, context)?;
                Ok(sweep.closed(repetition.outcome(settled).ok_or(Stop::Declined)?))
            },
        );
        if matches!(iterated.answer, Err(Stop::Imprecise)) {
            return iterated.answer;
        }
        let is_quicker =
            !ring || powers <= from_each_state || !context.allows("repeated: power iteration");
        let squared = iterated.then("repeated: matrix powers", is_quicker, || {
            let admitted = context.admit(by_powers, price, 1, ADVICE);
            if ring {
                if_affordable(admitted)?
            } else {
                admitted?
            };
            if const { N::NATIVE } {
                return Err(Stop::Imprecise);
            }
            self.by_powers(self.alike(components, context), repetition, context)
        });
        squared.answer
    }

    fn by_powers<N: Mass>(
        &self,
        mut sweep: Alike<N>,
        Repetition { periods, ring, .. }: Repetition,
        context: &Context,
    ) -> Attempt<Outcome<Precise<N>>> {
        let states = self.endings.len() + 1;
        sweep.step(0)?;
        let first = sweep.front.masses[..states].to_vec();
        let row = |state: usize| {
            sweep.front.masses.fill(N::zero());
            sweep.front.masses[state] = N::one();
            sweep.step(1).map(|()| sweep.front.masses[..states].to_vec())
        };
        let matrix: Vec<Vec<N>> = (0..states).map(row).collect::<Result<_>>()?;
        let rows = if ring { matrix.clone() } else { vec![first] };
        let mut rows = powers::advanced(rows, matrix, periods - 1, context)?;
        if !ring {
            sweep.front.masses = rows.swap_remove(0);
            return Ok(sweep.closed(Outcome::certain()));
        }
        let trace = Sum::of((0..states - 1).map(|state| rows[state][state].weight()));
        let outcome = Outcome::from_rare(State::Working, trace);
        let least = Precise::<N>::new(TRACE_RESOLUTION * periods as f64);
        ensure(least.is_less(&outcome.fails)).map(|()| outcome)
    }
}
