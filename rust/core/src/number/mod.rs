//! The arithmetics that run through the sweeps. No sweep subtracts or divides.

pub(crate) mod band;
mod counts;
mod double;
mod exact;
mod factorial;
mod floating;
pub(crate) mod floors;
mod lanes;
mod matrix;
mod moments;
mod points;
mod polynomial;
mod random;
mod residue;
mod scaled;
mod sloped;
mod tally;
mod tropical;

pub(crate) use counts::Counts;
pub(crate) use double::Double;
pub(crate) use exact::{binomials, stoppable_power, stoppable_product};
pub(crate) use factorial::{Factorials, binomial_chance};
pub(crate) use floating::{Floating, Mass, Precise, Scalable, Scalar};
pub(crate) use lanes::{LANES, Lanes, Vector, array_of};
pub(crate) use matrix::Matrix;
pub(crate) use moments::Moments;
pub(crate) use points::{Points, Vectorised};
pub(crate) use polynomial::Polynomial;
pub(crate) use random::Random;
pub(crate) use residue::{Moduli, Modulus, Residue};
pub(crate) use scaled::{Float, Mantissa, Scaled, Wide};
pub(crate) use sloped::Sloped;
pub(crate) use tally::Tally;
pub(crate) use tropical::{Earliest, Heaviest, Occurred};

use crate::context::{LOOK_EVERY, Work};

/// A semiring. Sweeps keep their products in the order of the components.
pub(crate) trait Number: Clone + Send + Sync {
    /// Whether `p + q` is one for every component, which saves multiplying by it.
    const NORMALIZED: bool = false;
    /// Whether `p + q` at most moves mass between parts that are added up in the end, so that
    /// mass that has failed can stay as it is.
    const KEEPS_MASS: bool = Self::NORMALIZED;
    /// Whether the order of a product is of no account.
    const COMMUTES: bool = true;
    /// The steps that may pass between two looks at the clock: a power of two.
    const BURST: u64 = 1;
    /// Whether a value has a fixed size. A branch on a constant of its own is not even compiled.
    const IS_SMALL: bool = Self::BURST > 1;
    /// Whether an operation is a single instruction, so that even a counter would slow a loop.
    const NATIVE: bool = false;
    /// How many sweeps one value serves.
    const LANES: u64 = 1;
    const HAS_LANES: bool = Self::LANES > 1;

    const ZERO: Self;

    fn one() -> Self;
    fn add(&mut self, other: &Self);
    fn times(&self, other: &Self) -> Self;

    #[inline(always)]
    fn zero() -> Self {
        Self::ZERO
    }

    /// Whether dropping this value cannot change a promised digit.
    fn is_negligible(&self) -> bool;

    /// Zeroes the parts that are negligible, which some processors are very slow to multiply.
    #[inline(always)]
    fn flush(&mut self) {}

    /// Whether multiplying by this value may be skipped. Counting does so all the time.
    #[inline(always)]
    fn is_one(&self) -> bool {
        false
    }

    #[inline(always)]
    fn add_product(&mut self, left: &Self, right: &Self) {
        self.add(&left.times(right));
    }

    /// Adds a multiple of one row of a matrix to another.
    fn add_products(sums: &mut [Self], left: &Self, rights: &[Self]) {
        for (sum, right) in sums.iter_mut().zip(rights) {
            if Self::NATIVE || !right.is_negligible() {
                sum.add_product(left, right);
            }
        }
    }

    /// The product where `self` is a mass, which begins where the sweep does.
    #[inline(always)]
    fn moved(&self, chance: &Self) -> Self {
        self.times(chance)
    }

    /// Adds to one of the sweeps that this value serves.
    #[inline(always)]
    fn add_lane(&mut self, other: &Self, _lane: usize) {
        self.add(other);
    }

    #[inline(always)]
    fn plus(mut self, other: &Self) -> Self {
        self.add(other);
        self
    }

    /// The work of this many steps, each a few operations.
    #[inline(always)]
    fn work(steps: usize) -> u64 {
        steps as u64 * (LOOK_EVERY / Self::BURST)
    }

    /// The same for the steps of a sweep, which count as progress.
    #[inline(always)]
    fn steps(steps: usize) -> Work {
        Work { steps: steps as u64 * Self::LANES, operations: Self::work(steps) }
    }
}

/// A number that is a probability, so that results can be compared and combined.
pub(crate) trait Real: Number {
    fn is_less(&self, other: &Self) -> bool;
    /// `self - other`, or zero if that is negative.
    fn excess_over(&self, other: &Self) -> Self;
}

/// Floats never use fused multiply-adds, so that every processor gives the same bits.
impl Number for f64 {
    const NORMALIZED: bool = true;
    const BURST: u64 = 1 << 16;
    const NATIVE: bool = true;

    const ZERO: Self = 0.0;

    #[inline(always)]
    fn one() -> Self {
        1.0
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        *self += other;
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        self * other
    }

    #[inline(always)]
    fn is_negligible(&self) -> bool {
        *self < floors::NEGLIGIBLE
    }

    #[inline(always)]
    fn flush(&mut self) {
        *self = if self.is_negligible() { 0.0 } else { *self };
    }
}

impl Real for f64 {
    fn is_less(&self, other: &Self) -> bool {
        self < other
    }

    #[inline(always)]
    fn excess_over(&self, other: &Self) -> Self {
        if self > other { self - other } else { 0.0 }
    }
}

/// Runs `work` in place for small numbers. For others a call is cheap beside the arithmetic, and one
/// copy builds sooner.
#[inline(always)]
pub(crate) fn apart_if_large<N: Number, T>(work: impl FnOnce() -> T) -> T {
    #[inline(never)]
    fn apart<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
    if N::IS_SMALL { work() } else { apart(work) }
}

/// A sum in pairs, whose rounding grows with the logarithm of the number of terms.
pub(crate) struct Sum<N> {
    count: u64,
    partial: Vec<N>,
}

impl<N: Number> Sum<N> {
    pub fn new() -> Self {
        Self { count: 0, partial: Vec::new() }
    }

    pub fn of(terms: impl IntoIterator<Item = N>) -> N {
        let mut sum = Self::new();
        for term in terms {
            sum.push(term);
        }
        sum.total()
    }

    #[inline(never)]
    pub fn push(&mut self, mut term: N) {
        for _ in 0..self.count.trailing_ones() {
            if let Some(equal) = self.partial.pop() {
                term.add(&equal);
            }
        }
        self.partial.push(term);
        self.count += 1;
    }

    #[inline(never)]
    pub fn total(self) -> N {
        self.partial.iter().rev().fold(N::zero(), N::plus)
    }
}

/// Flushes running products at one `step` in many.
#[inline(always)]
pub(crate) fn flush_seldom<N: Number, const COUNT: usize>(step: usize, products: [&mut N; COUNT]) {
    if N::NATIVE && step % 256 == 255 {
        std::hint::black_box(());
        for product in products {
            product.flush();
        }
    }
}

/// `base` to the power `exponent`, by squaring.
pub(crate) fn power<N: Number>(base: &N, exponent: usize) -> N {
    (0..usize::BITS - exponent.leading_zeros()).rev().fold(N::one(), |result, bit| {
        let squared = result.times(&result);
        if exponent >> bit & 1 == 1 { squared.times(base) } else { squared }
    })
}

/// A whole number in any arithmetic, by doubling.
pub(crate) fn whole<N: Number>(count: usize) -> N {
    (0..usize::BITS - count.leading_zeros()).rev().fold(N::zero(), |result, bit| {
        let doubled = result.clone().plus(&result);
        if count >> bit & 1 == 1 { doubled.plus(&N::one()) } else { doubled }
    })
}
