//! The papers' own algorithms, one a file: for teaching, cross-checks and benchmarks.

mod cch;
pub(crate) mod classes;
mod layers;
mod markov;

use layers::Layers;

use crate::context::{Context, Cost};
use crate::error::{Error, Result};
use crate::families::chain::Chain;
use crate::families::{Family, Structure};
use crate::number::Number;
use crate::probability::{Components, Outcome};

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

/// A method, with the system that it applies to.
pub(crate) enum Algorithm<'a> {
    Auto,
    Classes,
    Sweep(Published<'a>),
}

/// A published algorithm that any arithmetic can run through.
pub(crate) enum Published<'a> {
    Cch(&'a Chain, usize),
    Markov(&'a Chain),
    Layers(Layers),
}

impl Method {
    #[inline]
    pub(crate) fn on(self, structure: &Structure) -> Result<Algorithm<'_>> {
        let published = match (self, structure) {
            (Self::Auto, _) => return Ok(Algorithm::Auto),
            (Self::Classes, _) if structure.is_one_dimensional() => {
                return classes::check(structure.size()).map(|()| Algorithm::Classes);
            }
            (Self::Cch, Structure::Chain(chain)) => {
                chain.heaviest.map(|heaviest| Published::Cch(chain, heaviest))
            }
            (Self::Markov, Structure::Chain(chain)) if chain.heaviest.is_none() => {
                chain.uniform().map(|_| Published::Markov(chain))
            }
            (Self::Layers, Structure::Lattice(lattice)) => {
                Some(Published::Layers(layers::orient(&lattice.grid)?))
            }
            _ => None,
        };
        published.map(Algorithm::Sweep).ok_or_else(inapplicable)
    }
}

impl Published<'_> {
    pub fn cost(&self) -> Cost {
        match self {
            Self::Cch(chain, heaviest) => cch::cost(chain, *heaviest),
            Self::Markov(chain) => markov::cost(chain.n, chain.shortest_cut()),
            Self::Layers(layers) => layers.cost(),
        }
    }

    pub fn sweep<N: Number>(
        &self,
        component: Components<N>,
        context: &Context,
    ) -> Result<Outcome<N>> {
        match self {
            Self::Cch(chain, heaviest) => cch::evaluate(chain, *heaviest, component, context),
            Self::Markov(chain) => {
                markov::evaluate(chain.n, chain.shortest_cut(), component, context)
            }
            Self::Layers(layers) => layers.evaluate(component, context),
        }
    }

    /// The algorithm, if its paper also gives coefficients by it.
    pub fn counting(&self) -> Result<&Layers> {
        if let Self::Layers(layers) = self { Ok(layers) } else { Err(inapplicable()) }
    }
}

fn inapplicable() -> Error {
    Error::Invalid("this method does not apply to this system".into())
}
