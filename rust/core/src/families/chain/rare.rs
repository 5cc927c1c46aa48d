//! A long chain whose failure is too rare for floats.
//!
//! The unreliability is then, to the last digit, the expected number of places where a run of
//! failures begins that holds a cut. A cut is the quotient of two running products. Each carries
//! its own exponent, kept without branches, so the sum neither underflows nor slows down on
//! subnormals.

use crate::route::{Attempt, Query, ensure};

use super::Chain;
use crate::context::{Context, Price};
use crate::drivers::{Extent, Layout, Pass, Reader, Track};
use crate::error::Result;
use crate::number::{Float, LANES, Number, Sum, Vector, array_of};
use crate::probability::{Component, Outcome};
use crate::scenario::Scenario;

/// The sum overstates the unreliability by a share no greater than itself. On a ring it also leaves
/// out that all fail, which counts for nothing once one cut is known to be as rare.
const RARE: f64 = 1e-20;

const FRACTION_BITS: u32 = 52;
/// A mantissa lies just above this power of two, so no probability can make it subnormal.
const OFFSET: i64 = 256;
const BIAS: i64 = 1023;
/// What a factor of zero takes from an exponent: more than all other factors of a cut can.
const ZERO: i64 = 1 << 32;

/// Lanes of `mantissa * 2^(exponent - OFFSET)`.
#[derive(Clone, Copy)]
struct Products {
    mantissas: [f64; LANES],
    exponents: [i64; LANES],
}

#[inline(always)]
fn two_to(exponent: i64) -> f64 {
    f64::from_bits(((exponent + BIAS) as u64) << FRACTION_BITS)
}

impl Products {
    #[inline(always)]
    fn with_exponent(exponent: i64) -> Self {
        Self { mantissas: [two_to(OFFSET); LANES], exponents: [exponent; LANES] }
    }

    #[inline(always)]
    fn times(&self, factors: [f64; LANES]) -> Self {
        let bits: [u64; LANES] =
            array_of(|lane| (self.mantissas[lane] * factors[lane]).abs().to_bits());
        let gained = |bits: u64| {
            (bits >> FRACTION_BITS) as i64 - (BIAS + OFFSET) - if bits == 0 { ZERO } else { 0 }
        };
        Self {
            mantissas: array_of(|lane| {
                f64::from_bits((bits[lane] % (1 << FRACTION_BITS)) | two_to(OFFSET).to_bits())
            }),
            exponents: array_of(|lane| self.exponents[lane] + gained(bits[lane])),
        }
    }

    /// Its mantissas are in range again after the next factor.
    #[inline(always)]
    fn reciprocal(&self) -> Self {
        Self {
            mantissas: array_of(|lane| two_to(2 * OFFSET) / self.mantissas[lane]),
            exponents: array_of(|lane| -self.exponents[lane]),
        }
    }

    /// Adds `left * right` to a sum whose mantissas lie above `2^(2 OFFSET)`.
    #[inline(always)]
    fn add_product(&mut self, left: &Self, right: &Self) {
        let exponents: [i64; LANES] = array_of(|lane| left.exponents[lane] + right.exponents[lane]);
        // A term this far below the sum is lost to rounding anyway.
        let lowered = |difference: i64| two_to(difference.max(-200));
        if (0..LANES).fold(false, |larger, lane| larger | (exponents[lane] > self.exponents[lane]))
        {
            let raised: [i64; LANES] = array_of(|lane| exponents[lane].max(self.exponents[lane]));
            self.mantissas = array_of(|lane| {
                self.mantissas[lane] * lowered(self.exponents[lane] - raised[lane])
            });
            self.exponents = raised;
        }
        let term = |lane: usize| {
            left.mantissas[lane]
                * right.mantissas[lane]
                * lowered(exponents[lane] - self.exponents[lane])
        };
        self.mantissas = array_of(|lane| self.mantissas[lane] + term(lane));
    }
}

impl Chain {
    /// The logarithm of the chance that one cut in the middle fails: a guess at how rare failure
    /// is. It stops once that is far below the range of floats.
    pub(super) fn sample_cut(&self, scenario: Scenario, context: &Context) -> Result<f64> {
        let start = self.n.saturating_sub(self.longest_span()) / 2;
        let mut product = Float::one();
        for index in start..self.n.min(start + self.span(start)) {
            product = product.times(&scenario.get(index).q);
            if index % 1024 == 0
                && (context.spend(Float::work(1024)).map(|()| product.ln() < -1000.0)?)
            {
                break;
            }
        }
        Ok(product.ln())
    }

    /// The outcome, if failure is rare enough and the chain can be swept as lanes.
    pub(super) fn rare_outcome(
        &self,
        Query { scenario, context, .. }: Query,
    ) -> Attempt<Outcome<Float>> {
        let extent = Extent { has_lanes: true, ..self.extent() };
        let layout =
            Layout::new(&extent, extent.reach, Pass { with_lanes: true, both_ways: false });
        ensure(layout.lanes == LANES && scenario.fits_floats())?;
        let reader = Reader { scenario, n: self.n, wraps: [extent.ring; 2], rows: 1 };
        let workers = layout.admit(&extent, (1.0, 1.5 * extent.values), Price::FLOAT, context)?;
        let groups = context.map(workers, layout.groups, |group| {
            let starts = array_of(|lane| layout.start(group, lane) as usize);
            let sum = expected_runs(self, &reader, (starts, layout.own), context)?;
            let lanes = (0..LANES).filter(|&lane| sum.exponents[lane] > -ZERO / 2);
            Ok(Sum::of(lanes.map(|lane| {
                Float::with_exponent(sum.mantissas[lane], sum.exponents[lane] - 2 * OFFSET)
            })))
        })?;
        let fails = Sum::of(groups);
        ensure(fails.to_f64() < RARE).map(|()| Outcome { works: Float::one(), fails })
    }
}

/// The chance that the span at a start fails after a component that works, summed over `count`
/// starts in each lane.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn expected_runs(
    chain: &Chain,
    reader: &Reader,
    (starts, count): ([usize; LANES], usize),
    context: &Context,
) -> Result<Products> {
    const PIECE: usize = 64;
    let (mut product, mut sum) = (Products::with_exponent(0), Products::with_exponent(-ZERO));
    // For the latest components: the product of `q` up to each, and its `p`.
    let reach = chain.longest_span();
    let mut kept = vec![(product, [0.0; LANES]); (reach + PIECE).next_power_of_two()];
    let (mask, mut piece) = (kept.len() - 1, [Component::<Vector>::working(); PIECE]);
    for first in (0..count + reach).step_by(PIECE) {
        reader.fill(|lane| (starts[lane] + first) as isize - 1, &mut piece)?;
        for (lane, start) in starts.iter().enumerate() {
            // Starts past the end have been counted, or do not exist.
            let past = piece.iter_mut().skip(chain.n.saturating_sub(start + first));
            past.for_each(|here| here.p.0[lane] = 0.0);
        }
        for (offset, here) in (first..).zip(&piece) {
            product = product.times(here.q.0);
            kept[offset & mask] = (product, here.p.0);
        }
        for offset in first.saturating_sub(reach)..count.min((first + PIECE).saturating_sub(reach))
        {
            let mut end = kept[(offset + reach) & mask].0;
            for lane in (0..LANES).filter(|_| chain.uniform().is_none()) {
                let own = &kept[(offset + chain.span(starts[lane] + offset)) & mask].0;
                (end.mantissas[lane], end.exponents[lane]) =
                    (own.mantissas[lane], own.exponents[lane]);
            }
            let (before, p) = &kept[offset & mask];
            sum.add_product(&before.reciprocal().times(*p), &end);
        }
        context.spend(Vector::steps(PIECE))?;
    }
    Ok(sum)
}
