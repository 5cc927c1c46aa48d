//! Reliability in exact arithmetic.

use dashu_base::BitTest;
use dashu_int::UBig;
use dashu_ratio::RBig;

use crate::context::{Cost, Price};
use crate::error::require;
use crate::number::Float;
use crate::probability::{Component, Components};
use crate::published::classes;
use crate::structure::Structure;
use crate::{Context, Method, Outcome, Quantity, Result, System};

/// Whole numbers in the ratio of reliability to unreliability. They are not in lowest terms.
pub type ExactOutcome = Outcome<UBig>;

impl ExactOutcome {
    /// The quantity as a float.
    pub fn to_f64(&self, quantity: Quantity) -> f64 {
        let total = Float::from_integer(&(&self.works + &self.fails));
        quantity.of(Outcome { works: &self.works, fails: &self.fails }
            .map(|part| Float::from_integer(part).over(&total)))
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
        self.check_method(method)?;
        let fractions = Fractions::new(q, self.size())?;
        let component: Components<UBig> = &|index| {
            let own = fractions.numerators(index);
            if self.is_dual { own.swapped() } else { own }
        };
        let structure = &*self.structure;
        let outcome = if let (Method::Auto, Structure::Lattice(lattice)) = (method, structure) {
            lattice.plan(context)?.exact(component, fractions.bits, context)?
        } else {
            let (cost, price) = (structure.cost(method, context)?, Price::integer(fractions.bits));
            context.admit(
                Cost { operations: 3.0 * cost.operations, ..cost },
                price,
                1,
                "use floats",
            )?;
            match method {
                Method::Classes if q.len() == 1 => classes::evaluate_identical(
                    &classes::counts(structure, context)?,
                    &component(0),
                    UBig::from,
                ),
                Method::Classes => classes::evaluate(structure, component, context)?,
                _ => structure.sweep_by(method, component, price, context)?,
            }
        };
        Ok(outcome.swapped_if(self.is_dual))
    }
}
