//! The structure function of a rule that adds up failed weight: in all, in each window, or both.
//!
//! Its time does not grow with the threshold, as a diagram does. A run is a window that must be full.

use std::hint::black_box;

use smallvec::SmallVec;

use super::keep_plain;
use crate::number::array_of;
use crate::weights::Scale;

/// The windows that are added up side by side.
const TOGETHER: usize = 16;
/// A wider window slides sooner by doubling, and a longer line gains from stopping early.
const WIDEST: usize = 32;
const LONGEST: usize = 1024;

#[derive(Debug)]
pub(crate) struct Sums {
    weights: Vec<u16>,
    /// The failed weight at which the whole fails.
    total: Option<u16>,
    window: Option<Window>,
    needs_both: bool,
}

#[derive(Clone, Copy, Debug)]
struct Window {
    len: usize,
    threshold: u16,
    is_ring: bool,
}

impl Sums {
    /// If the system is small and light enough.
    pub fn of_total(scale: &Scale) -> Option<Self> {
        let fits = scale.n <= LONGEST && scale.weight_of(0..scale.n) < u16::MAX.into();
        fits.then(|| Self {
            weights: (0..scale.n).map(|index| scale.weight(index) as u16).collect(),
            total: Some(scale.threshold as u16),
            window: None,
            needs_both: false,
        })
    }

    pub fn of_window(scale: &Scale, len: usize, is_ring: bool) -> Option<Self> {
        let whole = Self::of_total(scale).filter(|_| len <= WIDEST.min(scale.n))?;
        let window = Window { len, threshold: whole.total?, is_ring };
        Some(Self { total: None, window: Some(window), ..whole })
    }

    /// A total without weights, and a run of `len`.
    pub fn with_run(self, len: usize, is_ring: bool, needs_both: bool) -> Option<Self> {
        let window = Some(Window { len, threshold: len as u16, is_ring });
        (len <= WIDEST.min(self.weights.len())).then_some(Self { window, needs_both, ..self })
    }

    pub fn has_window(&self) -> bool {
        self.window.is_some()
    }
}

/// Writes whether the system works, for each sample. See [`Walk::fails`](super::Walk::fails).
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn works(sums: &Sums, mut flags: &[u8], is_dual: bool, out: &mut [u8]) {
    let (n, mut failed) = (sums.weights.len(), SmallVec::<[u16; 256]>::new());
    failed.resize(sums.window.map_or(0, |window| n + window.len + TOGETHER), 0);
    for out in out {
        let sample;
        (sample, flags) = flags.split_at(n);
        let weights = || {
            let each = sample.iter().zip(&sums.weights);
            each.map(|(&flag, &weight)| weight & u16::from((flag != 0) != is_dual).wrapping_neg())
        };
        let mut fails = sums.total.is_some_and(|total| weights().sum::<u16>() >= total);
        if let Some(window) = sums.window.filter(|_| fails == sums.needs_both) {
            failed.iter_mut().zip(weights()).for_each(|(failed, weight)| *failed = weight);
            fails = window.fails(black_box(&mut failed), n);
        }
        *out = (fails == is_dual).into();
    }
}

impl Window {
    /// `failed` is 0 past its `n` components, so that a window that overhangs is only a smaller one.
    #[inline(always)]
    fn fails(self, failed: &mut [u16], n: usize) -> bool {
        if self.is_ring {
            failed.copy_within(..self.len - 1, n);
        }
        let (starts, mut heaviest) =
            (if self.is_ring { n } else { n + 1 - self.len }, [0; TOGETHER]);
        for first in (0..starts).step_by(TOGETHER) {
            let mut sums = [0; TOGETHER];
            for weights in failed[first..][..self.len + TOGETHER - 1].windows(TOGETHER) {
                sums = array_of(|start| sums[start] + weights[start]);
                keep_plain();
            }
            heaviest = array_of(|start| heaviest[start].max(sums[start]));
        }
        black_box(heaviest).into_iter().fold(0, u16::max) >= self.threshold
    }
}
