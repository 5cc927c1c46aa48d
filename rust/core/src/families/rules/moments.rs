//! The mean and the variance of a count of runs, without its distribution.
//!
//! Each state leaves its count out, and its mass carries the count's [`Moments`] instead. A
//! component that works ends every run, so with constant rates two pasts merge as soon as their
//! regimes have and one works. From then on, each component adds the same to both moments.

use std::sync::Arc;

use super::{LineRule, Runs};
use crate::automaton::{Edges, Graph, Limits, Memory, Spec};
use crate::context::{Context, Cost, Price};
use crate::drivers::powers;
use crate::error::{Error, Result};
use crate::number::{Double, Mass, Moments, Number, Real, Wide, power};
use crate::probability::{Component, Components};

/// The most multiply-adds of moments that are worth waiting for.
const MOST_OPERATIONS: f64 = 6e8;
/// The share of a moment that may be lost by taking its growth as steady.
const TOLERANCE: f64 = 1e-15;

struct Counter {
    edges: Edges,
    /// For each state: the runs that have just ended, and those that the end of a ring would add.
    counts: Vec<[u32; 2]>,
    regimes: usize,
}

impl Counter {
    fn new(runs: &dyn Spec, regimes: usize, context: &Context) -> Result<Self> {
        let next = |state: &mut Memory, failed| {
            state[0] = 0;
            runs.next(state, 0, failed);
            true
        };
        let mut graph = Graph::new([runs.first()]);
        graph.follow([0, 0], next, Limits { layer: usize::MAX, all: usize::MAX }, context)?;
        let counts =
            graph.layers[0].iter().map(|state| [state[0], runs.count(state) - state[0]]).collect();
        Ok(Self { edges: graph.edges.concat(), counts, regimes })
    }

    /// For each state and regime, all mass in the one at `place`.
    fn all_in(&self, place: usize) -> Vec<Moments> {
        let mut masses = vec![Moments::zero(); self.edges.len() * self.regimes];
        masses[place] = Moments::one();
        masses
    }

    fn read<N: Mass<Entry = Wide>>(
        &self,
        masses: &[Moments],
        here: &Component<N>,
        context: &Context,
    ) -> Result<Vec<Moments>> {
        let mut later = vec![Moments::zero(); masses.len()];
        for (masses, edges) in masses.chunks(self.regimes).zip(&self.edges) {
            for (&target, chances) in edges.iter().zip([&here.p, &here.q]) {
                let (target, ended) = (target as usize, self.counts[target as usize][0]);
                for (mass, onward) in masses.iter().zip(chances.transitions().chunks(self.regimes))
                {
                    for (sum, &chance) in later[target * self.regimes..].iter_mut().zip(onward) {
                        sum.add_product(mass, &Moments::certain(chance, ended));
                    }
                }
            }
        }
        context.spend(Moments::work(2 * later.len())).map(|()| later)
    }

    /// The mean and the variance if the components end here.
    fn moments(&self, masses: &[Moments]) -> [Double; 2] {
        let mut total = Moments::zero();
        for (place, mass) in masses.iter().enumerate() {
            total.add_product(
                mass,
                &Moments::certain(Wide::one(), self.counts[place / self.regimes][1]),
            );
        }
        [total.mean, total.variance]
    }
}

/// At least the chance that two pasts have not merged after `2 steps` components like this one.
fn memory<N: Mass<Entry = Wide>>(here: &Component<N>, steps: usize) -> Wide {
    let all_fail = power(&here.q, steps).transitions().iter().fold(Wide::zero(), Wide::plus);
    match here.either(&N::one()).transitions() {
        [stays, _, returns, _] => {
            power(&stays.excess_over(returns).plus(&returns.excess_over(stays)), steps)
                .plus(&all_fail)
        }
        _ => all_fail,
    }
}

/// The mean and the variance of the runs of `k` among `n` components, which if `is_constant` are
/// all alike but for the first.
pub(crate) fn run_moments<N: Mass<Entry = Wide>>(
    (k, n, overlapping, ring): (usize, usize, bool, bool),
    component: Components<N>,
    is_constant: bool,
    context: &Context,
) -> Result<[f64; 2]> {
    let too_long = || {
        Error::TooLarge(
            "the moments of this count take too long: use fewer components or shorter runs".into(),
        )
    };
    let ((runs, states), regimes) =
        (Arc::new(Runs::new(1, k, n, overlapping)).whole(ring), N::one().entries().len());
    let (places, other) = (states * regimes as f64, component(n - 1));
    let by_powers = if is_constant { powers::cost(places, n).operations } else { f64::INFINITY };
    let affordable = (by_powers.min(MOST_OPERATIONS) / (2.0 * places * regimes as f64)) as usize;
    // A step's growth is a sum of covariances, each at most the memory over the longer half of the
    // past.
    let error = |steps: usize| memory(&other, steps / 4).to_f64() * 4.0 * steps as f64 * n as f64;
    let lengths =
        std::iter::successors(Some(2 * k.min(n / 2) + 16), |steps| steps.checked_add(steps / 2));
    let promising = |&steps: &usize| is_constant && error(steps) <= TOLERANCE * n as f64;
    let mut stops: Vec<usize> =
        lengths.take_while(|&steps| steps < n.min(affordable)).filter(promising).collect();
    stops.extend((n <= affordable).then_some(n));
    if stops.is_empty() && by_powers > MOST_OPERATIONS {
        return Err(too_long());
    }
    let cost = Cost { steps: 0.0, operations: places, values: 4.0 * places };
    context.admit(cost, Price::of::<Moments>(), 1, "use shorter runs")?;
    let counter = Counter::new(&*runs, regimes, context)?;
    let first = counter.read(&counter.all_in(0), &component(0), context)?;
    let (mut masses, mut read) = (first.clone(), 1);
    for stop in stops {
        masses = (read..stop)
            .try_fold(masses, |masses, index| counter.read(&masses, &component(index), context))?;
        read = stop;
        let now = counter.moments(&masses);
        if stop == n {
            return Ok(now.map(f64::from));
        }
        let next = counter.moments(&counter.read(&masses, &other, context)?);
        let whole = [0, 1].map(|moment| {
            f64::from(now[moment] + (next[moment] + -now[moment]) * Double::from_count(n - stop))
        });
        if error(stop) <= TOLERANCE * whole[0].min(whole[1]) {
            return Ok(whole);
        }
    }
    if by_powers > MOST_OPERATIONS {
        return Err(too_long());
    }
    let row = |place| counter.read(&counter.all_in(place), &other, context);
    let matrix = (0..first.len()).map(row).collect::<Result<_>>()?;
    Ok(counter.moments(&powers::advanced(vec![first], matrix, n - 1, context)?[0]).map(f64::from))
}
