//! Bounds on the reliability of a lattice of any size.

use crate::structure::Structure;
use crate::{Bounds, Context, Error, Outcome, Probabilities, Result, Scenarios, System};

impl System {
    /// Proven bounds on the reliability and the unreliability of a lattice, for each scenario.
    pub fn bounds(
        &self,
        scenarios: Scenarios<Probabilities>,
        context: &Context,
    ) -> Result<Vec<Outcome<Bounds>>> {
        let Structure::Lattice(lattice) = &*self.structure else {
            return Err(Error::Invalid("bounds are for lattices".into()));
        };
        let count = scenarios.validate(self.size(), context)?;
        let scenarios =
            if self.is_dual { scenarios.map(Probabilities::swapped) } else { scenarios };
        let workers = Context::workers_for(100.0 * count as f64 * self.size() as f64);
        context.map(workers, count, |index| {
            Ok(lattice
                .grid
                .bounds(scenarios.scenario(index, self.size()), context)?
                .swapped_if(self.is_dual))
        })
    }
}
