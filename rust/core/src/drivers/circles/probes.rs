//! A few points of a circle that show most of the others to be negligible.
//!
//! Let the function be a sum of products of `t` polynomials, one for each block of components, times
//! others, with no negative coefficient. For such a polynomial, let `s` be its modulus at a point as a
//! share of its value at the positive one, and `d = sqrt(1 - s²)`. That is a norm of the sines of the
//! multiples of half the angle. So from one step round the circle to the next, `d` changes by at most
//! what it is at step 1. And where every `s` is below `negligible^(1/t)`, the function is negligible.

use super::transform::angle;
use crate::error::Result;
use crate::number::{Float, LANES, Number, Points, array_of};

/// So many steps are seldom negligible, and not worth a probe.
const NEAREST: usize = 20;

pub(crate) struct Probes<'a> {
    /// The variable at step 1, and at some others.
    pub variable: Points<f64>,
    steps: [usize; LANES],
    /// How far from each of those all steps are known to be negligible.
    reaches: [f64; LANES],
    open: &'a mut Vec<usize>,
    log_negligible: f64,
}

/// The steps round a circle of so many `points`, up to the `last`, that may count as far as `probe`
/// can tell. The first always does.
pub(super) fn open_steps(
    radius: Float,
    (points, last): (usize, usize),
    negligible: f64,
    probe: impl Fn(&mut Probes) -> Result<()>,
) -> Result<Vec<usize>> {
    let (mut open, mut before) = ((1..=last).collect::<Vec<_>>(), usize::MAX);
    while open.len() > NEAREST && open.len() + 2 * LANES <= before {
        // At first each probe reaches about as far as its own angle. Later ones fill the gaps.
        let (is_first, span) = (before == usize::MAX, open.len() as f64 / NEAREST as f64);
        let steps = array_of(|lane| {
            match lane.checked_sub(1).map(|rank| rank as f64 / (LANES - 2) as f64) {
                None => 1,
                Some(part) => {
                    let times = if is_first { span.powf(part) } else { 1.0 + (span - 1.0) * part };
                    open[(NEAREST as f64 * times) as usize - 1]
                }
            }
        });
        before = open.len();
        let variable = Points::variable(radius, steps.map(|step| angle(step, points)));
        probe(&mut Probes {
            variable,
            steps,
            reaches: [-1.0; LANES],
            open: &mut open,
            log_negligible: negligible.ln(),
        })?;
    }
    Ok(open)
}

impl Probes<'_> {
    pub fn evaluations_to_save(&self) -> usize {
        self.open.len().div_ceil(LANES).saturating_sub(2)
    }

    /// Takes the `polynomials` of a block of `len` components, which the function has `count` times.
    /// It says whether a longer block is worth a try.
    pub fn see<'a>(
        &mut self,
        polynomials: impl Iterator<Item = &'a Points<f64>>,
        len: usize,
        count: usize,
    ) -> bool {
        let (before, rounding) = (self.open.len(), 16.0 * f64::EPSILON * len as f64);
        let needed = (-(2.0 * self.log_negligible / count as f64).exp_m1()).sqrt();
        let mut reaches = [f64::INFINITY; LANES];
        for polynomial in polynomials.filter(|polynomial| !polynomial.is_negligible()) {
            let squares = polynomial.squared_shares().map(|square| 1.0 - square);
            let slope = (squares[0].max(0.0) + rounding).sqrt();
            for (reach, square) in reaches.iter_mut().zip(squares) {
                *reach = reach.min(((square - rounding).max(0.0).sqrt() - needed) / slope);
            }
        }
        self.reaches = array_of(|lane| self.reaches[lane].max(reaches[lane]));
        self.open.retain(|&step| {
            let is_apart = |(&own, reach): (&usize, f64)| own.abs_diff(step) as f64 > reach;
            step == 1 || self.steps.iter().zip(reaches).all(is_apart)
        });
        // The nearest probe may be a point that counts.
        let is_unfinished = self.reaches[2..].iter().any(|&reach| reach < 0.0);
        self.evaluations_to_save() > 0 && (is_unfinished || self.open.len() + LANES / 2 < before)
    }
}
