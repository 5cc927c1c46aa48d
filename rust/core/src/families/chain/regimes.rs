//! A ring with short cuts under bursts, by the length of its current run.
//!
//! A run's mass has an entry for each regime. A failure takes `m(r)` to `m(r + 1) = m(r) Q`, and a
//! working component makes `m(0) = (Σ m(r)) P`. Each length of the first run is a lane, which gets
//! its mass from the first component that works.

use std::hint::black_box;

use super::Chain;
use crate::bursts::Regimes;
use crate::context::Context;
use crate::diagram::FLUSH_EVERY;
use crate::number::{Lanes, Matrix, Number, array_of};
use crate::probability::{Component, Outcome};
use crate::route::{Attempt, ensure};

const FIRST_RUNS: usize = 4;
/// With longer cuts the sweep is quicker, whose time does not grow with them.
const LONGEST_CUT: usize = 80;
/// So many take about a tenth of a second, in which it does not look at the watcher.
const MOST_STEPS: usize = 30_000_000;

type ByFirstRun = Lanes<f64, FIRST_RUNS>;
/// For each regime.
type Masses = [ByFirstRun; 2];

#[inline(always)]
fn moved([good, bad]: Masses, step: &[ByFirstRun; 4]) -> Masses {
    [
        good.times(&step[0]).plus(&bad.times(&step[2])),
        good.times(&step[1]).plus(&bad.times(&step[3])),
    ]
}

#[inline(always)]
fn sum([good, bad]: Masses, other: &Masses) -> Masses {
    [good.plus(&other[0]), bad.plus(&other[1])]
}

impl Chain {
    /// The steps of [`Self::in_regimes`], if it serves.
    pub fn steps_in_regimes(&self) -> Attempt<usize> {
        ensure(self.is_ring() && self.longest_span() <= LONGEST_CUT)?;
        let steps = self.n.saturating_mul(self.states_in_regimes());
        ensure(steps <= MOST_STEPS).map(|()| steps)
    }

    fn states_in_regimes(&self) -> usize {
        self.longest_span() * self.first_runs().div_ceil(FIRST_RUNS)
    }

    pub fn in_regimes(&self, regimes: &Regimes, context: &Context) -> Attempt<Outcome<f64>> {
        context.spend(Matrix::<f64>::work(self.steps_in_regimes()?))?;
        regimes.validate(context)?;
        Ok(sweep(self, regimes))
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn sweep(chain: &Chain, regimes: &Regimes) -> Outcome<f64> {
    let (component, is_constant) = (regimes.components::<f64>(), regimes.is_constant());
    let mut steps = Component { p: [Lanes::ZERO; 4], q: [Lanes::ZERO; 4] };
    let (span, firsts, none) = (chain.longest_span(), chain.first_runs(), [Lanes::ZERO; 2]);
    let mut masses = vec![none; chain.states_in_regimes()];
    let (mut failed, mut all_failed) = (none, Matrix([1.0, 0.0, 0.0, 0.0]));
    // The runs below this length can take the component too.
    let mut lasting = 0;
    for position in 0..chain.n {
        let own = component(position);
        if position < 2 || !is_constant {
            // Read from memory, the lanes stay whole vectors.
            steps = black_box(Component {
                p: array_of(|entry| Lanes::splat(&own.p.0[entry])),
                q: array_of(|entry| Lanes::splat(&own.q.0[entry])),
            });
        }
        let Component { p, q } = black_box(&steps);
        lasting = (lasting + 1).min(span - 1);
        while lasting > 0 && !chain.outlasts(position, lasting - 1) {
            lasting -= 1;
        }
        for runs in masses.chunks_exact_mut(span) {
            let mut all = none;
            for run in &mut runs[lasting..] {
                all = sum(all, &std::mem::replace(run, none));
                black_box(());
            }
            failed = sum(failed, &moved(all, q));
            for run in (0..lasting).rev() {
                (all, runs[run + 1]) = (sum(all, &runs[run]), moved(runs[run], q));
                black_box(());
            }
            runs[0] = moved(all, p);
        }
        if position < firsts {
            let (Matrix(begins), fresh) =
                (all_failed.times(&own.p), &mut masses[position / FIRST_RUNS * span]);
            (0..2).for_each(|regime| fresh[regime].0[position % FIRST_RUNS] = begins[regime]);
            all_failed = all_failed.times(&own.q);
        }
        if position % FLUSH_EVERY == FLUSH_EVERY - 1 {
            masses.as_flattened_mut().iter_mut().for_each(Number::flush);
        }
    }
    let [good, bad] = black_box(failed);
    let mut outcome =
        Outcome { works: 0.0, fails: good.plus(&bad).total() + all_failed.0[0] + all_failed.0[1] };
    for first in 0..firsts {
        for (run, [good, bad]) in masses[first / FIRST_RUNS * span..][..span].iter().enumerate() {
            let state =
                if chain.closes(first, run) { &mut outcome.works } else { &mut outcome.fails };
            *state += good.0[first % FIRST_RUNS] + bad.0[first % FIRST_RUNS];
        }
    }
    outcome
}
