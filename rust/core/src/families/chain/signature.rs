//! The outcome of a run system given its number of failures, with no big integer.
//!
//! The `j` failures fall into `m` gaps between working components, all ways alike, and the system
//! works if every gap has fewer than `k`. Where few gaps are expected to have more, that is a short
//! inclusion–exclusion series. Otherwise it is a coefficient of `(1 + x + ... + x^(k-1))^m`, which
//! the trapezoid rule gives from some twenty points on the circle through the saddle.

use std::f64::consts::TAU;

use super::Chain;
use crate::context::{Context, Cost, Price, Work};
use crate::error::Result;
use crate::families::COUNTING_ADVICE;
use crate::number::{Factorials, Number, Real, Wide, power};
use crate::probability::{Outcome, State};

/// With more overfull gaps expected, the series cancels too much.
const SERIES_LIMIT: f64 = 12.0;
const CANCELLATION_LIMIT: f64 = 1e13;
const CHUNK: usize = 256;

impl Chain {
    pub(super) fn run_signature(&self, k: usize, context: &Context) -> Result<Vec<Outcome<Wide>>> {
        let n = self.n as f64;
        let cost = Cost { steps: n, operations: 600.0 * n, values: 4.0 * n };
        context.admit(cost, Price::WIDE, 1, COUNTING_ADVICE)?;
        let (factorials, mut by_failures) = (Factorials::up_to(self.n + 1, context)?, Vec::new());
        context.grow(&mut by_failures, self.n + 1, Outcome::certain())?;
        let tasks = (0..).step_by(CHUNK).zip(by_failures.chunks_mut(CHUNK));
        context.for_each(
            Context::workers_for(cost.operations),
            tasks,
            &mut vec![()],
            |(), (first, by_failures)| {
                (first..).zip(by_failures).for_each(|(failures, given)| {
                    *given = self.given_failures(k, failures, &factorials)
                });
                context.spend(Work::long_steps(CHUNK as u64))
            },
        )?;
        Ok(by_failures)
    }

    /// The outcome given this many failures. Every cut must be a run of `k`.
    pub fn given_failures(
        &self,
        k: usize,
        failures: usize,
        factorials: &Factorials,
    ) -> Outcome<Wide> {
        let gaps = Gaps { m: self.n - failures + usize::from(!self.is_ring()), k, factorials };
        let Some(spare) = (gaps.m as u128 * (k - 1) as u128).checked_sub(failures as u128) else {
            return Outcome::certain().swapped_if(true);
        };
        gaps.series(failures).unwrap_or_else(|| {
            // The places left free in the gaps fall in as many ways as the failures do.
            let fewer = spare.min(failures as u128) as usize;
            let by_series = (fewer < failures).then(|| gaps.series(fewer)).flatten();
            let count = by_series.map_or_else(
                || gaps.by_saddle(fewer),
                |given| given.works.times(&gaps.ways(fewer)),
            );
            Outcome::from_rare(State::Working, count.over(&gaps.ways(failures)))
        })
    }
}

struct Gaps<'a> {
    m: usize,
    k: usize,
    factorials: &'a Factorials,
}

impl Gaps<'_> {
    fn ways(&self, j: usize) -> Wide {
        self.factorials.binomial(j + self.m - 1, j)
    }

    fn series(&self, j: usize) -> Option<Outcome<Wide>> {
        let Self { m, k, factorials } = *self;
        let (mut sums, mut choices) = ([Wide::zero(); 2], Wide::one());
        for l in 1..=m.min(j / k) {
            choices = choices.times(&Wide::from_count(m + 1 - l)).over(&Wide::from_count(l));
            let term = choices
                .times(&factorials.falling(j, l * k))
                .over(&factorials.falling(j + m - 1, l * k));
            if l == 1 && term.to_f64() > SERIES_LIMIT {
                return None;
            }
            sums[l % 2].add(&term);
            // The partial sums enclose the truth (Bonferroni), so the error is at most a term.
            if term.is_less(&sums[1].times(&Wide::new(if sums[1].to_f64() < 0.5 {
                1e-24
            } else {
                1e-32
            }))) {
                break;
            }
        }
        let [even, odd] = sums;
        let outcome = Outcome {
            works: Wide::one().plus(&even).excess_over(&odd),
            fails: odd.excess_over(&even),
        };
        (odd.to_f64() < CANCELLATION_LIMIT * outcome.works.to_f64()).then_some(outcome)
    }

    /// The `t` for which gaps weighted by `exp(-t size)` hold about `j`, and their spread.
    fn saddle(&self, j: f64) -> (f64, f64) {
        let (m, k) = (self.m as f64, self.k as f64);
        let least = 0.3 / (m * (k * k - 1.0) / 12.0).sqrt();
        let (mut t, mut spread) = ((m / j).ln_1p().max(least), 0.0);
        for _ in 0..100 {
            let [near, far] = [t, k * t].map(|t| t.exp_m1().recip());
            let (miss, variance) =
                (m * (near - k * far) - j, m * (near * (1.0 + near) - k * k * far * (1.0 + far)));
            spread = variance.sqrt();
            if miss.abs() < 0.5 * spread || (t == least && miss < 0.0) {
                break;
            }
            t = (t + miss / variance).max(least);
        }
        (t, spread)
    }

    /// The ways for `j` failures to leave every gap short, where that is at most half of the room.
    fn by_saddle(&self, j: usize) -> Wide {
        let (t, spread) = self.saddle(j as f64);
        let x = Wide::new((-t).exp());
        let powers = [x, power(&x, self.k)];
        let rests = powers.map(|power| Wide::one().excess_over(&power));
        let [near, far] = [0, 1].map(|which| powers[which].over(&rests[which]).to_f64());
        // The logarithm of `(1 - y exp(i angle)) / (1 - y)`, for the odds `y / (1 - y)`.
        let turn = |odds: f64, angle: f64| {
            let (sine, cosine) = (angle / 2.0).sin_cos();
            let lift = 2.0 * odds * sine * sine;
            (
                0.5 * (2.0 * (1.0 + odds) * lift).ln_1p(),
                (-2.0 * odds * sine * cosine).atan2(1.0 + lift),
            )
        };
        let (points, m, mut sum) = (2.0 * (7.0 * spread + 10.0).ceil() + 1.0, self.m as f64, 1.0);
        for point in 1..=(points / 2.0) as usize {
            let angle = TAU * point as f64 / points;
            let (above, below) = (turn(far, self.k as f64 * angle), turn(near, angle));
            let size = m * (above.0 - below.0);
            // Past the peak the size only returns in side lobes, each at most 3^-m of it. Where the
            // series declines, more than twelve gaps are overfull and `m` is four times that.
            if size < -40.0 {
                break;
            }
            sum += 2.0 * size.exp() * (m * (above.1 - below.1) - j as f64 * angle).cos();
        }
        power(&rests[1].over(&rests[0]), self.m).over(&power(&x, j)).times(&Wide::new(sum / points))
    }
}
