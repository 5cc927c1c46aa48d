//! States of the components, drawn exactly given the state of the system.
//!
//! Given the number of failures too, the odds of all components are multiplied by one factor until
//! that number is likely. That leaves the states with just so many failures in the same
//! proportions.

use super::{check_output, for_each_scenario};
use crate::bounds::Aim;
use crate::context::{Context, Cost};
use crate::diagram::Steered;
use crate::error::{Error, Result, require};
use crate::families::{Blocks, Family, Shedding, Task, WorkingLine};
use crate::flags::Flags;
use crate::number::{Float, Number, Random};
use crate::probability::{Outcome, Probabilities, Scenarios, State};
use crate::route::{Attempt, Query, Routes, Stop, ensure, required};
use crate::scenario::{Batch, Need, Scenario};
use crate::system::System;

/// The components that may be drawn for one sample: some ten seconds.
const MOST_DRAWS: f64 = 4e9;
/// From this chance on, drawing until the state is right is quicker than a long diagram.
const LIKELY: f64 = 0.2;
/// The logarithm of a factor on the odds that leaves only the fewest failures, or the most.
const EXTREME_TILT: f64 = 4096.0;

/// One way to draw. Samples are of the original's structure.
enum Sampler<'a> {
    /// Unconditionally, until the state is right.
    Rejection,
    Diagram(Steered),
    /// Fails a block, which is chosen by these running sums of chances, and accepts one in as many
    /// as have failed (Karp and Luby).
    Blocks(Blocks<'a>, Vec<f64>),
    /// Draws again only where it has failed.
    PartialRejection(&'a Shedding),
    /// With whether every sample is sure to be right.
    Backwards(WorkingLine<'a>, bool),
    /// One component after another, each from two evaluations of the whole system.
    Conditioning,
}

struct Plan<'a> {
    system: &'a System,
    scenario: Scenario<'a>,
    state: State,
    q: Vec<f64>,
    sampler: Sampler<'a>,
}

impl System {
    /// Writes samples of one scenario to `out`, with 1 for a failed component, given the `state` of
    /// the system and perhaps the number of `failures`. They depend on the `seed` alone.
    pub fn sample(
        &self,
        scenario: Scenarios<Probabilities>,
        state: State,
        failures: Option<usize>,
        seed: u64,
        out: &mut [u8],
        context: &Context,
    ) -> Result<()> {
        self.sample_of(Batch::Plain(scenario), state, failures, seed, out, context)
    }

    /// The same for a scenario in any form.
    pub fn sample_of(
        &self,
        batch: Batch,
        state: State,
        failures: Option<usize>,
        seed: u64,
        out: &mut [u8],
        context: &Context,
    ) -> Result<()> {
        let size = self.size();
        require(batch.count(size)? == 1, "samples are of one scenario")?;
        require(failures.is_none_or(|failures| failures <= size), IMPOSSIBLE)?;
        check_output(out.len(), out.len() / size, size)?;
        batch.validate(context)?;
        context.reserve(56.0 * size as f64, "use fewer components")?;
        let (scenario, original) = (
            batch.scenario(0, size, self.is_dual),
            Self { is_dual: false, is_approximate: false, ..self.clone() },
        );
        let (state, failures) = if self.is_dual {
            (state.opposite(), failures.map(|failures| size - failures))
        } else {
            (state, failures)
        };
        let odds = failures
            .map(|failures| tilted(&original, scenario, state, failures, context))
            .transpose()?;
        let plan = Plan::new(
            &original,
            odds.as_ref().map_or(scenario, |odds| Scenario::LogOdds(odds, 1.0)),
            state,
            context,
        )?;
        let (cost, together) = (
            Cost { steps: 0.0, operations: 4.0 * size as f64, values: size as f64 },
            (4096 / size).max(1),
        );
        for_each_scenario(
            out,
            (out.len() / size, together),
            || Ok(cost),
            context,
            |first, out| {
                for (index, out) in (first..).zip(out.chunks_exact_mut(size)) {
                    plan.draw(failures, &mut Random::new(seed, index), out, context)?;
                }
                if self.is_dual {
                    out.iter_mut().for_each(|failed| *failed ^= 1);
                }
                Ok(())
            },
        )
    }
}

const IMPOSSIBLE: &str = "this condition has probability 0";

fn too_rare() -> Error {
    Error::TooLarge(
        "no exact method can sample so rare a condition of this system: use a smaller one".into(),
    )
}

fn log_odds(scenario: Scenario, size: usize) -> Vec<f64> {
    (0..size).map(|index| scenario.get::<Float>(index)).map(|own| own.q.ln() - own.p.ln()).collect()
}

/// Log odds under which trial samples have both no more and no fewer than so many failures. Since
/// the system is monotone, every number between two that can occur can occur too.
fn tilted(
    system: &System,
    scenario: Scenario,
    state: State,
    failures: usize,
    context: &Context,
) -> Result<Vec<f64>> {
    const TRIALS: usize = 5;
    let (odds, mut sample) = (log_odds(scenario, system.size()), vec![0; system.size()]);
    let (mut too_low, mut too_high) = (f64::NEG_INFINITY, f64::INFINITY);
    let [fewest, most] =
        [f64::INFINITY, f64::MIN].map(|least| odds.iter().filter(|&&odds| odds >= least).count());
    require((fewest..=most).contains(&failures), IMPOSSIBLE)?;
    let mut tilt = 0.0;
    for round in 0.. {
        let own: Vec<f64> = odds.iter().map(|odds| odds + tilt).collect();
        let (plan, mut counts) =
            (Plan::new(system, Scenario::LogOdds(&own, 1.0), state, context)?, [0; TRIALS]);
        for (trial, count) in counts.iter_mut().enumerate() {
            plan.draw(None, &mut Random::new(round, trial), &mut sample, context)?;
            *count = failed_in(&sample);
        }
        counts.sort_unstable();
        if (counts[0]..=counts[TRIALS - 1]).contains(&failures) || round > 100 {
            drop(plan);
            return Ok(own);
        }
        require(tilt.abs() < EXTREME_TILT, IMPOSSIBLE)?;
        // Trials can mislead, so the other end gives way a little.
        let slack = if (too_high - too_low).is_finite() { (too_high - too_low) / 8.0 } else { 0.0 };
        (too_low, too_high) =
            if counts[0] > failures { (too_low - slack, tilt) } else { (tilt, too_high + slack) };
        let step = tilt.abs().max(0.25);
        tilt = if too_low.is_infinite() {
            tilt - step
        } else if too_high.is_infinite() {
            tilt + step
        } else {
            (too_low + too_high) / 2.0
        };
    }
    Err(too_rare())
}

fn failed_in(sample: &[u8]) -> usize {
    sample.iter().map(|&failed| usize::from(failed)).sum()
}

impl<'a> Plan<'a> {
    fn new(
        system: &'a System,
        scenario: Scenario<'a>,
        state: State,
        context: &'a Context,
    ) -> Result<Self> {
        let (structure, size) = (&*system.structure, system.size());
        // The system is monotone, so the state is possible if it is that of the extreme sample.
        let extreme = |index| {
            scenario.get::<Float>(index).of(state).is_negligible() == (state == State::Working)
        };
        let flags = if scenario.common().is_some() {
            vec![extreme(0); size]
        } else {
            (0..size).map(extreme).collect()
        };
        let fails = !structure.never_fails() && structure.fails(Flags::new(&flags), context)?;
        require(fails == (state == State::Failed), IMPOSSIBLE)?;
        let (query, is_long) =
            (Query { scenario, need: Need(None), context }, context.is_long(size, 1024));
        let chance = std::cell::OnceCell::new();
        let is_likely = |least: f64| {
            *chance.get_or_init(|| rough_chance(system, query, state).unwrap_or(0.0)) >= least
        };
        let by_diagram = || {
            Ok(Sampler::Diagram(structure.long_diagram(context)?.steered(
                |index| scenario.get(index),
                state,
                context,
            )?))
        };
        let routes = Routes::new(context)
            .then("sample: rejection", structure.never_fails(), || Ok(Sampler::Rejection))
            .then("sample: blocks", is_long && state == State::Failed, || {
                by_blocks(system, scenario, context)
            })
            .then("sample: partial rejection", is_long && state == State::Working, || {
                structure
                    .shedding(scenario.extremes(size)[1].q.to_f64())
                    .map(Sampler::PartialRejection)
                    .ok_or(Stop::Declined)
            })
            .then("sample: backwards", is_long && state == State::Working, || {
                structure
                    .working_line(query)
                    .map(|(line, is_sure)| Sampler::Backwards(line, is_sure))
            })
            .then("sample: rejection", is_long, || {
                ensure(is_likely(LIKELY)).map(|()| Sampler::Rejection)
            })
            .then("sample: diagram", true, by_diagram)
            .then("sample: blocks", !is_long && state == State::Failed, || {
                by_blocks(system, scenario, context)
            })
            .then("sample: rejection", true, || {
                ensure(is_likely((100.0 * size as f64 / MOST_DRAWS).max(1e-3)))
                    .map(|()| Sampler::Rejection)
            });
        let sampler = routes.last("sample: conditioning", || {
            let cost = structure
                .cost(Task::Outcome { identical: false }, context)
                .map_err(|_| too_rare())?;
            if cost.operations * size as f64 > 5.0 * MOST_DRAWS {
                Err(too_rare())
            } else {
                Ok(Sampler::Conditioning)
            }
        })?;
        let draws_freely = matches!(
            sampler,
            Sampler::Rejection | Sampler::Blocks(..) | Sampler::PartialRejection(_)
        );
        Ok(Self {
            system,
            scenario,
            state,
            q: (0..if draws_freely { size } else { 0 })
                .map(|index| scenario.component(index).q)
                .collect(),
            sampler,
        })
    }

    #[inline(always)]
    fn draw(
        &self,
        failures: Option<usize>,
        random: &mut Random,
        out: &mut [u8],
        context: &Context,
    ) -> Result<()> {
        let mut drawn = 0.0;
        while drawn < MOST_DRAWS {
            let is_sure = match &self.sampler {
                Sampler::Diagram(steered) => {
                    steered.draw(random, out);
                    Some(true)
                }
                Sampler::Rejection => {
                    self.draw_freely(random, out);
                    Some(false)
                }
                Sampler::Blocks(blocks, sums) => {
                    self.draw_with_block(blocks, sums, random, out).then_some(true)
                }
                Sampler::PartialRejection(shedding) => {
                    self.draw_freely(random, out);
                    shedding.shed_flaws(&self.q, random, out, context)?;
                    out.contains(&0).then_some(true)
                }
                Sampler::Backwards(line, is_sure) => {
                    line.draw(random, out);
                    Some(*is_sure)
                }
                Sampler::Conditioning => {
                    self.draw_in_turn(random, out, context).map(|()| Some(true))?
                }
            };
            let cost = if matches!(self.sampler, Sampler::Conditioning) {
                100 * out.len() * out.len()
            } else {
                out.len() + 16
            };
            drawn += cost as f64;
            context.spend(out.len() as u64)?;
            if let Some(is_sure) = is_sure
                && failures.is_none_or(|failures| failed_in(out) == failures)
                && (is_sure || self.is_in_state(out, context)?)
            {
                return Ok(());
            }
        }
        Err(too_rare())
    }

    fn is_in_state(&self, sample: &[u8], context: &Context) -> Result<bool> {
        let mut works = [0];
        self.system
            .works_in_bytes(sample, &mut works, context)
            .map(|()| (works[0] == 1) == (self.state == State::Working))
    }

    fn draw_freely(&self, random: &mut Random, out: &mut [u8]) {
        out.iter_mut().zip(&self.q).for_each(|(out, &q)| *out = (random.uniform() < q).into());
    }

    fn draw_with_block(
        &self,
        blocks: &Blocks,
        sums: &[f64],
        random: &mut Random,
        out: &mut [u8],
    ) -> bool {
        self.draw_freely(random, out);
        let level = random.uniform() * sums[sums.len() - 1];
        blocks
            .cells(sums.partition_point(|&sum| sum <= level).min(sums.len() - 1))
            .for_each(|cell| out[cell] = 1);
        let failed = (0..blocks.count)
            .filter(|&block| blocks.cells(block).all(|cell| out[cell] == 1))
            .count();
        random.below(failed.max(1)) == 0
    }

    fn draw_in_turn(&self, random: &mut Random, out: &mut [u8], context: &Context) -> Result<()> {
        let mut odds = log_odds(self.scenario, out.len());
        for (index, out) in out.iter_mut().enumerate() {
            let mut given = |end: f64| {
                odds[index] = end;
                let query = Query {
                    scenario: Scenario::LogOdds(&odds, 1.0),
                    need: Need(Some(self.state)),
                    context,
                };
                self.system.structure.outcome(query).map(|outcome| *outcome.of(self.state))
            };
            let own = self.scenario.get::<Float>(index);
            let (working, failing) =
                (given(f64::NEG_INFINITY)?.times(&own.p), given(f64::INFINITY)?.times(&own.q));
            *out = (random.uniform() < failing.over(&working.plus(&failing)).to_f64()).into();
            odds[index] = if *out == 1 { f64::INFINITY } else { f64::NEG_INFINITY };
        }
        Ok(())
    }
}

/// It only chooses a method, so an estimate will do.
fn rough_chance(system: &System, query: Query, state: State) -> Result<f64> {
    if system.structure.never_fails() {
        return Ok(1.0);
    }
    let outcome = match system.slow_estimator(query.scenario.common().is_some(), query.context)? {
        Some(estimator) => Outcome::from_cumulative_hazard(
            required(estimator.hazard(query, Aim::Estimate))?.estimate,
        ),
        None => system.structure.outcome(query)?,
    };
    Ok(outcome.of(state).to_f64())
}

/// It declines unless few blocks are expected to fail, and few to fail along with one that does.
fn by_blocks<'a>(
    system: &'a System,
    scenario: Scenario,
    context: &Context,
) -> Attempt<Sampler<'a>> {
    let blocks = system.structure.blocks().ok_or(Stop::Declined)?;
    let common = scenario.common().map(|own| own.q.rounded().ln());
    let logs: Vec<f64> = (0..if common.is_some() { 0 } else { system.size() })
        .map(|index| scenario.get::<Float>(index).q.ln())
        .collect();
    let mut sums = Vec::with_capacity(blocks.count);
    for block in 0..blocks.count {
        let [_, [rows, columns]] = (blocks.block)(block);
        sums.push(common.map_or_else(
            || blocks.cells(block).map(|cell| logs[cell]).sum(),
            |log| log * (rows * columns) as f64,
        ));
        context.spend(if common.is_some() { 4 } else { (rows * columns) as u64 })?;
    }
    let (greatest, mut total) = (sums.iter().copied().fold(f64::NEG_INFINITY, f64::max), 0.0);
    for sum in &mut sums {
        total += if *sum == greatest { 1.0 } else { (*sum - greatest).exp() };
        *sum = total;
    }
    ensure(total * greatest.exp() < 1.0 || context.is_shrunk())
        .map(|()| Sampler::Blocks(blocks, sums))
}
