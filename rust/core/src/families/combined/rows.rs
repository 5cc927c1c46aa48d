//! Both rules in plain floats, with a row of totals for each state of the chain.
//!
//! A value is `v(s, t) = p v(s', t) + q v(s'', t + w)` for the chain's successors `s'` and `s''`, as in
//! a diagram. But a row is one flat loop, and no level is kept. The last row is for a chain that has
//! failed, and the last total for all that reach the threshold.

use super::{Combined, Rule, alone};
use crate::context::{Cost, Price, Work};
use crate::diagram::{Numbered, keep_plain};
use crate::drivers::{Demand, Kernel, Precision};
use crate::families::ADVICE;
use crate::number::floors::UNDERFLOW;
use crate::number::{Float, LANES, Number, Scalar, array_of};
use crate::probability::{Component, Outcome, State};
use crate::route::{Attempt, Query, Stop, ensure, if_affordable};
use crate::scenario::Need;

/// In the time of one value: beginning a row, and for the sweep over tallies, a step and a total.
const ROW: f64 = 30.0;
const TALLY_STEP: f64 = 5000.0;
const TALLY_TOTAL: f64 = 20.0;
/// The complement of a greater chance has lost more than a bit or two.
const LIKELY: f64 = 0.75;

impl Combined {
    /// The outcome, and into `birnbaum` what [`Family::birnbaum`](super::Family::birnbaum) writes.
    pub(super) fn by_rows(
        &self,
        query: Query,
        birnbaum: Option<&mut [f64]>,
    ) -> Attempt<Outcome<Float>> {
        let (Query { scenario, context, .. }, n) = (query, self.chain.n);
        let (rows, totals) = (self.chain.most_states() + 1.0, self.totals.cap as f64 + 1.0);
        let unit = Cost { steps: 1.0, operations: 1.0, values: 1.0 };
        let tally = if_affordable(self.totals.cost(unit, context))?.values;
        ensure(
            rows * (totals + ROW) <= self.chain.cases() as f64 * (TALLY_STEP + TALLY_TOTAL * tally),
        )?;
        let piece = if birnbaum.is_some() { n.isqrt() } else { n };
        let (passes, levels) = if birnbaum.is_some() { (3.0, 2 * piece + 6) } else { (1.0, 2) };
        let cost = Cost {
            steps: passes * n as f64,
            operations: passes * n as f64 * rows * (totals + ROW) / 4.0,
            values: levels as f64 * rows * totals,
        };
        scenario.validate(context)?;

        let (table, mut kept) = (Rows { system: self, width: totals as usize, query }, Vec::new());
        let kernel = Kernel::Unscaled { steps: 4 * n };
        let outcome = Demand::from(query).met_by(kernel, |precision| {
            ensure(precision == Precision::Plain)?;
            if_affordable(context.admit(cost, Price::FLOAT, 1, ADVICE))?;
            let mut state = self.likely_state(query)?.opposite();
            let mut chance = table.chance(state, piece, &mut kept)?;
            if chance > LIKELY {
                state = state.opposite();
                chance = table.chance(state, piece, &mut kept)?;
            }
            ensure(chance >= UNDERFLOW)?;
            let outcome = Outcome { works: 1.0 - chance, fails: chance };
            Ok(outcome.swapped_if(state == State::Working).map(Float::from_float))
        })?;
        if let Some(out) = birnbaum {
            let divisor = query.need.0.map_or(1.0, |state| outcome.of(state).to_f64());
            table.birnbaum(piece, kept, out)?;
            out.iter_mut().for_each(|out| *out /= divisor);
        }
        Ok(outcome)
    }

    /// A guess from the chain's own outcome and the mean total. A wrong one takes a second pass.
    fn likely_state(&self, query: Query) -> Attempt<State> {
        let by_run = alone(&self.chain, Query { need: Need(None), ..query })?;
        let weighed =
            |index| self.scale().weight(index) as f64 * query.scenario.get::<f64>(index).q;
        let mean: f64 = (0..self.chain.n).map(weighed).sum();
        let fails = self.joined(by_run.rarer() == State::Working, mean >= self.totals.cap as f64);
        Ok(if fails { State::Failed } else { State::Working })
    }
}

struct Rows<'a> {
    system: &'a Combined,
    width: usize,
    query: Query<'a>,
}

impl Rows<'_> {
    /// The chance of `state`. It keeps the values after each `piece`, from the last to the first.
    fn chance(&self, state: State, piece: usize, kept: &mut Vec<Vec<f64>>) -> Attempt<f64> {
        let (chain, mut later) = (&self.system.chain, Vec::new());
        for row in 0..=chain.states(0) {
            let has_run = row == chain.states(0) || !chain.accepts(row);
            let fails = |total| self.system.joined(has_run, total + 1 == self.width);
            later.extend(
                (0..self.width).map(|total| f64::from(fails(total) == (state == State::Failed))),
            );
        }
        let mut now = later.clone();
        kept.clear();
        for position in (0..chain.n).rev() {
            if piece < chain.n && (position + 1 == chain.n || (position + 1) % piece == 0) {
                kept.push(later.clone());
            }
            self.step_back(position, &later, &mut now)?;
            std::mem::swap(&mut later, &mut now);
        }
        Ok(later[chain.first() * self.width])
    }

    /// Takes the masses forward through each piece, whose values it finds again from those `kept`.
    fn birnbaum(&self, piece: usize, mut kept: Vec<Vec<f64>>, out: &mut [f64]) -> Attempt<()> {
        let mut masses = vec![0.0; kept.first().ok_or(Stop::Declined)?.len()];
        let (mut moved, mut after) = (masses.clone(), vec![kept[0].clone(); piece]);
        masses[self.system.chain.first() * self.width] = 1.0;
        for (first, out) in (0..).step_by(piece).zip(out.chunks_mut(piece)) {
            after[out.len() - 1] = kept.pop().ok_or(Stop::Declined)?;
            for offset in (1..out.len()).rev() {
                let (earlier, later) = after.split_at_mut(offset);
                self.step_back(first + offset, &later[0], &mut earlier[offset - 1])?;
            }
            for (position, (out, later)) in (first..).zip(out.iter_mut().zip(&after)) {
                moved.fill(0.0);
                *out = 0.0;
                self.for_each_row(position, |row, step| {
                    *out += forward(step, &masses[row..][..self.width], later, &mut moved);
                })?;
                std::mem::swap(&mut masses, &mut moved);
            }
        }
        Ok(())
    }

    fn step_back(&self, position: usize, later: &[f64], now: &mut [f64]) -> Attempt<()> {
        self.for_each_row(position, |row, step| {
            backward(step, later, &mut now[row..][..self.width])
        })
    }

    /// Shows `each` where a row begins and where it leads, unless the system has failed in it.
    fn for_each_row(&self, position: usize, mut each: impl FnMut(usize, Step)) -> Attempt<()> {
        let (Combined { chain, totals, rule, .. }, mut row) = (self.system, 0);
        let (component, failed) = (self.query.scenario.get(position), chain.states(0));
        let weight = totals.scale.weight(position).min(totals.cap) as usize;
        let mut show = |[works, fails]: [Option<usize>; 2]| {
            let start = |next: Option<usize>| next.unwrap_or(failed) * self.width;
            each(row, Step { component, weight, works: start(works), fails: start(fails) });
            row += self.width;
        };
        chain.for_each_state(position, &mut show);
        if *rule == Rule::And {
            show([None; 2]);
        }
        Ok(self.query.context.spend(Work { steps: 1, operations: f64::work(row / 4 + 16) })?)
    }
}

#[derive(Clone, Copy)]
struct Step {
    component: Component<f64>,
    weight: usize,
    /// Where the rows of the successors begin.
    works: usize,
    fails: usize,
}

/// Every row has a tail that would pass slowly through the subnormal numbers.
#[inline(always)]
fn normal(value: f64) -> f64 {
    if value < f64::MIN_POSITIVE { 0.0 } else { value }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn backward(step: Step, later: &[f64], row: &mut [f64]) {
    let (Component { p, q }, below) = (step.component, row.len() - step.weight);
    let (works, fails) = (&later[step.works..][..row.len()], &later[step.fails..][..row.len()]);
    for ((value, works), fails) in row.iter_mut().zip(works).zip(&fails[step.weight..]) {
        *value = normal(p * works + q * fails);
    }
    for total in below..row.len() {
        row[total] = normal(p * works[total] + q * fails[row.len() - 1]);
        keep_plain();
    }
}

/// Adds the `row` of masses to its successors', and returns its share of Birnbaum's importance.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn forward(step: Step, row: &[f64], later: &[f64], moved: &mut [f64]) -> f64 {
    let (Component { p, q }, last) = (step.component, row.len() - 1);
    let (below, reaching) = row.split_at(row.len() - step.weight);
    for (start, chance, masses) in [(step.works, p, row), (step.fails + step.weight, q, below)] {
        for (target, mass) in moved[start..].iter_mut().zip(masses) {
            *target += normal(chance * mass);
        }
    }
    let (works, fails) = (&later[step.works..], &later[step.fails + step.weight..]);
    let (whole, _) = below.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for ((masses, works), fails) in
        whole.iter().zip(works.as_chunks::<LANES>().0).zip(fails.as_chunks::<LANES>().0)
    {
        sums = array_of(|lane| sums[lane] + masses[lane] * (fails[lane] - works[lane]).abs());
        keep_plain();
    }
    let mut sum = std::hint::black_box(sums).iter().sum();
    for total in LANES * whole.len()..row.len() {
        sum +=
            row[total] * (later[step.fails + last.min(total + step.weight)] - works[total]).abs();
        keep_plain();
    }
    moved[step.fails + last] += normal(q * reaching.iter().sum::<f64>());
    sum
}
