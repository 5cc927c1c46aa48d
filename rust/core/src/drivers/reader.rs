//! Reads a scenario into the lanes of a sweep, and checks it while it is in cache.

use std::hint::black_box;

use super::PIECE;
use crate::error::{Error, Result};
use crate::number::{Floating, LANES, Scalar, array_of};
use crate::probability::{Component, Probabilities};
use crate::scenario::Scenario;

/// What lies past an end that does not wrap, as `q` and as `p`.
static WORKING: [[f64; PIECE]; 2] = [[0.0; PIECE], [1.0; PIECE]];

#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    pub scenario: Scenario<'a>,
    pub n: usize,
    /// Whether the positions before 0, and those from `n` on, go round. If not, they work.
    pub wraps: [bool; 2],
    /// The rows of a grid that is read column by column, or 1.
    pub rows: usize,
}

impl Reader<'_> {
    /// The entry that stands at a position within the system.
    #[inline(always)]
    pub fn entry(&self, position: usize) -> usize {
        let rows = self.rows;
        if rows == 1 { position } else { position % rows * (self.n / rows) + position / rows }
    }

    /// Where a position lies within the system, if it does, and how far on that stays so.
    #[inline(always)]
    fn locate(&self, position: isize) -> (Option<usize>, usize) {
        let within = match position as usize {
            within if within < self.n => within,
            _ if self.wraps[usize::from(position > 0)] => {
                position.rem_euclid(self.n as isize) as usize
            }
            _ => return (None, if position < 0 { position.unsigned_abs() } else { usize::MAX }),
        };
        (Some(within), self.n - within)
    }

    /// Fills `out` from the position `start(lane)` on, in each lane. An entry out of range is an
    /// error that does not know its index.
    #[inline(always)]
    pub fn fill<N: Floating>(
        &self,
        start: impl Fn(usize) -> isize,
        out: &mut [Component<N>],
    ) -> Result<()> {
        let starts = array_of(|lane| if lane < N::WIDTH { start(lane) } else { 0 });
        if fill(self, &starts, out) {
            Ok(())
        } else {
            Err(Error::BadEntry { index: 0, value: f64::NAN })
        }
    }

    /// Reads from `firsts` on, where no lane crosses an end.
    #[inline(always)]
    fn read<N: Floating>(&self, firsts: &[Option<usize>; LANES], out: &mut [Component<N>]) -> bool {
        let given = match self.scenario {
            Scenario::Each(given) if N::NATIVE => given,
            _ => return self.read_one_by_one(firsts, out),
        };
        if self.rows == 1 {
            return gather(given, firsts, (out, 1));
        }
        // The positions in one row of the grid are neighbours in memory.
        let mut valid = true;
        for row in 0..self.rows.min(out.len()) {
            let entries = firsts.map(|first| first.map(|first| self.entry(first + row)));
            valid &= gather(given, &entries, (&mut out[row..], self.rows));
        }
        valid
    }

    #[inline(always)]
    fn read_one_by_one<N: Floating>(
        &self,
        firsts: &[Option<usize>; LANES],
        out: &mut [Component<N>],
    ) -> bool {
        if self.scenario.common().is_some() {
            let [common, past] = [self.scenario.get(0), Component::working()];
            let of = |lane: usize| if firsts[lane].is_some() { common } else { past };
            let (p, q) = (N::from_lanes(|lane| of(lane).p), N::from_lanes(|lane| of(lane).q));
            out.fill(Component { p, q });
            return true;
        }
        let mut valid = true;
        for (lane, first) in firsts[..N::WIDTH].iter().enumerate() {
            for (offset, out) in out.iter_mut().enumerate() {
                let entry = first.map(|first| self.entry(first + offset));
                let Component { p, q } =
                    entry.map_or(Component::working(), |entry| self.scenario.get(entry));
                (*out.p.lane_mut(lane), *out.q.lane_mut(lane)) = (p, q);
                if let (Scenario::Each(given), Some(entry)) = (&self.scenario, entry) {
                    valid &= given.slice(entry..entry + 1).is_in_range();
                }
            }
        }
        valid
    }
}

/// Says whether the entries are in range.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn fill<N: Floating>(reader: &Reader, starts: &[isize; LANES], out: &mut [Component<N>]) -> bool {
    let (mut done, mut valid) = (0, true);
    while done < out.len() {
        let (mut firsts, mut len) = ([None; LANES], PIECE.min(out.len() - done));
        for lane in 0..N::WIDTH {
            let (first, room) = reader.locate(starts[lane] + done as isize);
            (firsts[lane], len) = (first, len.min(room));
        }
        valid &= reader.read(&firsts, &mut out[done..done + len]);
        done += len;
    }
    valid
}

/// Reads a run of entries for each lane, and says whether they are in range.
#[inline(always)]
fn gather<N: Floating>(
    given: Probabilities,
    firsts: &[Option<usize>; LANES],
    (out, stride): (&mut [Component<N>], usize),
) -> bool {
    let len = out.len().div_ceil(stride);
    match given {
        Probabilities::Failed(q) => {
            transpose::<N, false>(runs::<N>(q, firsts, len, &WORKING[0]), out, stride)
        }
        Probabilities::Working(p) => {
            transpose::<N, true>(runs::<N>(p, firsts, len, &WORKING[1]), out, stride)
        }
        Probabilities::Both { p, q } => {
            transpose::<N, false>(runs::<N>(q, firsts, len, &WORKING[0]), out, stride)
                & keep_smaller(runs::<N>(p, firsts, len, &WORKING[1]), out, stride)
        }
    }
}

/// From runs of `p`, or of `q`. Plain loops, because closures keep this from vectorising.
#[inline(always)]
fn transpose<N: Floating, const IS_P: bool>(
    runs: [&[f64]; LANES],
    out: &mut [Component<N>],
    stride: usize,
) -> bool {
    if N::WIDTH == 1 && stride == 1 {
        for (out, &given) in out.iter_mut().zip(runs[0]) {
            let here =
                if IS_P { Component::from_p(given.abs()) } else { Component::from_q(given.abs()) };
            *out = here.map(|&chance| N::from_lanes(|_| N::Lane::from_float(chance)));
        }
        return Probabilities::Failed(runs[0]).is_in_range();
    }
    let mut bits = [0u64; LANES];
    for index in 0..runs[0].len() {
        let mut here = Component::<N>::working();
        for lane in 0..N::WIDTH {
            let (given, other) = (runs[lane][index], 1.0 - runs[lane][index]);
            bits[lane] |= given.to_bits() | other.to_bits();
            *here.q.lane_mut(lane) = N::Lane::from_float(given.abs());
            *here.p.lane_mut(lane) = N::Lane::from_float(other);
        }
        out[index * stride] = if IS_P { here.swapped() } else { here };
        // The lanes are the vectors: the compiler must not make others along the loop.
        black_box(());
    }
    // The first bit of a float marks a negative one or minus zero, and the second 2 or more or NaN.
    bits.iter().fold(0, |any, bits| any | bits) >> 62 == 0 || are_in_range(&runs[..N::WIDTH])
}

/// Takes `p` in the place of the `q` that has been read, where it is the smaller.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "the lanes are indexed in step")]
fn keep_smaller<N: Floating>(
    runs: [&[f64]; LANES],
    out: &mut [Component<N>],
    stride: usize,
) -> bool {
    for index in 0..runs[0].len() {
        let out = &mut out[index * stride];
        for lane in 0..N::WIDTH {
            let Component { p, q } =
                Component::from_smaller(runs[lane][index], out.q.lane(lane).to_float());
            (*out.p.lane_mut(lane), *out.q.lane_mut(lane)) =
                (N::Lane::from_float(p), N::Lane::from_float(q));
        }
    }
    are_in_range(&runs[..N::WIDTH])
}

#[inline(always)]
fn are_in_range(runs: &[&[f64]]) -> bool {
    runs.iter().all(|run| Probabilities::Failed(run).is_in_range())
}

#[inline(always)]
fn runs<'a, N: Floating>(
    values: &'a [f64],
    firsts: &[Option<usize>; LANES],
    len: usize,
    past: &'a [f64],
) -> [&'a [f64]; LANES] {
    let mut runs = [past; LANES];
    for lane in 0..N::WIDTH {
        runs[lane] = &firsts[lane].map_or(past, |first| &values[first..])[..len];
    }
    runs
}
