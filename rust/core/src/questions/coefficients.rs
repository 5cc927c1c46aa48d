//! The exact coefficients of the reliability polynomial.

use dashu_int::{IBig, UBig};

use crate::context::{Context, Cost, Price, Work};
use crate::error::Result;
use crate::families::{COUNTING_ADVICE, Family, count_states};
use crate::number::binomials;
use crate::probability::State;
use crate::published::{Algorithm, Method, classes};
use crate::system::System;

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
        let (algorithm, size, n) = (method.on(&self.structure)?, self.size(), self.size() as f64);
        if basis != Basis::Counts {
            let variable =
                if (basis == Basis::P) != self.is_dual { State::Working } else { State::Failed };
            if method == Method::Auto
                && let Some(mut series) = self.structure.power_series(variable, context)?
            {
                if (state == State::Failed) != self.is_dual {
                    series.iter_mut().for_each(|term| *term = -std::mem::take(term));
                    series[0] += 1;
                }
                return Ok(series);
            }
            context.admit(
                Cost { steps: n, operations: n * n / 2.0, values: 2.0 * n },
                Price::integer(1.6 * n),
                1,
                COUNTING_ADVICE,
            )?;
        }
        let mut counts = match algorithm {
            Algorithm::Auto => self.structure.working_counts(context)?,
            Algorithm::Classes => {
                context.admit(classes::cost(size), Price::FLOAT, 1, COUNTING_ADVICE)?;
                classes::counts(&self.structure, context)?
                    .iter()
                    .map(|count| count.works.into())
                    .collect()
            }
            Algorithm::Sweep(published) => {
                let (counting, work) =
                    (published.counting()?, (size, published.cost(), Price::integer(n / 2.0)));
                count_states::<UBig>(work, context, |component, _| {
                    counting.evaluate(component, context)
                })?
                .works
            }
        };
        if (state == State::Failed) != self.is_dual {
            for (count, all) in counts.iter_mut().zip(binomials(self.size())) {
                *count = all - &*count;
                context.look()?;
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
        context.spend(Work::long_steps(1))?;
    }
    Ok(counts)
}
