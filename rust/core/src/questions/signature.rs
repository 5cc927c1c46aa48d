//! Signatures: the counts of states as shares of all states with as many failures.

use crate::context::Price;
use crate::number::{Number, Real, Wide, binomials};
use crate::structure::Structure;
use crate::{Context, Method, Outcome, Result, System};

/// Past this size, counting in double-doubles is quicker than counting exactly.
const EXACT_UP_TO: usize = 512;

impl System {
    /// Entry `l` is the probability of working given that exactly `l` components work.
    pub fn survival_signature(&self, context: &Context) -> Result<Vec<f64>> {
        Ok(self.shares(context)?.iter().rev().map(|share| share.works.to_f64()).collect())
    }

    /// Entry `i` is the probability that the `(i + 1)`-th component failure fails the system.
    pub fn signature(&self, context: &Context) -> Result<Vec<f64>> {
        // Neighbouring shares of the rarer state differ by at least about one part in `size`,
        // so 32 digits leave plenty after the subtraction.
        let drop = |pair: &[Outcome<Wide>]| match pair[1].fails.is_less(&pair[0].works) {
            true => pair[1].fails.excess_over(&pair[0].fails).to_f64(),
            false => pair[0].works.excess_over(&pair[1].works).to_f64(),
        };
        Ok(self.shares(context)?.windows(2).map(drop).collect())
    }

    /// The outcome given each number of failures.
    fn shares(&self, context: &Context) -> Result<Vec<Outcome<Wide>>> {
        let (structure, n) = (&*self.structure, self.size());
        let mut counts = Vec::new();
        if let Structure::Threshold(threshold) = structure
            && threshold.scale().is_unit()
        {
            context.reserve(128.0 * n as f64, "use fewer components")?;
            counts.extend((0..=n).map(|failures| {
                Outcome::certain().swapped_if(failures as u128 >= threshold.scale().threshold)
            }));
        } else if n <= EXACT_UP_TO || structure.has_count_formula() {
            for (works, all) in
                structure.working_counts(Method::Auto, context)?.into_iter().zip(binomials(n))
            {
                counts.push(
                    Outcome { fails: all - &works, works }.map(|count| Wide::from_integer(&count)),
                );
                context.advance(0)?;
            }
        } else {
            let Outcome { works, fails } =
                structure.count_states::<Wide>(Method::Auto, Price::WIDE, context)?;
            counts.extend(
                works.into_iter().zip(fails).map(|(works, fails)| Outcome { works, fails }),
            );
        }
        if self.is_dual {
            counts.reverse();
        }
        let share = |count: Outcome<Wide>| {
            let all = count.works.plus(&count.fails);
            count.map(|part| part.over(&all)).swapped_if(self.is_dual)
        };
        Ok(counts.into_iter().map(share).collect())
    }
}
