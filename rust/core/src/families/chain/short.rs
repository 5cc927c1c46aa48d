//! A short line with equal cuts, by the recurrence of Hwang and Shanthikumar: a component is the
//! first to fail the line if it ends a run of `k`, after one that works, after a line that works.
//!
//! That is `R(i) = R(i-1) - R(i-k-1) p(i-k) q(i-k+1) ... q(i)`. It takes a third of the sweep's
//! time, but it subtracts. An error then lives on as the chance of a later part of the line, in
//! which a first run of any length is allowed. So it is small beside 1, and beside the reliability
//! too unless long runs are likely.

use std::array::from_fn;

use crate::drivers::SideBySide;
use crate::error::Result;
use crate::number::{Floating, LANES};
use crate::probability::{Component, Outcome, Probabilities};
use crate::scenario::Scenario;

/// The longest run whose tables are kept on the stack.
const TINY: usize = 5;

struct ShortLine<'a, N> {
    k: usize,
    /// For each place of the last block, that the line works before it and it works. Then for the
    /// last block and for this one, in turns, that all after that place fail.
    tables: &'a mut [N],
    turned: bool,
    outcome: Outcome<N>,
    worst: N,
}

impl<'a, N: Floating<Lane = f64>> ShortLine<'a, N> {
    /// `tables` are `3 k` zeros.
    #[inline(always)]
    fn new(k: usize, tables: &'a mut [N]) -> Self {
        // A run at the very start has no component before it.
        (tables[k - 1], tables[2 * k - 1]) = (N::one(), N::one());
        Self { k, tables, turned: false, outcome: Outcome::certain(), worst: N::zero() }
    }

    /// Reads whole blocks of `k`, and last of all the rest.
    #[inline(always)]
    fn read<T>(&mut self, entries: &[T], component: impl Fn(&T) -> Component<N>) {
        let (heads, suffixes) = self.tables.split_at_mut(self.k);
        let (mut older, mut newer) = suffixes.split_at_mut(self.k);
        if self.turned {
            (older, newer) = (newer, older);
        }
        let (Outcome { mut works, mut fails }, mut worst) = (self.outcome, self.worst);
        for block in entries.chunks(self.k) {
            let (mut prefix, mut suffix, len) = (N::one(), N::one(), block.len());
            let (heads, before, after) = (&mut heads[..len], &older[..len], &mut newer[..len]);
            // Products from both ends share a loop, so that neither waits for itself.
            for (place, mirrored) in (0..len).zip((0..len).rev()) {
                let here = component(&block[place]);
                prefix = prefix.times(&here.q);
                let failing = heads[place].times(&before[place].times(&prefix));
                heads[place] = works.times(&here.p);
                fails.add(&failing);
                for lane in 0..N::WIDTH {
                    *works.lane_mut(lane) -= failing.lane(lane);
                    let (worst, q) = (worst.lane_mut(lane), here.q.lane(lane));
                    *worst = if *worst > q { *worst } else { q };
                }
                after[mirrored] = suffix;
                suffix = suffix.times(&component(&block[mirrored]).q);
            }
            (older, newer, self.turned) = (newer, older, !self.turned);
        }
        (self.outcome, self.worst) = (Outcome { works, fails }, worst);
    }

    /// A lane's outcome, if it has all its digits.
    #[inline(always)]
    fn outcome(&self, lane: usize) -> Option<Outcome<f64>> {
        let outcome = self.outcome.map(|chance| chance.lane(lane));
        (outcome.fails <= 0.5 || (self.k > 1 && self.worst.lane(lane) <= 0.5)).then_some(outcome)
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn read_components<N: Floating<Lane = f64>>(line: &mut ShortLine<N>, components: &[Component<N>]) {
    line.read(components, |here| *here);
}

/// Each lane's outcome, if it has all its digits.
pub(super) fn side_by_side<N: Floating<Lane = f64>>(
    k: usize,
    scenarios: &SideBySide,
) -> Result<[Option<Outcome<f64>>; LANES]> {
    let mut tables = vec![N::zero(); 3 * k];
    let mut line = ShortLine::new(k, &mut tables);
    scenarios.in_pieces(k, |piece| {
        read_components(&mut line, piece);
        Ok(())
    })?;
    Ok(from_fn(|lane| line.outcome(lane.min(N::WIDTH - 1))))
}

/// The same bits for one scenario, read where it lies if it can be.
#[inline]
pub(super) fn alone(k: usize, n: usize, scenario: &Scenario) -> Result<Option<Outcome<f64>>> {
    let found = match scenario {
        Scenario::Each(Probabilities::Failed(q)) => in_place::<false>(k, q),
        Scenario::Each(Probabilities::Working(p)) => in_place::<true>(k, p),
        _ => return Ok(side_by_side::<f64>(k, &SideBySide::new(*scenario, n, n))?[0]),
    };
    Ok(found)
}

/// It leaves a bad entry for the sweep to report.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn in_place<const IS_P: bool>(k: usize, given: &[f64]) -> Option<Outcome<f64>> {
    if !Probabilities::Failed(given).is_in_range() {
        return None;
    }
    let (mut tiny, mut large) = ([0.0; 3 * TINY], Vec::new());
    if k > TINY {
        large = vec![0.0; 3 * k];
    }
    let mut line = ShortLine::new(k, if k > TINY { &mut large } else { &mut tiny[..3 * k] });
    line.read(
        given,
        |&chance| if IS_P { Component::from_p(chance) } else { Component::from_q(chance) },
    );
    line.outcome(0)
}
