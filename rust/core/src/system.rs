//! Building a system.

use std::ops::Range;
use std::sync::Arc;

use crate::chain::Chain;
use crate::lattice::Lattice;
use crate::structure::Structure;
use crate::threshold::{Combined, Threshold};
use crate::weights::Scale;
use crate::{Result, Rule, Weights};

/// A system of components, numbered from 0, that fails on some pattern of failed ones.
/// Cloning is cheap, and clones share the tables that the first question builds.
#[derive(Clone, Debug)]
pub struct System {
    pub(crate) structure: Arc<Structure>,
    /// Whether it works when the pattern occurs among *working* components.
    pub(crate) is_dual: bool,
}

impl System {
    fn new(structure: Structure) -> Self {
        Self { structure: Arc::new(structure), is_dual: false }
    }

    /// Fails when some run of consecutive failed components weighs at least `k`.
    pub fn consecutive(k: u128, weights: Weights, circular: bool) -> Result<Self> {
        let scale = Scale::new(weights, k)?;
        let heaviest = || if scale.is_unit() { 0 } else { scale.heaviest_first()[0] };
        let ring_start = circular.then(heaviest);
        Ok(Self::new(Structure::Chain { chain: Chain::weighted(&scale, circular), ring_start }))
    }

    /// Fails when the failed components together weigh at least `f`.
    pub fn f_out_of_n(f: u128, weights: Weights) -> Result<Self> {
        Ok(Self::new(Structure::Threshold(Threshold::new(Scale::new(weights, f)?))))
    }

    /// Fails when either or both of [`Self::f_out_of_n`] and [`Self::consecutive`] would.
    pub fn combined(
        f: u128,
        k: u128,
        rule: Rule,
        weights: Weights,
        circular: bool,
    ) -> Result<Self> {
        let chain = Chain::weighted(&Scale::new(weights, k)?, circular);
        Ok(Self::new(Structure::Combined(Combined::new(chain, Scale::new(weights, f)?, rule))))
    }

    /// Fails when every component of one of the ranges has failed.
    pub fn consecutive_cuts(n: usize, cuts: &[Range<usize>]) -> Result<Self> {
        Ok(Self::new(Structure::Chain { chain: Chain::from_cuts(n, cuts)?, ring_start: None }))
    }

    /// Fails when one of the blocks has wholly failed somewhere. Each pair is rows, then columns;
    /// `wraps` says whether the last row, and the last column, is next to the first.
    /// Components are numbered row by row.
    pub fn lattice(shape: [usize; 2], blocks: &[[usize; 2]], wraps: [bool; 2]) -> Result<Self> {
        Ok(Self::new(Structure::Lattice(Lattice::new(shape, blocks, wraps)?)))
    }

    /// The :G counterpart, which works when the pattern occurs among working components.
    pub fn dual(&self) -> Self {
        Self { structure: self.structure.clone(), is_dual: !self.is_dual }
    }

    /// The number of components.
    pub fn size(&self) -> usize {
        self.structure.size()
    }
}
