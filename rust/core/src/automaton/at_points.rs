//! A transfer matrix's powers at complex points: by a sweep, which may reach a steady
//! state, or by squaring.
//!
//! Every entry of a product of steps is a polynomial with no negative coefficient, and so is greatest
//! at the positive point. An error that is a share of each mass there therefore stays that share of
//! the result. If a block of steps multiplies the masses by one factor, but for such a share `e`, the
//! factor's `t`-th power does for `t` more blocks, to within `t e`. That holds from any start.

use super::{Step, TransferMatrix};
use crate::context::{Context, Cost};
use crate::drivers::Sweeper;
use crate::drivers::circles::Evaluation;
use crate::drivers::powers::{self, Rows};
use crate::error::Result;
use crate::number::{Float, Number, Points, Sum, Vectorised, power};
use crate::probability::{Component, State};

/// About the components between two looks at whether the masses are negligible, or steady.
pub(super) const PIECE: usize = 64;
/// What a steady state may be off by: for each component in floats, and in all in double-doubles.
const STEADY_IN_FLOATS: f64 = 8e-17;
const STEADY_IN_ALL: f64 = 1e-17;
/// The matrix of no more components than this has yet to fill up.
const LEAST_SQUARED: f64 = 4.0;
/// The time to skip a zero, as a share of a product's.
const ZERO_OVER_PRODUCT: f64 = 0.05;

/// Takes `masses` through the `steps`.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn advance<M: Vectorised>(
    masses: &mut Vec<Points<M>>,
    steps: &[Step],
    times: usize,
    p: &Points<M>,
    context: &Context,
) -> Result<()> {
    let mut next = Vec::new();
    for step in std::iter::repeat_n(steps, times).flatten() {
        next.clear();
        next.reserve(step.targets);
        for (working, failing) in step.sources() {
            let mut mass = Points::ZERO;
            for (place, &source) in working.iter().chain(failing).enumerate() {
                match place {
                    0 => mass = masses[source as usize],
                    _ => mass = mass.inlined_sum(masses[source as usize]),
                }
                if place + 1 == working.len() {
                    mass = mass.inlined_product(p);
                }
            }
            next.push(mass);
        }
        std::mem::swap(masses, &mut next);
        context.spend(Points::<M>::work(masses.len()))?;
    }
    Ok(())
}

/// But for the failed state, which is the last.
fn trace<N: Number + Copy>(matrix: &Rows<N>) -> N {
    Sum::of((0..matrix.len() - 1).map(|start| matrix[start][start]))
}

/// The greatest share among the masses that count towards `state`. The last is the failed one.
fn share<M: Vectorised>(masses: &[Points<M>], state: State) -> f64 {
    masses[..masses.len() - usize::from(state == State::Working)]
        .iter()
        .map(Points::share)
        .fold(0.0, f64::max)
}

/// The factor from one set of masses to the next, but for the failed one and a share `within`.
fn steady_factor<M: Vectorised>(
    [before, after]: [&[Points<M>]; 2],
    state: State,
    within: f64,
) -> Option<Points<M>> {
    let (failed, living) = after.split_last()?;
    let [earlier, later] =
        [&before[..living.len()], living].map(|masses| Sum::of(masses.iter().copied()));
    // What is left to fail need not settle, once it is of no account.
    if later.is_negligible()
        || state == State::Failed && later.greatest().over(&failed.greatest()).to_f64() < within
    {
        return Some(Points::ZERO);
    }
    let factor = later.quotient(&earlier);
    let is_close = |(after, before): (&Points<M>, &Points<M>)| {
        after.distance(&before.times(&factor)) <= within
    };
    (factor.share() <= 1.0 + within.max(4.0 * f64::EPSILON)
        && living.iter().zip(before).all(is_close))
    .then_some(factor)
}

impl TransferMatrix {
    pub(super) fn powers_cost(&self, n: usize) -> Cost {
        powers::cost(self.endings.len() as f64 + 1.0, n / self.period())
    }

    fn certainly_in<M: Vectorised>(&self, state: usize) -> Vec<Points<M>> {
        let mut masses = vec![Points::ZERO; self.steps[0].successors.len()];
        masses[state] = Points::one();
        masses
    }

    fn ended<N: Number + Copy>(&self, masses: &[N], state: State) -> N {
        let works = self.endings.iter().map(|ending| ending.0).chain([false]);
        let own = masses.iter().zip(works).filter(|(_, works)| *works == (state == State::Working));
        Sum::of(own.map(|each| *each.0))
    }

    /// For a rule that does not repeat.
    pub(super) fn by_one_period<M: Vectorised>(
        &self,
        p: &Points<M>,
        Evaluation { state, negligible, context, .. }: Evaluation,
    ) -> Result<Points<f64>> {
        let mut masses = self.certainly_in(self.fresh[0] as usize);
        for steps in self.steps.chunks(PIECE) {
            advance(&mut masses, steps, 1, p, context)?;
            if share(&masses, state) < negligible {
                return Ok(Points::ZERO);
            }
        }
        Ok(self.ended(&masses, state).converted())
    }

    /// It gives up after `most` of the `n` components.
    pub(super) fn by_steps<M: Vectorised>(
        &self,
        (n, most): (usize, usize),
        forgets: bool,
        p: &Points<M>,
        evaluation: Evaluation,
    ) -> Result<Option<Points<f64>>> {
        let Evaluation { state, negligible, context, .. } = evaluation;
        let mut masses = self.certainly_in(self.fresh[0] as usize);
        // In floats, the rounding of a short piece would be more than it may be off by.
        let is_plain = size_of::<M>() == size_of::<f64>();
        let periods = if is_plain { PIECE } else { PIECE / 4 }.div_ceil(self.period());
        let len = periods * self.period();
        let within =
            len as f64 * if is_plain { STEADY_IN_FLOATS } else { STEADY_IN_ALL / n as f64 };
        advance(&mut masses, &self.steps, n % len / self.period(), p, context)?;
        for left in (0..n / len).rev() {
            let before = masses.clone();
            advance(&mut masses, &self.steps, periods, p, context)?;
            if share(&masses, state) < negligible {
                return Ok(Some(Points::ZERO));
            }
            if forgets
                && left > 0
                && let Some(factor) = steady_factor([&before, &masses], state, within)
            {
                self.repeat_steadily(&mut masses, factor, (periods, left), p, evaluation)?;
                break;
            }
            if n - left * len > most {
                return Ok(None);
            }
        }
        Ok(Some(self.ended(&masses, state).converted()))
    }

    /// Takes `masses` through `count` pieces of so many `periods`, each of which multiplies all but the
    /// failed one by `factor`.
    fn repeat_steadily<M: Vectorised>(
        &self,
        masses: &mut [Points<M>],
        factor: Points<M>,
        (periods, count): (usize, usize),
        p: &Points<M>,
        Evaluation { state, context, .. }: Evaluation,
    ) -> Result<()> {
        // The next piece shows what fails in it, and what becomes of a failed mass.
        let (mut next, last) = (masses.to_vec(), masses.len() - 1);
        next[last] = Points::ZERO;
        if state == State::Failed {
            advance(&mut next, &self.steps, periods, p, context)?;
        }
        let all = power(&p.plus(&Points::one()), periods * self.period());
        let piece = vec![vec![factor, next[last]], vec![Points::ZERO, all]];
        let end = powers::advanced(vec![vec![Points::one(), masses[last]]], piece, count, context)?;
        masses.iter_mut().for_each(|mass| *mass = mass.times(&end[0][0]));
        masses[last] = end[0][1];
        Ok(())
    }

    /// The matrix of so many `periods`, from their highest bit to their lowest. `goes_on` sees each
    /// matrix on the way with its periods.
    pub(super) fn power<M: Vectorised>(
        &self,
        periods: usize,
        p: &Points<M>,
        goes_on: &mut dyn FnMut(&Rows<Points<M>>, usize) -> bool,
        context: &Context,
    ) -> Result<Rows<Points<M>>> {
        let (living, mut done) = (self.endings.len(), 0);
        let mut matrix: Rows<_> = (0..=living).map(|start| self.certainly_in(start)).collect();
        for bit in (0..=periods.ilog2()).rev() {
            // While it spans few components, steps are quicker. Only a square skips the zeros.
            let filled = matrix.iter().flatten().filter(|entry| !entry.is_negligible()).count();
            let density = filled as f64 / (living + 1).pow(2) as f64;
            if (done * self.period()) as f64
                > (density * (density + ZERO_OVER_PRODUCT) * living as f64 / 2.0).max(LEAST_SQUARED)
            {
                (matrix, done) = (powers::product(&matrix, &matrix, context)?, 2 * done);
            }
            for row in &mut matrix {
                advance(row, &self.steps, (periods >> bit) - done, p, context)?;
            }
            done = periods >> bit;
            if !goes_on(&matrix, done) {
                break;
            }
        }
        Ok(matrix)
    }

    /// As [`Self::by_squaring`], for a real `p` alone.
    pub(super) fn at_positive(
        &self,
        n: usize,
        is_trace: bool,
        p: Float,
        Evaluation { state, context, .. }: Evaluation,
    ) -> Result<Float> {
        let (components, states) =
            (vec![Component { p, q: Float::one() }; self.period()], self.endings.len() + 1);
        let row = |start: usize| {
            let mut front = self.front(0, usize::MAX);
            front.masses.fill(Float::ZERO);
            front.masses[start] = Float::one();
            front.read(&components, context).map(|()| front.masses[..states].to_vec())
        };
        let matrix: Rows<Float> = (0..states).map(row).collect::<Result<_>>()?;
        let rows =
            if is_trace { matrix.clone() } else { vec![matrix[self.fresh[0] as usize].clone()] };
        let rows = powers::advanced(rows, matrix, n / self.period() - 1, context)?;
        Ok(if is_trace { trace(&rows) } else { self.ended(&rows[0], state) })
    }

    pub(super) fn by_squaring<M: Vectorised>(
        &self,
        n: usize,
        is_trace: bool,
        p: &Points<M>,
        Evaluation { state, context, .. }: Evaluation,
    ) -> Result<Points<f64>> {
        let (living, periods) = (self.endings.len(), n / self.period());
        // One row times the matrix so many times is quicker than the last few squarings.
        let parts = if is_trace { 1 } else { living.clamp(1, periods) };
        let matrix = self.power(periods / parts, p, &mut |_, _| true, context)?;
        if is_trace {
            return Ok(trace(&matrix).converted());
        }
        let mut rows = vec![self.certainly_in(self.fresh[0] as usize)];
        advance(&mut rows[0], &self.steps, periods % parts, p, context)?;
        for _ in 0..parts {
            rows = powers::product(&rows, &matrix, context)?;
        }
        Ok(self.ended(&rows[0], state).converted())
    }
}
