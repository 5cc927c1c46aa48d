//! Identical components without weights: a binomial tail, in constant time.

use crate::number::{Double, Number, Real, Scalar, Wide, binomial_chance};
use crate::probability::{Component, Outcome, State};
use crate::quantity::Quantity;

/// With more than this many of both failed and working components, the terms fall too slowly to
/// sum.
pub(super) const SUM_UP_TO: usize = 10_000;

/// The chance that exactly `j` of `n` fail.
pub(crate) fn binomial_term(n: usize, j: usize, Component { p, q }: Component<Wide>) -> Wide {
    if j > n {
        return Wide::zero();
    }
    binomial_chance(n, j, &p, &q)
}

/// The chances that fewer than `f` of `n` fail, and that at least `f` do.
pub(crate) fn binomial_outcome(n: usize, f: usize, component: Component<Wide>) -> Outcome<Wide> {
    let Component { p, q } = component;
    if f > n || q.is_negligible() || p.is_negligible() {
        return Outcome::certain().swapped_if(f <= n && p.is_negligible());
    }
    // Take the tail that lies away from the mode. It is never near one.
    if p.times(&Wide::from_count(f)).is_less(&q.times(&Wide::from_count(n + 1 - f))) {
        Outcome::from_rare(State::Working, upper_tail(n, n + 1 - f, component.swapped()))
    } else {
        Outcome::from_rare(State::Failed, upper_tail(n, f, component))
    }
}

/// The same in any arithmetic. By the log odds, the tail rises as `f p` times its first term.
pub(crate) fn binomial_tails<N: Scalar>(
    n: usize,
    f: usize,
    component: Component<Wide>,
) -> Outcome<N> {
    let Outcome { works, fails } = binomial_outcome(n, f, component);
    let slope = |tail: Wide| {
        let rise = binomial_term(n, f, component).times(&component.p).times(&Wide::from_count(f));
        if tail.is_negligible() { tail } else { rise.over(&tail) }.to_double()
    };
    Outcome {
        works: N::from_chance(works, || -slope(works)),
        fails: N::from_chance(fails, || slope(fails)),
    }
}

/// The chance of at least `f` failures, where the terms fall from `f` on.
fn upper_tail(n: usize, f: usize, component: Component<Wide>) -> Wide {
    let odds = component.q.over(&component.p);
    let ratio = if f.min(n - f) <= SUM_UP_TO {
        by_sum(n, f, odds.to_f64())
    } else {
        by_integral(n, f, odds)
    };
    binomial_term(n, f, component).times(&Wide::new(ratio))
}

/// The first terms of both tails of `f` of `n`, each at the probability that makes it greatest. At
/// any other, a term is less by the exponential of two deviances, as Loader writes it.
#[derive(Debug)]
pub(crate) struct Peaks {
    n: usize,
    f: usize,
    of_tails: Outcome<f64>,
}

impl Peaks {
    pub fn new(n: usize, f: usize) -> Self {
        let peak = |j: usize| {
            let [p, q] = [n - j, j].map(|count| Wide::from_count(count).over(&Wide::from_count(n)));
            binomial_term(n, j, Component { p, q }).to_f64()
        };
        Self { n, f, of_tails: Outcome { works: peak(f - 1), fails: peak(f.min(n)) } }
    }

    /// In plain floats, or NaN where the rounding of the exponent is more than is promised.
    #[inline(always)]
    pub fn probability(&self, quantity: Quantity, component: Component<f64>) -> f64 {
        let (n, Component { p, q }) = (self.n, component);
        if !p.min(q).is_normal() {
            return f64::NAN;
        }
        let (state, first, Component { p, q }) =
            match p * (self.f as f64) < q * (n + 1 - self.f) as f64 {
                true => (State::Working, n + 1 - self.f, component.swapped()),
                false => (State::Failed, self.f, component),
            };
        // Only the smaller of the two is exact.
        let above_mean = |count, chance: f64| {
            f64::from(Double::from_count(count) + -(Double::from_count(n) * Double::from(chance)))
        };
        let excess = if q <= p { above_mean(first, q) } else { -above_mean(n - first, p) };
        let exponent =
            deviance(first, n as f64 * q, excess) + deviance(n - first, n as f64 * p, -excess);
        // By Chernoff's bound, the tail is at most the exponential.
        let rare = match exponent {
            40.0.. if state != quantity.state() && !quantity.is_log() => 0.0,
            800.0.. => 0.0,
            _ if exponent > (n as f64 / 2.0).clamp(100.0, 640.0) => return f64::NAN,
            _ => self.of_tails.of(state) * (-exponent).exp() * by_sum(n, first, q / p),
        };
        quantity.of_plain(state, rare)
    }
}

/// `count ln(count / mean) - excess`, where `excess` is `count - mean`.
#[inline(always)]
fn deviance(count: usize, mean: f64, excess: f64) -> f64 {
    match count as f64 {
        0.0 => mean,
        count if excess.abs() < 0.3 * count => -count * curvature(-excess / count),
        count => count * (count / mean).ln() - excess,
    }
}

/// The tail over its first term.
fn by_sum(n: usize, f: usize, odds: f64) -> f64 {
    let (mut term, mut sum) = (1.0, 1.0);
    for j in f..n {
        term *= odds * (n - j) as f64 / (j + 1) as f64;
        // The ratios fall too, and from here the rest is at most some ten times this term.
        if sum + term == sum {
            break;
        }
        sum += term;
    }
    sum
}

/// The same as `f` times the integral of `(1 - u)^(f-1) (1 + odds u)^(n-f)` over `0..1`, by the
/// double-exponential rule. The linear parts of the two logarithms nearly cancel, so they are
/// subtracted in double-doubles.
fn by_integral(n: usize, f: usize, odds: Wide) -> f64 {
    const STEP: f64 = 1.0 / 12.0;
    let (falling, rising) = (Wide::from_count(f - 1), odds.times(&Wide::from_count(n - f)));
    let slope = falling.excess_over(&rising).to_f64() - rising.excess_over(&falling).to_f64();
    let (failed, working, odds) = ((f - 1) as f64, (n - f) as f64, odds.to_f64());
    let scale = (slope.max(0.0) + (failed + working * odds * odds).sqrt()).recip();
    let mut sum = 0.0;
    for t in (-48..).map(|index| f64::from(index) * STEP) {
        let u = scale * (t - (-t).exp()).exp();
        let exponent = failed * curvature(-u) + working * curvature(odds * u) - slope * u;
        if exponent < -45.0 || exponent.is_nan() {
            break;
        }
        sum += exponent.exp() * u * (1.0 + (-t).exp());
    }
    f as f64 * sum * STEP
}

/// `ln(1 + x) - x` for small `x`, from the series of the inverse hyperbolic tangent.
fn curvature(x: f64) -> f64 {
    let y = x / (2.0 + x);
    let series =
        (1..=10).rev().fold(0.0, |sum, order| (sum + 1.0 / f64::from(2 * order + 1)) * y * y);
    2.0 * y * series - x * y
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sum_and_the_integral_agree() {
        for (n, f, odds) in
            [(20_002, 10_001, 1.0), (10_000_000, 10_001, 1e-3), (50_000, 39_000, 0.2)]
        {
            let ratio = by_integral(n, f, Wide::new(odds)) / by_sum(n, f, odds);
            assert!((ratio - 1.0).abs() < 1e-14, "{n} {f}: {ratio}");
        }
    }
}
