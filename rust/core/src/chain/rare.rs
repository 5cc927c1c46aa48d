//! A long run system whose failure is too rare for floats.
//!
//! The unreliability is then, to the last digit, the expected number of places where a run of `k`
//! failures begins. Each product carries its own exponent, kept without branches, so the sum
//! neither underflows nor slows down on subnormals.

use std::array::from_fn;

use super::segments::{LANES, Rows, Segments};
use crate::number::{Float, Number, Sum};
use crate::{Context, Outcome, Result};

/// The sum overstates the unreliability by a share no greater than itself.
const RARE: f64 = 1e-20;

const FRACTION_BITS: u32 = 52;
/// A mantissa lies just above this power of two, so no probability can make it subnormal.
const OFFSET: i64 = 256;
const BIAS: i64 = 1023;
/// What a factor of zero takes from an exponent: more than all other factors of a cut can.
const ZERO: i64 = 1 << 40;

/// Lanes of `mantissa * 2^(exponent - OFFSET)`.
#[derive(Clone, Copy)]
struct Products {
    mantissas: [f64; LANES],
    exponents: [i64; LANES],
}

#[inline(always)]
fn two_to(exponent: i64) -> f64 {
    f64::from_bits(((exponent + BIAS) as u64) << FRACTION_BITS)
}

impl Products {
    #[inline(always)]
    fn with_exponent(exponent: i64) -> Self {
        Self { mantissas: [two_to(OFFSET); LANES], exponents: [exponent; LANES] }
    }

    #[inline(always)]
    fn times(&self, factors: [f64; LANES]) -> Self {
        let bits: [u64; LANES] =
            from_fn(|lane| (self.mantissas[lane] * factors[lane]).abs().to_bits());
        let gained = |bits: u64| {
            (bits >> FRACTION_BITS) as i64 - (BIAS + OFFSET) - if bits == 0 { ZERO } else { 0 }
        };
        Self {
            mantissas: from_fn(|lane| {
                f64::from_bits((bits[lane] % (1 << FRACTION_BITS)) | two_to(OFFSET).to_bits())
            }),
            exponents: from_fn(|lane| self.exponents[lane] + gained(bits[lane])),
        }
    }

    /// Adds `left * right` to a sum whose mantissas lie above `2^(2 OFFSET)`.
    #[inline(always)]
    fn add_product(&mut self, left: &Self, right: &Self) {
        let exponents: [i64; LANES] = from_fn(|lane| left.exponents[lane] + right.exponents[lane]);
        // A term this far below the sum is lost to rounding anyway.
        let lowered = |difference: i64| two_to(difference.max(-200));
        if (0..LANES).fold(false, |larger, lane| larger | (exponents[lane] > self.exponents[lane]))
        {
            let raised: [i64; LANES] = from_fn(|lane| exponents[lane].max(self.exponents[lane]));
            self.mantissas =
                from_fn(|lane| self.mantissas[lane] * lowered(self.exponents[lane] - raised[lane]));
            self.exponents = raised;
        }
        let term = |lane: usize| {
            left.mantissas[lane]
                * right.mantissas[lane]
                * lowered(exponents[lane] - self.exponents[lane])
        };
        self.mantissas = from_fn(|lane| self.mantissas[lane] + term(lane));
    }
}

impl Segments<'_> {
    /// The logarithm of the chance that one cut in the middle fails: a guess at how rare failure is.
    pub fn sample_cut(&self) -> f64 {
        let middle = self.groups * LANES / 2;
        (0..self.k)
            .fold(Float::one(), |product, index| {
                product.times(&Float::new(self.component(middle, index).q))
            })
            .ln()
    }

    /// The outcome, if failure is rare enough.
    pub fn sweep_rare(&self, context: &Context) -> Result<Option<Outcome<Float>>> {
        let groups = context.map(self.workers(context)?, self.groups, |group| {
            let rows = self.rows(group, None);
            let sum = expected_runs(&rows, self.k, self.own);
            rows.validate(context)?;
            context.advance((LANES * self.own) as u64)?;
            let lanes = (0..LANES).filter(|&lane| sum.exponents[lane] > -ZERO);
            Ok(Sum::of(lanes.map(|lane| {
                Float::with_exponent(sum.mantissas[lane], sum.exponents[lane] - 2 * OFFSET)
            })))
        })?;
        let fails = Sum::of(groups);
        // On a ring, runs begin only where a component works, so many must be able to.
        let trusted = fails.to_f64() < RARE && self.sample_cut() < RARE.ln();
        Ok(trusted.then_some(Outcome { works: Float::one(), fails }))
    }
}

/// The sum of `p[i] q[i+1] ... q[i+k]` over `i < count`, from suffix and prefix products.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn expected_runs(rows: &Rows, k: usize, count: usize) -> Products {
    let (component, one) = (rows.reader(), Products::with_exponent(0));
    let mut sum = Products::with_exponent(-ZERO);
    let mut heads = vec![one; k];
    for first in (0..count).step_by(k) {
        let mut suffix = one;
        for (offset, head) in heads.iter_mut().enumerate().rev() {
            let here = component(first + offset);
            *head = suffix.times(here.p.0);
            suffix = suffix.times(here.q.0);
        }
        let mut prefix = one;
        for (start, head) in (first..count).zip(&heads) {
            prefix = prefix.times(component(start + k).q.0);
            sum.add_product(head, &prefix);
        }
    }
    sum
}
