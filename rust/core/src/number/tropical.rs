//! Arithmetics in which adding picks the best case, so that a sweep optimises.

use super::Number;

/// The time at which an event first happens: "or" takes the earlier, "and" the later.
#[derive(Clone, Copy)]
pub(crate) struct Earliest(pub f64);

/// Never.
impl Default for Earliest {
    fn default() -> Self {
        Self::ZERO
    }
}

impl Number for Earliest {
    const NORMALIZED: bool = true;
    const BURST: u64 = f64::BURST;
    const NATIVE: bool = true;
    const ZERO: Self = Self(f64::INFINITY);

    #[inline(always)]
    fn one() -> Self {
        Self(f64::NEG_INFINITY)
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        self.0 = if self.0 < other.0 { self.0 } else { other.0 };
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        Self(if self.0 > other.0 { self.0 } else { other.0 })
    }

    #[inline(always)]
    fn is_negligible(&self) -> bool {
        self.0 == f64::INFINITY
    }
}

/// Whether an event has happened, with a bit for each of 32 samples.
#[derive(Clone, Copy)]
pub(crate) struct Occurred(pub u32);

impl Number for Occurred {
    const NORMALIZED: bool = true;
    const BURST: u64 = f64::BURST;
    const ZERO: Self = Self(0);

    #[inline(always)]
    fn one() -> Self {
        Self(u32::MAX)
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        self.0 |= other.0;
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        Self(self.0 & other.0)
    }

    #[inline(always)]
    fn is_negligible(&self) -> bool {
        self.0 == 0
    }
}

/// The greatest failed weight among some states, or `None` if there are no such states.
#[derive(Clone, Copy)]
pub(crate) struct Heaviest(pub Option<u128>);

impl Number for Heaviest {
    const BURST: u64 = 1 << 14;
    const ZERO: Self = Self(None);

    fn one() -> Self {
        Self(Some(0))
    }

    fn add(&mut self, other: &Self) {
        self.0 = self.0.max(other.0);
    }

    fn times(&self, other: &Self) -> Self {
        Self(self.0.zip(other.0).map(|(left, right)| left + right))
    }

    fn is_negligible(&self) -> bool {
        self.0.is_none()
    }
}
