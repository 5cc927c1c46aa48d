//! The exact coefficients of the reliability polynomial.

use dashu_int::{IBig, UBig};

use crate::context::{Cost, Price};
use crate::number::{Number, Polynomial, binomials};
use crate::probability::Component;
use crate::published::{classes, inapplicable};
use crate::structure::Structure;
use crate::{Context, Method, Outcome, Result, Rule, State, System};

const ADVICE: &str = "ask for the reliability at given probabilities instead";

/// What the coefficient at index `j` multiplies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// `p^(size - j) q^j`: it counts the states with `j` failed components.
    Counts,
    /// `p^j`.
    P,
    /// `q^j`.
    Q,
}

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
        self.check_method(method)?;
        let n = self.size() as f64;
        if basis != Basis::Counts {
            context.admit(
                Cost { steps: n, operations: n * n / 2.0, values: 2.0 * n },
                Price::integer(1.6 * n),
                1,
                ADVICE,
            )?;
        }
        let mut counts = match method {
            Method::Auto | Method::Layers => self.structure.working_counts(method, context)?,
            Method::Classes => {
                context.admit(classes::cost(self.size()), Price::FLOAT, 1, ADVICE)?;
                classes::counts(&self.structure, context)?
                    .iter()
                    .map(|count| count.works.into())
                    .collect()
            }
            Method::Cch | Method::Markov => return Err(inapplicable()),
        };
        if (state == State::Failed) != self.is_dual {
            for (count, all) in counts.iter_mut().zip(binomials(self.size())) {
                *count = all - &*count;
                context.advance(0)?;
            }
        }
        if (basis == Basis::P) != self.is_dual {
            counts.reverse();
        }
        let counts = counts.into_iter().map(IBig::from).collect();
        if basis == Basis::Counts { Ok(counts) } else { power_series(counts, context) }
    }
}

/// Expands the sum of `counts[j] x^j (1 - x)^(n - j)` in place, by Horner's rule in `1 - x`.
fn power_series(mut counts: Vec<IBig>, context: &Context) -> Result<Vec<IBig>> {
    for degree in 1..counts.len() {
        for power in (1..=degree).rev() {
            let (lower, upper) = counts.split_at_mut(power);
            upper[0] -= &lower[power - 1];
        }
        context.advance(1)?;
    }
    Ok(counts)
}

impl Structure {
    /// Whether [`Self::working_counts`] has a formula, and need not sweep polynomials.
    pub(super) fn has_count_formula(&self) -> bool {
        self.rules().is_some_and(|(chain, scale, _)| {
            chain.is_none_or(|chain| chain.uniform().is_some())
                && scale.is_none_or(|scale| scale.is_unit())
        })
    }

    /// The working states by number of failures.
    pub(super) fn working_counts(&self, method: Method, context: &Context) -> Result<Vec<UBig>> {
        let n = self.size();
        if let (Method::Auto, Self::Lattice(lattice)) = (method, self) {
            return lattice.plan(context)?.working_counts(context);
        }
        let Some((chain, scale, rule)) = self.rules().filter(|_| self.has_count_formula()) else {
            return Ok(self
                .count_states::<UBig>(method, Price::integer(n as f64 / 2.0), context)?
                .works);
        };
        let mut counts = match chain {
            Some(chain) => chain.working_counts(chain.shortest_cut(), ADVICE, context)?,
            None => {
                let cost =
                    Cost { steps: n as f64, operations: 8.0 * n as f64, values: 2.0 * n as f64 };
                context.admit(cost, Price::integer(0.75 * n as f64), 1, ADVICE)?;
                vec![UBig::ZERO; n + 1]
            }
        };
        // Without weights, the total rule settles whole numbers of failures.
        if let Some(f) = scale.map(|scale| scale.threshold as usize) {
            if rule == Rule::Or {
                counts[f..].fill(UBig::ZERO);
            }
            if rule == Rule::And || chain.is_none() {
                for (count, all) in counts[..f].iter_mut().zip(binomials(n)) {
                    *count = all;
                    context.advance(1)?;
                }
            }
        }
        Ok(counts)
    }

    /// Counts the states by number of failures, with `p = 1` and `q = x` in the sweep.
    pub(super) fn count_states<N: Number>(
        &self,
        method: Method,
        coefficient: Price,
        context: &Context,
    ) -> Result<Outcome<Vec<N>>> {
        let (n, cost) = (self.size(), self.cost(method, context)?);
        let price = coefficient.times(n as f64 + 1.0);
        context.admit(Cost { operations: 2.0 * cost.operations, ..cost }, price, 1, ADVICE)?;
        let counting = |_| Component { p: Polynomial::<N>::one(), q: Polynomial::variable() };
        Ok(self
            .sweep_by(method, &counting, price, context)?
            .map(|counts| counts.into_coefficients(n)))
    }
}
