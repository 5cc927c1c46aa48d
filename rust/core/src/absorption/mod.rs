//! The time until a finite Markov chain is absorbed. Nothing here rests on monotonicity, and
//! only the [expansion](chebyshev) of a reversible chain subtracts.
//!
//! From each state, `s(n)` is the chance to outlast `n` steps and `f(n)` that of ending at the
//! next. Both take the same step backwards. So once `f / s` lies in a range for every state, it
//! does so at all later times (Collatz and Wielandt), and a narrow range proves a geometric tail. A
//! chain that is periodic or slow to mix has no such tail, and is left to elimination and to
//! squaring.

mod chebyshev;
mod elimination;
mod squaring;

use std::sync::OnceLock;

use dashu_int::UBig;

use crate::context::Context;
use crate::error::{Error, Result};
use crate::number::{Float, Sum, Wide};
use crate::probability::Outcome;
pub(crate) use chebyshev::{Expansion, Spectrum};
use squaring::{MOST_STATES, Powers};

/// The moves that a table of steps may take: some ten seconds.
const MOST_OPERATIONS: f64 = 8e9;
const MOST_STEPS: usize = 1_000_000;
/// A chain that can be squared is given up on sooner.
const MOST_STEPS_IF_SMALL: usize = 3000;

/// For each state, its moves to states that go on, and its chance of being absorbed.
#[derive(Debug, Default)]
pub(crate) struct Moves {
    ends: Vec<usize>,
    targets: Vec<u32>,
    chances: Vec<f64>,
    pub exits: Vec<f64>,
}

impl Moves {
    /// The next state's.
    pub fn push(&mut self, moves: impl IntoIterator<Item = (u32, f64)>, exit: f64) {
        for (target, chance) in moves.into_iter().filter(|each| each.1 > 0.0) {
            self.targets.push(target);
            self.chances.push(chance);
        }
        self.ends.push(self.targets.len());
        self.exits.push(exit);
    }

    pub fn len(&self) -> usize {
        self.exits.len()
    }

    #[inline(always)]
    pub fn of(&self, state: usize) -> impl Iterator<Item = (usize, f64)> {
        let own = state.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[state];
        self.targets[own.clone()]
            .iter()
            .zip(&self.chances[own])
            .map(|(&target, &chance)| (target as usize, chance))
    }

    /// Takes two values of each state one step back.
    pub fn back(&self, later: &[[f64; 2]], now: &mut [[f64; 2]], context: &Context) -> Result<()> {
        const TOGETHER: usize = 4096;
        let workers = Context::workers_for(self.targets.len() as f64);
        context.for_each(
            workers,
            now.chunks_mut(TOGETHER).enumerate(),
            &mut vec![()],
            |(), (chunk, now)| {
                for (state, now) in (chunk * TOGETHER..).zip(&mut *now) {
                    *now = self.of(state).fold([0.0; 2], |sums, (target, chance)| {
                        [0, 1].map(|side| sums[side] + chance * later[target][side])
                    });
                }
                context.spend(8 * now.len() as u64)
            },
        )
    }

    fn most_steps(&self) -> usize {
        match self.len() {
            ..=MOST_STATES => MOST_STEPS_IF_SMALL,
            states => MOST_STEPS
                .min((MOST_OPERATIONS / (self.targets.len() + 4 * states) as f64) as usize),
        }
    }
}

/// The outcome of each step, given that the chain has come so far.
#[derive(Debug)]
pub(crate) struct Table {
    pub steps: Vec<Outcome<f64>>,
    /// That of all later steps, if it is proven to be the same.
    pub tail: Option<Outcome<f64>>,
}

#[derive(Debug)]
pub(crate) struct Absorption {
    pub moves: Moves,
    /// The states that it can begin in, each with its chance.
    start: Vec<(usize, f64)>,
    /// The share by which the hazard of the tail may be in doubt.
    tolerance: f64,
    table: OnceLock<Table>,
    powers: Powers,
}

impl Absorption {
    pub fn new(moves: Moves, start: Vec<(usize, f64)>, tolerance: f64) -> Self {
        Self { moves, start, tolerance, table: OnceLock::new(), powers: Powers::default() }
    }

    fn at_the_start(&self, value: impl Fn(usize) -> f64) -> f64 {
        Sum::of(self.start.iter().map(|&(state, chance)| chance * value(state)))
    }

    pub fn table(&self, context: &Context) -> Result<&Table> {
        if let Some(table) = self.table.get() {
            return Ok(table);
        }
        let (moves, mut steps) = (&self.moves, Vec::new());
        // For each state, the chances to outlast the next step too, and to end at it.
        let lasts = |state| moves.of(state).map(|each| each.1).sum();
        let mut values: Vec<[f64; 2]> =
            (0..moves.len()).map(|state| [lasts(state), moves.exits[state]]).collect();
        let (mut spare, mut tail) = (values.clone(), None);
        while tail.is_none() && steps.len() < moves.most_steps() {
            let [works, fails] = [0, 1].map(|side| self.at_the_start(|state| values[state][side]));
            let total = works + fails;
            if total < 1e-280 && !steps.is_empty() {
                break;
            }
            let step = Outcome { works: works / total, fails: fails / total };
            steps.push(step);
            let is_like = |[lasts, ends]: &[f64; 2]| {
                (lasts * step.fails - ends * step.works).abs()
                    <= self.tolerance * lasts * step.fails
            };
            // Values that are nearly lost to underflow prove nothing.
            let is_sound = |each: &[f64; 2]| each[0] == 0.0 || each[0] > 1e-150;
            if works == 0.0 || values.iter().all(|each| is_like(each) && is_sound(each)) {
                tail = Some(step);
            }
            moves.back(&values, &mut spare, context)?;
            std::mem::swap(&mut values, &mut spare);
            if total < 1e-20 {
                let scale = values
                    .iter()
                    .map(|each| each[0] + each[1])
                    .fold(f64::MIN_POSITIVE, f64::max)
                    .recip();
                values.iter_mut().for_each(|each| *each = each.map(|value| value * scale));
            }
        }
        Ok(self.table.get_or_init(|| Table { steps, tail }))
    }

    /// The outcome of so many steps, and the chance of ending at the next, by squaring.
    pub fn after(&self, steps: &UBig, context: &Context) -> Result<(Outcome<Float>, Float)> {
        self.powers.after(&self.moves, &self.start, steps, context)
    }

    /// The first two moments of the number of steps.
    pub fn moments(&self, context: &Context) -> Result<[f64; 2]> {
        let eliminated = self.moves.eliminated(context)?.ok_or_else(too_slow)?;
        let means = eliminated.totals(vec![1.0; self.moves.len()]);
        let squares = eliminated.totals(means.iter().map(|mean| 2.0 * mean - 1.0).collect());
        Ok([means, squares].map(|each| self.at_the_start(|state| each[state])))
    }

    /// For each part of the exits, the chance of leaving by it.
    pub fn shares(&self, parts: Vec<Vec<f64>>, context: &Context) -> Result<Vec<f64>> {
        let eliminated = if self.moves.len() <= 5000 || self.table(context)?.tail.is_none() {
            self.moves.eliminated(context)?
        } else {
            None
        };
        let share = |part: Vec<f64>| match &eliminated {
            Some(eliminated) => {
                let totals = eliminated.totals(part);
                Ok(self.at_the_start(|state| totals[state]))
            }
            None => self.share_by_steps(part, context),
        };
        parts.into_iter().map(share).collect()
    }

    /// Once the part has the same share of the exits from every state, it keeps that share.
    fn share_by_steps(&self, part: Vec<f64>, context: &Context) -> Result<f64> {
        let Table { steps, tail } = self.table(context)?;
        let (tail, mut so_far, mut total) =
            (tail.ok_or_else(too_slow)?, Outcome::<Wide>::certain(), 0.0);
        let mut values: Vec<[f64; 2]> =
            part.into_iter().zip(&self.moves.exits).map(|(own, &all)| [own, all]).collect();
        let mut spare = values.clone();
        for (count, step) in steps
            .iter()
            .chain(std::iter::repeat(&tail))
            .take(self.moves.most_steps() + 1)
            .enumerate()
        {
            let ([own, all], left) = (
                [0, 1].map(|side| self.at_the_start(|state| values[state][side])),
                so_far.works.to_f64(),
            );
            let has_ended = tail.fails == 0.0 && count >= steps.len();
            if has_ended || left <= 1e-16 * total || left == 0.0 {
                return Ok(total);
            }
            // What is left is shared out only if all of it is absorbed in the end.
            if tail.fails > 0.0
                && all > 0.0
                && values
                    .iter()
                    .all(|each| (each[0] * all - each[1] * own).abs() <= 1e-13 * each[1] * own)
            {
                return Ok(total + left * own / all);
            }
            (total, so_far) = (total + own, so_far.then(&widened(*step)));
            self.moves.back(&values, &mut spare, context)?;
            std::mem::swap(&mut values, &mut spare);
        }
        Err(too_slow())
    }
}

/// With a sum of exactly 1.
pub(crate) fn widened(step: Outcome<f64>) -> Outcome<Wide> {
    Outcome::from_rare(step.rarer(), Wide::new(*step.of(step.rarer())))
}

pub(crate) fn too_slow() -> Error {
    Error::TooLarge("this chain has too many states for how slowly it settles: use fewer states, or a shorter time".into())
}
