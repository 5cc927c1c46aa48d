//! A sweep under [`scaling`]. Each reading takes the shares that work and that have failed since
//! the last, given that all worked until then. The outcome is those readings in series.

use std::ops::Range;

use super::{PIECE, Sweeper, scaling};
use crate::context::Context;
use crate::number::floors::RESCALE_BELOW;
use crate::number::{Float, Floating, LANES, Number, Scalable, Scalar, Vector, Wide};
use crate::probability::{Component, Outcome, State};
use crate::route::{Attempt, Stop, ensure};
use crate::scenario::Need;

/// The fall that a piece is meant to have, where the mass falls fast.
const AIM: f64 = 1e-35;
/// The most components between two readings, and so the longest that rounding can drift.
const DRIFT: usize = 4096;
/// The components in hand are few enough to stay in the nearest cache.
const PIECE_BYTES: usize = 1 << 14;
const FIRST_PIECE: usize = 16;

/// Gives the components from an offset on.
type Fill<'a, N> = &'a mut dyn FnMut(usize, &mut [Component<N>]) -> Attempt<()>;

pub(crate) struct ScaledSweep {
    /// The components whose failures count. The sweep begins at 0.
    pub counted: Range<usize>,
    pub reach: usize,
    pub need: Need,
}

impl ScaledSweep {
    /// How far back the rounding of a result can go.
    pub fn drift(reach: usize, n: usize) -> usize {
        (DRIFT / 2 + reach).min(n)
    }

    /// The outcome of all lanes in series over the counted components, given that they survived
    /// the earlier ones.
    pub fn in_series<N: Scalable>(
        &self,
        sweeper: &mut dyn Sweeper<N>,
        fill: Fill<N>,
        context: &Context,
    ) -> Attempt<Outcome<Wide>> {
        let mut so_far: Option<Outcome<Wide>> = None;
        let mut record = |masses: Outcome<N::Total>| {
            let latest = in_series(masses, 0..N::Total::WIDTH);
            so_far.insert(so_far.map_or(latest, |so_far| so_far.then(&latest))).works.to_f64() > 0.0
        };
        self.run(sweeper, fill, &mut record, context)?;
        Ok(so_far.unwrap_or(Outcome::certain()))
    }

    /// The same for each lane apart.
    pub fn apart(
        &self,
        sweeper: &mut dyn Sweeper<Vector>,
        fill: Fill<Vector>,
        context: &Context,
    ) -> Attempt<[Outcome<Wide>; LANES]> {
        let mut lanes = [Outcome::certain(); LANES];
        let mut record = |masses| {
            for (lane, so_far) in lanes.iter_mut().enumerate() {
                *so_far = so_far.then(&in_series(masses, lane..lane + 1));
            }
            lanes.iter().any(|so_far| so_far.works.to_f64() > 0.0)
        };
        self.run(sweeper, fill, &mut record, context).map(|()| lanes)
    }

    /// `record` takes each reading, and says whether a float can still hold the reliability. If
    /// not, and that is not needed, the sweep ends early.
    fn run<N: Scalable>(
        &self,
        sweeper: &mut dyn Sweeper<N>,
        fill: Fill<N>,
        record: &mut dyn FnMut(Outcome<N::Total>) -> bool,
        context: &Context,
    ) -> Attempt<()> {
        let Range { start, end } = self.counted;
        let longest =
            (end / 16).clamp(FIRST_PIECE, PIECE.min(PIECE_BYTES / size_of::<Component<N>>()));
        let mut buffer = vec![Component::working(); longest];
        let (mut position, mut piece, mut read_at, mut scaled_at) = (0, FIRST_PIECE, 0, 0);
        while position < end {
            let stop =
                (position + piece.min(longest)).min(if position < start { start } else { end });
            fill(position, &mut buffer[..stop - position])?;
            sweeper.read(&buffer[..stop - position], context)?;
            position = stop;
            let working = sweeper.working();
            let least = working.total().least();
            if least >= RESCALE_BELOW {
                piece =
                    longest.min(if least > 1e-3 { 4 * piece } else { piece + piece.div_ceil(2) });
                if stop != start && stop != end && stop - read_at < DRIFT {
                    continue;
                }
            }
            let masses = Outcome { works: working, fails: sweeper.take_failed() };
            let is_seen = stop <= start || record(masses.map(|mass| mass.total()));
            read_at = stop;
            if let Some(factor) = scaling::factor(&working.total(), f64::MIN_POSITIVE)? {
                let since = stop - std::mem::replace(&mut scaled_at, stop);
                self.check_fall(&working, since)?;
                sweeper.scale(&N::factor(factor));
                piece = ((since as f64 * AIM.ln() / least.ln()) as usize).max(1);
            }
            if !is_seen && !self.need.includes(State::Working) {
                break;
            }
        }
        Ok(())
    }

    /// A fall that is too steep to be harmless leaves a reliability of 0, but no logarithm.
    #[inline(always)]
    fn check_fall<N: Scalable>(&self, working: &N, steps: usize) -> Attempt<()> {
        let is_harmless = || working.best().least() >= scaling::harmless_fall(steps, self.reach);
        ensure(!self.need.includes(State::Working) || is_harmless()).or(Err(Stop::Imprecise))
    }
}

/// The masses of some lanes as shares, one lane after another.
#[inline(always)]
fn in_series<N: Floating>(masses: Outcome<N>, lanes: Range<usize>) -> Outcome<Wide> {
    if const { !N::NATIVE } {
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
