//! Bounds for a wide window over different components. docs/bounds.md gives the argument.
//!
//! Let `E` be the event that the window that ends here fails, and no earlier one that overlaps it
//! does. Read backwards, this window has then had more failures than the one before it at every
//! step, and has `f` in all. A walk over those two counts gives the chance of `E`.

use super::Window;
use crate::bounds::HazardBounds;
use crate::context::Context;
use crate::error::Result;
use crate::number::{Float, LANES, Lanes, Number, Sum, Vector, array_of};
use crate::probability::Component;
use crate::route::{Attempt, Query, ensure};

/// A few seconds of steps of the walk.
const MOST_OPERATIONS: f64 = 2e10;

impl Window {
    pub(super) fn hazard_by_first_window(
        &self,
        Query { scenario, context, .. }: Query,
        ring: bool,
    ) -> Attempt<HazardBounds> {
        let (n, w, f) = (self.scale.n, self.len, self.scale.threshold as usize);
        ensure(self.scale.is_unit() && scenario.common().is_none() && (!ring || n >= 2 * w))?;
        ensure(
            n as f64 * w as f64 * (f as f64).powi(2) <= MOST_OPERATIONS
                && context.reserve(80.0 * n as f64, "").is_ok(),
        )?;
        let terms = |start: usize, len: usize| {
            let chances = first_chances(
                (start..start + len).map(|index| scenario.component(index % n)),
                w,
                f,
                context,
            )?;
            Result::Ok(hazard_terms(&chances, w))
        };
        let line = terms(0, n)?;
        let [lower, mut upper, mut estimate] = line.map(Sum::of);
        if ring {
            // The other windows lie in a line across the seam.
            let [_, most, likely] = terms(n + 1 - w, 2 * w - 2)?;
            (upper, estimate) =
                (upper + Sum::of(most), estimate + Sum::of(likely[w..].iter().copied()));
        }
        ensure(lower > 1e-250)?;
        let [lower, upper, estimate] = [lower, upper, estimate]
            .map(|hazard| if hazard.is_finite() { Float::new(hazard) } else { Float::HUGE });
        Ok(HazardBounds { lower, upper, estimate }.widened(1e-12 + 2e-15 * w as f64))
    }
}

/// For each component the least, the greatest and the likely hazard of a first failure there.
fn hazard_terms(chances: &[f64], w: usize) -> [Vec<f64>; 3] {
    let hazard = |chance: f64| -(-chance.min(1.0)).ln_1p();
    // Each is the chance times the exponential of the terms that lie less than `span` back.
    [1, 2 * w - 1, w].map(|span| {
        let (mut terms, mut older, mut newer) = (Vec::<f64>::new(), Vec::new(), 0.0f64);
        for (index, &chance) in chances.iter().enumerate() {
            // Sums of suffixes of the last block and a prefix of this one, so that nothing
            // subtracts.
            if index % span == 0 && index > 0 {
                older = terms[index - span..]
                    .iter()
                    .rev()
                    .scan(0.0, |sum, term| Some(std::mem::replace(sum, *sum + term)))
                    .collect();
                newer = 0.0;
            }
            let recent = newer + older.pop().unwrap_or(0.0);
            terms.push(if chance > 0.0 { hazard(chance * recent.exp()) } else { 0.0 });
            newer += terms[index];
        }
        terms
    })
}

/// The chance of `E` at each component. Before the line, all work.
fn first_chances(
    components: impl Iterator<Item = Component<f64>>,
    w: usize,
    f: usize,
    context: &Context,
) -> Result<Vec<f64>> {
    let mut padded: Vec<_> =
        std::iter::repeat_n(Component::working(), 2 * w).chain(components).collect();
    let len = padded.len() - 2 * w;
    padded.extend([Component::working(); LANES]);
    let groups = len.div_ceil(LANES);
    let found = context.map(Context::workers_for((len * w * f * f) as f64), groups, |group| {
        walk(&padded[group * LANES + 1..], w, f, context)
    })?;
    Ok(found.into_iter().flat_map(|chances| chances.0).take(len).collect())
}

/// For the windows that end `2 w - 1` components on, and the next ones as lanes.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn walk(components: &[Component<f64>], w: usize, f: usize, context: &Context) -> Result<Vector> {
    let at = |index: usize| Component {
        p: Lanes(array_of(|lane| components[index + lane].p)),
        q: Lanes(array_of(|lane| components[index + lane].q)),
    };
    // Row `own` holds each count of the window before. Only those below `own` survive a step.
    let mut masses = vec![Vector::zero(); (f + 1) * f];
    masses[f] = at(2 * w - 1).q;
    for back in 1..w {
        let (before, here) = (at(w - back), at(2 * w - 1 - back));
        for own in (1..=f.min(back + 1)).rev() {
            let (fewer, row) = masses[(own - 1) * f..(own + 1) * f].split_at_mut(f);
            let (mut left, mut left_fewer) = (Vector::zero(), Vector::zero());
            for (other, (mass, &one_fewer)) in row[..own].iter_mut().zip(&*fewer).enumerate() {
                let stays = mass.times(&before.p).plus(&left.times(&before.q));
                let rises = if other + 1 < own {
                    one_fewer.times(&before.p).plus(&left_fewer.times(&before.q))
                } else {
                    Vector::zero()
                };
                (left, left_fewer) = (*mass, one_fewer);
                *mass = stays.times(&here.p).plus(&rises.times(&here.q));
            }
        }
        context.spend((f * f) as u64)?;
    }
    Ok(masses[f * f..].iter().fold(Vector::zero(), Vector::plus))
}
