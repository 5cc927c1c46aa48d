//! Several numbers side by side, which the compiler turns into SIMD vectors.

use super::{Number, apart_if_large};

pub(crate) const LANES: usize = 8;
pub(crate) type Vector = Lanes<f64, LANES>;

/// As `std::array::from_fn`, which builds slowly and is not always inlined into a kernel.
#[inline(always)]
pub(crate) fn array_of<T: Copy, const L: usize>(entry: impl Fn(usize) -> T) -> [T; L] {
    let (mut array, mut index) = ([entry(0); L], 1);
    while index < L {
        array[index] = entry(index);
        index += 1;
    }
    array
}

#[derive(Clone, Copy)]
#[repr(align(32))]
pub(crate) struct Lanes<N, const L: usize>(pub [N; L]);

impl<N: Number, const L: usize> Lanes<N, L> {
    #[inline(always)]
    pub fn from_fn(entry: impl Fn(usize) -> N) -> Self {
        let (mut lanes, mut lane) = (Self::ZERO, 0);
        while lane < L {
            lanes.0[lane] = entry(lane);
            lane += 1;
        }
        lanes
    }

    #[inline(always)]
    pub fn splat(value: &N) -> Self {
        Self::from_fn(|_| value.clone())
    }

    #[inline(always)]
    pub fn scaled(&self, factor: &N) -> Self {
        apart_if_large::<N, _>(
            #[inline(always)]
            || {
                Self::from_fn(
                    #[inline(always)]
                    |lane| self.0[lane].times(factor),
                )
            },
        )
    }

    #[inline(always)]
    pub fn total(&self) -> N {
        self.0.iter().fold(N::zero(), N::plus)
    }
}

impl<N: Number, const L: usize> Number for Lanes<N, L> {
    const NORMALIZED: bool = N::NORMALIZED;
    const COMMUTES: bool = N::COMMUTES;
    const BURST: u64 = N::BURST;
    const NATIVE: bool = N::NATIVE;
    const LANES: u64 = L as u64 * N::LANES;
    const ZERO: Self = Self([N::ZERO; L]);

    #[inline(always)]
    fn one() -> Self {
        Self::from_fn(
            #[inline(always)]
            |_| N::one(),
        )
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        apart_if_large::<N, _>(
            #[inline(always)]
            || {
                for lane in 0..L {
                    self.0[lane].add(&other.0[lane]);
                }
            },
        )
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        apart_if_large::<N, _>(
            #[inline(always)]
            || {
                Self::from_fn(
                    #[inline(always)]
                    |lane| self.0[lane].times(&other.0[lane]),
                )
            },
        )
    }

    #[inline(always)]
    fn add_product(&mut self, left: &Self, right: &Self) {
        apart_if_large::<N, _>(
            #[inline(always)]
            || {
                for lane in 0..L {
                    self.0[lane].add_product(&left.0[lane], &right.0[lane]);
                }
            },
        )
    }

    #[inline(always)]
    fn add_lane(&mut self, other: &Self, lane: usize) {
        self.0[lane].add(&other.0[lane]);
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
