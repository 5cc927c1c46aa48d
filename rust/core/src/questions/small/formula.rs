//! The structure function as "and" and "or" with no branch, so that samples can go side by side:
//! eight of lifetimes, or 256 of flags.

use std::hint::black_box;

use prefetch_index::prefetch_index;
use smallvec::SmallVec;

use super::BAD_ENTRY;
use super::rows::{Rows, write_lanes};
use crate::diagram::{CutTable, Diagram, ONES};
use crate::error::Result;
use crate::number::{Earliest, LANES, Lanes, Number, Occurred, array_of};
use crate::probability::{Component, Outcome};

/// The samples whose flags of one component fill a vector.
pub(super) const SLICE: usize = LANES * u32::BITS as usize;
/// The flags that are packed together, which those of [`LANES`] samples must fill.
const PACKED: usize = 32;
pub(super) const SHORTEST_SLICED: usize = PACKED / LANES;

#[derive(Clone, Copy)]
pub(super) enum Formula<'a> {
    Cuts(&'a CutTable),
    /// A node has failed if its working successor has, or both its component and its failed
    /// successor.
    Diagram(&'a Diagram),
}

impl Formula<'_> {
    /// Its time, in nodes.
    #[inline(always)]
    pub fn nodes(self) -> usize {
        match self {
            Self::Cuts(table) => table.cells * 2 / 3,
            Self::Diagram(diagram) => diagram.nodes,
        }
    }

    /// The values that it needs as a scratch.
    pub fn scratch(self) -> usize {
        if let Self::Diagram(diagram) = self { 2 * diagram.width() } else { 0 }
    }

    #[inline(always)]
    fn failure<N: Number + Copy>(self, component: impl Fn(usize) -> N, scratch: &mut [N]) -> N {
        match self {
            Self::Cuts(table) => table.failure(component),
            Self::Diagram(diagram) => {
                diagram.value(|index| failing_at(component(index)), failed(), scratch)
            }
        }
    }
}

#[inline(always)]
pub(super) fn failing_at<N: Number>(time: N) -> Component<N> {
    Component { p: N::one(), q: time }
}

/// The terminals under which the root's value is the system's failure.
#[inline(always)]
pub(super) fn failed<N: Number>() -> Outcome<N> {
    Outcome::certain().swapped_if(true)
}

#[inline(always)]
pub(super) fn check(lifetimes: &[f64]) -> Result<()> {
    // One comparison looks at two numbers.
    let halves = lifetimes.iter().zip(&lifetimes[lifetimes.len() / 2..]);
    match halves.fold(0, |count, (a, b)| count + u64::from(a.is_nan() | b.is_nan())) {
        0 => Ok(()),
        _ => Err(BAD_ENTRY),
    }
}

#[inline(always)]
pub(super) fn signed(rows: &Rows, index: usize, sign: f64) -> Lanes<Earliest, LANES> {
    let times = rows.column(index);
    Lanes::from_fn(|lane| Earliest(sign * times.0[lane]))
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn failure_time(formula: Formula, lifetimes: &[f64], sign: f64) -> Result<f64> {
    check(lifetimes)?;
    let mut scratch = SmallVec::<[_; 256]>::new();
    scratch.resize(formula.scratch(), Earliest::zero());
    Ok(sign * formula.failure(|index| Earliest(sign * lifetimes[index]), &mut scratch).0)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn failure_times(
    formula: Formula,
    lifetimes: &[f64],
    sign: f64,
    out: &mut [f64],
) -> Result<()> {
    let size = lifetimes.len() / out.len();
    let mut values = vec![Lanes::<Earliest, LANES>::zero(); size + formula.scratch()];
    let (times, scratch) = values.split_at_mut(size);
    for (out, samples) in out.chunks_mut(LANES).zip(lifetimes.chunks(LANES * size)) {
        check(samples)?;
        let rows = Rows::new(samples, size);
        for (index, times) in times.iter_mut().enumerate() {
            *times = signed(&rows, index, sign);
            black_box(());
        }
        let found = black_box(formula.failure(|index| times[index], scratch));
        write_lanes(out, array_of(|lane| sign * found.0[lane].0));
    }
    Ok(())
}

/// Sample `LANES * bit + lane` of a slice is that bit of that lane.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn works(formula: Formula, flags: &[u8], is_dual: bool, out: &mut [u8]) {
    let (size, negated) = (flags.len() / out.len(), if is_dual { u32::MAX } else { 0 });
    let mut values = vec![Lanes::<Occurred, LANES>::zero(); size + formula.scratch()];
    let (components, scratch) = values.split_at_mut(size);
    let (mut packed, mut padded) = (vec![0; LANES * size], Vec::new());
    for (out, mut slice) in out.chunks_mut(SLICE).zip(flags.chunks(SLICE * size)) {
        if out.len() < SLICE {
            padded.resize(SLICE * size, 0);
            padded[..slice.len()].copy_from_slice(slice);
            slice = &padded;
        }
        pack(slice, &mut packed);
        let lanes: [_; LANES] = array_of(|lane| &packed[lane * size..][..size]);
        for (index, component) in components.iter_mut().enumerate() {
            *component = Lanes::from_fn(|lane| Occurred(lanes[lane][index] ^ negated));
            foresee(slice, size + index);
            black_box(());
        }
        let fails = black_box(formula.failure(|index| components[index], scratch));
        let bytes: [_; 4] = array_of(|byte| {
            u64::from_le_bytes(array_of(|lane| (!(fails.0[lane].0 ^ negated) >> (8 * byte)) as u8))
        });
        let bytes = black_box(bytes);
        let works: [_; 32] = array_of(|bit| (bytes[bit / 8] >> (bit % 8) & ONES).to_le_bytes());
        out.copy_from_slice(&works.as_flattened()[..out.len()]);
    }
}

/// Lays 32 stretches of flags over one another, each as one bit of `out`. Being flat, that does not
/// depend on where samples begin.
#[inline(always)]
fn pack(flags: &[u8], out: &mut [u32]) {
    let len = out.len();
    for byte in 0..4 {
        let stretches: [_; 8] = array_of(|bit| &flags[(8 * byte + bit) * len..][..len]);
        for first in (0..len).step_by(PACKED) {
            let (start, mut bytes) = (first.min(len - PACKED), [0u8; PACKED]);
            for stretch in stretches.iter().rev() {
                let own = &stretch[start..start + PACKED];
                bytes = array_of(|place| 2 * bytes[place] + own[place].min(1));
            }
            let (bytes, words) = (black_box(bytes), &mut out[start..start + PACKED]);
            let kept = if byte == 0 { 0 } else { u32::MAX };
            for (word, own) in words.iter_mut().zip(bytes) {
                *word = *word & kept | u32::from(own) << (8 * byte);
            }
            foresee(flags, (byte * len + first) / PACKED);
        }
    }
}

/// The processor does not foresee so many streams. This asks for one `part` of the next slice, which
/// has two for each component, so that the requests are spread over the work.
#[inline(always)]
fn foresee(slice: &[u8], part: usize) {
    for line in [0, SLICE / 4] {
        prefetch_index(slice, slice.len() + part * SLICE / 2 + line);
    }
}
