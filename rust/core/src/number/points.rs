//! A polynomial with no negative coefficient, by its values on a circle about 0: at the positive
//! point, where it is greatest, and at some complex ones as lanes. They share one exponent.

use super::scaled::{BOTTOM, SUBUNIT, TOP, UNIT};
use super::{Double, Float, LANES, Mantissa, Number, Vector, array_of};

/// A mantissa whose lanes lie as whole vectors.
pub(crate) trait Vectorised: Mantissa {
    type Vectors: Copy + Send + Sync;
    const ZEROS: Self::Vectors;

    fn vectors(lane: impl Fn(usize) -> Self) -> Self::Vectors;
    fn lane(vectors: &Self::Vectors, lane: usize) -> Self;
}

impl Vectorised for f64 {
    type Vectors = Vector;
    const ZEROS: Vector = Vector::ZERO;

    #[inline(always)]
    fn vectors(lane: impl Fn(usize) -> Self) -> Vector {
        Vector::from_fn(lane)
    }

    #[inline(always)]
    fn lane(vector: &Vector, lane: usize) -> Self {
        vector.0[lane]
    }
}

impl Vectorised for Double {
    type Vectors = [Vector; 2];
    const ZEROS: [Vector; 2] = [Vector::ZERO; 2];

    #[inline(always)]
    fn vectors(value: impl Fn(usize) -> Self) -> [Vector; 2] {
        let [mut highs, mut lows] = Self::ZEROS;
        for lane in 0..LANES {
            Self { high: highs.0[lane], low: lows.0[lane] } = value(lane);
        }
        [highs, lows]
    }

    #[inline(always)]
    fn lane([highs, lows]: &[Vector; 2], lane: usize) -> Self {
        Self { high: highs.0[lane], low: lows.0[lane] }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Points<M: Vectorised> {
    real: M::Vectors,
    imaginary: M::Vectors,
    greatest: M,
    units: f64,
}

impl Points<f64> {
    /// The variable itself.
    pub fn variable(Float { mantissa, units }: Float, angles: [f64; LANES]) -> Self {
        let point =
            |lane: usize| [angles[lane].cos(), angles[lane].sin()].map(|part| mantissa * part);
        Self::from_fn(point, mantissa, units)
    }

    /// The real and the imaginary part of a lane, over `unit`, which is no less than the greatest.
    pub fn over(&self, unit: Float, lane: usize) -> [f64; 2] {
        let factor = Float { mantissa: 1.0, units: self.units }.over(&unit).to_f64();
        self.lane(lane).map(|part| part * factor)
    }
}

impl<M: Vectorised> Points<M> {
    #[inline(always)]
    fn from_fn(point: impl Fn(usize) -> [M; 2], greatest: M, units: f64) -> Self {
        let real = M::vectors(
            #[inline(always)]
            |lane| point(lane)[0],
        );
        let imaginary = M::vectors(
            #[inline(always)]
            |lane| point(lane)[1],
        );
        Self { real, imaginary, greatest, units }
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> [M; 2] {
        [M::lane(&self.real, lane), M::lane(&self.imaginary, lane)]
    }

    pub fn greatest(&self) -> Float {
        Float { mantissa: self.greatest.into(), units: self.units }
    }

    pub fn converted<O: Vectorised>(&self) -> Points<O> {
        let convert = |part: M| O::from_double(part.doubled());
        Points::from_fn(|lane| self.lane(lane).map(convert), convert(self.greatest), self.units)
    }

    /// The square of each lane's modulus, as a share of the value at the positive point.
    pub fn squared_shares(&self) -> [f64; LANES] {
        let unit = if self.is_negligible() { 0.0 } else { self.greatest.into().recip() };
        array_of(|lane| {
            let [real, imaginary] = self.lane(lane);
            (unit * real.into()).powi(2) + (unit * imaginary.into()).powi(2)
        })
    }

    /// The greatest such share.
    pub fn share(&self) -> f64 {
        self.squared_shares().into_iter().fold(0.0, f64::max).sqrt()
    }

    /// The greatest modulus of the difference at any point, as a share of this at the positive one.
    pub fn distance(&self, other: &Self) -> f64 {
        if self.is_negligible() && other.is_negligible() {
            return 0.0;
        }
        if (self.units - other.units).abs() > 1.0 {
            return f64::INFINITY;
        }
        let opposite = other.in_units(self.units, -UNIT.powi((other.units - self.units) as i32));
        let difference = self.aligned_sum(&opposite);
        let at_positive = (difference.greatest.into() / self.greatest.into()).abs();
        Self { greatest: self.greatest, ..difference }.share().max(at_positive)
    }

    /// Lane by lane, and 0 where the divisor is. A lane of it can be greater than the positive point.
    pub fn quotient(&self, divisor: &Self) -> Self {
        let inverse = |lane: usize| {
            let [real, imaginary] = divisor.lane(lane);
            match real * real + imaginary * imaginary {
                square if square.into() > 0.0 => [real / square, -imaginary / square],
                _ => [M::ZERO; 2],
            }
        };
        self.times(&Self::from_fn(inverse, M::from(1.0) / divisor.greatest, -divisor.units))
    }

    /// The same value in other `units`, where a mantissa is `factor` times as large.
    #[inline(always)]
    fn in_units(&self, units: f64, factor: f64) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| {
                let [real, imaginary] = self.lane(lane);
                [real.shifted(factor), imaginary.shifted(factor)]
            },
            self.greatest.shifted(factor),
            units,
        )
    }

    #[inline(always)]
    fn aligned_sum(&self, other: &Self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| {
                let ([a, b], [c, d]) = (self.lane(lane), other.lane(lane));
                [a + c, b + d]
            },
            self.greatest + other.greatest,
            self.units,
        )
    }

    /// As [`Number::plus`], for the few loops that are worth a copy of it.
    #[inline(always)]
    pub fn inlined_sum(mut self, mut other: Self) -> Self {
        if self.units != other.units {
            let units = self.units.max(other.units);
            let factor = |own: f64| {
                if own == units {
                    1.0
                } else if own + 1.0 == units {
                    SUBUNIT
                } else {
                    0.0
                }
            };
            (self, other) = (
                self.in_units(units, factor(self.units)),
                other.in_units(units, factor(other.units)),
            );
        }
        let sum = self.aligned_sum(&other);
        if sum.greatest.into() < TOP { sum } else { sum.in_units(sum.units + 1.0, SUBUNIT) }
    }

    /// The same for [`Number::times`].
    #[inline(always)]
    pub fn inlined_product(&self, other: &Self) -> Self {
        let product = Self::from_fn(
            #[inline(always)]
            |lane| {
                let ([a, b], [c, d]) = (self.lane(lane), other.lane(lane));
                [a * c + -(b * d), a * d + b * c]
            },
            self.greatest * other.greatest,
            self.units + other.units,
        );
        let (step, factor) = match product.greatest.into() {
            BOTTOM..TOP | 0.0 => return product,
            ..BOTTOM => (-1.0, UNIT),
            _ => (1.0, SUBUNIT),
        };
        product.in_units(product.units + step, factor)
    }
}

impl<M: Vectorised> Number for Points<M> {
    const BURST: u64 = 1 << 11;
    const ZERO: Self =
        Self { real: M::ZEROS, imaginary: M::ZEROS, greatest: M::ZERO, units: f64::NEG_INFINITY };

    fn one() -> Self {
        Self::from_fn(|_| [1.0.into(), M::ZERO], 1.0.into(), 0.0)
    }

    fn add(&mut self, other: &Self) {
        add(self, other);
    }

    fn times(&self, other: &Self) -> Self {
        let mut product = Self::ZERO;
        product.add_product(self, other);
        product
    }

    fn add_product(&mut self, left: &Self, right: &Self) {
        add_products(std::slice::from_mut(self), left, std::slice::from_ref(right));
    }

    fn add_products(sums: &mut [Self], left: &Self, rights: &[Self]) {
        add_products(sums, left, rights);
    }

    #[inline(always)]
    fn is_negligible(&self) -> bool {
        self.units == f64::NEG_INFINITY
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
#[inline(never)]
fn add<M: Vectorised>(sum: &mut Points<M>, other: &Points<M>) {
    *sum = sum.inlined_sum(*other);
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
#[inline(never)]
fn add_products<M: Vectorised>(sums: &mut [Points<M>], left: &Points<M>, rights: &[Points<M>]) {
    for (sum, right) in sums.iter_mut().zip(rights) {
        if !right.is_negligible() {
            *sum = sum.inlined_sum(left.inlined_product(right));
        }
    }
}
