//! The papers' own algorithms, one a file: for teaching, cross-checks and benchmarks.

pub(crate) mod cch;
pub(crate) mod classes;
pub(crate) mod layers;
pub(crate) mod markov;

use crate::structure::Structure;
use crate::{Error, Result, System};

/// An algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The fastest that meets the accuracy.
    Auto,
    /// Nashwan's sum over rotation classes, for one-dimensional systems of up to 32 components.
    Classes,
    /// The algorithm of Chang, Chen and Hwang, for circular consecutive systems.
    Cch,
    /// The product of transition matrices, for linear consecutive systems without weights.
    Markov,
    /// Nashwan's recursion over layers of up to 12 cells, for (2,2) lattices and cylinders.
    Layers,
}

impl System {
    /// Whether `method` can evaluate this system.
    ///
    /// # Errors
    /// [`Error::Invalid`] if it is for other systems, [`Error::TooLarge`] past its size.
    pub fn check_method(&self, method: Method) -> Result<()> {
        match (method, &*self.structure) {
            (Method::Auto, _) | (Method::Cch, Structure::Chain { ring_start: Some(_), .. }) => {
                Ok(())
            }
            (Method::Markov, Structure::Chain { chain, ring_start: None })
                if chain.uniform().is_some() =>
            {
                Ok(())
            }
            (Method::Layers, Structure::Lattice(lattice)) => {
                layers::orient(&lattice.grid).map(drop)
            }
            (Method::Classes, Structure::Lattice(_))
            | (Method::Cch | Method::Markov | Method::Layers, _) => Err(inapplicable()),
            (Method::Classes, _) => classes::check(self.size()),
        }
    }
}

pub(crate) fn inapplicable() -> Error {
    Error::Invalid("this method does not apply to this system".into())
}
