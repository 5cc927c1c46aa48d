//! Integers and fractions of any size.

use dashu_int::UBig;
use dashu_ratio::RBig;

use super::{Number, Real};

impl Number for UBig {
    fn zero() -> Self {
        Self::ZERO
    }

    fn one() -> Self {
        Self::ONE
    }

    fn add(&mut self, other: &Self) {
        *self += other;
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn add_product(&mut self, left: &Self, right: &Self) {
        // Counting multiplies by one all the time.
        if right.is_one() { *self += left } else { *self += left * right }
    }

    fn is_negligible(&self) -> bool {
        self.is_zero()
    }
}

impl Number for RBig {
    const NORMALIZED: bool = true;

    fn zero() -> Self {
        Self::ZERO
    }

    fn one() -> Self {
        Self::ONE
    }

    fn add(&mut self, other: &Self) {
        *self += other;
    }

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
