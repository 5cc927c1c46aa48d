//! A block that slides over a grid: whether it fails anywhere, and when it first does. A run or a
//! window is a block on a grid of one column.
//!
//! What `s` cells from `i` on join to is `W(s, i)`. Then `W(2s, i) = W(s, i) ∘ W(s, i + s)` and
//! `W(s + 1, i) = W(s, i) ∘ x(i + s)`, so each bit of a side takes at most two flat passes. They go
//! over a band of rows that stays in cache, and take the same time whatever the values.

use crate::context::Context;
use crate::error::Result;
use crate::flags::Flags;
use crate::number::{Earliest, LANES, Lanes, Number};

/// A shorter line has been read in order before a band is set up.
pub(super) const SLIDES_FROM: usize = 100;
/// The cells of a band, unless a block's rows hold more.
const BAND: usize = 2048;
/// Those of the first, where a failure in it would end the work.
const FIRST_BAND: usize = 180;
/// The values that are read before any of them is overwritten.
const TOGETHER: usize = 64;

/// Rows, then columns.
#[derive(Clone, Copy)]
pub(super) struct Sliding {
    pub shape: [usize; 2],
    pub block: [usize; 2],
    /// The places of the block's first cell. Past the far edge, it goes on at the near one.
    pub places: [usize; 2],
}

#[derive(Clone, Copy)]
struct Join<F> {
    of: F,
    /// Whether a cell may be joined twice, so that spans can overlap.
    is_idempotent: bool,
}

impl Sliding {
    /// For `len` of `n` components, which is no more than all.
    pub fn along(n: usize, len: usize, is_ring: bool) -> Self {
        Self { shape: [n, 1], block: [len, 1], places: [if is_ring { n } else { n + 1 - len }, 1] }
    }

    /// Whether `f` cells of the block have failed in some place, or else all.
    pub fn fails(self, failed: Flags, f: Option<usize>, context: &Context) -> Result<bool> {
        match f.map(|f| u8::try_from(f).or(Err(f))) {
            None => self.reaches(failed, 1, Join { of: u8::min, is_idempotent: true }, context),
            Some(Ok(f)) => self.reaches(
                failed,
                f,
                Join { of: u8::saturating_add, is_idempotent: false },
                context,
            ),
            Some(Err(f)) => self.reaches(
                failed,
                f,
                Join { of: usize::saturating_add, is_idempotent: false },
                context,
            ),
        }
    }

    fn reaches<T: Copy + Default + Ord + From<bool>>(
        self,
        failed: Flags,
        threshold: T,
        join: Join<impl Fn(T, T) -> T + Copy>,
        context: &Context,
    ) -> Result<bool> {
        self.bands(
            (failed.bytes, FIRST_BAND),
            |byte| failed.read(byte).into(),
            join,
            context,
            |joined| {
                joined.iter().fold(T::default(), |greatest, &each| greatest.max(each)) >= threshold
            },
        )
    }

    /// When the whole block has first failed.
    pub fn failure_time(self, lifetimes: &[f64], context: &Context) -> Result<f64> {
        let mut earliest = Lanes::<Earliest, LANES>::zero();
        let latest = Join { of: |own: Earliest, other| own.times(&other), is_idempotent: true };
        self.bands((lifetimes, BAND), Earliest, latest, context, |times| {
            let (whole, rest) = times.as_chunks();
            earliest = whole.iter().fold(earliest, |earliest, &times| earliest.plus(&Lanes(times)));
            rest.iter().for_each(|time| earliest.0[0].add(time));
            false
        })?;
        Ok(earliest.total().0)
    }

    /// Shows what the block's cells `join` to in each place, a band at a time, until `is_done`, and
    /// says whether it was. The default value lies between the places of two rows.
    fn bands<C: Copy, T: Copy + Default>(
        self,
        (cells, first_band): (&[C], usize),
        value: impl Fn(C) -> T + Copy,
        join: Join<impl Fn(T, T) -> T + Copy>,
        context: &Context,
        mut is_done: impl FnMut(&[T]) -> bool,
    ) -> Result<bool> {
        let Self { shape: [height, width], block, places } = self;
        let stride = places[1] + block[1] - 1;
        let rows = (BAND / stride).max(2 * block[0]).min(places[0]);
        let most = (rows + block[0] - 1) * stride;
        if most > 2 * BAND {
            context.reserve((2 * most * size_of::<T>()) as f64, "use smaller blocks")?;
        }
        let mut band = Vec::with_capacity(most + TOGETHER);
        let (mut first, mut count) = (0, first_band.div_ceil(stride).max(block[0]));
        while first < places[0] {
            count = count.min(rows);
            let end = places[0].min(first + count) + block[0] - 1;
            band.clear();
            let mut append = |cells: &[C]| band.extend(cells.iter().map(|&cell| value(cell)));
            for rows in [first..end.min(height), 0..end.saturating_sub(height)] {
                let cells = &cells[rows.start * width..rows.end * width];
                for piece in cells.chunks(if stride > width { width } else { most }) {
                    append(piece);
                    append(&piece[..stride - width]);
                }
            }
            slide(&mut band, (block[0], stride), join, context)?;
            slide(&mut band, (block[1], 1), join, context)?;
            for column in places[1]..stride {
                band.iter_mut().skip(column).step_by(stride).for_each(|each| *each = T::default());
            }
            context.spend(f64::steps(band.len()))?;
            if is_done(&band) {
                return Ok(true);
            }
            (first, count) = (first + count, 4 * count);
        }
        Ok(false)
    }
}

/// Joins each value in place with those that follow, `len` in all and `stride` apart.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn slide<T: Copy + Default>(
    values: &mut Vec<T>,
    (len, stride): (usize, usize),
    join: Join<impl Fn(T, T) -> T>,
    context: &Context,
) -> Result<()> {
    let (mut end, mut span) = (values.len(), 1);
    values.extend([T::default(); TOGETHER]);
    let cells =
        if join.is_idempotent || len.is_power_of_two() { Vec::new() } else { values.clone() };
    while span < len {
        // A sum can be doubled once its span is the leading bits of `len`.
        let doubles = join.is_idempotent || len >> (len.ilog2() - span.ilog2()) == span;
        let more = if doubles { span.min(len - span) } else { 1 };
        let offset = stride * if doubles { more } else { span };
        (end, span) = (end - more * stride, span + more);
        for first in (0..end).step_by(TOGETHER) {
            let source = if doubles { &values[..] } else { &cells };
            let Some(&later) = source[first + offset..].first_chunk::<TOGETHER>() else { break };
            for (earlier, later) in values[first..][..TOGETHER].iter_mut().zip(&later) {
                *earlier = (join.of)(*earlier, *later);
            }
        }
        context.spend(f64::work(end / 4))?;
    }
    values.truncate(end);
    Ok(())
}
