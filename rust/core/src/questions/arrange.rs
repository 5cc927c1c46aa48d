//! Which component goes where. The best order is known for two in a row, found among all for a few
//! components, and otherwise searched for by annealing from several good starts.

use rustc_hash::FxHashMap;

use crate::context::Context;
use crate::error::{Error, Result, require};
use crate::families::{Family, Task};
use crate::number::floors::UNDERFLOW;
use crate::number::{LANES, Random};
use crate::probability::{Component, Probabilities, Scenarios};
use crate::published::Method;
use crate::quantity::Quantity;
use crate::questions::Measure;
use crate::system::System;

/// All orders of this many components take a few seconds.
const EXHAUSTIVE_UP_TO: usize = 12;
/// The operations of all annealing, for each component: a second for some sixty.
const EFFORT: f64 = 1.5e6;
const MOST_EFFORT: f64 = 1.2e9;

/// The best placing that was found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Arrangement {
    /// For each place, the component that goes there.
    pub order: Vec<usize>,
    /// That of the system in this order.
    pub unreliability: f64,
    /// Whether no order is better.
    pub proven: bool,
}

struct Search<'a> {
    system: &'a System,
    components: Vec<Component<f64>>,
    /// The components, the most reliable first.
    ranked: Vec<usize>,
    /// Whether it is the reliability that has the digits.
    fails_often: bool,
    context: &'a Context<'a>,
}

impl System {
    /// Places the components, one for each of `given`, so that the system is as reliable as can be
    /// found. Weights stay with the places. It is never worse than the order given.
    pub fn arrange(&self, given: Probabilities, context: &Context) -> Result<Arrangement> {
        let n = self.size();
        require(given.len() == n, "an arrangement needs one probability for each component")?;
        given.validate(context)?;
        context.reserve(600.0 * n as f64, "use fewer components")?;
        let components: Vec<_> = (0..n).map(|index| given.get(index)).collect();
        let (as_given, mut ranked): (Vec<usize>, Vec<usize>) = ((0..n).collect(), (0..n).collect());
        ranked.sort_by(|&a, &b| {
            components[a]
                .q
                .total_cmp(&components[b].q)
                .then(components[b].p.total_cmp(&components[a].p))
        });
        let mut search = Search { system: self, components, ranked, fails_often: false, context };
        search.fails_often = search.evaluate(Quantity::Unreliability, &[&as_given])?[0] > 0.99;
        let ends = [search.ranked[0], search.ranked[n - 1]]
            .map(|index| search.components[index])
            .map(|own| [own.p, own.q]);
        let (order, proven) = match self.structure.as_two_in_a_row().filter(|_| !self.is_dual) {
            _ if ends[0] == ends[1]
                || self.structure.fatal_count().is_some()
                || self.structure.never_fails() =>
            {
                (as_given.clone(), true)
            }
            Some(ring) => (two_in_a_row(&search.ranked, ring), true),
            None if n <= EXHAUSTIVE_UP_TO => search.among_all()?,
            None => (search.annealed()?, false),
        };
        let scores = search.scores(&[&order, &as_given])?;
        let order = if scores[0] < scores[1] { order } else { as_given };
        Ok(Arrangement {
            unreliability: search.evaluate(Quantity::Unreliability, &[&order])?[0],
            order,
            proven,
        })
    }
}

/// From both ends inwards, two of the worst that are left and then two of the best. A ring has the
/// very best between those ends (Du and Hwang, "Optimal Consecutive-2-Out-of-n Systems").
fn two_in_a_row(ranked: &[usize], ring: bool) -> Vec<usize> {
    let (seam, rest) = ranked.split_at(usize::from(ring));
    let (mut left, mut sides) = (rest.iter().copied(), [seam.to_vec(), Vec::new()]);
    for turn in 0..rest.len() {
        sides[turn % 2].extend(if turn % 4 < 2 { left.next_back() } else { left.next() });
    }
    sides[0].iter().chain(sides[1].iter().rev()).copied().collect()
}

impl Search<'_> {
    fn placed<T>(&self, orders: &[&[usize]], ask: impl FnOnce(Scenarios<Probabilities>) -> T) -> T {
        let side = |of: fn(&Component<f64>) -> f64| {
            let mut values = Vec::with_capacity(orders.len() * self.ranked.len());
            orders.iter().for_each(|order| {
                values.extend(order.iter().map(|&index| of(&self.components[index])))
            });
            values
        };
        let q = side(|own| own.q);
        match self.components[self.ranked[self.ranked.len() - 1]].q <= 0.5 {
            true => ask(Scenarios::PerComponent(Probabilities::Failed(&q))),
            false => {
                ask(Scenarios::PerComponent(Probabilities::Both { p: &side(|own| own.p), q: &q }))
            }
        }
    }

    fn evaluate(&self, quantity: Quantity, orders: &[&[usize]]) -> Result<Vec<f64>> {
        let mut out = vec![0.0; orders.len()];
        self.placed(orders, |scenarios| {
            self.system.evaluate(quantity, scenarios, Method::Auto, &mut out, self.context)
        })
        .map(|()| out)
    }

    /// Less is better.
    fn scores(&self, orders: &[&[usize]]) -> Result<Vec<f64>> {
        if !self.fails_often {
            return self.evaluate(Quantity::LogUnreliability, orders);
        }
        Ok(self.evaluate(Quantity::LogReliability, orders)?.into_iter().map(|log| -log).collect())
    }

    /// Meets in the middle. Given the components of the first half, each order of them leaves a
    /// mass in each class of its states, and each order of the others gives each class a value.
    fn among_all(&self) -> Result<(Vec<usize>, bool)> {
        let n = self.ranked.len();
        let (first, second) = (n / 2, n - n / 2);
        let states: Vec<u8> = (0..1usize << n)
            .flat_map(|state| (0..n).map(move |at| (state >> ((at + second) % n) & 1) as u8))
            .collect();
        let mut works = vec![0; 1 << n];
        self.system.works_in_bytes(&states, &mut works, self.context)?;
        let mut futures = FxHashMap::default();
        let classes: Vec<usize> = works
            .chunks(1 << second)
            .map(|future| {
                let next = futures.len();
                *futures.entry(future).or_insert(next)
            })
            .collect();
        let mut counted = vec![Vec::new(); futures.len()];
        for (future, class) in futures {
            counted[class] = (0..future.len())
                .filter(|&state| (future[state] == 1) == self.fails_often)
                .collect();
        }
        let sign = if self.fails_often { -1.0 } else { 1.0 };
        let halves: Vec<usize> =
            (0..1usize << n).filter(|half| half.count_ones() as usize == first).collect();
        let best = self.context.map(halves.len() / 64 + 1, halves.len(), |index| {
            let [left, right] = [1, 0].map(|side| {
                orders_of((0..n).filter(|at| halves[index] >> at & 1 == side).collect())
            });
            let mut values = vec![Vec::with_capacity(right.len()); counted.len()];
            for chances in right.iter().map(|order| self.chances(order)) {
                values.iter_mut().zip(&counted).for_each(|(values, states)| {
                    values.push(sign * states.iter().map(|&state| chances[state]).sum::<f64>())
                });
            }
            let (mut best, mut totals) = ((f64::INFINITY, Vec::new()), vec![0.0; right.len()]);
            for order in &left {
                let mut masses = vec![0.0; counted.len()];
                self.chances(order)
                    .into_iter()
                    .zip(&classes)
                    .for_each(|(chance, &class)| masses[class] += chance);
                if improves(&masses, &values, &mut totals, best.0) {
                    let place = (0..right.len())
                        .min_by(|&a, &b| totals[a].total_cmp(&totals[b]))
                        .unwrap_or(0);
                    best = (totals[place], [&order[..], &right[place]].concat());
                }
            }
            self.context.look().map(|()| best)
        })?;
        let (value, order) =
            best.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        if value.abs() > UNDERFLOW {
            return Ok((order, true));
        }
        // Floats cannot tell such orders apart, but nothing beats a system that cannot fail.
        let is_perfect = !self.fails_often && self.scores(&[&order])?[0] == f64::NEG_INFINITY;
        Ok(if is_perfect { (order, true) } else { (self.annealed()?, false) })
    }

    /// Of each state of these components, with the first as the lowest bit.
    fn chances(&self, order: &[usize]) -> Vec<f64> {
        let mut chances = vec![1.0; 1 << order.len()];
        for (bit, &index) in order.iter().enumerate() {
            let (working, failed) = chances.split_at_mut(1 << bit);
            for (working, failed) in working.iter_mut().zip(failed) {
                (*working, *failed) =
                    (*working * self.components[index].p, *working * self.components[index].q);
            }
        }
        chances
    }

    /// The order given, the best components at every second, third, ... place, and from each of
    /// those the best components where importance is greatest.
    fn starts(&self) -> Result<Vec<Vec<usize>>> {
        let n = self.ranked.len();
        let best_first = |key: &dyn Fn(usize) -> f64| {
            let (mut places, mut order): (Vec<usize>, _) = ((0..n).collect(), vec![0; n]);
            places.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
            places.into_iter().zip(&self.ranked).for_each(|(place, &index)| order[place] = index);
            order
        };
        let mut starts = vec![(0..n).collect::<Vec<_>>()];
        starts.extend(
            (2..=LANES + 2).map(|stride| best_first(&|place| ((place + 1) % stride) as f64)),
        );
        for start in 0..3 * starts.len() {
            let mut importance = vec![0.0; n];
            self.placed(&[&starts[start]], |scenario| {
                self.system.importance(Measure::Birnbaum, scenario, &mut importance, self.context)
            })?;
            starts.push(best_first(&|place| -importance[place]));
        }
        Ok(starts)
    }

    /// Several chains as the lanes of one batch. Now and then the worst goes on from the best.
    fn annealed(&self) -> Result<Vec<usize>> {
        let n = self.ranked.len();
        let operations = self
            .system
            .structure
            .cost(Task::Sweep, self.context)?
            .operations
            .min(1e3 * n as f64)
            .max(2.0 * n as f64);
        let steps = ((EFFORT * n as f64).min(MOST_EFFORT)
            / (LANES as f64 * (n as f64 + operations / 4.0))) as usize;
        if steps == 0 {
            return Err(Error::TooLarge(
                "this system is too large to search: arrange a part of it".into(),
            ));
        }
        let starts = self.starts()?;
        let mut chains: Vec<_> = self
            .scores(&starts.iter().map(Vec::as_slice).collect::<Vec<_>>())?
            .into_iter()
            .zip(starts)
            .collect();
        chains.sort_by(|a, b| a.0.total_cmp(&b.0));
        chains.truncate(LANES);
        let (mut best, mut trials, mut random) =
            (chains[0].clone(), chains.clone(), Random::new(0, 0));
        // The temperature follows the typical loss of the first moves. Few steps cannot afford
        // heat.
        let (mut losses, warm) = (Vec::new(), (steps as f64 / (n * n) as f64 / 100.0).min(0.1));
        let mut typical = 0.0;
        for step in 0..steps {
            for (trial, chain) in trials.iter_mut().zip(&chains) {
                trial.1.clone_from(&chain.1);
                change(&mut trial.1, &mut random);
            }
            let scores =
                self.scores(&trials.iter().map(|trial| trial.1.as_slice()).collect::<Vec<_>>())?;
            let temperature = typical * warm * 1e-4f64.powf(step as f64 / steps as f64);
            for ((chain, trial), score) in chains.iter_mut().zip(&mut trials).zip(scores) {
                if step < 32 && (score - chain.0).is_finite() {
                    losses.push((score - chain.0).abs());
                }
                if score <= chain.0 || score - chain.0 < -temperature * random.uniform().ln() {
                    trial.0 = score;
                    std::mem::swap(chain, trial);
                    if score < best.0 {
                        best.clone_from(chain);
                    }
                }
            }
            if step == 32 {
                losses.sort_by(f64::total_cmp);
                typical = losses.get(losses.len() / 2).copied().unwrap_or(0.0);
            }
            if step % (steps / 64 + 1) == 0 {
                chains.sort_by(|a, b| a.0.total_cmp(&b.0));
                chains[LANES - 1] = chains[0].clone();
            }
            self.context.spend(n as u64 * LANES as u64)?;
        }
        Ok(best.1)
    }
}

/// Exchanges two components, turns a part round, or moves one part past another.
fn change(order: &mut [usize], random: &mut Random) {
    let ends = [random.below(order.len()), random.below(order.len())];
    let part = &mut order[ends[0].min(ends[1])..=ends[0].max(ends[1])];
    match random.below(8) {
        0..5 => part.swap(0, part.len() - 1),
        5 | 6 => part.reverse(),
        _ => part.rotate_left(random.below(part.len())),
    }
}

fn orders_of(items: Vec<usize>) -> Vec<Vec<usize>> {
    items.into_iter().fold(vec![Vec::new()], |orders, item| {
        let inserted =
            |order: &Vec<usize>, at: usize| [&order[..at], &[item], &order[at..]].concat();
        orders
            .iter()
            .flat_map(|order| (0..=order.len()).map(move |at| inserted(order, at)))
            .collect()
    })
}

/// Writes the total of each column of `values`, and says whether one is less than the `best`.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn improves(masses: &[f64], values: &[Vec<f64>], totals: &mut [f64], best: f64) -> bool {
    totals.fill(0.0);
    for (mass, values) in masses.iter().zip(values) {
        totals.iter_mut().zip(values).for_each(|(total, value)| *total += mass * value);
    }
    totals.iter().fold(false, |any, &total| any | (total < best))
}
