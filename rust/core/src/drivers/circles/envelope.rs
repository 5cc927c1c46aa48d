//! Chernoff's bounds on the coefficients of a generating function: `a(i) ≤ F(r) / r^i` for every
//! radius. The least of them is within a factor of about `sqrt(n)` of the count.

use super::Indices;
use crate::context::Context;
use crate::error::Result;

/// `ln F` is convex in `ln r`. A chord that lies this far above it spans about six deviations.
const MOST_SAG: f64 = 4.0;
/// Where one term takes over from another, it has a corner. Only a radius near that gives both.
const MOST_SAG_AT_A_CORNER: f64 = 0.25;

/// A radius, and the function's value there.
#[derive(Clone, Copy)]
pub(super) struct Knot {
    pub log_radius: f64,
    log_value: f64,
}

impl Knot {
    /// The logarithm of its bound on a count.
    pub fn bound(&self, index: usize) -> f64 {
        self.log_value - index as f64 * self.log_radius
    }

    /// The mean index at some radius between the two.
    fn slope(&self, other: &Self) -> f64 {
        (other.log_value - self.log_value) / (other.log_radius - self.log_radius)
    }
}

pub(super) struct Envelope {
    /// By rising radius.
    pub knots: Vec<Knot>,
    /// From each to the next.
    slopes: Vec<f64>,
    degrees: Indices,
    pub wanted: Indices,
}

impl Envelope {
    /// With knots that are close together wherever the `wanted` counts are near the peak.
    pub fn new(
        log_at: &(dyn Fn(f64) -> Result<f64> + Sync),
        degrees: Indices,
        wanted: Indices,
        workers: usize,
        context: &Context,
    ) -> Result<Self> {
        let knot = |log_radius| log_at(log_radius).map(|log_value| Knot { log_radius, log_value });
        let (middle, mut knots) = (knot(0.0)?, Vec::new());
        // Many deviations, which are at most about half the root of the terms.
        let spare = 8.0 * (*degrees.end() as f64).sqrt() + 8.0;
        for (direction, degree, end) in
            [(-1.0, *degrees.start(), *wanted.start()), (1.0, *degrees.end(), *wanted.end())]
        {
            // Outwards, until the last term is nearly all of the sum, or the wanted ones are left behind.
            let (mut last, mut log_radius, mut was_past) = (middle, direction, false);
            loop {
                let next = knot(log_radius)?;
                knots.push(next);
                if was_past || last.bound(degree) - next.bound(degree) <= 0.1 {
                    break;
                }
                was_past = direction * (last.slope(&next) - end as f64) > spare;
                (last, log_radius) = (next, 2.0 * log_radius);
            }
        }
        knots.push(middle);
        knots.sort_by(|left, right| left.log_radius.total_cmp(&right.log_radius));
        // Each knot, with whether the next one may be too far from it.
        let mut knots: Vec<(Knot, bool)> = knots.into_iter().map(|knot| (knot, true)).collect();
        loop {
            let slope = |place: usize| {
                knots.get(place + 1).map_or(f64::INFINITY, |next| knots[place].0.slope(&next.0))
            };
            let matters = |&place: &usize| {
                knots[place].1
                    && slope(place + 1) + 1.0 >= *wanted.start() as f64
                    && (place == 0 || slope(place - 1) - 1.0 <= *wanted.end() as f64)
            };
            let open: Vec<usize> = (0..knots.len() - 1).filter(matters).collect();
            if open.is_empty() {
                let slopes = (0..knots.len() - 1).map(slope).collect();
                return Ok(Self {
                    knots: knots.into_iter().map(|each| each.0).collect(),
                    slopes,
                    degrees,
                    wanted,
                });
            }
            let halved =
                |place: usize| knots[place].0.log_radius.midpoint(knots[place + 1].0.log_radius);
            let found = context.map(workers, open.len(), |index| knot(halved(open[index])))?;
            for (place, between) in open.into_iter().zip(found).rev() {
                let sag = knots[place].0.log_value.midpoint(knots[place + 1].0.log_value)
                    - between.log_value;
                let is_wide = between.log_radius - knots[place].0.log_radius > 1.0;
                knots[place].1 = sag > if is_wide { MOST_SAG_AT_A_CORNER } else { MOST_SAG };
                knots.insert(place + 1, (between, knots[place].1));
            }
        }
    }

    /// The place of the knot that bounds a count best.
    pub fn best(&self, index: usize) -> usize {
        self.slopes.partition_point(|&slope| slope < index as f64)
    }

    /// The terms on the circle of a knot, but for a share `negligible` on either side.
    pub fn support(&self, place: usize, negligible: f64) -> Indices {
        let own = self.knots[place];
        // The factor of two is room for the errors of the knots.
        let end = |other: &Knot| {
            own.slope(other) - (negligible / 2.0).ln() / (other.log_radius - own.log_radius)
        };
        let first =
            self.knots[..place].iter().map(end).fold(*self.degrees.start() as f64, f64::max);
        let last =
            self.knots[place + 1..].iter().map(end).fold(*self.degrees.end() as f64, f64::min);
        first as usize..=last.ceil() as usize
    }
}
