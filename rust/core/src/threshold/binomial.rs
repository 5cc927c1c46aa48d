//! Identical components without weights: a binomial tail, in O(√n).

use std::f64::consts::TAU;

use super::Threshold;
use crate::number::{Number, Real, Wide, power};
use crate::probability::Component;
use crate::{Context, Outcome, Result};

/// From here on, four terms of Stirling's series are good to the last digit.
const STIRLING_FROM: usize = 32;

impl Threshold {
    /// The outcome for identical components. Every weight must be one.
    pub fn identical(&self, component: Component<f64>, context: &Context) -> Result<Outcome<Wide>> {
        let (n, f) = (self.scale().n, self.scale().threshold as usize);
        if f > n || component.q == 0.0 || component.p == 0.0 {
            return Ok(Outcome::certain().swapped_if(f <= n && component.p == 0.0));
        }
        // Sum the tail that lies away from the mode. It is never near one.
        let fails_rarely = f as f64 >= (n as f64 + 1.0) * component.q;
        let rare = if fails_rarely {
            upper_tail(n, f, component.wide(), context)?
        } else {
            upper_tail(n, n - f + 1, component.wide().swapped(), context)?
        };
        Ok(Outcome { works: rare, fails: Wide::one().excess_over(&rare) }.swapped_if(fails_rarely))
    }
}

/// The chance of at least `f` failures, where the terms fall from `f` on.
fn upper_tail(
    n: usize,
    f: usize,
    Component { p, q }: Component<Wide>,
    context: &Context,
) -> Result<Wide> {
    let mut ticker = context.ticker::<f64>();
    let odds = q.over(&p).to_f64();
    let (mut term, mut sum) = (1.0, 1.0);
    for j in f..n {
        term *= odds * (n - j) as f64 / (j + 1) as f64;
        if sum + term == sum {
            break;
        }
        sum += term;
        ticker.listen(j)?;
    }
    Ok(binomial(n, f).times(&power(&q, f)).times(&power(&p, n - f)).times(&Wide::new(sum)))
}

fn binomial(n: usize, j: usize) -> Wide {
    let (few, many) = (j.min(n - j), j.max(n - j));
    if few < STIRLING_FROM {
        let factor = |i| Wide::from_count(many + i).over(&Wide::from_count(i));
        return (1..=few).fold(Wide::one(), |product, i| product.times(&factor(i)));
    }
    // m! e^m by Stirling. The powers of e cancel in the quotient.
    let factorial = |count: usize| {
        let (m, inverse_square) = (count as f64, (count as f64).powi(-2));
        let series = [-1680.0, 1260.0, -360.0, 12.0]
            .iter()
            .fold(0.0, |sum, divisor| sum * inverse_square + 1.0 / divisor);
        power(&Wide::from_count(count), count)
            .times(&Wide::new((TAU * m).sqrt() * (series / m).exp()))
    };
    factorial(n).over(&factorial(few).times(&factorial(many)))
}
