//! A mass with the mean and the variance of a count within it. Both are kept about the mean, as in
//! the parallel update of Chan, Golub and LeVeque, so a small variance is never a difference.

use super::{Double, Number, Real, Wide};

#[derive(Clone, Copy)]
pub(crate) struct Moments {
    pub mass: Wide,
    pub mean: Double,
    pub variance: Double,
}

impl Moments {
    pub fn certain(mass: Wide, count: u32) -> Self {
        Self { mass, mean: f64::from(count).into(), variance: 0.0.into() }
    }
}

impl Number for Moments {
    const BURST: u64 = Wide::BURST / 4;

    const ZERO: Self = Self { mass: Wide::ZERO, mean: Double::ZERO, variance: Double::ZERO };

    fn one() -> Self {
        Self::certain(Wide::one(), 0)
    }

    fn add(&mut self, other: &Self) {
        let (less, more) =
            if self.mass.is_less(&other.mass) { (*self, *other) } else { (*other, *self) };
        if less.is_negligible() {
            *self = more;
            return;
        }
        let (mass, gap) = (more.mass.plus(&less.mass), less.mean + -more.mean);
        let share = less.mass.over(&mass).to_double();
        let rest = Double::from(1.0) + -share;
        let variance = rest * (more.variance + share * gap * gap) + share * less.variance;
        *self = Self { mass, mean: more.mean + share * gap, variance };
    }

    fn times(&self, other: &Self) -> Self {
        Self {
            mass: self.mass.times(&other.mass),
            mean: self.mean + other.mean,
            variance: self.variance + other.variance,
        }
    }

    fn is_negligible(&self) -> bool {
        self.mass.is_negligible()
    }
}
