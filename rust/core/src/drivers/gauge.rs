//! Runs a sweep in plain floats however small the reliability gets, by rescaling it as it goes.
//!
//! Mass that underflows is lost, but it is below 1e-308 of what works. By Harris's inequality, no
//! state is worth more than the average one over the chance of surviving the next two cuts. So the
//! loss is harmless unless the working mass falls very steeply, and then the gauge gives up.

use std::ops::Range;

use super::Sweeper;
use crate::context::Context;
use crate::error::Result;
use crate::number::{Float, Floating, LANES, Scalar, Wide};
use crate::probability::{Component, Outcome, State};
use crate::scenario::Need;

/// Working mass below this is rescaled.
pub(crate) const LOW: f64 = 1e-20;
/// The steepest fall, over one cut or between two rescalings, that is harmless.
pub(crate) const LOST: f64 = 1e-90;
/// The most components between two readings, and so the longest that rounding can drift.
const DRIFT: usize = 4096;
const LONGEST_PIECE: usize = 128;

/// Whether floats may have missed the promise for identical components. Their roundings all
/// point one way, and an error in the hazard `-ln R` is magnified in `R`.
pub(crate) fn drifts_too_far(steps: usize, outcome: &Outcome<Float>, need: Need) -> bool {
    let hazard = outcome.hazard().to_f64();
    let magnified = if need.0.is_some() || hazard > 710.0 { 1.0 } else { hazard.max(1.0) };
    steps as f64 * 5e-17 * magnified > 5e-12
}

pub(crate) struct Gauge {
    /// The components whose failures count. The sweep begins at 0.
    pub counted: Range<usize>,
    pub reach: usize,
    pub need: Need,
}

impl Gauge {
    /// How far back the rounding of a result can go.
    pub fn drift(reach: usize) -> usize {
        DRIFT / 2 + reach
    }

    /// Each lane's outcome over the counted components, given that it survived the earlier ones,
    /// or `None` if `N` lacks the range. `fill` gives the components from an offset on.
    /// A reliability that is not needed may end the sweep early, as 0.
    #[inline(always)]
    pub fn run<N: Floating>(
        &self,
        mut sweeper: impl Sweeper<N>,
        fill: impl Fn(usize, &mut [Component<N>]) -> Result<()>,
        context: &Context,
    ) -> Result<Option<[Outcome<Wide>; LANES]>> {
        let Range { start, end } = self.counted;
        let longest = (end / 4).clamp(16, LONGEST_PIECE);
        let mut components = vec![Component::working(); longest];
        let mut outcomes = [Outcome::certain(); LANES];
        let (mut position, mut piece, mut read_at, mut scaled_at) = (0, 16, 0, 0);
        let needs_range = self.need.includes(State::Working);
        while position < end {
            let stop = (position + piece).min(if position < start { start } else { end });
            fill(position, &mut components[..stop - position])?;
            sweeper.read(&components[..stop - position], context)?;
            position = stop;
            let working = sweeper.working();
            let least = working.least();
            if least >= LOW {
                piece = longest.min(piece + piece.div_ceil(2));
                if stop != start && stop != end && stop - read_at < DRIFT {
                    continue;
                }
            }

            let failed = sweeper.take_failed();
            for (lane, outcome) in outcomes[..N::WIDTH].iter_mut().enumerate() {
                let latest = shares(working.lane(lane), failed.lane(lane));
                *outcome = if read_at <= start { latest } else { outcome.then(&latest) };
            }
            read_at = stop;
            if least < LOW || least.is_nan() {
                let since = (stop - std::mem::replace(&mut scaled_at, stop)) as f64;
                let fall = least.ln() * (self.reach as f64 / since).max(1.0);
                if !least.is_normal() || (needs_range && fall < LOST.ln()) {
                    return Ok(None);
                }
                sweeper.scale(&working.reciprocal());
                piece = ((since * LOW.ln() / least.ln()) as usize).clamp(1, longest);
            }
            let is_gone = |outcome: &Outcome<Wide>| outcome.works.to_f64() == 0.0;
            if !needs_range && stop > start && outcomes[..N::WIDTH].iter().all(is_gone) {
                return Ok(Some([Outcome::certain().swapped_if(true); LANES]));
            }
        }
        Ok(Some(outcomes))
    }
}

#[inline(always)]
fn shares<N: Scalar>(works: N, fails: N) -> Outcome<Wide> {
    if !N::NATIVE {
        return Outcome { works: works.widened(), fails: fails.widened() }.normalized();
    }
    let (works, fails) = (works.to_float(), fails.to_float());
    let Component { p, q } =
        Component { p: works, q: fails }.map(|part| part / (works + fails)).wide();
    Outcome { works: p, fails: q }
}
