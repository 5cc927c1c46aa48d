//! What the drivers need of the arithmetics that round: to look at a value, and to rescale it.

use super::array_of;
use super::scaled::{Mantissa, Scaled};
use super::{Double, Lanes, Number, Real, Wide};

/// One rounded number.
pub(crate) trait Scalar: Real + Copy {
    /// Whether it has more digits than a float.
    const IS_WIDE: bool = size_of::<Self>() >= size_of::<Wide>();
    /// The mantissa of the same number with 32 digits.
    type Digits: Mantissa<Precise = Self::Digits>;

    fn from_float(value: f64) -> Self;
    fn from_wide(value: Wide) -> Self;
    fn widened(self) -> Wide;
    fn to_float(self) -> f64;
    fn precise(self) -> Scaled<Self::Digits>;

    /// A probability whose logarithm has the derivative `slope` by the log odds of failure.
    #[inline(always)]
    fn from_chance(value: Wide, _slope: impl FnOnce() -> Double) -> Self {
        Self::from_wide(value)
    }
}

/// The total of a mass, with 32 digits and any range.
pub(crate) type Precise<N> = Scaled<<<N as Mass>::Entry as Scalar>::Digits>;

/// A probability, perhaps split over hidden regimes.
pub(crate) trait Mass: Number {
    type Entry: Scalar;

    /// The part in each regime.
    fn entries(&self) -> &[Self::Entry];
    /// As a step: from each regime, to each.
    fn transitions(&self) -> &[Self::Entry];
    /// The number that multiplies every entry by `value`.
    fn constant(value: Wide) -> Self;

    fn weight(&self) -> Precise<Self> {
        self.entries().iter().fold(Scaled::zero(), |sum, entry| sum.plus(&entry.precise()))
    }
}

/// One probability for each of several sweeps that run side by side.
pub(crate) trait Floating: Number + Copy {
    type Lane: Scalar;
    const WIDTH: usize = Self::LANES as usize;

    fn from_lanes(lane: impl Fn(usize) -> Self::Lane) -> Self;
    fn lane(&self, lane: usize) -> Self::Lane;
    fn lane_mut(&mut self, lane: usize) -> &mut Self::Lane;

    /// The least lane, or one if the arithmetic cannot underflow.
    fn least(&self) -> f64;
    fn reciprocal(&self) -> Self;
}

/// The mass of sweeps that run side by side, perhaps split over hidden regimes.
pub(crate) trait Scalable: Number + Copy {
    type Total: Floating;

    fn total(&self) -> Self::Total;

    /// The part in the regime that is likeliest to go on working.
    fn best(&self) -> Self::Total;

    /// The number that multiplies every part by `value`.
    fn factor(value: Self::Total) -> Self;
}

impl<N: Floating> Scalable for N {
    type Total = N;

    #[inline(always)]
    fn total(&self) -> N {
        *self
    }

    fn best(&self) -> N {
        *self
    }

    fn factor(value: N) -> N {
        value
    }
}

impl<N: Scalar> Mass for N {
    type Entry = N;

    fn entries(&self) -> &[N] {
        std::slice::from_ref(self)
    }

    fn transitions(&self) -> &[N] {
        std::slice::from_ref(self)
    }

    fn constant(value: Wide) -> Self {
        N::from_wide(value)
    }
}

impl Scalar for f64 {
    type Digits = Double;

    #[inline(always)]
    fn precise(self) -> Wide {
        Wide::new(self)
    }

    #[inline(always)]
    fn to_float(self) -> f64 {
        self
    }

    #[inline(always)]
    fn from_float(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn from_wide(value: Wide) -> Self {
        value.to_f64()
    }

    #[inline(always)]
    fn widened(self) -> Wide {
        Wide::new(self)
    }
}

impl<M: Mantissa> Scalar for Scaled<M> {
    type Digits = M::Precise;

    #[inline(always)]
    fn precise(self) -> Scaled<M::Precise> {
        Scaled::precise(self)
    }

    #[inline(always)]
    fn from_chance(value: Wide, slope: impl FnOnce() -> Double) -> Self {
        Self::with_log_slope(value, slope())
    }

    #[inline(always)]
    fn to_float(self) -> f64 {
        self.to_f64()
    }

    #[inline(always)]
    fn from_float(value: f64) -> Self {
        Self::new(value)
    }

    #[inline(always)]
    fn from_wide(value: Wide) -> Self {
        value.converted()
    }

    #[inline(always)]
    fn widened(self) -> Wide {
        self.converted()
    }
}

impl Floating for f64 {
    type Lane = Self;

    #[inline(always)]
    fn from_lanes(lane: impl Fn(usize) -> Self) -> Self {
        lane(0)
    }

    #[inline(always)]
    fn lane(&self, _: usize) -> Self {
        *self
    }

    #[inline(always)]
    fn lane_mut(&mut self, _: usize) -> &mut Self {
        self
    }

    #[inline(always)]
    fn least(&self) -> f64 {
        *self
    }

    fn reciprocal(&self) -> Self {
        self.recip()
    }
}

impl<M: Mantissa> Floating for Scaled<M> {
    type Lane = Self;

    #[inline(always)]
    fn from_lanes(lane: impl Fn(usize) -> Self) -> Self {
        lane(0)
    }

    #[inline(always)]
    fn lane(&self, _: usize) -> Self {
        *self
    }

    #[inline(always)]
    fn lane_mut(&mut self, _: usize) -> &mut Self {
        self
    }

    #[inline(always)]
    fn least(&self) -> f64 {
        1.0
    }

    fn reciprocal(&self) -> Self {
        Self::one().over(self)
    }
}

impl<const L: usize> Floating for Lanes<f64, L> {
    type Lane = f64;

    #[inline(always)]
    fn from_lanes(lane: impl Fn(usize) -> f64) -> Self {
        Lanes(array_of(lane))
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self.0[lane]
    }

    #[inline(always)]
    fn lane_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }

    #[inline(always)]
    fn least(&self) -> f64 {
        let less = |left: f64, right: f64| if left < right { left } else { right };
        (0..L / 2).map(|lane| less(self.0[lane], self.0[lane + L / 2])).fold(f64::INFINITY, less)
    }

    fn reciprocal(&self) -> Self {
        Self::from_lanes(|lane| self.0[lane].recip())
    }
}
