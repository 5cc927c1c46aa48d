//! When a line first has a run of failed components, with several starts of the run as lanes. Along a
//! sample, nothing has to be turned into lanes.

use std::hint::black_box;

use prefetch_index::prefetch_index;
use smallvec::SmallVec;

use super::formula::check;
use super::rows::write_lanes;
use crate::diagram::{Shift, UNROLLED};
use crate::error::Result;
use crate::number::{Earliest, LANES, Lanes, Number, array_of};

const STARTS: usize = 4;
/// The spans that one pass over a long run joins.
const JOINED: usize = 4;
/// Cuts with this many cells in all are read before a scratch has been set up.
const FEW_CELLS: usize = 300;
/// A longer line does not stay in cache.
const LONGEST: usize = 2048;

type ByStart = Lanes<Earliest, STARTS>;
type Scratch = SmallVec<[f64; 256]>;

#[inline(always)]
pub(super) fn serves(Shift { n, width, is_run, .. }: Shift) -> bool {
    is_run && width > 1 && n + 1 >= width + STARTS && (width <= UNROLLED || n <= LONGEST)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn failure_time(shift: Shift, lifetimes: &[f64], sign: f64) -> Result<f64> {
    check(lifetimes)?;
    let mut runs = [Lanes::zero()];
    first_runs(shift, lifetimes, sign, &mut Scratch::new(), &mut runs);
    Ok(sign * black_box(runs)[0].total().0)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn failure_times(
    shift: Shift,
    lifetimes: &[f64],
    sign: f64,
    out: &mut [f64],
) -> Result<()> {
    let (mut runs, mut scratch) = ([Lanes::zero(); LANES], Scratch::new());
    for (out, samples) in out.chunks_mut(LANES).zip(lifetimes.chunks(LANES * shift.n)) {
        check(samples)?;
        first_runs(shift, samples, sign, &mut scratch, &mut runs[..out.len()]);
        let runs = black_box(&runs);
        write_lanes(out, array_of(|sample| sign * runs[sample].total().0));
    }
    Ok(())
}

/// Writes for each sample the earliest time among the starts that each lane has tried.
#[inline(always)]
fn first_runs(
    Shift { n, width, .. }: Shift,
    samples: &[f64],
    sign: f64,
    scratch: &mut Scratch,
    out: &mut [ByStart],
) {
    match width {
        2 => earliest(samples, (n, n), 1..2, sign, out),
        3 => earliest(samples, (n, n), 1..3, sign, out),
        4 => earliest(samples, (n, n), 1..4, sign, out),
        5 => earliest(samples, (n, n), 1..5, sign, out),
        _ if out.len() * width * (n + 1 - width) <= FEW_CELLS => {
            earliest(samples, (n, n), 1..width, sign, out)
        }
        _ => {
            let (spans, len) = widened(samples, width, sign, scratch);
            let offsets = (1..JOINED).map(|place| (place * len).min(width - len));
            earliest(spans, (n, n + 1 - len), offsets, 1.0, out);
        }
    }
}

/// When a span from each place on has failed, and its length, of which [`JOINED`] cover a run of `width`.
/// The passes are flat: a span that reaches into the next sample is never read.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn widened<'a>(
    samples: &[f64],
    width: usize,
    sign: f64,
    scratch: &'a mut Scratch,
) -> (&'a [f64], usize) {
    let (mut end, mut len) = (samples.len(), 1);
    scratch.resize(if width > JOINED * JOINED { 2 * end } else { end }, 0.0);
    let (mut next, mut spans) = scratch.split_at_mut(end);
    while JOINED * len < width {
        let (times, sign) = if len == 1 { (samples, sign) } else { (&*spans, 1.0) };
        end -= (JOINED - 1) * len;
        let parts: [_; JOINED] = array_of(|place| &times[place * len..][..end]);
        for (start, next) in next[..end].iter_mut().enumerate() {
            let [a, b, c, d] = array_of(|place| Earliest(sign * parts[place][start]));
            *next = a.times(&b).times(&c.times(&d)).0;
        }
        (next, spans, len) = (spans, next, JOINED * len);
    }
    (spans, len)
}

/// Samples lie `stride` apart, and each has `len` times.
#[inline(always)]
fn earliest(
    samples: &[f64],
    (stride, len): (usize, usize),
    offsets: impl DoubleEndedIterator<Item = usize> + Clone,
    sign: f64,
    out: &mut [ByStart],
) {
    // The compiler would shuffle what is quicker read again, if it knew that nothing changes it.
    let (samples, width) = (black_box(samples), offsets.clone().next_back().unwrap_or(0) + STARTS);
    for (sample, out) in out.iter_mut().enumerate() {
        let mut rest = &samples[sample * stride..][..len];
        let mut earliest = latest(&rest[len - width..][..width], offsets.clone(), sign);
        while rest.len() > width {
            earliest.add(&latest(&rest[..width], offsets.clone(), sign));
            prefetch_index(rest, LANES * stride);
            rest = &rest[STARTS..];
        }
        *out = earliest;
    }
}

/// For each of the first starts, the latest of its own time and those at these `offsets` from it.
#[inline(always)]
fn latest(times: &[f64], offsets: impl Iterator<Item = usize>, sign: f64) -> ByStart {
    let from = |offset: usize| {
        let times = &times[offset..][..STARTS];
        Lanes::from_fn(|lane| Earliest(sign * times[lane]))
    };
    let mut latest = from(0);
    for offset in offsets {
        latest = latest.times(&from(offset));
        black_box(());
    }
    latest
}
