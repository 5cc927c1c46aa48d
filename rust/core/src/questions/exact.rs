//! Reliability in exact arithmetic.

use std::collections::BTreeSet;

use dashu_base::{BitTest, Gcd};
use dashu_int::UBig;
use dashu_ratio::RBig;

use crate::context::{Context, Cost, Price};
use crate::error::{Result, require};
use crate::families::Family;
use crate::number::{Float, stoppable_power};
use crate::probability::{Component, Components, Outcome};
use crate::published::{Algorithm, Method, classes};
use crate::quantity::Quantity;
use crate::system::System;

/// Whole numbers in the ratio of reliability to unreliability. They are not in lowest terms.
pub type ExactOutcome = Outcome<UBig>;

const LONGEST_DIVISOR: usize = 1 << 15;

impl ExactOutcome {
    /// The quantity as a float.
    pub fn to_f64(&self, quantity: Quantity) -> f64 {
        let total = Float::from_integer(&(&self.works + &self.fails));
        quantity.of(Outcome { works: &self.works, fails: &self.fails }
            .map(|part| Float::from_integer(part).over(&total)))
    }

    /// The same ratio in lowest terms. Every prime factor of the sum of the two numbers must divide
    /// one of `denominators`, which spares a greatest common divisor of two huge numbers.
    pub fn reduced<'a>(
        mut self,
        denominators: impl IntoIterator<Item = &'a UBig>,
        context: &Context,
    ) -> Result<Self> {
        if self.works.is_zero() || self.fails.is_zero() {
            return Ok(self.map(|part| UBig::from(!part.is_zero())));
        }
        for denominator in denominators.into_iter().collect::<BTreeSet<_>>() {
            let mut exponent = 1;
            loop {
                let power = stoppable_power(denominator, exponent, context)?;
                let common = (&self.works % &power).gcd(power);
                let common = (&self.fails % &common).gcd(common);
                context.look()?;
                if common.is_one() {
                    break;
                }
                self = self.map(|part| part / &common);
                // Larger steps would be quicker, but could not be stopped.
                exponent = (2 * exponent).min(1 + LONGEST_DIVISOR / denominator.bit_len());
            }
        }
        Ok(self)
    }
}

/// One scenario of exact probabilities.
pub(super) struct Fractions<'a> {
    q: &'a [RBig],
    /// The bits in the product of all denominators.
    pub bits: f64,
}

impl<'a> Fractions<'a> {
    pub fn new(q: &'a [RBig], size: usize) -> Result<Self> {
        require(
            q.len() == 1 || q.len() == size,
            "give one probability, or one for each component",
        )?;
        require(
            q.iter().all(|q| (RBig::ZERO..=RBig::ONE).contains(q)),
            "probabilities must lie in [0, 1]",
        )?;
        let bits = q.iter().map(|q| (q.denominator() - 1u8).bit_len() as f64).sum::<f64>();
        Ok(Self { q, bits: bits * (size / q.len()) as f64 })
    }

    pub fn component(&self, index: usize) -> Component<RBig> {
        let q = self.q[index % self.q.len()].clone();
        Component { p: RBig::ONE - &q, q }
    }

    /// The numerators of `p` and `q` over their common denominator.
    fn numerators(&self, index: usize) -> Component<UBig> {
        let q = &self.q[index % self.q.len()];
        let numerator = q.numerator().as_ubig().cloned().unwrap_or_default();
        Component { p: q.denominator() - &numerator, q: numerator }
    }
}

impl System {
    /// The exact outcome for failure probabilities `q`: one for all components, or one for each.
    ///
    /// ```
    /// use consecknf::{Context, Method, RBig, System};
    ///
    /// let lattice = System::lattice([3, 3], &[[2, 2]], [false; 2])?;
    /// let outcome = lattice.exact(&[RBig::ONE / RBig::from(2)], Method::Auto, &Context::new())?;
    /// assert_eq!((outcome.works, outcome.fails), (417u16.into(), 95u16.into()));
    /// # Ok::<(), consecknf::Error>(())
    /// ```
    pub fn exact(&self, q: &[RBig], method: Method, context: &Context) -> Result<ExactOutcome> {
        let algorithm = method.on(&self.structure)?;
        let fractions = Fractions::new(q, self.size())?;
        let component: Components<UBig> = &|index| {
            let own = fractions.numerators(index);
            if self.is_dual { own.swapped() } else { own }
        };
        let (structure, identical) = (&*self.structure, q.len() == 1);
        let admit = |cost: Cost| {
            context.admit(
                Cost { operations: 3.0 * cost.operations, ..cost },
                Price::integer(fractions.bits),
                1,
                "use floats",
            )
        };
        let outcome = match algorithm {
            Algorithm::Auto => structure.exact(component, identical, fractions.bits, context)?,
            Algorithm::Sweep(published) => {
                admit(published.cost()).and_then(|_| published.sweep(component, context))?
            }
            Algorithm::Classes => {
                admit(classes::cost(self.size()))?;
                match identical {
                    true => classes::evaluate_identical(
                        &classes::counts(structure, context)?,
                        &component(0),
                        UBig::from,
                    ),
                    false => classes::evaluate(structure, component, context)?,
                }
            }
        };
        Ok(outcome.swapped_if(self.is_dual))
    }
}
