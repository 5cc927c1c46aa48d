//! Double-double numbers: 32 digits as the unevaluated sum of two floats.

use std::ops::{Add, Div, Mul, Neg};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Double {
    pub(super) high: f64,
    pub(super) low: f64,
}

impl Double {
    pub const ZERO: Self = Self { high: 0.0, low: 0.0 };
    pub const E: Self = Self { high: std::f64::consts::E, low: 1.445_646_891_729_250_2e-16 };
    pub const TAU: Self = Self { high: std::f64::consts::TAU, low: 2.449_293_598_294_706_4e-16 };

    /// The exact sum of two floats.
    #[inline(always)]
    pub fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let b_part = high - a;
        Self { high, low: (a - (high - b_part)) + (b - b_part) }
    }

    #[inline(always)]
    fn ordered_sum(large: f64, small: f64) -> Self {
        let high = large + small;
        Self { high, low: small - (high - large) }
    }

    /// The product with a power of two, which is exact.
    #[inline(always)]
    pub fn shifted(self, factor: f64) -> Self {
        Self { high: self.high * factor, low: self.low * factor }
    }

    pub fn sqrt(self) -> Self {
        let root = Self::from(self.high.sqrt());
        Self::ordered_sum(root.high, (self + -(root * root)).high / (2.0 * root.high))
    }

    pub fn from_count(count: usize) -> Self {
        Self::sum((count >> 16 << 16) as f64, (count & 0xffff) as f64)
    }
}

impl From<f64> for Double {
    #[inline(always)]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl From<Double> for f64 {
    #[inline(always)]
    fn from(value: Double) -> Self {
        value.high
    }
}

impl Add for Double {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let highs = Self::sum(self.high, other.high);
        Self::ordered_sum(highs.high, highs.low + (self.low + other.low))
    }
}

impl Neg for Double {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Mul for Double {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        let error = self.high.mul_add(other.high, -high);
        Self::ordered_sum(high, error + (self.high * other.low + self.low * other.high))
    }
}

impl Div for Double {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        let remainder = self + -(other * Self::from(first));
        Self::ordered_sum(first, remainder.high / other.high)
    }
}
