//! Forward-mode differentiation: a double-double with its derivative by the log odds `ln(q / p)`.

use std::ops::{Add, Div, Mul, Neg};

use super::Double;
use super::scaled::{Mantissa, Scaled};

/// A [`Wide`](super::Wide) with its derivative, which shares its exponent.
pub(crate) type Sloped = Scaled<Tangent>;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tangent {
    value: Double,
    derivative: Double,
}

impl Mantissa for Tangent {
    type Precise = Self;
    const ZERO: Self = Self { value: Double::ZERO, derivative: Double::ZERO };

    #[inline(always)]
    fn shifted(self, factor: f64) -> Self {
        Self { value: self.value.shifted(factor), derivative: self.derivative.shifted(factor) }
    }

    fn doubled(self) -> Double {
        self.value
    }

    fn from_double(value: Double) -> Self {
        Self { value, derivative: 0.0.into() }
    }

    fn precise(self) -> Self {
        self
    }

    fn with_log_slope(value: Double, slope: Double) -> Self {
        Self { value, derivative: value * slope }
    }

    fn log_slope(self) -> Double {
        self.derivative / self.value
    }
}

impl From<f64> for Tangent {
    fn from(value: f64) -> Self {
        Self::from_double(value.into())
    }
}

impl From<Tangent> for f64 {
    fn from(tangent: Tangent) -> Self {
        tangent.value.into()
    }
}

impl Add for Tangent {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, derivative: self.derivative + other.derivative }
    }
}

impl Neg for Tangent {
    type Output = Self;

    fn neg(self) -> Self {
        Self { value: -self.value, derivative: -self.derivative }
    }
}

impl Mul for Tangent {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let derivative = self.derivative * other.value + self.value * other.derivative;
        Self { value: self.value * other.value, derivative }
    }
}

impl Div for Tangent {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let value = self.value / other.value;
        Self { value, derivative: (self.derivative + -(value * other.derivative)) / other.value }
    }
}
