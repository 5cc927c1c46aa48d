//! Matrices over two hidden regimes: the arithmetic of failures that come in bursts.

use super::{Floating, Lanes, Mass, Number, Scalable, Scalar, Wide};

/// Entry `2 i + j` goes from regime `i` to regime `j`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Matrix<N>(pub [N; 4]);

impl<N: Number> Matrix<N> {
    #[inline(always)]
    fn product(&self, other: &Self) -> Self {
        let through = |regime: usize| {
            Self(
                Lanes::from_fn(
                    #[inline(always)]
                    |entry| self.0[entry / 2 * 2 + regime].times(&other.0[2 * regime + entry % 2]),
                )
                .0,
            )
        };
        through(0).plus(&through(1))
    }
}

impl<N: Number> Number for Matrix<N> {
    const KEEPS_MASS: bool = N::NORMALIZED;
    const COMMUTES: bool = false;
    const BURST: u64 = N::BURST.div_ceil(4);
    const NATIVE: bool = N::NATIVE;
    const LANES: u64 = N::LANES;
    const ZERO: Self = Self([N::ZERO; 4]);

    #[inline(always)]
    fn one() -> Self {
        Self([N::one(), N::zero(), N::zero(), N::one()])
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| own.add(other));
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        if N::NATIVE { self.product(other) } else { product_apart(self, other) }
    }

    /// Lanes are segments, whose masses are read from their first row alone.
    #[inline(always)]
    fn moved(&self, chance: &Self) -> Self {
        match self.times(chance) {
            Self([first, second, ..]) if N::HAS_LANES => {
                Self([first, second, N::zero(), N::zero()])
            }
            whole => whole,
        }
    }

    #[inline(always)]
    fn add_lane(&mut self, other: &Self, lane: usize) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| own.add_lane(other, lane));
    }

    #[inline(always)]
    fn is_negligible(&self) -> bool {
        self.0.iter().all(N::is_negligible)
    }

    #[inline(always)]
    fn flush(&mut self) {
        for part in &mut self.0 {
            part.flush();
        }
    }
}

/// Too long to be copied into every sweep.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
#[inline(never)]
fn product_apart<N: Number>(left: &Matrix<N>, right: &Matrix<N>) -> Matrix<N> {
    left.product(right)
}

/// The first component forgets the regime before it, so either row tells the mass.
impl<N: Scalar> Mass for Matrix<N> {
    type Entry = N;

    fn entries(&self) -> &[N] {
        &self.0[..2]
    }

    fn transitions(&self) -> &[N] {
        &self.0
    }

    fn constant(value: Wide) -> Self {
        let value = N::from_wide(value);
        Self([value, N::zero(), N::zero(), value])
    }
}

/// The first regime must be the better one.
impl<N: Floating> Scalable for Matrix<N> {
    type Total = N;

    #[inline(always)]
    fn total(&self) -> N {
        self.0[0].plus(&self.0[1])
    }

    fn best(&self) -> N {
        self.0[0]
    }

    fn factor(value: N) -> Self {
        Self([value, N::zero(), N::zero(), value])
    }
}
