//! The chances of a count where they matter, and their convolution.

use std::ops::Range;

use super::array_of;
use crate::context::Context;
use crate::error::Result;

/// Chances are held times this power of two, so that the least of them are not subnormal.
pub(crate) const UNIT: f64 = f64::from_bits((1023 + 500) << 52);
/// The sums that a convolution keeps in registers.
const WIDTH: usize = 32;

/// A function of a whole number, which is 0 outside the band.
#[derive(Clone, Default)]
pub(crate) struct Band {
    pub lowest: isize,
    pub values: Vec<f64>,
}

impl Band {
    pub fn range(&self) -> Range<isize> {
        self.lowest..self.lowest + self.values.len() as isize
    }

    pub fn get(&self, at: isize) -> f64 {
        self.values.get((at - self.lowest) as usize).copied().unwrap_or(0.0)
    }

    pub fn trimmed(mut self, cutoff: f64) -> Self {
        let end = self.values.iter().rposition(|&value| value >= cutoff).map_or(0, |last| last + 1);
        self.values.truncate(end);
        let start = self.values.iter().position(|&value| value >= cutoff).unwrap_or(0);
        self.values.drain(..start);
        Self { lowest: self.lowest + start as isize, ..self }
    }

    pub fn add(&mut self, other: &Self) {
        if self.values.is_empty() {
            self.clone_from(other);
        } else if !other.values.is_empty() {
            let range = self.lowest.min(other.lowest)..self.range().end.max(other.range().end);
            *self = Self {
                lowest: range.start,
                values: range.map(|at| self.get(at) + other.get(at)).collect(),
            };
        }
    }

    fn reversed(&self) -> Self {
        Self { lowest: 1 - self.range().end, values: self.values.iter().rev().copied().collect() }
    }

    /// The convolution with `chances` that lie `stride` apart, over `range`.
    pub fn convolved(
        &self,
        (chances, stride): (&Self, isize),
        range: Range<isize>,
        context: &Context,
    ) -> Result<Self> {
        let mut values = vec![0.0; range.len().next_multiple_of(WIDTH)];
        let mut padded = Vec::with_capacity(self.values.len() + 2 * WIDTH);
        padded.extend([0.0; WIDTH].iter().chain(&self.values).chain(&[0.0; WIDTH]));
        let first = range.start - self.lowest - chances.lowest * stride + WIDTH as isize;
        convolve(&padded, (&chances.values, stride), first, &mut values, context)?;
        values.truncate(range.len());
        Ok(Self { lowest: range.start, values })
    }

    /// The distribution of the sum with `stride` times another count.
    pub fn plus(
        &self,
        (other, stride): (&Self, isize),
        cutoff: f64,
        context: &Context,
    ) -> Result<Self> {
        let range = self.lowest + other.lowest * stride
            ..self.range().end + (other.range().end - 1) * stride;
        Ok(self.convolved((other, stride), range, context)?.trimmed(cutoff))
    }

    /// What this value of a sum is worth over `range`, before `stride` times a count is added.
    pub fn before(
        &self,
        (chances, stride): (&Self, isize),
        range: Range<isize>,
        context: &Context,
    ) -> Result<Self> {
        self.convolved((&chances.reversed(), stride), range, context)
    }
}

/// `out[t]` is the sum of `chances[i] padded[first + t - i stride]`, over `UNIT`.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn convolve(
    padded: &[f64],
    (chances, stride): (&[f64], isize),
    first: isize,
    out: &mut [f64],
    context: &Context,
) -> Result<()> {
    let (last, mut work) = ((padded.len() - WIDTH) as isize, 0);
    for (start, out) in (first..).step_by(WIDTH).zip(out.as_chunks_mut::<WIDTH>().0) {
        let from = (start - last + stride - 1).div_euclid(stride).max(0);
        let to = (start.div_euclid(stride) + 1).min(chances.len() as isize);
        let mut sums = [0.0; WIDTH];
        for index in from..to {
            let (chance, window) =
                (chances[index as usize], &padded[(start - index * stride) as usize..][..WIDTH]);
            sums = array_of(|lane| sums[lane] + chance * window[lane]);
        }
        *out = sums.map(|sum| sum * (1.0 / UNIT));
        work += 4 * (to - from).max(1) as u64;
        if work > 1 << 14 {
            context.spend(std::mem::take(&mut work))?;
        }
    }
    context.spend(work)
}
