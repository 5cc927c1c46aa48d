//! Exact results for a run system, by inclusion–exclusion over the places where a run begins.
//!
//! With `G(m)` the sum over `l` of `C(m - lk, l) (-p q^k)^l`, a line has the reliability
//! `G(n) - q^k G(n - k)`. A ring has the sum of `n / (n - lk) C(n - lk, l) (-p q^k)^l`, less `q^n`.
//! In any basis, each term is a multiple of one row of Pascal's triangle.

use std::ops::Range;

use dashu_base::{BitTest, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::Chain;
use super::recurrence::Recurrence;
use crate::context::{Context, Cost, Price, Work};
use crate::error::Result;
use crate::families::COUNTING_ADVICE;
use crate::number::{stoppable_power, stoppable_product};
use crate::probability::{Component, Outcome, State};

/// For runs up to this long, and results up to this many bits, powers beat the series.
const SHORT_RUN: usize = 6;
const FEW_BITS: f64 = 4e6;

/// The terms `factor(l) (-p q^k)^l q^extra` of one sum.
#[derive(Clone, Copy)]
pub(super) struct Series {
    top: usize,
    k: usize,
    ring: bool,
    extra: usize,
}

impl Series {
    pub fn ring(top: usize, k: usize) -> Self {
        Self { top, k, ring: true, extra: 0 }
    }

    fn len(&self) -> usize {
        self.top / (self.k + 1) + 1
    }

    /// The factor of each term with its sign, in order.
    fn factors<'a>(self, context: &'a Context) -> impl Iterator<Item = Result<IBig>> + 'a {
        let Self { top, k, ring, extra } = self;
        let mut binomial = UBig::ONE;
        (0..self.len()).map(move |l| {
            let free = top - l * k;
            if l > k {
                let product =
                    |from: usize, count| (from..from + count).map(UBig::from).product::<UBig>();
                binomial = &binomial * product(free - l + 1, k + 1) / (product(free + 1, k) * l);
            } else {
                binomial = (0..l)
                    .fold(UBig::ONE, |binomial, taken| binomial * (free - taken) / (taken + 1));
            }
            let factor = IBig::from(if ring { &binomial * top / free } else { binomial.clone() });
            context.look().map(|()| if (l % 2 == 1) == (extra == 0) { -factor } else { factor })
        })
    }

    /// The `degree + 1` coefficients of the sum, where term `l` is its factor times
    /// `x^shift (1 ± x)^power` for `row(l) = (shift, power)`.
    pub fn expand(
        self,
        (degree, alternates): (usize, bool),
        row: impl Fn(usize) -> (usize, usize) + Sync,
        context: &Context,
    ) -> Result<Vec<IBig>> {
        let add_row = |sums: &mut Vec<IBig>, (l, factor): (usize, Result<IBig>)| {
            sums.resize(degree + 1, IBig::ZERO);
            let ((shift, power), mut term) = (row(l), factor?);
            let together = (64 / (power + 1).bit_len()).min(8);
            for first in (0..=power / 2).step_by(together) {
                let lows = first..(power / 2 + 1).min(first + together);
                let multiples = multiples(power, lows.clone());
                let unit = &term / multiples[0];
                for (low, &next) in lows.zip(&multiples[1..]) {
                    let high = Some(power - low).filter(|&high| high > low);
                    for place in high.into_iter().chain([low]) {
                        if alternates && place % 2 == 1 {
                            sums[shift + place] -= &term
                        } else {
                            sums[shift + place] += &term
                        }
                    }
                    term = &unit * next;
                    context.spend(Work::step(16 + term.bit_len() as u64 / 16))?;
                }
            }
            Ok(())
        };
        // Each thread has sums of its own, so two are as many as the memory is worth.
        let (workers, mut parts) =
            (if self.len() > 8 && degree > 1000 { 2 } else { 1 }, Vec::new());
        context.for_each(workers, self.factors(context).enumerate(), &mut parts, add_row)?;
        let mut total = vec![IBig::ZERO; degree + 1];
        for part in parts {
            total
                .iter_mut()
                .zip(part)
                .for_each(|(total, part)| *total = std::mem::take(total) + part);
        }
        Ok(total)
    }

    /// The sum for whole-number chances, over `(p + q)^(top + extra)`.
    fn evaluate(self, Component { p, q }: &Component<UBig>, context: &Context) -> Result<IBig> {
        let (whole, k) = (p + q, self.k);
        let bases = [p * stoppable_power(q, k, context)?, stoppable_power(&whole, k + 1, context)?];
        let mut halves =
            Halves { factors: self.factors(context), bases, powers: Default::default(), context };
        let sum = halves.sum(self.len())?;
        let rest = stoppable_power(&whole, self.top % (k + 1), context)?;
        signed_product(
            sum,
            &stoppable_product(&rest, &stoppable_power(q, self.extra, context)?, context)?,
            context,
        )
    }
}

/// Coprime words in the ratio of the binomials of `power` at `lows` and just after. Dividing is
/// slow, and with these one division serves several terms.
fn multiples(power: usize, lows: Range<usize>) -> SmallVec<[u64; 9]> {
    let first: u64 = lows.clone().map(|low| low as u64 + 1).product();
    let mut multiples: SmallVec<[u64; 9]> = smallvec![first];
    for low in lows {
        multiples.push(multiples[multiples.len() - 1] / (low as u64 + 1) * (power - low) as u64);
    }
    let common = multiples.iter().fold(first, |common, &multiple| common.gcd(multiple));
    multiples.into_iter().map(|multiple| multiple / common).collect()
}

/// Evaluates a homogeneous polynomial in two `bases` by halves, so that products are balanced.
struct Halves<'a, F> {
    factors: F,
    bases: [UBig; 2],
    powers: FxHashMap<(usize, usize), UBig>,
    context: &'a Context<'a>,
}

impl<F: Iterator<Item = Result<IBig>>> Halves<'_, F> {
    /// The next `len` factors, with the powers of the first base rising and the second's falling.
    fn sum(&mut self, len: usize) -> Result<IBig> {
        if len == 1 {
            return self.factors.next().unwrap_or(Ok(IBig::ZERO));
        }
        let (early, late) = (self.sum(len / 2)?, self.sum(len - len / 2)?);
        Ok(self.raised(early, 1, len - len / 2)? + self.raised(late, 0, len / 2)?)
    }

    fn raised(&mut self, value: IBig, base: usize, exponent: usize) -> Result<IBig> {
        if !self.powers.contains_key(&(base, exponent)) {
            self.powers.insert(
                (base, exponent),
                stoppable_power(&self.bases[base], exponent, self.context)?,
            );
        }
        signed_product(value, &self.powers[&(base, exponent)], self.context)
    }
}

fn signed_product(value: IBig, factor: &UBig, context: &Context) -> Result<IBig> {
    let (sign, magnitude) = value.into_parts();
    Ok(IBig::from_parts(sign, stoppable_product(&magnitude, factor, context)?))
}

impl Chain {
    /// The sums that make up the reliability, but for a ring's `-q^n`. `k` is at most `n`.
    fn series(&self, k: usize) -> Vec<Series> {
        let first = Series { top: self.n, k, ring: self.is_ring(), extra: 0 };
        if self.is_ring() {
            vec![first]
        } else {
            vec![first, Series { top: self.n - k, extra: k, ..first }]
        }
    }

    /// The reliability as a polynomial in the chance of a component's `state`.
    pub(super) fn run_series(
        &self,
        k: usize,
        state: State,
        context: &Context,
    ) -> Result<Vec<IBig>> {
        let (n, terms) = (self.n, (self.n / (k + 1) + 1) as f64);
        let steps = terms * if state == State::Failed { terms } else { n as f64 } / 2.0;
        let cost = Cost { steps, operations: 8.0 * steps, values: 4.0 * n as f64 };
        context.admit(cost, Price::integer(1.6 * n as f64), 1, COUNTING_ADVICE)?;
        let mut all = self.series(k);
        // A sum of one term is the ring's `-q^n`.
        all.extend(self.is_ring().then_some(Series { top: 0, k, ring: false, extra: n }));
        let mut total = vec![IBig::ZERO; n + 1];
        for series in all {
            let row = |l| {
                if state == State::Failed {
                    (l * k + series.extra, l)
                } else {
                    (l, l * k + series.extra)
                }
            };
            total
                .iter_mut()
                .zip(series.expand((n, true), row, context)?)
                .for_each(|(total, part)| *total += part);
        }
        Ok(total)
    }

    /// The outcome for identical whole-number chances.
    pub(super) fn exact_identical(
        &self,
        k: usize,
        component: Component<UBig>,
        bits: f64,
        context: &Context,
    ) -> Result<Outcome<UBig>> {
        let cost = Cost { steps: 0.0, operations: 8.0 * self.n as f64 + bits / 1e3, values: 40.0 };
        context.admit(cost, Price::integer(bits), 1, "use floats")?;
        let works = if k <= SHORT_RUN && bits <= FEW_BITS {
            let recurrence =
                Recurrence { n: self.n, k, ring: self.is_ring(), component: component.clone() };
            recurrence.reliability(&recurrence.by_powers(context)?, context)?
        } else {
            let mut sum = IBig::ZERO;
            if self.is_ring() {
                sum -= stoppable_power(&component.q, self.n, context)?;
            }
            for series in self.series(k) {
                sum += series.evaluate(&component, context)?;
            }
            sum.unsigned_abs()
        };
        Ok(Outcome {
            fails: stoppable_power(&(component.p + component.q), self.n, context)? - &works,
            works,
        })
    }
}
