//! The exact coefficients of the reliability polynomial.

use dashu_int::{IBig, UBig};

use crate::context::{Context, Price};
use crate::error::Result;
use crate::families::{COUNTING_ADVICE, Family, count_states, in_basis};
use crate::number::binomials;
use crate::probability::{Components, State};
use crate::published::{Algorithm, Method, classes};
use crate::quantity::Basis;
use crate::system::System;

impl System {
    /// The `size + 1` coefficients of the probability of `state`.
    ///
    /// ```
    /// use consecknf::{Basis, Context, IBig, Method, State, System, Weights};
    ///
    /// let ring = System::consecutive(3, Weights::Unit(8), true)?;
    /// let counts = ring.coefficients(State::Working, Basis::Counts, Method::Auto, &Context::new())?;
    /// assert_eq!(counts, [1, 8, 28, 48, 38, 8, 0, 0, 0].map(IBig::from));
    /// # Ok::<(), consecknf::Error>(())
    /// ```
    pub fn coefficients(
        &self,
        state: State,
        basis: Basis,
        method: Method,
        context: &Context,
    ) -> Result<Vec<IBig>> {
        let (algorithm, size) = (method.on(&self.structure)?, self.size());
        // The dual works where the original fails with `p` and `q` exchanged.
        let own = match basis {
            Basis::P if self.is_dual => Basis::Q,
            Basis::Q if self.is_dual => Basis::P,
            same => same,
        };
        let mut terms = match algorithm {
            Algorithm::Auto => self.structure.coefficients(own, context)?,
            Algorithm::Classes => in_basis(size, own, context, || {
                context.admit(classes::cost(size), Price::FLOAT, 1, COUNTING_ADVICE)?;
                Ok(classes::counts(&self.structure, context)?
                    .iter()
                    .map(|count| count.works)
                    .collect())
            })?,
            Algorithm::Sweep(published) => in_basis(size, own, context, || {
                let (layers, price) = (published.counting()?, Price::integer(size as f64 / 2.0));
                let sweep = |component: Components<_>, _| layers.evaluate(component, context);
                Ok(count_states::<UBig>((size, published.cost(), price), context, sweep)?.works)
            })?,
        };
        if (state == State::Failed) != self.is_dual {
            // All states together are the binomials, or as a power series 1.
            let mut all = binomials(if basis == Basis::Counts { size } else { 0 });
            for term in &mut terms {
                *term = IBig::from(all.next().unwrap_or_default()) - &*term;
                context.look()?;
            }
        }
        if basis == Basis::Counts && self.is_dual {
            terms.reverse();
        }
        Ok(terms)
    }
}
