//! The time to the first failure, where each component fails and is repaired on its own.
//!
//! That is the absorption of a Markov chain on the working states. By Jensen's uniformisation, it
//! is a number of steps that come as a Poisson process.

use std::sync::OnceLock;

use dashu_int::UBig;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::absorption::{Absorption, Expansion, Moves, Spectrum, Table, too_slow, widened};
use crate::automaton::Memory;
use crate::context::Context;
use crate::error::{Error, Result, require};
use crate::families::Family;
use crate::number::{Number, Real, Wide};
use crate::probability::Outcome;
use crate::route::{Attempt, Routes, Stop, ensure, optional};
use crate::system::System;

const MOST_STATES: usize = 1_000_000;
/// The pairs of a state and a component.
const MOST_PAIRS: f64 = 2e9;
/// The hazard of the tail is magnified 700 times before the tail underflows.
const TOLERANCE: f64 = 1e-12;
/// Steps that come this much more often than any change are as good as a clock.
const CLOCK: f64 = 1e30;
/// Up to this many states, a chain can be squared.
const FEW_STATES: usize = 500;
/// Where all components seldom work at once, the terms of the expansion cancel too much.
const MOST_NORM: f64 = 1e4;
/// With more terms, the cycles give the mean sooner.
const MOST_TERMS_FOR_THE_MEAN: f64 = 450.0;

/// The time to a system's first failure under repair, from the state in which all components work.
#[derive(Debug)]
pub struct FirstFailure {
    /// The rates between the working states, the first of which has no failure.
    rates: Moves,
    /// The steps for each unit of time.
    pace: f64,
    steps: Absorption,
    /// The same with steps as a clock, if it is small enough to be squared.
    ticks: Option<Absorption>,
    spectrum: Spectrum,
    expansion: OnceLock<Option<Expansion>>,
}

fn too_many() -> Error {
    Error::TooLarge(format!(
        "this system has more than {MOST_STATES} working states, or too many components for them: repairable gives its failure frequency"
    ))
}

impl System {
    /// For exponential times with these means: one for all components, or one for each. A mean may
    /// be infinite.
    pub fn first_failure(
        &self,
        mttf: &[f64],
        mttr: &[f64],
        context: &Context,
    ) -> Result<FirstFailure> {
        let n = self.size();
        require(
            [mttf, mttr].iter().all(|means| means.len() == 1 || means.len() == n),
            "give one mean for all components, or one for each",
        )?;
        require(
            mttf.iter().chain(mttr).all(|&mean| mean >= 1e-100),
            "mttf and mttr must be positive",
        )?;
        let rate = |means: &[f64], index: usize| means[index.min(means.len() - 1)].recip();
        let is_alike = [mttf, mttr].iter().all(|means| means.iter().all(|&mean| mean == means[0]));
        let mut rates = Moves::default();
        match self.structure.fatal_count().filter(|_| is_alike) {
            _ if self.structure.never_fails() && !self.is_dual => rates.push([], 0.0),
            _ if self.structure.never_fails() => {}
            Some(count) => {
                let fatal = if self.is_dual { n + 1 - count } else { count };
                if fatal > 10 * MOST_STATES {
                    return Err(too_many());
                }
                context.reserve(600.0 * fatal as f64, "use a lower threshold")?;
                for failed in 0..fatal {
                    let (rise, fall) =
                        ((n - failed) as f64 * rate(mttf, 0), failed as f64 * rate(mttr, 0));
                    let exit = if failed + 1 == fatal { rise } else { 0.0 };
                    rates.push(
                        [(failed as u32 + 1, rise - exit), (failed.saturating_sub(1) as u32, fall)],
                        exit,
                    );
                }
            }
            None => {
                rates = self.rates_between_states(
                    &|index| rate(mttf, index),
                    &|index| rate(mttr, index),
                    context,
                )?
            }
        }
        let leaving = |state| rates.exits[state] + rates.of(state).map(|each| each.1).sum::<f64>();
        // With some chance to stay in every state, the steps are not periodic.
        let pace = 1.05 * (0..rates.len()).map(leaving).fold(1e-300, f64::max);
        let uniformised = |pace: f64| {
            let mut moves = Moves::default();
            for state in 0..rates.len() {
                let others = rates.of(state).map(|(target, rate)| (target as u32, rate / pace));
                moves.push(
                    others.chain([(state as u32, 1.0 - leaving(state) / pace)]),
                    rates.exits[state] / pace,
                );
            }
            Absorption::new(moves, vec![(0, 1.0)], TOLERANCE)
        };
        let (steps, ticks) =
            (uniformised(pace), (rates.len() <= FEW_STATES).then(|| uniformised(CLOCK * pace)));
        // Without the system's failure, the components are independent, and the gap is the slowest
        // one's. By Cauchy's interlacing, leaving out the failed states keeps it for all roots but one.
        let (count, alike) = if is_alike { (1, n as f64) } else { (n, 1.0) };
        let moving = (0..count)
            .map(|index| (rate(mttf, index), rate(mttr, index)))
            .filter(|each| each.0 > 0.0);
        let spectrum = Spectrum {
            gap: moving
                .clone()
                .map(|(failing, repairing)| failing + repairing)
                .fold(pace, f64::min)
                / pace,
            norm: (alike / 2.0
                * moving.map(|(failing, repairing)| (failing / repairing).ln_1p()).sum::<f64>())
            .exp(),
        };
        Ok(FirstFailure { rates, pace, steps, ticks, spectrum, expansion: OnceLock::new() })
    }

    /// A state is its failed components in order. Every part of a working state works too.
    fn rates_between_states(
        &self,
        failing: &dyn Fn(usize) -> f64,
        repairing: &dyn Fn(usize) -> f64,
        context: &Context,
    ) -> Result<Moves> {
        let (n, mut states) =
            (self.size(), IndexSet::<Memory, FxBuildHasher>::from_iter([Memory::new()]));
        if n > MOST_STATES {
            return Err(too_many());
        }
        let (mut flags, mut next) = (vec![0; n], 0);
        // All parts of a working state with many failures are too many, and quicker to find.
        let mut failures = 0;
        for index in (0..n).step_by(n.div_ceil(100)).filter(|&index| failing(index) > 0.0) {
            let mut works = [0];
            flags[index] = 1;
            self.works_in_bytes(&flags, &mut works, context)?;
            (flags[index], failures) = (works[0], failures + u32::from(works[0]));
        }
        if failures > MOST_STATES.ilog2() {
            return Err(too_many());
        }
        flags.fill(0);
        while let Some(mut state) = states.get_index(next).cloned() {
            let mut failed: Vec<usize> = state.iter().map(|&index| index as usize).collect();
            failed.iter().for_each(|&index| flags[index] = 1);
            for index in
                (failed.last().map_or(0, |last| last + 1)..n).filter(|&index| failing(index) > 0.0)
            {
                let mut works = [0];
                failed.push(index);
                state.push(index as u32);
                flags[index] = 1;
                match self.is_dual || n <= 256 {
                    true => self.works_in_bytes(&flags, &mut works, context)?,
                    false => works[0] = (!self.structure.fails_with(&failed, context)?).into(),
                }
                if works[0] == 1 {
                    states.insert(state.clone());
                }
                (flags[index], _, _) = (0, failed.pop(), state.pop());
                if states.len() > MOST_STATES || (states.len() * n) as f64 > MOST_PAIRS {
                    return Err(too_many());
                }
            }
            failed.iter().for_each(|&index| flags[index] = 0);
            context.spend(16 * n as u64)?;
            next += 1;
        }
        context.reserve(
            states.iter().map(|state| 200.0 + 96.0 * state.len() as f64).sum(),
            "use a smaller system",
        )?;
        // Each state's neighbours, each with the component that differs.
        let mut neighbours = vec![Vec::<[u32; 2]>::new(); states.len()];
        for (own, state) in states.iter().enumerate() {
            for place in 0..state.len() {
                let mut fewer = state.clone();
                let index = fewer.remove(place);
                let other = states.get_index_of(&fewer).unwrap_or(0);
                neighbours[own].push([other as u32, index]);
                neighbours[other].push([own as u32, index]);
            }
            context.spend(64 * state.len() as u64)?;
        }
        let (mut rates, failing): (_, Vec<f64>) = (Moves::default(), (0..n).map(failing).collect());
        for (own, neighbours) in neighbours.into_iter().enumerate() {
            neighbours.iter().for_each(|&[_, index]| flags[index as usize] = 1);
            let exit = flags
                .iter_mut()
                .zip(&failing)
                .map(|(flag, rate)| if std::mem::take(flag) == 0 { *rate } else { 0.0 })
                .sum();
            let rate = |other: u32, index: usize| {
                if other as usize > own { failing[index] } else { repairing(index) }
            };
            rates.push(
                neighbours.into_iter().map(|[other, index]| (other, rate(other, index as usize))),
                exit,
            );
            context.spend(n as u64)?;
        }
        Ok(rates)
    }
}

impl FirstFailure {
    /// The mean time.
    pub fn mean(&self, context: &Context) -> Result<f64> {
        let rates = &self.rates;
        let towards = |state: usize, other: usize| {
            rates.of(state).filter(|each| each.0 == other).map(|each| each.1).sum::<f64>()
        };
        let is_rung = |state: usize| {
            rates.of(state).all(|each| each.0.abs_diff(state) == 1)
                && (state + 1 == rates.len() || rates.exits[state] == 0.0)
        };
        match rates.len() {
            0 => Ok(0.0),
            // Of births and deaths, it is the sum of the mean times from each state to the next.
            states if (0..states).all(is_rung) => {
                let climb = |last: &mut f64, state: usize| {
                    let fall = towards(state, state.wrapping_sub(1));
                    *last = (1.0 + if fall > 0.0 { fall * *last } else { 0.0 })
                        / (towards(state, state + 1) + rates.exits[state]);
                    Some(*last)
                };
                Ok((0..states).scan(0.0, climb).sum())
            }
            states => Routes::new(context)
                .then(
                    "first failure: Chebyshev",
                    self.spectrum.terms() <= MOST_TERMS_FOR_THE_MEAN,
                    || Ok(self.expansion(context)?.mean()? / self.pace),
                )
                .then("first failure: cycles", context.is_long(states, 300), || {
                    self.mean_by_cycles(context)
                })
                .last("first failure: elimination", || {
                    Ok(self.steps.moments(context)?[0] / self.pace)
                }),
        }
    }

    /// For a chain too large to be squared.
    fn expansion(&self, context: &Context) -> Attempt<&Expansion> {
        ensure(context.is_long(self.rates.len(), FEW_STATES) && self.spectrum.norm <= MOST_NORM)?;
        if self.expansion.get().is_none() {
            let _ = self.expansion.set(optional(Expansion::new(
                &self.steps.moves,
                self.spectrum,
                context,
            ))?);
        }
        self.expansion.get().and_then(Option::as_ref).ok_or(Stop::Declined)
    }

    /// A cycle ends in the first state or in failure, and the mean is its time over its chance of
    /// failure. Sweeps of Gauss and Seidel build both up from below. What they leave undecided from
    /// each state bounds what both can still gain.
    fn mean_by_cycles(&self, context: &Context) -> Attempt<f64> {
        let rates = &self.rates;
        // From each state: the time, the chance of failure, and the chance that is undecided.
        let mut values = vec![[0.0, 0.0, 1.0]; rates.len()];
        values[0] = [0.0; 3];
        let onward = |values: &[[f64; 3]], state: usize| {
            let (mut sums, mut leaving) = ([1.0, rates.exits[state], 0.0], rates.exits[state]);
            for (target, rate) in rates.of(state) {
                (sums, leaving) = (
                    [0, 1, 2].map(|part| sums[part] + rate * values[target][part]),
                    leaving + rate,
                );
            }
            sums.map(|sum| sum / leaving)
        };
        for _ in 0..2_000_000_000 / (8 * rates.len()).max(10_000) {
            let mut worst = [0.0f64; 3];
            for state in 1..rates.len() {
                values[state] = onward(&values, state);
                worst = [0, 1, 2].map(|part| worst[part].max(values[state][part]));
                context.spend(32)?;
            }
            let [time, fails, undecided] = onward(&values, 0);
            if time.is_infinite() || (fails == 0.0 && undecided == 0.0) {
                return Ok(f64::INFINITY);
            }
            if worst[2] < 0.5 && undecided <= 1e-12 * fails && undecided * worst[0] <= 1e-12 * time
            {
                return Ok(time / fails);
            }
        }
        Err(Stop::Declined)
    }

    /// The chances that the system has not yet failed at this `time`, and that it has.
    pub fn outcome(&self, time: f64, context: &Context) -> Result<Outcome<f64>> {
        require(!time.is_nan(), "a time is not a number")?;
        let certain = Outcome::<f64>::certain();
        if time < 0.0 || self.rates.len() == 0 {
            return Ok(certain.swapped_if(time >= 0.0));
        }
        let mean = self.pace * time;
        if mean == 0.0 || mean.is_infinite() {
            return Ok(certain.swapped_if(mean > 0.0 && self.mean(context)?.is_finite()));
        }
        Routes::new(context)
            .then("first failure: Chebyshev", true, || self.expansion(context)?.outcome(mean))
            .last("first failure: steps", || self.by_steps(mean, context))
    }

    /// The outcome of a time in which this `mean` number of steps come.
    fn by_steps(&self, mean: f64, context: &Context) -> Result<Outcome<f64>> {
        let Table { steps, tail } = self.steps.table(context)?;
        // Past this, the Poisson chances are below the range of floats.
        let (spread, len) = (40.0 * mean.sqrt() + 800.0, steps.len() as f64);
        let mut so_far = Outcome::<Wide>::certain();
        // The steps of those that survive are Poisson too, and then all lie in the geometric tail.
        if let Some(tail) = tail.filter(|tail| mean * tail.works.max(0.01) - spread > len) {
            steps.iter().for_each(|&step| so_far = so_far.then(&widened(step)));
            let hazard = if tail.works > 0.0 {
                (mean * tail.fails + len * (-tail.fails).ln_1p()).max(0.0)
            } else {
                f64::INFINITY
            };
            return Ok(so_far
                .then(&widened(Outcome { works: (-hazard).exp(), fails: -(-hazard).exp_m1() }))
                .map(|chance| chance.to_f64()));
        }
        if tail.is_none() && mean + spread > len {
            let so_far = steps.iter().fold(so_far, |so_far, &step| so_far.then(&widened(step)));
            if so_far.works.is_less(&Wide::new(1e-305)) && mean - spread > len {
                return Ok(Outcome::certain().swapped_if(true));
            }
            let ticks = self.ticks.as_ref().ok_or_else(too_slow)?;
            return Ok(ticks
                .after(
                    &UBig::try_from((CLOCK * mean).min(f64::MAX).floor()).unwrap_or_default(),
                    context,
                )?
                .0
                .map(|chance| chance.to_f64()));
        }
        let (mut weight, mut sums) = (Wide::one(), Outcome::<Wide>::zero());
        for (count, &step) in
            (1..=(mean + spread) as usize).zip(steps.iter().chain(tail.iter().cycle()))
        {
            sums = Outcome {
                works: sums.works.plus(&so_far.works.times(&weight)),
                fails: sums.fails.plus(&so_far.fails.times(&weight)),
            };
            (weight, so_far) = (
                weight.times(&Wide::new(mean)).over(&Wide::from_count(count)),
                so_far.then(&widened(step)),
            );
            context.spend(Wide::work(8))?;
        }
        Ok(sums.normalized().map(|chance| chance.to_f64()))
    }
}
