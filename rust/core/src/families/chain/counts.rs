//! Exact counts of the working states of a run system, by number of failures.
//!
//! With `P = 1 + x + ... + x^(k-1)`, a line has `[x^j] P^(n-j+1)` such states with `j` failures,
//! and a ring has `n/(n-j) [x^j] P^(n-j)`. Both methods below multiply and divide big integers
//! only by single words, and hold little besides the result.

use std::collections::VecDeque;

use dashu_base::UnsignedAbs;
use dashu_int::{IBig, UBig};

use super::Chain;
use super::series::Series;
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::families::COUNTING_ADVICE;
use crate::number::binomials;

impl Chain {
    /// The counts for 0 to `n` failures. Every cut must be a run of `k`.
    pub(super) fn run_counts(&self, k: usize, context: &Context) -> Result<Vec<UBig>> {
        let n = self.n;
        let ring = self.is_ring();
        // The sum's terms are shorter than the walk's, by about this factor in time.
        let (walk, sum) = (k as f64 + 2.0, (n / k) as f64 / 5.0 + 1.0);
        let cost = Cost {
            steps: if walk < sum { n as f64 } else { n as f64 * (n / k + 2) as f64 / 4.0 },
            operations: 8.0 * n as f64 * walk.min(sum),
            values: 3.0 * n as f64,
        };
        context.admit(cost, Price::integer(0.75 * n as f64), 1, COUNTING_ADVICE)?;
        if k > n {
            return binomials(n).map(|count| context.advance(1).map(|()| count)).collect();
        }
        let exponent = n + usize::from(!ring);
        let mut counts = if walk < sum {
            by_walk(exponent, k, ring, context)?
        } else {
            by_sum(exponent, k, ring, context)?
        };
        counts.resize(n + 1, UBig::ZERO);
        Ok(counts)
    }
}

/// The counts from `[x^j] P^(exponent - j)`, for each `j` until it vanishes, in O(k) each.
///
/// For `G = P^m` and `F = P^(m-1)`, the identities `(1-x) G = (1-x^k) F` and
/// `(1-x) G' = m (G - k x^(k-1) F)` give each coefficient of `F` from two of `G`,
/// and the next coefficient of `G` from one of each.
fn by_walk(exponent: usize, k: usize, ring: bool, context: &Context) -> Result<Vec<UBig>> {
    let mut counts = Vec::new();
    // The coefficients j-k ..= j of P^m, times `scale`: dividing is slow, so it waits for a full word.
    let mut scale: i64 = 1;
    let mut window: VecDeque<IBig> =
        std::iter::repeat_n(IBig::ZERO, k).chain([IBig::ONE]).collect();
    let k = k as i64;
    for (j, m) in (0i64..).zip((1..=exponent as i64).rev()) {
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
        context.advance(1)?;
    }
    Ok(counts)
}

/// The same numbers by inclusion–exclusion, in O(n/k) operations each.
fn by_sum(exponent: usize, k: usize, ring: bool, context: &Context) -> Result<Vec<UBig>> {
    let row = |l| (l * k, exponent - l * (k + 1));
    let of_ring = Series::ring(exponent, k).expand((exponent, false), row, context)?;
    // A line is a ring with one more component, which works.
    let count = |(count, m): (IBig, usize)| {
        context
            .spend(0, 1 << 10)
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
            assert_eq!(
                by_walk(exponent, k, exponent % 2 == 0, &context),
                by_sum(exponent, k, exponent % 2 == 0, &context),
                "{exponent} {k}"
            );
        }
    }
}
