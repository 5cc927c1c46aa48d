//! Factorials and binomial coefficients in double-double numbers, for any argument.

use super::{Double, Number, Wide, power};
use crate::context::Context;
use crate::error::Result;

/// From here on, the terms of Stirling's series below are good to thirty digits.
const STIRLING_FROM: usize = 128;
/// The Bernoulli numbers `B(2i) / (2i (2i - 1))`, as fractions.
const STIRLING_SERIES: [(f64, f64); 7] = [
    (1.0, 12.0),
    (-1.0, 360.0),
    (1.0, 1260.0),
    (-1.0, 1680.0),
    (1.0, 1188.0),
    (-691.0, 360_360.0),
    (1.0, 156.0),
];

/// Looks the small factorials up, and computes the rest.
#[derive(Default)]
pub(crate) struct Factorials(Vec<Wide>);

impl Factorials {
    pub fn up_to(last: usize, context: &Context) -> Result<Self> {
        let mut table = Vec::with_capacity(last + 1);
        table.push(Wide::one());
        for count in 1..=last {
            table.push(table[count - 1].times(&Wide::from_count(count)));
            context.spend(Wide::work(1))?;
        }
        Ok(Self(table))
    }

    pub fn get(&self, count: usize) -> Wide {
        match self.0.get(count) {
            Some(&known) => known,
            None if count < STIRLING_FROM => falling(count, count),
            None => stirling(count),
        }
    }

    /// `n! / (n - j)!`.
    pub fn falling(&self, n: usize, j: usize) -> Wide {
        if n < self.0.len() || j >= STIRLING_FROM && n - j < STIRLING_FROM {
            self.get(n).over(&self.get(n - j))
        } else if j < STIRLING_FROM {
            falling(n, j)
        } else {
            // Past 2^56, the exponent of `n!` has no last digit, so the large powers cancel first.
            let all = Wide::from_count(n);
            power(&all.over(&Wide::new(Double::E)), j)
                .times(&stirling_factor(n))
                .times(&share(all, n - j))
        }
    }

    pub fn binomial(&self, n: usize, j: usize) -> Wide {
        let few = j.min(n - j);
        self.falling(n, few).over(&self.get(few))
    }
}

/// The chance that exactly `j` of `n` fail, where each works with `p` and fails with `q`.
pub(crate) fn binomial_chance(n: usize, j: usize, p: &Wide, q: &Wide) -> Wide {
    if j.min(n - j) < STIRLING_FROM {
        return Factorials::default().binomial(n, j).times(&power(q, j)).times(&power(p, n - j));
    }
    let all = Wide::from_count(n);
    stirling_factor(n).times(&share(all.times(q), j)).times(&share(all.times(p), n - j))
}

/// `(mean / e)^count / count!`, which is moderate where `count` is near `mean`.
fn share(mean: Wide, count: usize) -> Wide {
    power(&mean.over(&Wide::from_count(count)), count).over(&stirling_factor(count))
}

fn falling(n: usize, j: usize) -> Wide {
    (0..j).fold(Wide::one(), |product, less| product.times(&Wide::from_count(n - less)))
}

fn stirling(count: usize) -> Wide {
    power(&Wide::new(Double::from_count(count) / Double::E), count).times(&stirling_factor(count))
}

/// `count!` over `(count / e)^count`.
fn stirling_factor(count: usize) -> Wide {
    let (m, one) = (Double::from_count(count), Double::from(1.0));
    let inverse_square = one / (m * m);
    let series = STIRLING_SERIES.iter().rev().fold(Double::from(0.0), |sum, &(above, below)| {
        sum * inverse_square + Double::from(above) / Double::from(below)
    }) / m;
    let growth = (1..=9).rev().fold(one, |sum, order| one + sum * series / f64::from(order).into());
    Wide::new((Double::TAU * m).sqrt() * growth)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_agrees_with_the_product() {
        let table = Factorials::up_to(3000, &Context::new()).unwrap();
        for count in [0, 1, 127, 128, 129, 3000] {
            let ratio = Factorials::default().get(count).over(&table.get(count));
            assert!(ratio.ln_precisely().abs() < 1e-27, "{count}");
            let ratio =
                Factorials::default().falling(3000, count).over(&table.falling(3000, count));
            assert!(ratio.ln_precisely().abs() < 1e-27, "{count}");
        }
    }
}
