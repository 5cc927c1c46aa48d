//! Exact counts of the working states of a run system, by number of failures.
//!
//! With `P = 1 + x + ... + x^(k-1)`, a line has `[x^j] P^(n-j+1)` such states with `j` failures,
//! and a ring has `n/(n-j) [x^j] P^(n-j)`. Both methods below multiply and divide big integers
//! only by single words, and hold little besides the result.

use std::collections::VecDeque;
use std::ops::Range;

use dashu_base::UnsignedAbs;
use dashu_int::{IBig, UBig};

use super::Chain;
use super::series::Series;
use crate::context::{Context, Cost, Price, Work};
use crate::error::Result;
use crate::families::COUNTING_ADVICE;
use crate::number::binomials;

/// From this `k` and `n` on, a second walk from the middle saves more than it takes to start.
const LONG_RUN: usize = 16;
const LONG_LINE: usize = 2000;

impl Chain {
    /// The counts for 0 to `n` failures. Every cut must be a run of `k`.
    pub(super) fn run_counts(&self, k: usize, context: &Context) -> Result<Vec<UBig>> {
        let n = self.n;
        let ring = self.is_ring();
        // The sum's terms are shorter than the walk's, by about this factor in time.
        let (walk, sum) = (k as f64 + 2.0, (n / k) as f64 / 3.3 + 1.0);
        let cost = Cost {
            steps: if walk < sum { n as f64 } else { n as f64 * (n / k + 2) as f64 / 4.0 },
            operations: 8.0 * n as f64 * walk.min(sum),
            values: 3.0 * n as f64,
        };
        context.admit(cost, Price::integer(0.75 * n as f64), 1, COUNTING_ADVICE)?;
        if k > n {
            return binomials(n)
                .map(|count| context.spend(Work::long_steps(1)).map(|()| count))
                .collect();
        }
        let exponent = n + usize::from(!ring);
        let mut counts = if walk < sum {
            let middle = if k >= LONG_RUN && n >= LONG_LINE { n / 2 } else { 0 };
            let half = |half: usize| {
                by_walk(exponent, k, ring, [0..middle, middle..exponent][half].clone(), context)
            };
            context.map(if middle > 0 { 2 } else { 1 }, 2, half)?.into_iter().flatten().collect()
        } else {
            by_sum(exponent, k, ring, context)?
        };
        counts.resize(n + 1, UBig::ZERO);
        Ok(counts)
    }
}

/// The counts from `[x^j] P^(exponent - j)`, for the `failures` until it vanishes, in O(k) each.
///
/// For `G = P^m` and `F = P^(m-1)`, the identities `(1-x) G = (1-x^k) F` and
/// `(1-x) G' = m (G - k x^(k-1) F)` give each coefficient of `F` from two of `G`,
/// and the next coefficient of `G` from one of each.
fn by_walk(
    exponent: usize,
    k: usize,
    ring: bool,
    failures: Range<usize>,
    context: &Context,
) -> Result<Vec<UBig>> {
    let mut counts = Vec::new();
    // The coefficients j-k ..= j of P^m, times `scale`: dividing is slow, so it waits for a full
    // word.
    let mut scale: i64 = 1;
    let mut window = last_coefficients(exponent - failures.start, k, failures.start, context)?;
    let k = k as i64;
    for (j, m) in failures.map(|j| (j as i64, (exponent - j) as i64)) {
        if scale.checked_mul(k * m).is_none() {
            window.iter_mut().for_each(|coefficient| *coefficient /= scale);
            scale = 1;
        }
        let Some(top) = window.back().filter(|top| !top.is_zero()).cloned() else { break };
        // Turns G's coefficient `at` into k m times F's, given G's one before.
        let lower = |at: i64, own: &IBig, previous: IBig| {
            own * (k * m - at) - previous * (k * m - m - at + 1)
        };
        let mut previous = window.pop_front().unwrap_or_default();
        for (at, own) in (j - k + 1..).zip(&mut window) {
            let lowered = lower(at, own, previous);
            previous = std::mem::replace(own, lowered);
        }
        let next = (&top * (m + j) - &window[0]) / (j + 1);
        window.push_back(lower(j + 1, &next, previous));
        let count = if ring { top * exponent / (scale * m) } else { top / scale };
        counts.push(count.unsigned_abs());
        scale *= k * m;
        context.spend(Work::long_steps(1))?;
    }
    Ok(counts)
}

/// The coefficients `j - k ..= j` of `P^m`, which is `(1 - x^k)^m` over `(1 - x)^m`.
fn last_coefficients(m: usize, k: usize, j: usize, context: &Context) -> Result<VecDeque<IBig>> {
    let above: Vec<UBig> = binomials(m).take(j / k + 1).collect();
    let (mut window, mut below) = (VecDeque::from(vec![IBig::ZERO; k + 1]), UBig::ONE);
    for power in 0..=j {
        let most = (j - power) / k;
        for (l, above) in above.iter().enumerate().take(most + 1).skip(most.saturating_sub(1)) {
            if let Some(place) = (power + l * k + k).checked_sub(j) {
                let term = above * &below;
                if l % 2 == 0 { window[place] += term } else { window[place] -= term }
            }
        }
        below = below * (m + power) / (power + 1);
        context.look()?;
    }
    Ok(window)
}

/// The same numbers by inclusion–exclusion, in O(n/k) operations each.
fn by_sum(exponent: usize, k: usize, ring: bool, context: &Context) -> Result<Vec<UBig>> {
    let row = |l| (l * k, exponent - l * (k + 1));
    let of_ring = Series::ring(exponent, k).expand((exponent, false), row, context)?;
    // A line is a ring with one more component, which works.
    let count = |(count, m): (IBig, usize)| {
        context
            .spend(1 << 10)
            .map(|()| if ring { count } else { count * m / exponent }.unsigned_abs())
    };
    of_ring
        .into_iter()
        .zip((1..=exponent).rev())
        .take_while(|each| !each.0.is_zero())
        .map(count)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_walk_and_the_sum_agree() {
        let context = Context::new();
        for (exponent, k) in
            (1..40).chain([150]).flat_map(|exponent| (1..12).map(move |k| (exponent, k)))
        {
            let ring = exponent % 2 == 0;
            let counts = by_sum(exponent, k, ring, &context).unwrap();
            for first in [0, counts.len() / 2] {
                let walked = by_walk(exponent, k, ring, first..exponent, &context).unwrap();
                assert_eq!(walked, counts[first..], "{exponent} {k} {first}");
            }
        }
    }
}
