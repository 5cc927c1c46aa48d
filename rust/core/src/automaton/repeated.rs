//! Tables whose components are all alike: by their steady state, or by powers of their matrix.

use super::Tables;
use super::sweep::{Front, advance_quickly};
use crate::context::{Context, Cost, MAX_OPERATIONS, Price};
use crate::drivers::Sweeper;
use crate::drivers::steady::{Repeating, Search, Settled};
use crate::error::Result;
use crate::number::{Mass, Wide};
use crate::probability::{Component, Outcome};
use crate::scenario::Need;

/// What a search may take where nothing else could finish the job.
const SEARCH_OPERATIONS: f64 = 2e10;
const ADVICE: &str = "use fewer components or a lower threshold";

/// A system of `periods` whole periods of the tables.
#[derive(Clone, Copy)]
pub(crate) struct Repetition {
    pub periods: usize,
    /// The fewest periods after which a steady state is believed, if there can be one.
    pub patience: Option<usize>,
    /// The periods that one cut is spread over.
    pub reach: usize,
    pub need: Need,
}

struct Alike<'a, N> {
    front: Front<'a, N>,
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

    fn take_failed(&mut self) -> N {
        self.front.take_failed()
    }
}

impl<N: Mass> Alike<'_, N> {
    /// The outcome once the rule has judged its last state.
    fn closed(mut self, so_far: Outcome<Wide>) -> Outcome<Wide> {
        self.front.close();
        so_far.then(
            &Outcome { works: self.working(), fails: self.take_failed().weight() }.normalized(),
        )
    }
}

impl Tables {
    fn alike<'a, N: Mass>(
        &'a self,
        components: &[Component<N>; 2],
        context: &'a Context,
    ) -> Alike<'a, N> {
        let components = components.clone().map(|each| vec![each; self.period()]);
        Alike { front: self.front(0, usize::MAX), components, context }
    }

    /// Looks for the steady state of `components`: the first, and every other.
    pub fn settle<N: Mass>(
        &self,
        components: &[Component<N>; 2],
        search: Search,
        record: Option<&mut Vec<Outcome<Wide>>>,
        context: &Context,
    ) -> Result<Option<Settled>> {
        let steps = [search.steps[0], search.steps[1].min(self.affordable::<N>(SEARCH_OPERATIONS))];
        Search { steps, ..search }.run(&mut self.alike(components, context), record, context)
    }

    fn price<N: Mass>() -> Price {
        let floats = size_of::<N>() as f64 / 8.0;
        Price { bytes: 12.0 * floats, operations: if N::NATIVE { floats } else { 3.0 * floats } }
    }

    /// The periods that this many operations pay for.
    fn affordable<N: Mass>(&self, operations: f64) -> usize {
        (operations / Self::price::<N>().operations / self.cost(self.period()).operations) as usize
    }

    /// The outcome, or `None` if it takes an arithmetic with more range or more digits.
    pub fn repeated<N: Mass>(
        &self,
        components: &[Component<N>; 2],
        Repetition { periods, patience, reach, need }: Repetition,
        context: &Context,
    ) -> Result<Option<Outcome<Wide>>> {
        let (states, price) = (self.endings.len() as f64 + 1.0, Self::price::<N>());
        let by_powers = Cost {
            steps: 0.0,
            operations: states.powi(3) * (periods as f64).log2().max(1.0) / 2.0,
            values: 2.0 * states * states,
        };
        let wide = if N::NATIVE { 9.0 } else { 1.0 };
        let rival = self.affordable::<N>(by_powers.operations * price.operations * wide);
        let can_finish = periods <= self.affordable::<N>(MAX_OPERATIONS).min(rival.max(64));
        let last =
            if can_finish { periods } else { rival.min(self.affordable::<N>(SEARCH_OPERATIONS)) };
        let patience = patience.unwrap_or(usize::MAX);
        if can_finish || patience < last {
            context.admit(
                self.cost(last.min(periods).saturating_mul(self.period()))
                    .times(f64::from(can_finish)),
                price,
                1,
                ADVICE,
            )?;
            let (search, mut sweep) = (
                Search { steps: [patience, last.min(periods)], reach, need },
                self.alike(components, context),
            );
            let Some(settled) = search.run(&mut sweep, None, context)? else { return Ok(None) };
            if let Some(outcome) = settled.line(periods) {
                return Ok(Some(sweep.closed(outcome)));
            }
        }
        context.admit(by_powers, price, 1, ADVICE)?;
        if N::NATIVE {
            return Ok(None);
        }
        self.by_powers(self.alike(components, context), periods, context).map(Some)
    }

    fn by_powers<N: Mass>(
        &self,
        mut sweep: Alike<N>,
        periods: usize,
        context: &Context,
    ) -> Result<Outcome<Wide>> {
        let states = self.endings.len() + 1;
        sweep.step(0)?;
        let mut masses = sweep.front.masses[..states].to_vec();
        let row = |state: usize| {
            sweep.front.masses.fill(N::zero());
            sweep.front.masses[state] = N::one();
            sweep.step(1).map(|()| sweep.front.masses[..states].to_vec())
        };
        let mut matrix: Vec<Vec<N>> = (0..states).map(row).collect::<Result<_>>()?;
        let times = |row: &[N], matrix: &[Vec<N>]| {
            let mut product = vec![N::zero(); states];
            for (mass, onward) in row.iter().zip(matrix).filter(|(mass, _)| !mass.is_negligible()) {
                product
                    .iter_mut()
                    .zip(onward)
                    .for_each(|(sum, chance)| sum.add_product(mass, chance));
                N::listen(context, states)?;
            }
            Ok(product)
        };
        let (mut rest, workers) =
            (periods - 1, Context::workers_for(4.0 * (states as f64).powi(3)));
        while rest > 0 {
            if rest % 2 == 1 {
                masses = times(&masses, &matrix)?;
            }
            rest /= 2;
            if rest > 0 {
                matrix = context.map(workers, states, |state| times(&matrix[state], &matrix))?;
            }
        }
        sweep.front.masses = masses;
        Ok(sweep.closed(Outcome::certain()))
    }
}
