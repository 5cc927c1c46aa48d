//! Reads a scenario into the lanes of a sweep, and checks it while it is in cache.

use std::array::from_fn;

use smallvec::SmallVec;

use super::{PIECE, Sweeper};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::number::{Floating, LANES, Scalar, Vector};
use crate::probability::{Component, Outcome, Probabilities};
use crate::scenario::Scenario;

#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    pub scenario: Scenario<'a>,
    pub n: usize,
    /// Whether the positions before 0, and those from `n` on, go round. If not, they work.
    pub wraps: [bool; 2],
    pub places: Option<&'a (dyn Fn(usize) -> usize + Sync)>,
}

impl Reader<'_> {
    #[inline(always)]
    pub fn get<N: Scalar>(&self, position: isize) -> Component<N> {
        let mut index = position as usize;
        if index >= self.n {
            if !self.wraps[usize::from(position > 0)] {
                return Component::working();
            }
            index = position.rem_euclid(self.n as isize) as usize;
        }
        self.scenario.get(self.places.map_or(index, |place| place(index)))
    }

    /// Fills `out` from the position `start(lane)` on, in each lane. An entry out of range is an
    /// error that does not know its index.
    #[inline(always)]
    pub fn fill<N: Floating>(
        &self,
        start: impl Fn(usize) -> isize,
        out: &mut [Component<N>],
    ) -> Result<()> {
        let starts = from_fn(|lane| if lane < N::WIDTH { start(lane) } else { 0 });
        if fill(self, starts, out) {
            Ok(())
        } else {
            Err(Error::BadEntry { index: 0, value: f64::NAN })
        }
    }
}

/// Says whether the entries are in range.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn fill<N: Floating>(reader: &Reader, starts: [isize; LANES], out: &mut [Component<N>]) -> bool {
    let (len, n) = (out.len(), reader.n);
    let straight = N::NATIVE
        && reader.places.is_none()
        && len <= n
        && !matches!(reader.scenario, Scenario::LogOdds(..));
    let inside = |lane: usize| straight && starts[lane] >= 0 && starts[lane] as usize + len <= n;
    // A lane that crosses an end reads the first entries for now, and is mended below.
    let firsts: [usize; LANES] =
        from_fn(|lane| if inside(lane) { starts[lane] as usize } else { 0 });
    let mut valid = match reader.scenario {
        _ if !straight => true,
        Scenario::Each(Probabilities::Failed(q)) => gather::<N, false>(rows(q, firsts, len), out),
        Scenario::Each(Probabilities::Working(p)) => gather::<N, true>(rows(p, firsts, len), out),
        Scenario::Each(Probabilities::Both { p, q }) => {
            keep_smaller(gather::<N, false>(rows(q, firsts, len), out), rows(p, firsts, len), out)
        }
        Scenario::Identical(..) | Scenario::LogOdds(..) => {
            out.fill(reader.scenario.get(0).map(|&chance| N::from_lanes(|_| chance)));
            true
        }
    };
    for lane in (0..N::WIDTH).filter(|&lane| !inside(lane)) {
        for (position, out) in (starts[lane]..).zip(&mut *out) {
            let Component { p, q } = reader.get(position);
            (*out.p.lane_mut(lane), *out.q.lane_mut(lane)) = (p, q);
        }
        if let Scenario::Each(given) = reader.scenario {
            // The positions that wrap are read in their own right by some other stretch.
            let own =
                starts[lane].max(0) as usize..n.min((starts[lane] + len as isize).max(0) as usize);
            valid &= match reader.places {
                None => own.is_empty() || given.slice(own).is_in_range(),
                Some(place) => {
                    own.map(place).all(|index| given.slice(index..index + 1).is_in_range())
                }
            };
        }
    }
    valid
}

#[inline(always)]
fn rows(values: &[f64], firsts: [usize; LANES], len: usize) -> [&[f64]; LANES] {
    let mut rows = [values; LANES];
    for lane in 0..LANES {
        rows[lane] = &values[firsts[lane]..][..len];
    }
    rows
}

/// Transposes rows of `p`, or of `q`. Plain loops, because closures keep this from vectorising.
#[inline(always)]
fn gather<N: Floating, const IS_P: bool>(rows: [&[f64]; LANES], out: &mut [Component<N>]) -> bool {
    let mut bad = [0u64; LANES];
    if N::WIDTH == 1 {
        for (out, &given) in out.iter_mut().zip(rows[0]) {
            let here =
                if IS_P { Component::from_p(given.abs()) } else { Component::from_q(given.abs()) };
            *out = here.map(|&chance| N::from_lanes(|_| N::Lane::from_float(chance)));
        }
        return Probabilities::Failed(rows[0]).is_in_range();
    }
    for (index, out) in out.iter_mut().enumerate() {
        let mut here = Component::<N>::working();
        for lane in 0..N::WIDTH {
            let (given, other) = (rows[lane][index], 1.0 - rows[lane][index]);
            bad[lane] |= if given >= 0.0 && other >= 0.0 { 0 } else { u64::MAX };
            *here.q.lane_mut(lane) = N::Lane::from_float(given.abs());
            *here.p.lane_mut(lane) = N::Lane::from_float(other);
        }
        *out = if IS_P { here.swapped() } else { here };
    }
    bad.iter().fold(0, |any, bad| any | bad) == 0
}

/// Takes `p` in the place of the `q` that has been read, where it is the smaller.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "the lanes are indexed in step")]
fn keep_smaller<N: Floating>(valid: bool, rows: [&[f64]; LANES], out: &mut [Component<N>]) -> bool {
    for (index, out) in out.iter_mut().enumerate() {
        for lane in 0..N::WIDTH {
            let Component { p, q } =
                Component::from_smaller(rows[lane][index], out.q.lane(lane).to_float());
            (*out.p.lane_mut(lane), *out.q.lane_mut(lane)) =
                (N::Lane::from_float(p), N::Lane::from_float(q));
        }
    }
    valid && rows[..N::WIDTH].iter().all(|row| Probabilities::Working(row).is_in_range())
}

/// Whole scenarios of `size` components, one for each lane. Spare lanes repeat the last.
#[derive(Clone, Copy)]
pub(crate) struct SideBySide<'a> {
    reader: Reader<'a>,
    size: usize,
}

impl<'a> SideBySide<'a> {
    /// The scenario has the `entries` of one or more, one after another.
    pub fn new(scenario: Scenario<'a>, entries: usize, size: usize) -> Self {
        Self { reader: Reader { scenario, n: entries, wraps: [false; 2], places: None }, size }
    }

    #[inline(always)]
    fn fill<N: Floating>(&self, first: usize, out: &mut [Component<N>]) -> Result<()> {
        self.reader
            .fill(|lane| ((lane * self.size).min(self.reader.n - self.size) + first) as isize, out)
    }

    /// A plain sweep, whose lanes have the bits that each would have alone.
    #[inline(always)]
    pub fn run<N: Floating>(
        &self,
        mut sweeper: impl Sweeper<N>,
        context: &Context,
    ) -> Result<Outcome<N>> {
        let mut components =
            SmallVec::<[_; 16]>::from_elem(Component::working(), self.size.min(PIECE));
        for first in (0..self.size).step_by(PIECE) {
            let components = &mut components[..PIECE.min(self.size - first)];
            self.fill(first, components)?;
            sweeper.read(components, context)?;
        }
        Ok(Outcome { works: sweeper.working(), fails: sweeper.take_failed() })
    }

    /// All components, for a sweep that does not read them in order.
    pub fn all(&self) -> Result<Vec<Component<Vector>>> {
        let mut components = vec![Component::working(); self.size];
        self.fill(0, &mut components).map(|()| components)
    }
}
