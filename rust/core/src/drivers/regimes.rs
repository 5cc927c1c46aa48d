//! Segments under failures that come in bursts.
//!
//! If one regime is the better one at every component, and is likelier after itself than after the
//! other, Harris's inequality still holds. Working in that regime is then a regeneration. If it is
//! up to `slack` times likelier after the other, no state is worth more than `slack` times the one
//! after a regeneration. A rare regime can dominate a tiny unreliability, so a burn-in must forget
//! to below the range of floats.

use super::margins::Regenerations;
use super::segments::{self, Fill};
use super::{Extent, Layout, PIECE, Pass, Reader, Track};
use crate::bursts::{Regimes, matrices};
use crate::context::{Context, Price};
use crate::error::Result;
use crate::number::{Float, Floating, LANES, Lanes, Matrix, Number, Vector, Wide};
use crate::probability::{Component, Outcome};
use crate::route::{Attempt, Stop, ensure, optional};
use crate::scenario::Need;

/// How much less than usual a burn-in may remember: the whole range of floats.
const CAUTION: f64 = f64::MIN_POSITIVE;
/// The slacks to try. A burn-in grows with the square.
const SLACKS: [f64; 2] = [1.0, 2.0];
/// Half as many lanes leave room in the registers for a matrix or two.
type HalfVector = Lanes<f64, { LANES / 2 }>;

#[derive(Clone, Copy)]
pub(crate) struct BurstQuery<'a> {
    pub regimes: &'a Regimes<'a>,
    /// Whether to sweep one segment for all, which needs constant rates and a uniform system.
    pub repeats: bool,
    pub need: Need,
    pub context: &'a Context<'a>,
}

/// It declines regimes that are not in order or remember too long, and a result that floats cannot
/// hold. An entry of an array that is out of range is an error.
pub(crate) fn outcome(track: &impl Track, query: BurstQuery) -> Attempt<Outcome<Float>> {
    for slack in SLACKS {
        let ordered = Ordered::new(query.regimes, slack, &track.extent());
        let fill = |starts: &[isize; LANES], out: &mut _| ordered.regenerations(starts, out);
        let regenerations = Regenerations { fill: &fill, caution: CAUTION };
        // The second component shows most disorder at once, and all of it for constant rates.
        if optional(ordered.filler::<f64>()(&[1; LANES], &mut [Component::working()]))?.is_none() {
            continue;
        }
        let found = match query.repeats {
            true => repeated(track, regenerations, query),
            false => in_segments(track, &ordered, regenerations, query),
        };
        if let Some(outcome) = optional(found)? {
            return ensure(query.need.is_met_by_rescaled(&outcome)).map(|()| outcome);
        }
    }
    Err(Stop::Declined)
}

fn in_segments(
    track: &impl Track,
    ordered: &Ordered,
    regenerations: Regenerations,
    BurstQuery { need, context, .. }: BurstQuery,
) -> Attempt<Outcome<Float>> {
    let (extent, price) = (track.extent(), Price::FLOAT.times(8.0));
    let layout = Layout::forgetting(
        &extent,
        regenerations,
        Pass { with_lanes: true, both_ways: false },
        context,
    )?;
    let layout = layout.filter(|layout| layout.is_sound(&extent, 1.0)).ok_or(Stop::Declined)?;
    if layout.lanes == 1 {
        return segments::joined(track, || ordered.filler::<f64>(), layout, need, price, context);
    }
    let layout = Layout { groups: 2 * layout.groups, lanes: HalfVector::WIDTH, ..layout };
    segments::joined(track, || ordered.filler::<HalfVector>(), layout, need, price, context)
}

/// The first segment, the last, and one for all between. Rounding is repeated too, so floats have
/// too few digits.
fn repeated(
    track: &impl Track,
    regenerations: Regenerations,
    BurstQuery { regimes, need, context, .. }: BurstQuery,
) -> Attempt<Outcome<Float>> {
    let extent = track.extent();
    let layout = Layout::repeating(&extent, regenerations, context)?.ok_or(Stop::Declined)?;
    let [first, other] = [0, 1].map(|index| regimes.component::<Wide>(index));
    let fill = |starts: &[isize; LANES], out: &mut [Component<Matrix<Wide>>]| {
        (starts[0]..).zip(out).for_each(|(at, out)| *out = if at == 0 { first } else { other });
        Ok(())
    };
    let (groups, price) = ([0, 1, layout.groups - 1], Price::WIDE.times(8.0));
    let workers =
        Layout { groups: 3, ..layout }.admit(&extent, (1.0, extent.values), price, context)?;
    let sweep = |index: usize| {
        optional(segments::given_burn_in(track, fill, layout, groups[index], need, context))
    };
    let [Some(first), Some(middle), Some(last)] = context.map(workers, 3, sweep)?[..] else {
        return Err(Stop::Declined);
    };
    Ok(first.then(&middle.repeated(layout.groups - 2)).then(&last).rounded())
}

/// The rates with the regime that should be the better one first.
struct Ordered<'a> {
    /// For leaving each regime, and for failing in each.
    readers: [Reader<'a>; 4],
    /// The first component's chances to be in each.
    start: Component<f64>,
    slack: f64,
}

impl<'a> Ordered<'a> {
    fn new(model: &Regimes<'a>, slack: f64, &Extent { n, ring, .. }: &Extent) -> Self {
        let reader = |scenario| Reader { scenario, n, wraps: [ring, false], rows: 1 };
        Self { readers: model.rates.map(reader), start: model.start.converted(), slack }
    }

    /// The least chances to work in the better regime, given that the system works.
    fn regenerations(&self, starts: &[isize; LANES], out: &mut [Component<Vector>]) -> Result<()> {
        let [_, returns, better, _] = &self.readers;
        let mut chances = vec![Component::<Vector>::working(); out.len()];
        returns.fill(|lane| starts[lane], &mut chances)?;
        better.fill(|lane| starts[lane], out)?;
        for (offset, (out, returns)) in (0..).zip(out.iter_mut().zip(chances)) {
            let mut regenerations = returns.q.times(&out.p).scaled(&self.slack.powi(-2));
            for (lane, start) in starts.iter().enumerate() {
                regenerations.0[lane] = match start + offset {
                    ..0 if !better.wraps[0] => 1.0,
                    0 => 0.0,
                    _ => regenerations.0[lane],
                };
            }
            *out = Component {
                p: regenerations,
                q: Vector::from_lanes(|lane| 1.0 - regenerations.0[lane]),
            };
        }
        Ok(())
    }

    /// It declines an entry that puts the regimes out of order.
    fn filler<N: Floating<Lane = f64>>(&self) -> impl Fill<Matrix<N>> {
        let (mut rates, mut first) = ([(); 4].map(|()| vec![Component::working(); PIECE]), None);
        move |starts: &[isize; LANES], out: &mut [Component<Matrix<N>>]| {
            let is_in_hand =
                |&first: &isize| starts[0] + out.len() as isize <= first + PIECE as isize;
            if !first.as_ref().is_some_and(is_in_hand) {
                self.read(starts, &mut rates)?;
                first = Some(starts[0]);
            }
            let offset = first.map_or(0, |first| starts[0].abs_diff(first));
            ensure(combine(rates.each_ref().map(|rate| &rate[offset..]), self.slack, out))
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
    slack: f64,
    out: &mut [Component<Matrix<N>>],
) -> bool {
    let mut disorder = [0u64; LANES];
    for (index, out) in out.iter_mut().enumerate() {
        for (lane, disorder) in disorder[..N::WIDTH].iter_mut().enumerate() {
            let in_order = (returns[index].q.lane(lane) <= slack * leaves[index].p.lane(lane))
                & (better[index].q.lane(lane) <= worse[index].q.lane(lane));
            *disorder |= if in_order { 0 } else { u64::MAX };
        }
        // The lanes are the vectors: the compiler must not make others along the loop.
        std::hint::black_box(());
        *out = matrices([&leaves[index], &returns[index]], [&better[index], &worse[index]]);
    }
    disorder == [0; LANES]
}
