//! Scenarios that lie one after another, read side by side as lanes.

use std::hint::black_box;

use prefetch_index::prefetch_index;

use super::BAD_ENTRY;
use crate::error::Result;
use crate::number::{Floating, LANES, Vector, array_of};
use crate::probability::{Component, Probabilities, Scenarios};

/// Up to [`LANES`] rows, of which spare ones repeat the last.
pub(super) struct Rows<'a> {
    rows: [&'a [f64]; LANES],
    /// The bits of all the probabilities that have been read, and of their complements.
    bits: [u64; LANES / 2],
}

impl<'a> Rows<'a> {
    #[inline(always)]
    pub fn new(values: &'a [f64], size: usize) -> Self {
        let last = values.len() - size;
        Self {
            rows: array_of(|lane| &values[(lane * size).min(last)..][..size]),
            bits: [0; LANES / 2],
        }
    }

    #[inline(always)]
    pub fn column(&self, index: usize) -> Vector {
        // The processor does not foresee reads across rows, so each asks for a line of later ones.
        prefetch_index(self.rows[LANES - 1], LANES * (index + self.rows[0].len()));
        Vector::from_lanes(|lane| self.rows[lane][index])
    }

    /// A column of `p`, or of `q`.
    #[inline(always)]
    pub fn component<const IS_P: bool>(&mut self, index: usize) -> Component<Vector> {
        let q = self.column(index);
        let p = Vector::from_lanes(|lane| 1.0 - q.0[lane]);
        let bits = |lane: usize| q.0[lane].to_bits() | p.0[lane].to_bits();
        self.bits = array_of(|lane| self.bits[lane] | bits(lane) | bits(lane + LANES / 2));
        if IS_P { Component { p: q, q: p } } else { Component { p, q } }
    }

    /// The first bit of a float marks a negative one or minus zero, and the second 2 or more or NaN.
    #[inline(always)]
    pub fn check(&self, given: Probabilities) -> Result<()> {
        let is_plain = black_box(self.bits).iter().fold(0, |any, bits| any | bits) >> 62 == 0;
        if is_plain || is_in_range(given) { Ok(()) } else { Err(BAD_ENTRY) }
    }
}

#[cold]
fn is_in_range(given: Probabilities) -> bool {
    given.is_in_range()
}

/// The entries of the `count` scenarios from `first` on.
#[inline(always)]
pub(super) fn entries<'a>(
    scenarios: Scenarios<Probabilities<'a>>,
    size: usize,
    first: usize,
    count: usize,
) -> Probabilities<'a> {
    let stride = scenarios.stride(size);
    scenarios.entries().slice(first * stride..(first + count) * stride)
}

/// Writes those scenarios as lanes.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn load(
    scenarios: Scenarios<Probabilities>,
    first: usize,
    count: usize,
    out: &mut [Component<Vector>],
) -> Result<()> {
    let (size, given) = (out.len(), entries(scenarios, out.len(), first, count));
    let joined = |lanes: [Component<f64>; LANES]| Component {
        p: Vector::from_lanes(|lane| lanes[lane].p),
        q: Vector::from_lanes(|lane| lanes[lane].q),
    };
    match given {
        Probabilities::Failed(q) if !scenarios.is_identical() => return transpose::<false>(q, out),
        Probabilities::Working(p) if !scenarios.is_identical() => return transpose::<true>(p, out),
        _ if !given.is_in_range() => return Err(BAD_ENTRY),
        Probabilities::Both { p, q } if !scenarios.is_identical() => {
            let (p, q) = (Rows::new(p, size), Rows::new(q, size));
            for (index, out) in out.iter_mut().enumerate() {
                let (p, q) = (p.column(index), q.column(index));
                *out = joined(array_of(|lane| Component::from_smaller(p.0[lane], q.0[lane])));
                black_box(());
            }
        }
        _ => out.fill(joined(array_of(|lane| given.get(lane.min(count - 1))))),
    }
    Ok(())
}

#[inline(always)]
fn transpose<const IS_P: bool>(values: &[f64], out: &mut [Component<Vector>]) -> Result<()> {
    let mut rows = Rows::new(values, out.len());
    for (index, out) in out.iter_mut().enumerate() {
        // A lane that is stored as it was read would be stored by itself.
        *out = rows
            .component::<IS_P>(index)
            .map(|lanes| Vector::from_lanes(|lane| lanes.0[lane].abs()));
        // The lanes are the vectors: the compiler must not make others along the loop.
        black_box(());
    }
    rows.check(Probabilities::Failed(values))
}

/// As many lanes as `out` has room for.
#[inline(always)]
pub(super) fn write_lanes(out: &mut [f64], lanes: [f64; LANES]) {
    match out.first_chunk_mut() {
        Some(whole) => *whole = lanes,
        // A plain copy would be merged with the other into one call.
        None => out.iter_mut().zip(black_box(lanes)).for_each(|(out, lane)| *out = black_box(lane)),
    }
}
