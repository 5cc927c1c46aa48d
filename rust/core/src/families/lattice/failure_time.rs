//! Whether a block has failed, and when the first does, in time linear in the cells whatever the
//! block.

use super::Grid;
use crate::context::Context;
use crate::error::Result;
use crate::number::{Earliest, Number};

impl Grid {
    pub(super) fn fails(&self, failed: &[bool], context: &Context) -> Result<bool> {
        let [height, width] = self.shape;
        let row = |row: usize| &failed[row % height * width..][..width];
        for &block in &self.blocks {
            let ([rows, columns], f) = (self.places(block), self.f.unwrap_or(block[0] * block[1]));
            // The failed cells of each column within the block's rows.
            let mut counts = vec![0; width];
            for last in 0..rows + block[0] - 1 {
                counts
                    .iter_mut()
                    .zip(row(last))
                    .for_each(|(count, &failed)| *count += usize::from(failed));
                context.spend(f64::work(width))?;
                let Some(first) = (last + 1).checked_sub(block[0]) else { continue };
                let mut total: usize = counts[..block[1] - 1].iter().sum();
                for (leaving, entering) in
                    counts[..columns].iter().zip(counts[block[1] - 1..].iter().chain(&counts))
                {
                    if total + entering >= f {
                        return Ok(true);
                    }
                    total = total + entering - leaving;
                }
                counts
                    .iter_mut()
                    .zip(row(first))
                    .for_each(|(count, &failed)| *count -= usize::from(failed));
            }
        }
        Ok(false)
    }

    /// For blocks that must wholly fail.
    pub(super) fn failure_time(&self, lifetimes: &[f64], context: &Context) -> Result<f64> {
        let width = self.shape[1];
        let mut earliest = Earliest::zero();
        let (mut down, mut across) = (Window::default(), Window::default());
        for &block in &self.blocks {
            let [rows, columns] = self.places(block);
            down.slide(lifetimes, width, block[0], rows, |latest_in_column| {
                // Short windows are quicker one offset at a time, which vectorises.
                if block[1] <= 8 {
                    earliest.add(&across.earliest_by_offsets(latest_in_column, block[1], columns));
                } else {
                    across.slide(latest_in_column, 1, block[1], columns, |latest| {
                        earliest.add(&Earliest(latest[0]));
                        Ok(())
                    })?;
                }
                context.spend(f64::steps(width))
            })?;
        }
        Ok(earliest.0)
    }
}

/// Buffers for the sliding maximum of van Herk, Gil and Werman.
#[derive(Default)]
struct Window {
    suffixes: Vec<f64>,
    prefix: Vec<f64>,
}

impl Window {
    /// Emits the entry-wise maximum of `span` consecutive items of `width` values each,
    /// from each of `places` starts. Items past the end wrap round.
    #[inline(always)]
    fn slide(
        &mut self,
        values: &[f64],
        width: usize,
        span: usize,
        places: usize,
        mut emit: impl FnMut(&[f64]) -> Result<()>,
    ) -> Result<()> {
        let count = values.len() / width;
        let item = |index: usize| {
            &values[(if index < count { index } else { index - count }) * width..][..width]
        };
        self.suffixes.resize(span * width, 0.0);
        for first in (0..places).step_by(span) {
            let mut later: &[f64] = item(first + span - 1);
            for (offset, suffix) in self.suffixes.chunks_exact_mut(width).enumerate().rev() {
                suffix.copy_from_slice(item(first + offset));
                raise(suffix, later);
                later = suffix;
            }
            self.prefix.clear();
            self.prefix.resize(width, f64::NEG_INFINITY);
            for (start, suffix) in (first..places).zip(self.suffixes.chunks_exact_mut(width)) {
                if start > first {
                    raise(&mut self.prefix, item(start + span - 1));
                    raise(suffix, &self.prefix);
                }
                emit(suffix)?;
            }
        }
        Ok(())
    }

    fn earliest_by_offsets(&mut self, values: &[f64], span: usize, places: usize) -> Earliest {
        self.prefix.clear();
        self.prefix.extend_from_slice(&values[..places]);
        for offset in 1..span {
            let (straight, wrapped) = self.prefix.split_at_mut(places.min(values.len() - offset));
            raise(straight, &values[offset..]);
            raise(wrapped, values);
        }
        self.prefix.iter().fold(Earliest::zero(), |earliest, &time| earliest.plus(&Earliest(time)))
    }
}

#[inline(always)]
fn raise(maxima: &mut [f64], values: &[f64]) {
    for (maximum, &value) in maxima.iter_mut().zip(values) {
        *maximum = Earliest(*maximum).times(&Earliest(value)).0;
    }
}
