//! A polynomial with no negative coefficient, by its values on a circle about 0: at the positive
//! point, where it is greatest, and at some complex ones as lanes. They share one exponent.

use super::scaled::{BOTTOM, SUBUNIT, TOP, UNIT};
use super::{Float, LANES, Mantissa, Number, array_of};

/// Less than this share of the greatest value becomes 0, before it can become subnormal and slow.
const FLUSH: f64 = 1e-40;

#[derive(Clone, Copy)]
pub(crate) struct Points<M> {
    real: [M; LANES],
    imaginary: [M; LANES],
    greatest: M,
    units: f64,
}

impl Points<f64> {
    /// The variable itself.
    pub fn variable(radius: Float, angles: [f64; LANES]) -> Self {
        let Float { mantissa, units } = radius;
        let (real, imaginary) = (
            angles.map(|angle| mantissa * angle.cos()),
            angles.map(|angle| mantissa * angle.sin()),
        );
        Self { real, imaginary, greatest: mantissa, units }
    }

    pub fn greatest(&self) -> Float {
        Float { mantissa: self.greatest, units: self.units }
    }

    /// The real and the imaginary part of a lane, over `unit`, which is no less than the greatest.
    pub fn over(&self, unit: Float, lane: usize) -> [f64; 2] {
        let factor = Float { mantissa: 1.0, units: self.units }.over(&unit).to_f64();
        [self.real[lane] * factor, self.imaginary[lane] * factor]
    }
}

impl<M: Mantissa> Points<M> {
    pub fn converted<O: Mantissa>(&self) -> Points<O> {
        let convert = |part: M| O::from_double(part.doubled());
        Points {
            real: self.real.map(convert),
            imaginary: self.imaginary.map(convert),
            greatest: convert(self.greatest),
            units: self.units,
        }
    }

    /// The greatest modulus of a lane, as a share of the value at the positive point.
    #[inline(always)]
    pub fn share(&self) -> f64 {
        let square =
            |lane: usize| self.real[lane].into().powi(2) + self.imaginary[lane].into().powi(2);
        if self.is_negligible() {
            0.0
        } else {
            (0..LANES).map(square).fold(0.0, f64::max).sqrt() / self.greatest.into()
        }
    }

    /// The greatest modulus of a lane of the difference, as a share of this at the positive point.
    pub fn distance(&self, other: &Self) -> f64 {
        let opposite = Self { greatest: M::ZERO, ..other.in_units(other.units, -1.0) };
        if (self.units - other.units).abs() > 1.0 {
            f64::INFINITY
        } else {
            opposite.plus(self).share()
        }
    }

    /// Lane by lane, and 0 where the divisor is. A lane of it can be greater than the positive point.
    pub fn quotient(&self, divisor: &Self) -> Self {
        let part = |lane: usize, above: M| match divisor.real[lane] * divisor.real[lane]
            + divisor.imaginary[lane] * divisor.imaginary[lane]
        {
            square if square.into() > 0.0 => above / square,
            _ => M::ZERO,
        };
        let inverse = Self {
            real: array_of(|lane| part(lane, divisor.real[lane])),
            imaginary: array_of(|lane| part(lane, -divisor.imaginary[lane])),
            greatest: M::from(1.0) / divisor.greatest,
            units: -divisor.units,
        };
        self.times(&inverse)
    }

    /// The same value in other `units`, where a mantissa is `factor` times as large.
    #[inline(never)]
    fn in_units(&self, units: f64, factor: f64) -> Self {
        let shift = |part: M| part.shifted(factor);
        Self {
            real: self.real.map(shift),
            imaginary: self.imaginary.map(shift),
            greatest: shift(self.greatest),
            units,
        }
    }

    #[inline(always)]
    fn add_aligned(&mut self, other: &Self) {
        self.real = array_of(|lane| self.real[lane] + other.real[lane]);
        self.imaginary = array_of(|lane| self.imaginary[lane] + other.imaginary[lane]);
        self.greatest = self.greatest + other.greatest;
    }

    #[inline(never)]
    fn add_in_other_units(&mut self, other: &Self) {
        let less = if self.units < other.units { std::mem::replace(self, *other) } else { *other };
        if less.units + 1.0 == self.units {
            self.add_aligned(&less.in_units(self.units, SUBUNIT));
        }
    }
}

impl<M: Mantissa> Number for Points<M> {
    const BURST: u64 = 1 << 11;
    const ZERO: Self = Self {
        real: [M::ZERO; LANES],
        imaginary: [M::ZERO; LANES],
        greatest: M::ZERO,
        units: f64::NEG_INFINITY,
    };

    fn one() -> Self {
        Self { real: [1.0.into(); LANES], greatest: 1.0.into(), units: 0.0, ..Self::ZERO }
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        if self.units == other.units {
            self.add_aligned(other)
        } else {
            self.add_in_other_units(other)
        }
        if self.greatest.into() >= TOP {
            *self = self.in_units(self.units + 1.0, SUBUNIT);
        }
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        let (greatest, units) = (self.greatest * other.greatest, self.units + other.units);
        let floor = FLUSH * greatest.into();
        let flushed = |part: M| if part.into().abs() < floor { M::ZERO } else { part };
        let product = Self {
            real: array_of(
                #[inline(always)]
                |lane| {
                    flushed(
                        self.real[lane] * other.real[lane]
                            + -(self.imaginary[lane] * other.imaginary[lane]),
                    )
                },
            ),
            imaginary: array_of(
                #[inline(always)]
                |lane| {
                    flushed(
                        self.real[lane] * other.imaginary[lane]
                            + self.imaginary[lane] * other.real[lane],
                    )
                },
            ),
            greatest,
            units,
        };
        match greatest.into() {
            BOTTOM..TOP | 0.0 => product,
            ..BOTTOM => product.in_units(units - 1.0, UNIT),
            _ => product.in_units(units + 1.0, SUBUNIT),
        }
    }

    #[inline(always)]
    fn add_product(&mut self, left: &Self, right: &Self) {
        if !right.is_negligible() {
            add_product_apart(self, left, right);
        }
    }

    #[inline(always)]
    fn is_negligible(&self) -> bool {
        self.units == f64::NEG_INFINITY
    }
}

/// Too long to be copied into every loop.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
#[inline(never)]
fn add_product_apart<M: Mantissa>(sum: &mut Points<M>, left: &Points<M>, right: &Points<M>) {
    sum.add(&left.times(right));
}
