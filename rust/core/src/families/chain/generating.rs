//! A chain's generating functions at complex points.
//!
//! With `q = 1`, the mass of a run stays as it is until the run holds a cut. So the mass in which a
//! component works is `p` times the sum of the runs that are alive: a sliding window, kept as two
//! stacks. A mass is a polynomial with no negative coefficient, and so is what it adds to the
//! result. Once every mass is a negligible share of its value at the positive point, so is that.
//!
//! A ring has a sweep for each component that can be the first to work. Once their masses are
//! multiples of each other, but for such a share, one sweep does the rest for all.

use super::Chain;
use crate::context::{Context, Cost};
use crate::drivers::circles::{Evaluation, FreeBlocks, Generating, log_total};
use crate::error::Result;
use crate::families::Family;
use crate::number::{Double, Number, Points, Sum, Vectorised, power};
use crate::probability::{Component, State};
use crate::route::Query;
use crate::scenario::{Need, Scenario};

/// The components between two looks at whether all masses are negligible.
const PIECE: usize = 64;
/// A greater multiple would magnify the errors of the one sweep too much.
const MOST_MULTIPLE: f64 = 4.0;

impl Generating for Chain {
    fn size(&self) -> usize {
        self.n
    }

    fn cost(&self) -> Cost {
        Cost {
            values: (3 * self.longest_span() + 8) as f64 * self.cases() as f64,
            ..self.plain_cost()
        }
    }

    /// No step is like the last, since the masses turn and grow, so the roundings have any sign.
    fn rounding(&self, _: State) -> f64 {
        1.5e-16 * (self.n as f64).sqrt()
            + if self.is_ring() { 8.0 * self.closeness::<f64>() } else { 0.0 }
    }

    fn at(&self, variable: &Points<f64>, evaluation: Evaluation) -> Result<Points<f64>> {
        match evaluation.is_precise {
            true => Ok(self.value(variable.converted::<Double>(), evaluation)?.converted()),
            false => self.value(*variable, evaluation),
        }
    }

    fn free_blocks(&self) -> Option<FreeBlocks> {
        Some(FreeBlocks::ShortRuns(self.shortest_cut()))
    }

    /// The routes for a probability are far quicker.
    fn log_at(&self, log_radius: f64, state: State, context: &Context) -> Result<f64> {
        let scenario = Scenario::identical(Component::from_log_odds(-log_radius));
        let outcome = self.outcome(Query { scenario, need: Need(Some(state)), context })?;
        Ok(outcome.of(state).ln() + self.n as f64 * log_total(log_radius))
    }
}

impl Chain {
    /// The share by which rounding leaves the masses of two sweeps apart.
    fn closeness<M>(&self) -> f64 {
        (self.longest_span() as f64).sqrt()
            * if size_of::<M>() == size_of::<f64>() { 1e-15 } else { 1e-25 }
    }

    fn value<M: Vectorised>(&self, p: Points<M>, evaluation: Evaluation) -> Result<Points<M>> {
        let (n, state) = (self.n, evaluation.state);
        if !self.is_ring() {
            let mut sweep = Sweep::new(self, 0, Points::one());
            return read(&mut sweep, self, n, &p, evaluation).map(|()| sweep.ended(n, state));
        }
        // What a failed system's mass becomes over the rest of the ring.
        let carried = |mass: Points<M>, from: usize| match state {
            State::Working => Points::ZERO,
            State::Failed => mass
                .times(&power(&p.converted::<Double>().plus(&Points::one()), n - from).converted()),
        };
        let mut sweeps: Vec<_> =
            (0..self.cases()).map(|case| Sweep::new(self, case + 1, p)).collect();
        let (mut value, mut stop) =
            (carried(Points::one(), self.cases()), PIECE.max(self.longest_span()));
        while stop < n {
            stop += (stop / 4).max(2 * self.longest_span());
            sweeps
                .iter_mut()
                .try_for_each(|sweep| read(sweep, self, stop.min(n), &p, evaluation))?;
            let multiples: Option<Vec<_>> = sweeps
                .iter()
                .map(|sweep| sweep.multiple_of(&sweeps[0], self.closeness::<M>()))
                .collect();
            if let Some(multiples) = multiples.filter(|_| stop < n) {
                let early = sweeps
                    .iter_mut()
                    .map(|sweep| std::mem::replace(&mut sweep.failed, Points::ZERO));
                value.add(&carried(Sum::of(early), stop));
                let negligible = evaluation.negligible / MOST_MULTIPLE;
                read(&mut sweeps[0], self, n, &p, Evaluation { negligible, ..evaluation })?;
                (n..).zip(&multiples).for_each(|(end, multiple)| {
                    value.add_product(multiple, &sweeps[0].ended(end, state))
                });
                return Ok(value);
            }
        }
        for (end, sweep) in (n..).zip(&mut sweeps) {
            read(sweep, self, n, &p, evaluation)?;
            value.add(&sweep.ended(end, state));
        }
        Ok(value)
    }

    /// Where the run from `start` first holds a cut. All that never do are alike.
    #[inline(always)]
    fn end_of_run(&self, start: usize) -> usize {
        (start + self.span(self.opening.unwrap_or(0) + start)).min(self.n + self.cases())
    }
}

/// Runs that first hold a cut at the same `end`.
#[derive(Clone, Copy)]
struct Runs<M: Vectorised> {
    mass: Points<M>,
    end: usize,
}

/// It has no runs once it is negligible.
struct Sweep<M: Vectorised> {
    position: usize,
    /// Those from `oldest` to `turn` are the older runs, and the rest the recent ones.
    runs: Vec<Runs<M>>,
    oldest: usize,
    turn: usize,
    /// For the older runs from the last back, the sum of the masses from there to the turn.
    sums: Vec<Points<M>>,
    recent: Points<M>,
    failed: Points<M>,
}

impl<M: Vectorised> Sweep<M> {
    fn new(chain: &Chain, position: usize, mass: Points<M>) -> Self {
        let mut runs = Vec::with_capacity(2 * chain.longest_span().min(PIECE));
        runs.push(Runs { mass, end: chain.end_of_run(position) });
        Self {
            position,
            runs,
            oldest: 0,
            turn: 0,
            sums: Vec::with_capacity(chain.longest_span().min(PIECE)),
            recent: mass,
            failed: Points::ZERO,
        }
    }

    /// The runs that are alive, with one mass for each end.
    fn alive(&self) -> impl Iterator<Item = Runs<M>> {
        let alike = self.runs[self.oldest..].chunk_by(|left, right| left.end == right.end);
        alike.map(|alike| Runs {
            mass: alike[1..].iter().fold(alike[0].mass, |sum, runs| sum.plus(&runs.mass)),
            ..alike[0]
        })
    }

    /// The mass of a `state` if all the components that follow have failed, up to `end`.
    fn ended(&self, end: usize, state: State) -> Points<M> {
        let own = self.alive().filter(|runs| (runs.end > end) == (state == State::Working));
        Sum::of(own.map(|runs| runs.mass)).plus(&self.failed)
    }

    /// What to multiply the other's masses by, if that comes within a share `closeness` of all these.
    fn multiple_of(&self, other: &Self, closeness: f64) -> Option<Points<M>> {
        if self.runs.is_empty() || other.runs.is_empty() {
            return self.runs.is_empty().then_some(Points::ZERO);
        }
        let [own, others] = [self, other]
            .map(|sweep| sweep.sums.last().map_or(sweep.recent, |older| older.plus(&sweep.recent)));
        let multiple = own.quotient(&others);
        let is_close = |(own, other): (Runs<M>, Runs<M>)| {
            own.end == other.end && own.mass.distance(&other.mass.times(&multiple)) <= closeness
        };
        (multiple.share() <= MOST_MULTIPLE
            && self.alive().zip(other.alive()).all(is_close)
            && self.runs.last().map(|runs| runs.end) == other.runs.last().map(|runs| runs.end))
        .then_some(multiple)
    }

    #[inline(always)]
    fn drop_oldest(&mut self) {
        if self.oldest == self.turn {
            self.runs.drain(..self.oldest);
            (self.oldest, self.turn) = (0, self.runs.len());
            let mut sum = self.runs[self.turn - 1].mass;
            for earlier in self.runs[..self.turn - 1].iter().rev() {
                self.sums.push(sum);
                sum = sum.inlined_sum(earlier.mass);
            }
        } else {
            self.sums.truncate(self.sums.len() - 1);
        }
        self.oldest += 1;
    }
}

/// Goes on until `stop`.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn read<M: Vectorised>(
    sweep: &mut Sweep<M>,
    chain: &Chain,
    stop: usize,
    p: &Points<M>,
    evaluation: Evaluation,
) -> Result<()> {
    let Evaluation { state, negligible, context, .. } = evaluation;
    while sweep.position < stop && !sweep.runs.is_empty() {
        let last = stop.min(sweep.position + PIECE);
        for read in sweep.position + 1..=last {
            let mut alive = sweep.recent;
            if let Some(older) = sweep.sums.last() {
                alive = alive.inlined_sum(*older);
            }
            let fresh = alive.inlined_product(p);
            if state == State::Failed {
                // A product with `1 + p` would round alike at every step.
                sweep.failed = sweep.failed.inlined_sum(sweep.failed.inlined_product(p));
            }
            while let Some(oldest) = sweep.runs.get(sweep.oldest).filter(|runs| runs.end == read) {
                if state == State::Failed {
                    sweep.failed = sweep.failed.inlined_sum(oldest.mass);
                }
                sweep.drop_oldest();
            }
            let end = chain.end_of_run(read);
            match &mut sweep.runs[sweep.turn..] {
                [] => sweep.recent = fresh,
                _ => sweep.recent = sweep.recent.inlined_sum(fresh),
            }
            match &mut sweep.runs[sweep.turn..] {
                [.., last] if last.end == end => last.mass = last.mass.inlined_sum(fresh),
                _ => sweep.runs.push(Runs { mass: fresh, end }),
            }
        }
        sweep.position = last;
        let alive = &sweep.runs[sweep.oldest..];
        if sweep.failed.share() < negligible
            && alive.iter().all(|runs| runs.mass.share() < negligible)
        {
            (sweep.runs, sweep.oldest, sweep.failed) = (Vec::new(), 0, Points::ZERO);
        }
        context.spend(Points::<M>::work(PIECE))?;
    }
    Ok(())
}
