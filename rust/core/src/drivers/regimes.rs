//! Stretches under failures that come in bursts.
//!
//! If one regime is the better one at every component, and is likelier after itself than after the
//! other, Harris's inequality still holds. Working in that regime is then a reset. A rare regime can
//! dominate a tiny unreliability, so a run-up must forget to below the range of floats.

use super::{Layout, PIECE, Reader, Sweeper, Track};
use crate::bursts::Bursts;
use crate::context::{Context, Price};
use crate::error::Result;
use crate::number::{Float, Floating, Matrix, Scalar, Vector, Wide};
use crate::probability::{Component, Outcome, Probabilities, State, UNDERFLOW};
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
    let ([enter, leave, good, bad], n) = (bursts.rates(), extent.n);
    let resets = |position: isize| {
        let index = position.rem_euclid(n as isize) as usize;
        let at = |rate: &[f64]| rate[index.min(rate.len() - 1)];
        Component::from_p(match position {
            _ if !extent.ring && position < 0 => 1.0,
            _ if index == 0 => 0.0,
            _ if is_dual => at(enter) * at(bad),
            _ => at(leave) * (1.0 - at(good)),
        })
    };
    let Some(layout) = Layout::forgetting(&extent, (resets, 1e-308), true, false, context)?
        .filter(|layout| layout.run_up > 0 && layout.is_sound(&extent, 1.0))
    else {
        return Ok(None);
    };
    let readers =
        [(enter, false), (leave, false), (good, is_dual), (bad, is_dual)].map(|(rate, swapped)| {
            let given =
                if swapped { Probabilities::Working(rate) } else { Probabilities::Failed(rate) };
            let scenario = if rate.len() == 1 {
                Scenario::identical(given.get(0).wide())
            } else {
                Scenario::Each(given)
            };
            Reader { scenario, n, wraps: [extent.ring, false], places: None }
        });
    let regimes = Regimes { readers, start: bursts.start(), is_dual, layout, need };
    let workers = layout.admit(&extent, (1.0, extent.values), Price::FLOAT.times(8.0), context)?;
    let groups = context.map(workers, layout.groups, |group| match layout.lanes {
        1 => regimes.sweep::<f64>(track, group, context),
        _ => regimes.sweep::<Vector>(track, group, context),
    })?;
    let joined =
        groups.into_iter().try_fold(Outcome::certain(), |all, group| Some(all.then(&group?)));
    Ok(joined.map(Outcome::rounded).filter(|outcome| need.is_met_by_rescaled(outcome)))
}

struct Regimes<'a> {
    /// For entering and leaving the bad regime, and for failing in the good and in the bad one.
    readers: [Reader<'a>; 4],
    start: f64,
    is_dual: bool,
    layout: Layout,
    need: Need,
}

impl Regimes<'_> {
    fn sweep<N: Floating<Lane = f64>>(
        &self,
        track: &impl Track,
        group: usize,
        context: &Context,
    ) -> Result<Option<Outcome<Wide>>> {
        let (origin, [before, own, _]) = self.layout.span(&track.extent(), group);
        let mut sweeper = track.sweeper::<Matrix<N>>(origin, before + own, context)?;
        let mut rates = [(); 4].map(|()| vec![Component::<N>::working(); PIECE / 4]);
        let mut components = [Component::working(); PIECE / 4];
        let (mut position, mut least) = (0, 1.0);
        while position < before + own {
            let len = components
                .len()
                .min(if position < before { before } else { before + own } - position);
            let first = |lane| self.layout.start(group, lane) + position as isize - before as isize;
            for (reader, rate) in self.readers.iter().zip(&mut rates) {
                if reader.fill(first, &mut rate[..len]).is_err() {
                    return Ok(None);
                }
            }
            for lane in (0..N::WIDTH).filter(|&lane| (1 - len as isize..=0).contains(&first(lane)))
            {
                // The first component forgets the regime before it.
                let Component { p, q } = Component::from_q(self.start);
                for (rate, [stays, moves]) in rates.iter_mut().zip([[p, q], [q, p]]) {
                    let here = &mut rate[first(lane).unsigned_abs()];
                    (*here.p.lane_mut(lane), *here.q.lane_mut(lane)) = (stays, moves);
                }
            }
            if !combine(&rates, self.is_dual, &mut components[..len]) {
                return Ok(None);
            }
            sweeper.read(&components[..len], context)?;
            position += len;
            if position == before {
                sweeper.take_failed();
                least = mass(sweeper.working()).least();
            }
        }
        let (works, fails) = (mass(sweeper.working()), mass(sweeper.take_failed()));
        // What underflows is as nothing beside what survived the run-up.
        let has_range = match self.need.includes(State::Working) {
            true => works.least() >= UNDERFLOW,
            false => least >= 1e-7,
        };
        let lanes = (0..N::WIDTH).map(|lane| {
            Outcome { works: works.lane(lane), fails: fails.lane(lane) }
                .map(Scalar::widened)
                .normalized()
        });
        Ok(has_range.then(|| lanes.fold(Outcome::certain(), |all, lane| all.then(&lane))))
    }
}

/// Either row tells the mass, once the first regime is forgotten.
fn mass<N: Floating>(Matrix([good, bad, ..]): Matrix<N>) -> N {
    good.plus(&bad)
}

/// Writes the matrices of the components, and says whether their regimes are in order.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn combine<N: Floating<Lane = f64>>(
    rates: &[Vec<Component<N>>; 4],
    is_dual: bool,
    out: &mut [Component<Matrix<N>>],
) -> bool {
    let mut in_order = true;
    for (index, out) in out.iter_mut().enumerate() {
        let [enter, leave, good, bad] =
            [&rates[0][index], &rates[1][index], &rates[2][index], &rates[3][index]];
        let (better, worse) = if is_dual { (bad, good) } else { (good, bad) };
        for lane in 0..N::WIDTH {
            in_order &= (enter.q.lane(lane) <= leave.p.lane(lane))
                & (better.q.lane(lane) <= worse.q.lane(lane));
        }
        out.p = Matrix([
            enter.p.times(&good.p),
            enter.q.times(&bad.p),
            leave.q.times(&good.p),
            leave.p.times(&bad.p),
        ]);
        out.q = Matrix([
            enter.p.times(&good.q),
            enter.q.times(&bad.q),
            leave.q.times(&good.q),
            leave.p.times(&bad.q),
        ]);
    }
    in_order
}
