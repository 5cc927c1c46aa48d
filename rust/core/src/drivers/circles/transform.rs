//! The circles that cover the counts, and the discrete Fourier transform on each.
//!
//! With `M` points at equal angles, the transform gives a term plus all those that lie a multiple
//! of `M` from it. The values of the lower half of the circle are conjugate to those of the upper.

use std::f64::consts::TAU;

use super::envelope::Envelope;
use super::probes::open_steps;
use super::{Evaluation, Generating, Indices, Purpose, Tolerance, WHOLE_BELOW, log_total};
use crate::context::Context;
use crate::error::Result;
use crate::number::{Double, Float, LANES, Number, Points, Wide, array_of, power};
use crate::probability::State;
use crate::route::{Attempt, Stop, ensure};

/// The share of the greatest term by which the transform's own rounding changes each.
const TRANSFORM_ROUNDING: f64 = 2e-16;
/// The logarithm of the factor that a circle keeps between its errors and the tolerance.
const MARGIN: f64 = 2.3;
/// How far below its peak, as a logarithm, a circle gives counts. Deeper ones would take more
/// points than they save.
const DEPTHS: [f64; 2] = [1.0, 9.0];
/// Where a count fails its check, the second try leaves out this much less.
const STRICTER: f64 = 1e-4;

pub(super) struct Circle {
    /// The place of its knot.
    knot: usize,
    pub indices: Indices,
    is_precise: bool,
    /// The share of the whole that each kind of term that is left out may have.
    negligible: f64,
}

pub(super) struct Transform<'a> {
    pub function: &'a dyn Generating,
    pub state: State,
    pub purpose: Purpose,
    pub envelope: &'a Envelope,
    pub context: &'a Context<'a>,
}

impl Transform<'_> {
    /// The share by which a value is likely to be off, on a circle with at most so many `points`.
    /// A point is rounded too, which the deviation magnifies.
    fn rounding(&self, is_precise: bool, points: usize) -> f64 {
        let deviation = ((self.function.size() as f64).sqrt() / 2.0).min(points as f64 / 10.0);
        1e-16 * deviation + if is_precise { 0.0 } else { self.function.rounding(self.state) }
    }

    /// How far below its peak a circle may give a count, and whether that takes double-doubles.
    fn depth(&self, Tolerance { smooth, rough }: Tolerance) -> (f64, bool) {
        let depth = |is_precise| {
            (smooth / self.rounding(is_precise, usize::MAX))
                .min(rough / TRANSFORM_ROUNDING * 2.0)
                .ln()
                - MARGIN
        };
        let is_precise = depth(false) < DEPTHS[0];
        (depth(is_precise).clamp(DEPTHS[0], DEPTHS[1]), is_precise)
    }

    /// In order. Each begins with the last count of the one before.
    pub fn circles(&self) -> Vec<Circle> {
        self.covering(self.envelope.wanted.clone(), DEPTHS[1])
    }

    fn covering(&self, indices: Indices, most_depth: f64) -> Vec<Circle> {
        let (n, knots, (mut first, last)) =
            (self.function.size(), &self.envelope.knots, indices.into_inner());
        let (mut circles, spread) = (Vec::new(), (n as f64).sqrt() + 2.0);
        // The least bound on a count, and the tolerance for it.
        let bounded = |index: usize| {
            let best = self.envelope.best(index);
            let bound = knots[best].bound(index);
            (best, bound, self.purpose.tolerance(n, bound - spread.ln()))
        };
        loop {
            let (nearest, bound, tolerance) = bounded(first);
            let deepest = bound + self.depth(tolerance).0.min(most_depth);
            let knot = nearest
                + knots[nearest + 1..]
                    .iter()
                    .take_while(|knot| knot.bound(first) <= deepest)
                    .count();
            let mut circle =
                Circle { knot, indices: first..=first, is_precise: false, negligible: 1.0 };
            for index in first..=last {
                let (_, bound, tolerance) = bounded(index);
                let ((depth, is_precise), fall) =
                    (self.depth(tolerance), knots[knot].bound(index) - bound);
                if fall > depth.min(most_depth) && index > first + 1 {
                    break;
                }
                circle.indices = first..=index;
                circle.is_precise |= is_precise;
                circle.negligible =
                    circle.negligible.min(tolerance.rough * (-fall - MARGIN).exp() / spread / 3.0);
            }
            first = *circle.indices.end();
            circles.push(circle);
            if first == last {
                return circles;
            }
        }
    }

    /// The circle's counts, or if one fails its check, those of shallower circles in its place.
    pub fn counts(&self, circle: &Circle) -> Attempt<Vec<Vec<Wide>>> {
        match self.checked_counts(circle, circle.is_precise, circle.negligible) {
            Err(Stop::Declined) => {
                let again = |circle: &Circle| {
                    self.checked_counts(circle, true, circle.negligible * STRICTER)
                };
                self.covering(circle.indices.clone(), DEPTHS[0] / 2.0).iter().map(again).collect()
            }
            found => found.map(|counts| vec![counts]),
        }
    }

    fn checked_counts(
        &self,
        circle: &Circle,
        is_precise: bool,
        negligible: f64,
    ) -> Attempt<Vec<Wide>> {
        let ((first, last), support) =
            (circle.indices.clone().into_inner(), self.envelope.support(circle.knot, negligible));
        let points =
            (support.end().saturating_sub(first).max(last.saturating_sub(*support.start())) + 2)
                | 1;
        let (radius, centre) =
            (Float::exp(self.envelope.knots[circle.knot].log_radius), first.midpoint(last));
        let evaluation =
            Evaluation { state: self.state, negligible, is_precise, context: self.context };
        let (whole, values) = self.values(
            radius,
            (points, self.last_step(circle, points, negligible)),
            centre,
            evaluation,
        )?;

        let peak = (1.0
            + 2.0
                * values.iter().map(|(_, [real, imaginary])| real.hypot(*imaginary)).sum::<f64>())
            / points as f64;
        let (smooth, rough) = (
            peak * self.rounding(is_precise, points),
            3.0 * negligible + peak * TRANSFORM_ROUNDING,
        );
        let turns: Vec<_> = (0..points).map(|step| angle(step, points).sin_cos()).collect();
        let (radius, mut counts) = (radius.precise(), Vec::with_capacity(last + 1 - first));
        let mut unit = whole.precise().over(&power(&radius, first));
        for index in first..=last {
            let offset = (index + points - centre) % points;
            let wave = |(step, [real, imaginary]): &(usize, [f64; 2])| {
                let (sine, cosine) = turns[step * offset % points];
                real * cosine + imaginary * sine
            };
            let term = (1.0 + 2.0 * values.iter().rev().map(wave).sum::<f64>()) / points as f64;
            ensure(term > 0.0)?;
            let count = unit.times(&Wide::new(term));
            let tolerance = self.purpose.tolerance(self.function.size(), count.ln());
            ensure(smooth <= tolerance.smooth * term && rough <= tolerance.rough * term)?;
            counts.push(if count.to_f64() < WHOLE_BELOW {
                Wide::new(count.to_f64().round())
            } else {
                count
            });
            unit = unit.over(&radius);
            self.context.spend(Wide::work(values.len() + 8))?;
        }
        Ok(counts)
    }

    /// The step round the upper half past which the free blocks leave only negligible values.
    fn last_step(&self, circle: &Circle, points: usize, negligible: f64) -> usize {
        let (n, knot) = (self.function.size(), self.envelope.knots[circle.knot]);
        let Some(blocks) = self.function.free_blocks() else { return points / 2 };
        // The failed state's function is the rest of `(1 + w)^n`, which is within the same bound.
        // A further factor is room for the error of the knot.
        let log_negligible = (negligible / 3.0).ln()
            + match self.state {
                State::Working => 0.0,
                State::Failed => knot.bound(0) - n as f64 * log_total(knot.log_radius),
            };
        let steps: Vec<usize> = (2..=points / 2).collect();
        1 + steps.partition_point(|&step| {
            blocks.log_share(n, knot.log_radius, angle(step, points)) > log_negligible
        })
    }

    /// The value at the positive point, and as shares of it, those of `F(w) / w^centre` at the
    /// steps round the upper half that are not negligible.
    #[expect(clippy::type_complexity, reason = "a step, and its real and imaginary part")]
    fn values(
        &self,
        radius: Float,
        (points, last): (usize, usize),
        centre: usize,
        evaluation: Evaluation,
    ) -> Result<(Float, Vec<(usize, [f64; 2])>)> {
        let steps = open_steps(radius, (points, last), evaluation.negligible, |probes| {
            self.function.probe(probes, evaluation)
        })?;
        let small = self.rounding(true, points) / self.rounding(false, points) / 4.0;
        let (mut whole, mut values) = (None, Vec::new());
        for steps in steps.chunks(LANES) {
            let angles = array_of(|lane| angle(steps[lane.min(steps.len() - 1)], points));
            let variable = Points::variable(radius, angles);
            // Only a sweep that runs to the end gives the value at the positive point.
            let negligible = if whole.is_some() { evaluation.negligible } else { 0.0 };
            let at = |is_precise| {
                self.function.at(&variable, Evaluation { negligible, is_precise, ..evaluation })
            };
            // Past the first points, a value is mostly so small that the errors of floats are too.
            let mut value = at(evaluation.is_precise && whole.is_none())?;
            if evaluation.is_precise && whole.is_some() && value.share() > small {
                value = at(true)?;
            }
            let whole = *whole.get_or_insert(value.greatest());
            if value.share() < negligible {
                continue;
            }
            // The power of the points as they were rounded takes most of that rounding out.
            let turn = power(&variable.converted::<Double>(), centre).converted::<f64>();
            for (lane, &step) in steps.iter().enumerate() {
                let ([a, b], [c, d]) = (value.over(whole, lane), turn.over(turn.greatest(), lane));
                if a.hypot(b) > evaluation.negligible {
                    values.push((
                        step,
                        [a * c + b * d, b * c - a * d].map(|part| part / (c * c + d * d)),
                    ));
                }
            }
        }
        Ok((whole.unwrap_or(Float::ZERO), values))
    }
}

/// Within half a turn of 0, where it is rounded least.
pub(super) fn angle(step: usize, points: usize) -> f64 {
    TAU * (step as f64 - if step > points / 2 { points as f64 } else { 0.0 }) / points as f64
}
