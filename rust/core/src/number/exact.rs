//! Integers and fractions of any size.

use dashu_base::BitTest;
use dashu_int::UBig;
use dashu_ratio::RBig;

use super::{Number, Real};
use crate::context::Context;
use crate::error::Result;

impl Number for UBig {
    const ZERO: Self = UBig::ZERO;

    fn one() -> Self {
        Self::ONE
    }

    #[inline(never)]
    fn add(&mut self, other: &Self) {
        *self += other;
    }

    #[inline(never)]
    fn times(&self, other: &Self) -> Self {
        self * other
    }

    #[inline(never)]
    fn add_product(&mut self, left: &Self, right: &Self) {
        if UBig::is_one(right) { *self += left } else { *self += left * right }
    }

    fn is_one(&self) -> bool {
        UBig::is_one(self)
    }

    fn is_negligible(&self) -> bool {
        self.is_zero()
    }
}

impl Number for RBig {
    const NORMALIZED: bool = true;
    const ZERO: Self = Self::ZERO;

    fn one() -> Self {
        Self::ONE
    }

    #[inline(never)]
    fn add(&mut self, other: &Self) {
        *self += other;
    }

    #[inline(never)]
    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn is_negligible(&self) -> bool {
        self.is_zero()
    }
}

impl Real for RBig {
    fn is_less(&self, other: &Self) -> bool {
        self < other
    }

    fn excess_over(&self, other: &Self) -> Self {
        (self - other).max(Self::ZERO)
    }
}

/// The binomial coefficients C(n, 0), ..., C(n, n).
pub(crate) fn binomials(n: usize) -> impl Iterator<Item = UBig> {
    (0..=n).scan(UBig::ONE, move |next, j| {
        let following = &*next * (n - j) / (j + 1);
        Some(std::mem::replace(next, following))
    })
}

/// One multiplication of factors this long takes about a tenth of a second.
const LONGEST_FACTOR: usize = 1 << 22;

/// A product in pieces, between which the computation can stop.
pub(crate) fn stoppable_product(left: &UBig, right: &UBig, context: &Context) -> Result<UBig> {
    let (long, short) =
        if left.bit_len() < right.bit_len() { (right, left) } else { (left, right) };
    if long.bit_len() <= LONGEST_FACTOR || short.bit_len() <= 1 << 10 {
        return context.spend(long.bit_len() as u64).map(|()| long * short);
    }
    let middle = long.bit_len() / 2;
    let (low, high) = long.clone().split_bits(middle);
    Ok((stoppable_product(&high, short, context)? << middle)
        + stoppable_product(&low, short, context)?)
}

pub(crate) fn stoppable_power(base: &UBig, exponent: usize, context: &Context) -> Result<UBig> {
    (0..usize::BITS - exponent.leading_zeros()).rev().try_fold(UBig::ONE, |result, bit| {
        let squared = stoppable_product(&result, &result, context)?;
        if exponent >> bit & 1 == 1 {
            stoppable_product(&squared, base, context)
        } else {
            Ok(squared)
        }
    })
}
