//! Non-negative floats with a separate exponent, which neither underflow nor overflow.

use std::f64::consts::LN_2;
use std::ops::{Add, Div, Mul, Neg};

use dashu_base::BitTest;
use dashu_int::UBig;

use super::{Double, Number, Real};
use crate::context::{Piece, Portable};

/// Sixteen digits over any range.
pub(crate) type Float = Scaled<f64>;
/// Thirty-two digits over any range.
pub(crate) type Wide = Scaled<Double>;

const fn two_to(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

const UNIT_BITS: usize = 512;
pub(super) const UNIT: f64 = two_to(512);
pub(super) const SUBUNIT: f64 = two_to(-512);
pub(super) const TOP: f64 = two_to(256);
pub(super) const BOTTOM: f64 = two_to(-256);

pub(crate) trait Mantissa:
    Copy
    + Send
    + Sync
    + From<f64>
    + Into<f64>
    + Add<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// The same with 32 digits.
    type Precise: Mantissa<Precise = Self::Precise>;

    const ZERO: Self;

    /// The product with a power of two.
    fn shifted(self, factor: f64) -> Self;
    fn doubled(self) -> Double;
    fn from_double(value: Double) -> Self;
    fn precise(self) -> Self::Precise;

    /// With this derivative of its logarithm, if it keeps one.
    fn with_log_slope(value: Double, _slope: Double) -> Self {
        Self::from_double(value)
    }

    fn log_slope(self) -> Double {
        0.0.into()
    }
}

impl Mantissa for f64 {
    type Precise = Double;
    const ZERO: Self = 0.0;

    #[inline(always)]
    fn shifted(self, factor: f64) -> Self {
        self * factor
    }

    fn doubled(self) -> Double {
        self.into()
    }

    fn from_double(value: Double) -> Self {
        value.into()
    }

    fn precise(self) -> Double {
        self.into()
    }
}

impl Mantissa for Double {
    type Precise = Self;
    const ZERO: Self = Double::ZERO;

    #[inline(always)]
    fn shifted(self, factor: f64) -> Self {
        Double::shifted(self, factor)
    }

    fn doubled(self) -> Double {
        self
    }

    fn from_double(value: Double) -> Self {
        value
    }

    fn precise(self) -> Self {
        self
    }
}

/// `mantissa * UNIT^units`, with the mantissa in `BOTTOM..TOP`.
///
/// The unit is so large that most operations never rescale. `units` is a float because it can
/// pass 64 bits, and because minus infinity then stands for zero with no special case.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaled<M> {
    pub(super) mantissa: M,
    pub(super) units: f64,
}

impl<M: Mantissa> Scaled<M> {
    #[inline(always)]
    pub fn new(value: impl Into<M>) -> Self {
        Self::normalized(value.into(), 0.0)
    }

    #[inline(always)]
    fn normalized(mantissa: M, units: f64) -> Self {
        match mantissa.into() {
            BOTTOM..TOP => Self { mantissa, units },
            0.0 => Self::ZERO,
            _ => Self::rescaled(mantissa, units),
        }
    }

    #[inline(never)]
    fn rescaled(mut mantissa: M, mut units: f64) -> Self {
        if !(mantissa.into() > 0.0 && mantissa.into() < f64::INFINITY) {
            // Only a bug gets here, and it must not look like a probability.
            return Self { mantissa: f64::NAN.into(), units: 0.0 };
        }
        while mantissa.into() < BOTTOM {
            (mantissa, units) = (mantissa.shifted(UNIT), units - 1.0);
        }
        while mantissa.into() >= TOP {
            (mantissa, units) = (mantissa.shifted(SUBUNIT), units + 1.0);
        }
        Self { mantissa, units }
    }

    /// The mantissa on the scale of `units`, which is at least this number's own.
    #[inline(always)]
    fn aligned(&self, units: f64) -> M {
        if self.units == units {
            self.mantissa
        } else if self.units + 1.0 == units || self.mantissa.into().is_nan() {
            self.mantissa.shifted(SUBUNIT)
        } else {
            M::ZERO
        }
    }

    /// The leading 106 bits of an integer.
    pub fn from_integer(integer: &UBig) -> Self {
        let shift = integer.bit_len().saturating_sub(106);
        let top = u128::try_from(integer >> shift).unwrap_or_default();
        let leading = M::from((top >> 53 << 53) as f64) + M::from((top % (1 << 53)) as f64);
        let rest = two_to((shift % UNIT_BITS) as i64);
        Self::normalized(leading * rest.into(), (shift / UNIT_BITS) as f64)
    }

    /// The quotient by a number that is not zero.
    #[inline]
    pub fn over(&self, divisor: &Self) -> Self {
        Self::normalized(self.mantissa / divisor.mantissa, self.units - divisor.units)
    }

    #[inline(always)]
    pub fn converted<O: Mantissa>(&self) -> Scaled<O> {
        Scaled { mantissa: O::from_double(self.mantissa.doubled()), units: self.units }
    }

    #[inline(always)]
    pub fn precise(self) -> Scaled<M::Precise> {
        Scaled { mantissa: self.mantissa.precise(), units: self.units }
    }

    /// `value`, whose logarithm has this derivative.
    pub fn with_log_slope(value: Wide, slope: Double) -> Self {
        Self { mantissa: M::with_log_slope(value.mantissa, slope), units: value.units }
    }

    /// The derivative of the logarithm, if the number keeps one.
    pub fn log_slope(&self) -> Double {
        self.mantissa.log_slope()
    }

    /// The value, where it is in the range of floats.
    pub fn to_double(self) -> Double {
        let unit = Float { mantissa: 1.0, units: self.units }.to_f64();
        self.mantissa.doubled() * unit.into()
    }

    pub fn from_count(count: usize) -> Self {
        Self::new(M::from_double(Double::from_count(count)))
    }

    pub fn rounded(&self) -> Float {
        self.converted()
    }

    /// `e` to a power, whose rounding it magnifies.
    pub fn exp(exponent: f64) -> Self {
        let unit = UNIT_BITS as f64 * LN_2;
        let units = (exponent / unit).round();
        // Far out, the exponent has no digits left for the mantissa.
        let rest = units.mul_add(-unit, exponent).clamp(-unit, unit);
        Self::normalized(if exponent == f64::NEG_INFINITY { 0.0 } else { rest.exp() }.into(), units)
    }

    #[inline(always)]
    pub fn to_f64(self) -> f64 {
        if self.units == 0.0 {
            self.mantissa.into()
        } else {
            in_units(self.mantissa.into(), self.units)
        }
    }

    pub fn ln(&self) -> f64 {
        f64::ln(self.mantissa.into()) + self.units * (UNIT_BITS as f64 * LN_2)
    }

    /// The logarithm, with all its digits also where the number is near one.
    pub fn ln_precisely(&self) -> f64 {
        if self.units == 0.0 && (0.5..2.0).contains(&self.mantissa.into()) {
            f64::ln_1p((self.mantissa + (-1.0).into()).into())
        } else {
            self.ln()
        }
    }
}

fn in_units(mantissa: f64, units: f64) -> f64 {
    let unit = if units < 0.0 { SUBUNIT } else { UNIT };
    (0..units.abs().min(3.0) as u32).fold(mantissa, |value, _| value * unit)
}

impl Float {
    /// Past every float, and it stays there when it is scaled by one.
    pub const HUGE: Self = Self { mantissa: 1.0, units: 8.0 };

    pub fn scaled(&self, factor: f64) -> Self {
        self.times(&if factor == f64::INFINITY { Self::HUGE } else { Self::new(factor) })
    }

    pub fn min(self, other: Self) -> Self {
        if other.is_less(&self) { other } else { self }
    }

    pub fn max(self, other: Self) -> Self {
        if self.is_less(&other) { other } else { self }
    }

    pub fn geometric_mean(self, other: Self) -> Self {
        Self::exp(self.ln().midpoint(other.ln()))
    }

    /// `mantissa * 2^exponent`.
    pub fn with_exponent(mantissa: f64, exponent: i64) -> Self {
        let (units, rest) =
            (exponent.div_euclid(UNIT_BITS as i64), exponent.rem_euclid(UNIT_BITS as i64));
        Self::new(mantissa).times(&Self::normalized(two_to(rest), units as f64))
    }
}

impl Portable for Float {
    fn write(&self, piece: &mut Piece) {
        piece.extend([self.mantissa, self.units].map(f64::to_bits));
    }

    fn read(words: &mut impl Iterator<Item = u64>) -> Option<Self> {
        let [mantissa, units] = [words.next()?, words.next()?].map(f64::from_bits);
        Some(Self { mantissa, units })
    }
}

impl<M: Mantissa> Number for Scaled<M> {
    const NORMALIZED: bool = true;
    const BURST: u64 = 1 << 14;
    const ZERO: Self = Self { mantissa: M::ZERO, units: f64::NEG_INFINITY };

    #[inline(always)]
    fn one() -> Self {
        Self { mantissa: 1.0.into(), units: 0.0 }
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        let (mut larger, mut smaller) = (self.mantissa, other.mantissa);
        if self.units > other.units {
            smaller = other.aligned(self.units);
        } else if self.units != other.units {
            (larger, smaller, self.units) =
                (other.mantissa, self.aligned(other.units), other.units);
        }
        self.mantissa = larger + smaller;
        if self.mantissa.into() >= TOP {
            *self = Self { mantissa: self.mantissa.shifted(SUBUNIT), units: self.units + 1.0 };
        }
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        let (mantissa, units) = (self.mantissa * other.mantissa, self.units + other.units);
        if mantissa.into() < BOTTOM {
            Self { mantissa: mantissa.shifted(UNIT), units: units - 1.0 }
        } else if mantissa.into() >= TOP {
            Self { mantissa: mantissa.shifted(SUBUNIT), units: units + 1.0 }
        } else {
            Self { mantissa, units }
        }
    }

    #[inline(always)]
    fn is_negligible(&self) -> bool {
        self.units == f64::NEG_INFINITY
    }

    #[inline(always)]
    fn is_one(&self) -> bool {
        self.units == 0.0 && self.mantissa.doubled() == 1.0.into()
    }
}

impl<M: Mantissa> Real for Scaled<M> {
    fn is_less(&self, other: &Self) -> bool {
        (self.units, self.mantissa.into()) < (other.units, Into::<f64>::into(other.mantissa))
    }

    fn excess_over(&self, other: &Self) -> Self {
        let units = self.units.max(other.units);
        let excess = self.aligned(units) + -other.aligned(units);
        if excess.into() < 0.0 { Self::zero() } else { Self::normalized(excess, units) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::power;

    #[test]
    fn keeps_digits_far_outside_the_range_of_floats() {
        let ten_to_5000 = Wide::from_integer(&UBig::from(10u8).pow(5000));
        let tenth = Wide::one().over(&Wide::from_count(10));
        let product = power(&tenth, 5000).times(&ten_to_5000);
        assert!(product.ln_precisely().abs() < 1e-27);
        assert_eq!(power(&tenth, 5000).to_f64(), 0.0);
        assert_eq!(ten_to_5000.to_f64(), f64::INFINITY);
    }

    #[test]
    fn what_is_no_probability_stays_visible() {
        for bad in [f64::NAN, f64::INFINITY, -1e-30].map(Float::new) {
            for other in [0.5, 1e-200, 1e200].map(Float::new) {
                let results = [
                    bad.plus(&other),
                    other.plus(&bad),
                    other.times(&bad),
                    other.excess_over(&bad),
                ];
                assert!(results.iter().all(|result| result.to_f64().is_nan()));
            }
        }
        assert!(Float::one().over(&Float::zero()).to_f64().is_nan());
        assert!(Float::exp(f64::NAN).to_f64().is_nan());
    }

    #[test]
    fn adds_across_a_change_of_unit() {
        let (large, small) = (BOTTOM * 1.5, BOTTOM * 0.75);
        assert_eq!(Float::new(small).plus(&Float::new(large)).to_f64(), small + large);
        assert_eq!(Float::new(large).excess_over(&Float::new(small)).to_f64(), small);
        assert!(Float::new(small).excess_over(&Float::new(large)).is_negligible());
        assert_eq!(Float::zero().plus(&Float::new(5e-324)).to_f64(), 5e-324);
    }
}
