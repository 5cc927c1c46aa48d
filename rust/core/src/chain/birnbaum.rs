//! Birnbaum importance along a long run system, by segments and without subtraction.
//!
//! A component is critical when the runs on its two sides are each short of a cut, yet make one
//! with it. Sweeps from both ends split each side into runs begun in the component's own block and
//! older ones. Two older runs always make a cut, two recent ones never, and the mixed pairs that do
//! are running sums. Importance over reliability depends on the surroundings alone, so each segment
//! finds its own.

use super::Line;
use super::line::Event;
use super::segments::{LANES, Rows, Segments, Vector};
use crate::number::{Float, Number};
use crate::probability::{Component, UNDERFLOW};
use crate::{Context, Outcome, Result};

/// What the sweep from the right knows at one place of the current block.
#[derive(Clone, Copy)]
struct Place {
    here: Component<Vector>,
    /// The forward sweep's older runs.
    from_left: Vector,
    /// As in the forward sweep, but from the right.
    fresh: Vector,
    dying: Vector,
    older: Vector,
    /// That the rest of the block fails.
    suffix: Vector,
    /// The pairs of an older run on the left and a recent one on the right that make a cut.
    mixed: Vector,
}

impl Segments<'_> {
    /// Writes each component's importance to `out`, and returns the outcome,
    /// or gives up as [`Self::sweep`] does.
    pub fn birnbaum(&self, out: &mut [f64], context: &Context) -> Result<Option<Outcome<f64>>> {
        let Some(layout) = self.forgetting(true) else { return Ok(None) };
        let Some(outcome) = self.sweep(context)?.map(|outcome| outcome.map(Float::to_f64)) else {
            return Ok(None);
        };
        let len = (2 * layout.run_up + layout.own).next_multiple_of(self.k);
        let fitting = context
            .reserve(8.0 * (LANES * (2 * len + 12 * self.k)) as f64, "raise the memory limit")?;
        let mut finished = vec![false; self.chain.n.div_ceil(LANES * layout.own)];
        let tasks = out.chunks_mut(LANES * layout.own).zip(&mut finished).enumerate();
        context.for_each(
            fitting.min(layout.groups),
            tasks,
            &mut Vec::new(),
            |dying: &mut Vec<Vector>, (group, (out, finished))| {
                let rows = layout.rows(group, Some(len));
                dying.clear();
                dying.resize(self.k - 1, Vector::zero());
                dying.push(Vector::one());
                let record = |event: Event<Vector>| {
                    if let Event::Ready { slots, .. } = event {
                        dying.extend(slots.iter().take(self.k).map(|slot| slot.mass));
                    }
                };
                let works = rows.sweep(&Line::new(self.chain, 0, len), record, context)?.works;
                *finished = works.0.iter().all(|&works| works >= UNDERFLOW);
                sweep_back(&rows, self.k, &mut dying[..len]);
                for (lane, out) in out.chunks_mut(layout.own).enumerate() {
                    let scale = outcome.works / works.0[lane];
                    out.iter_mut()
                        .zip(&dying[layout.run_up..])
                        .for_each(|(out, own)| *out = own.0[lane] * scale);
                }
                context.advance((LANES * len) as u64)
            },
        )?;
        Ok(finished.into_iter().all(|finished| finished).then_some(outcome))
    }
}

/// Sweeps from the right, and turns the forward sweep's dying mass at each place into importance.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn sweep_back(rows: &Rows, k: usize, dying: &mut [Vector]) {
    let (component, zero, one) = (rows.reader(), Vector::zero(), Vector::one());
    let blank = Place {
        here: Component::working(),
        from_left: zero,
        fresh: zero,
        dying: zero,
        older: one,
        suffix: zero,
        mixed: zero,
    };
    let mut places = vec![blank; k];
    places[0].dying = one;
    for (block, dying) in dying.chunks_exact_mut(k).enumerate().rev() {
        let (mut suffix, mut recent, mut mixed, mut from_left) = (one, zero, zero, zero);
        for (offset, (place, dying)) in places.iter_mut().zip(&*dying).enumerate().rev() {
            let here = component(block * k + offset);
            let older = suffix.times(&place.older);
            from_left.add(dying);
            mixed.add_product(dying, &recent);
            place.fresh = recent.plus(&older).times(&here.p);
            (place.here, place.from_left) = (here, from_left);
            (place.older, place.suffix, place.mixed) = (older, suffix, mixed);
            recent.add_product(&older, &here.p);
            (suffix, mixed) = (suffix.times(&here.q), mixed.times(&here.q));
        }

        let (mut prefix, mut recent, mut mixed, mut from_right) = (one, zero, zero, zero);
        for (place, importance) in places.iter_mut().zip(dying) {
            let older = prefix.times(&place.from_left);
            mixed.add_product(&place.dying, &recent);
            *importance = older
                .times(&place.older)
                .plus(&mixed.times(&place.suffix))
                .plus(&place.mixed.times(&prefix));
            place.dying = place.fresh.times(&prefix);
            from_right.add(&place.dying);
            place.older = from_right;
            recent.add_product(&older, &place.here.p);
            (prefix, mixed) = (prefix.times(&place.here.q), mixed.times(&place.here.q));
        }
    }
}
