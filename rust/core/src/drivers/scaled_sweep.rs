//! Runs a sweep in plain floats however small the reliability gets, by rescaling it as it goes.
//!
//! Mass that underflows is lost, but it is below 1e-308 of what works. By Harris's inequality, no
//! state is worth more than the average one over the chance of surviving the next two cuts. So the
//! loss is harmless unless the working mass falls very steeply, and then the sweep gives up.

use std::ops::Range;

use super::{PIECE, Sweeper};
use crate::context::Context;
use crate::error::Result;
use crate::number::{Float, Floating, LANES, Number, Scalable, Scalar, Vector, Wide};
use crate::probability::{Component, Outcome, State};
use crate::scenario::Need;

/// Working mass below this is rescaled.
pub(crate) const LOW: f64 = 1e-20;
/// The fall that a piece is meant to have, where the mass falls fast.
const AIM: f64 = 1e-35;
/// The steepest fall, over one cut or between two rescalings, that is harmless.
pub(crate) const LOST: f64 = 1e-90;
/// The most components between two readings, and so the longest that rounding can drift.
const DRIFT: usize = 4096;
/// The components in hand are few enough to stay in the nearest cache.
const PIECE_BYTES: usize = 1 << 14;

/// Whether floats may have missed the promise for identical components. Their roundings all
/// point one way, and an error in the cumulative hazard `-ln R` is magnified in `R`.
pub(crate) fn drifts_too_far(steps: usize, outcome: &Outcome<Float>, need: Need) -> bool {
    let hazard = outcome.cumulative_hazard().to_f64();
    let magnified = if need.includes(State::Working) || hazard > 710.0 {
        1.0
    } else {
        hazard.clamp(1.0, 710.0)
    };
    steps as f64 * 5e-17 * magnified > 5e-12
}

pub(crate) struct ScaledSweep {
    /// The components whose failures count. The sweep begins at 0.
    pub counted: Range<usize>,
    pub reach: usize,
    pub need: Need,
}

impl ScaledSweep {
    /// How far back the rounding of a result can go.
    pub fn drift(reach: usize) -> usize {
        DRIFT / 2 + reach
    }

    /// The outcome of all lanes in series over the counted components, given that they survived
    /// the earlier ones, or `None` if `N` lacks the range.
    #[inline(always)]
    pub fn in_series<N: Scalable>(
        &self,
        sweeper: impl Sweeper<N>,
        fill: impl FnMut(usize, &mut [Component<N>]) -> Result<()>,
        context: &Context,
    ) -> Result<Option<Outcome<Wide>>> {
        let mut so_far: Option<Outcome<Wide>> = None;
        let record = |masses: Outcome<N::Total>| {
            let latest = in_series(masses, 0..N::Total::WIDTH);
            so_far.insert(so_far.map_or(latest, |so_far| so_far.then(&latest))).works.to_f64() > 0.0
        };
        Ok(self.run(sweeper, fill, record, context)?.then(|| so_far.unwrap_or(Outcome::certain())))
    }

    /// The same for each lane apart.
    #[inline(always)]
    pub fn apart(
        &self,
        sweeper: impl Sweeper<Vector>,
        fill: impl FnMut(usize, &mut [Component<Vector>]) -> Result<()>,
        context: &Context,
    ) -> Result<Option<[Outcome<Wide>; LANES]>> {
        let mut lanes = [Outcome::certain(); LANES];
        let record = |masses| {
            for (lane, so_far) in lanes.iter_mut().enumerate() {
                *so_far = so_far.then(&in_series(masses, lane..lane + 1));
            }
            lanes.iter().any(|so_far| so_far.works.to_f64() > 0.0)
        };
        Ok(self.run(sweeper, fill, record, context)?.then_some(lanes))
    }

    /// Says whether `N` has the range. `fill` gives the components from an offset on. `record` takes
    /// the mass that works and the mass that has just failed, and says whether a float can still
    /// hold the reliability. If not, and it is not needed, the sweep ends early.
    #[inline(always)]
    fn run<N: Scalable>(
        &self,
        mut sweeper: impl Sweeper<N>,
        mut fill: impl FnMut(usize, &mut [Component<N>]) -> Result<()>,
        mut record: impl FnMut(Outcome<N::Total>) -> bool,
        context: &Context,
    ) -> Result<bool> {
        let Range { start, end } = self.counted;
        let longest = (end / 16).clamp(16, PIECE.min(PIECE_BYTES / size_of::<Component<N>>()));
        let mut buffer = vec![Component::working(); longest];
        let (mut position, mut piece, mut read_at, mut scaled_at) = (0, 16, 0, 0);
        let needs_range = self.need.includes(State::Working);
        while position < end {
            let stop =
                (position + piece.min(longest)).min(if position < start { start } else { end });
            fill(position, &mut buffer[..stop - position])?;
            sweeper.read(&buffer[..stop - position], context)?;
            position = stop;
            let working = sweeper.working();
            let least = working.total().least();
            if least >= LOW {
                piece =
                    longest.min(if least > 1e-3 { 4 * piece } else { piece + piece.div_ceil(2) });
                if stop != start && stop != end && stop - read_at < DRIFT {
                    continue;
                }
            }

            let masses = Outcome { works: working, fails: sweeper.take_failed() };
            let is_seen = stop <= start || record(masses.map(|mass| mass.total()));
            read_at = stop;
            if least < LOW || least.is_nan() {
                let since = (stop - std::mem::replace(&mut scaled_at, stop)) as f64;
                let fall = working.best().least().ln() * (self.reach as f64 / since).max(1.0);
                if !least.is_normal() || (needs_range && fall < LOST.ln()) {
                    return Ok(false);
                }
                sweeper.scale(&N::factor(working.total().reciprocal()));
                piece = ((since * AIM.ln() / least.ln()) as usize).max(1);
            }
            if !needs_range && !is_seen {
                break;
            }
        }
        Ok(true)
    }
}

/// The masses of some lanes as shares, one lane after another.
#[inline(always)]
fn in_series<N: Floating>(masses: Outcome<N>, lanes: Range<usize>) -> Outcome<Wide> {
    if !N::NATIVE {
        return masses.map(|mass| mass.lane(0).widened()).normalized();
    }
    let (mut works, mut fails) = (Float::one(), 0.0);
    for lane in lanes {
        let own = masses.map(|mass| mass.lane(lane).to_float());
        let whole = own.works + own.fails;
        fails += (1.0 - fails) * (own.fails / whole);
        works = works.times(&Float::new(own.works / whole));
    }
    if fails < 0.5 {
        Outcome::from_rare(State::Failed, Wide::new(fails))
    } else {
        Outcome::from_rare(State::Working, works.widened())
    }
}
