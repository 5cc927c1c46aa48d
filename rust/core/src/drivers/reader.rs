//! Reads a scenario into the lanes of a sweep, and checks it while it is in cache.

use std::array::from_fn;

use crate::context::Context;
use crate::error::{Error, Result};
use crate::number::{Floating, LANES, Scalar, Vector};
use crate::probability::{Component, Probabilities};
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
    let straight = N::NATIVE && reader.places.is_none() && len <= n;
    let inside = |lane: usize| straight && starts[lane] >= 0 && starts[lane] as usize + len <= n;
    // A lane that crosses an end reads the first entries for now, and is mended below.
    let firsts: [usize; LANES] =
        from_fn(|lane| if inside(lane) { starts[lane] as usize } else { 0 });
    let mut valid = true;
    match reader.scenario {
        _ if !straight => {}
        Scenario::Each(Probabilities::Failed(q)) => {
            let q = rows::<N>(q, firsts, len, &mut valid);
            gather(out, |lane, index| Component::from_q(q[lane][index].abs()));
        }
        Scenario::Each(Probabilities::Working(p)) => {
            let p = rows::<N>(p, firsts, len, &mut valid);
            gather(out, |lane, index| Component::from_p(p[lane][index].abs()));
        }
        Scenario::Each(Probabilities::Both { p, q }) => {
            let (p, q) =
                (rows::<N>(p, firsts, len, &mut valid), rows::<N>(q, firsts, len, &mut valid));
            gather(out, |lane, index| Component::from_smaller(p[lane][index], q[lane][index]));
        }
        Scenario::Identical(_, common) => gather(out, |_, _| common),
        Scenario::LogOdds(..) => {
            gather(out, |lane, index| reader.scenario.component(firsts[lane] + index))
        }
    }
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
fn rows<'a, N: Floating>(
    values: &'a [f64],
    firsts: [usize; LANES],
    len: usize,
    valid: &mut bool,
) -> [&'a [f64]; LANES] {
    let rows: [&[f64]; LANES] = from_fn(|lane| &values[firsts[lane]..][..len]);
    for row in &rows[..N::WIDTH] {
        *valid &= Probabilities::Failed(row).is_in_range();
    }
    rows
}

#[inline(always)]
fn gather<N: Floating>(out: &mut [Component<N>], get: impl Fn(usize, usize) -> Component<f64>) {
    for (index, out) in out.iter_mut().enumerate() {
        out.p = N::from_lanes(|lane| N::Lane::from_float(get(lane, index).p));
        out.q = N::from_lanes(|lane| N::Lane::from_float(get(lane, index).q));
    }
}

/// Up to [`LANES`] scenarios of `size` components as lanes. Spare lanes repeat the last.
pub(crate) fn side_by_side(
    given: Probabilities,
    size: usize,
    context: &Context,
) -> Result<Vec<Component<Vector>>> {
    let (n, mut components) = (given.len(), Vec::new());
    let reader = Reader { scenario: Scenario::Each(given), n, wraps: [false; 2], places: None };
    context.grow(&mut components, size, Component::working())?;
    reader.fill(|lane| (lane * size).min(n - size) as isize, &mut components)?;
    Ok(components)
}
