//! Stretches under failures that come in bursts.
//!
//! If one regime is the better one at every component, and is likelier after itself than after the
//! other, Harris's inequality still holds. Working in that regime is then a reset. A rare regime can
//! dominate a tiny unreliability, so a run-up must forget to below the range of floats.

use super::layout::Resets;
use super::{Layout, PIECE, Reader, Track, stretches};
use crate::bursts::{Bursts, matrices};
use crate::context::{Context, Price};
use crate::error::{Error, Result};
use crate::number::{Float, Floating, LANES, Lanes, Matrix, Number, Vector};
use crate::probability::{Component, Outcome, Probabilities};
use crate::scenario::{Need, Scenario};

/// The outcome, unless the regimes are not in order or remember too long, floats lack the range, or
/// an entry of an array is bad. The other rates must be in range.
pub(crate) fn outcome(
    track: &impl Track,
    (bursts, is_dual): (&Bursts, bool),
    need: Need,
    context: &Context,
) -> Result<Option<Outcome<Float>>> {
    let extent = track.extent();
    let regimes = Regimes::new(bursts, is_dual, extent.n, extent.ring);
    let fill = |starts: &[isize; LANES], out: &mut _| regimes.resets(starts, out);
    let resets = Resets { fill: &fill, caution: 1e-308 };
    let terms = (need, Price::FLOAT.times(8.0));
    let found = Layout::forgetting(&extent, resets, true, false, context).and_then(|layout| {
        match layout.filter(|layout| layout.is_sound(&extent, 1.0)) {
            None => Ok(None),
            Some(layout @ Layout { lanes: 1, .. }) => {
                stretches::joined(track, || regimes.filler::<f64>(), layout, terms, context)
            }
            Some(layout) => {
                // Half as many lanes leave room in the registers for a matrix or two.
                let layout = Layout { groups: 2 * layout.groups, lanes: LANES / 2, ..layout };
                stretches::joined(
                    track,
                    || regimes.filler::<Lanes<f64, { LANES / 2 }>>(),
                    layout,
                    terms,
                    context,
                )
            }
        }
    });
    match found {
        Err(Error::BadEntry { .. }) => Ok(None),
        found => Ok(found?.filter(|outcome| need.is_met_by_rescaled(outcome))),
    }
}

/// The rates with the regime that should be the better one first.
struct Regimes<'a> {
    /// For leaving each regime, and for failing in each.
    readers: [Reader<'a>; 4],
    /// The first component's chances to be in each.
    start: Component<f64>,
}

impl<'a> Regimes<'a> {
    fn new(bursts: &Bursts<'a>, is_dual: bool, n: usize, ring: bool) -> Self {
        let [enter, leave, good, bad] = bursts.rates().map(Probabilities::Failed);
        let start = Component::from_q(bursts.start());
        let (rates, start) = match is_dual {
            false => ([enter, leave, good, bad], start),
            true => ([leave, enter, bad.swapped(), good.swapped()], start.swapped()),
        };
        let reader =
            |rate| Reader { scenario: Scenario::of_rate(rate), n, wraps: [ring, false], rows: 1 };
        Self { readers: rates.map(reader), start }
    }

    /// The chances to work in the better regime after the worse.
    fn resets(&self, starts: &[isize; LANES], out: &mut [Component<Vector>]) -> Result<()> {
        let [_, returns, better, _] = &self.readers;
        let mut chances = vec![Component::<Vector>::working(); out.len()];
        returns.fill(|lane| starts[lane], &mut chances)?;
        better.fill(|lane| starts[lane], out)?;
        for (offset, (out, returns)) in (0..).zip(out.iter_mut().zip(chances)) {
            let mut resets = returns.q.times(&out.p);
            for (lane, start) in starts.iter().enumerate() {
                resets.0[lane] = match start + offset {
                    ..0 if !better.wraps[0] => 1.0,
                    0 => 0.0,
                    _ => resets.0[lane],
                };
            }
            *out = Component { p: resets, q: Vector::from_lanes(|lane| 1.0 - resets.0[lane]) };
        }
        Ok(())
    }

    /// An entry that puts the regimes out of order counts as a bad one.
    fn filler<N: Floating<Lane = f64>>(
        &self,
    ) -> impl FnMut(&[isize; LANES], &mut [Component<Matrix<N>>]) -> Result<()> {
        let (mut rates, mut first) = ([(); 4].map(|()| vec![Component::working(); PIECE]), None);
        move |starts, out| {
            let is_in_hand =
                |&first: &isize| starts[0] + out.len() as isize <= first + PIECE as isize;
            if !first.as_ref().is_some_and(is_in_hand) {
                self.read(starts, &mut rates)?;
                first = Some(starts[0]);
            }
            let offset = first.map_or(0, |first| starts[0].abs_diff(first));
            match combine(rates.each_ref().map(|rate| &rate[offset..]), out) {
                true => Ok(()),
                false => Err(Error::BadEntry { index: 0, value: f64::NAN }),
            }
        }
    }

    fn read<N: Floating<Lane = f64>>(
        &self,
        starts: &[isize; LANES],
        rates: &mut [Vec<Component<N>>; 4],
    ) -> Result<()> {
        for (reader, rate) in self.readers.iter().zip(&mut *rates) {
            reader.fill(|lane| starts[lane], rate)?;
        }
        for lane in (0..N::WIDTH).filter(|&lane| (1 - PIECE as isize..=0).contains(&starts[lane])) {
            // The first component forgets the regime before it.
            for (rate, moves) in rates.iter_mut().zip([self.start, self.start.swapped()]) {
                let here = &mut rate[starts[lane].unsigned_abs()];
                (*here.p.lane_mut(lane), *here.q.lane_mut(lane)) = (moves.p, moves.q);
            }
        }
        Ok(())
    }
}

/// Writes the matrices of the components, and says whether their regimes are in order.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn combine<N: Floating<Lane = f64>>(
    [leaves, returns, better, worse]: [&[Component<N>]; 4],
    out: &mut [Component<Matrix<N>>],
) -> bool {
    let mut disorder = [0u64; LANES];
    for (index, out) in out.iter_mut().enumerate() {
        for (lane, disorder) in disorder[..N::WIDTH].iter_mut().enumerate() {
            let in_order = (leaves[index].q.lane(lane) <= returns[index].p.lane(lane))
                & (better[index].q.lane(lane) <= worse[index].q.lane(lane));
            *disorder |= if in_order { 0 } else { u64::MAX };
        }
        // The lanes are the vectors: the compiler must not make others along the loop.
        std::hint::black_box(());
        *out = matrices([&leaves[index], &returns[index]], [&better[index], &worse[index]]);
    }
    disorder == [0; LANES]
}
