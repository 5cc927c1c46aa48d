//! Building a system.

use std::ops::Range;
use std::sync::Arc;

use crate::diagram::{Diagrams, Shift};
use crate::error::{Result, require};
use crate::families::chain::Chain;
use crate::families::combined::{Combined, Rule};
use crate::families::lattice::Lattice;
use crate::families::rules::{Ruled, Runs, Window};
use crate::families::threshold::Threshold;
use crate::families::{Family, Structure};
use crate::published::Method;
use crate::weights::{Scale, Weights};

/// A system of components, numbered from 0, that fails on some pattern of failed ones.
/// Cloning is cheap, and clones share the tables that the first question builds.
#[derive(Clone, Debug)]
pub struct System {
    pub(crate) structure: Arc<Structure>,
    pub(crate) diagrams: Arc<Diagrams>,
    pub(crate) shift: Option<Shift>,
    /// Whether it works when the pattern occurs among *working* components.
    pub(crate) is_dual: bool,
    /// Whether an estimate takes the place of an exact answer that is not quick.
    pub(crate) is_approximate: bool,
}

impl System {
    fn new(family: impl Into<Structure>) -> Self {
        let structure = family.into();
        Self {
            shift: structure.shift(),
            structure: Arc::new(structure),
            diagrams: Arc::default(),
            is_dual: false,
            is_approximate: false,
        }
    }

    /// Fails when some run of consecutive failed components weighs at least `k`.
    pub fn consecutive(k: u128, weights: Weights, circular: bool) -> Result<Self> {
        Ok(Self::new(Chain::weighted(&Scale::new(weights, k)?, circular)?))
    }

    /// Fails when the failed components together weigh at least `f`.
    pub fn f_out_of_n(f: u128, weights: Weights) -> Result<Self> {
        Ok(Self::new(Threshold::new(Scale::new(weights, f)?)))
    }

    /// Fails when either or both of [`Self::f_out_of_n`] and [`Self::consecutive`] would.
    pub fn combined(
        f: u128,
        k: u128,
        rule: Rule,
        weights: Weights,
        circular: bool,
    ) -> Result<Self> {
        let chain = Chain::weighted(&Scale::new(weights, k)?, circular)?;
        Ok(Self::new(Combined::new(chain, Scale::new(weights, f)?, rule, k >= f)))
    }

    /// Fails when every component of one of the ranges has failed.
    pub fn consecutive_cuts(n: usize, cuts: &[Range<usize>]) -> Result<Self> {
        Ok(Self::new(Chain::from_cuts(n, cuts)?))
    }

    /// Fails when the failed components among some `window` neighbours weigh at least `f`.
    /// A window longer than the system is clipped to it.
    pub fn sliding_window(
        f: u128,
        window: usize,
        weights: Weights,
        circular: bool,
    ) -> Result<Self> {
        require(window > 0, "a window must hold at least one component")?;
        let scale = Scale::new(weights, f)?;
        let n = scale.n;
        Ok(if window >= n {
            Self::new(Threshold::new(scale))
        } else if scale.is_unit() && scale.threshold == window as u128 {
            Self::new(Chain::weighted(&scale, circular)?)
        } else {
            let circular = circular && window > 1;
            Self::new(Ruled::new(Window::new(scale, window, circular), n, circular))
        })
    }

    /// Fails when there are at least `m` runs of `k` failed components. An unbroken stretch of `L`
    /// counts `L / k`, or `L - k + 1` if `overlapping`.
    pub fn runs(m: usize, k: usize, n: usize, overlapping: bool, circular: bool) -> Result<Self> {
        require(m > 0, "a threshold must be positive")?;
        let scale = Scale::new(Weights::Unit(n), k as u128)?;
        match (m, k) {
            (1, _) => Ok(Self::new(Chain::weighted(&scale, circular)?)),
            (_, 1) => Self::f_out_of_n(m as u128, Weights::Unit(n)),
            _ => Ok(Self::new(Ruled::new(Runs::new(m, k, n, overlapping), n, circular))),
        }
    }

    /// Fails when one of the blocks has wholly failed somewhere. Each pair is rows, then columns;
    /// `wraps` says whether the last row, and the last column, is next to the first.
    /// Components are numbered row by row.
    pub fn lattice(shape: [usize; 2], blocks: &[[usize; 2]], wraps: [bool; 2]) -> Result<Self> {
        Ok(Self::new(Lattice::new(shape, blocks, wraps, None)?))
    }

    /// Like [`Self::lattice`], but it fails when a block holds at least `f` failed cells.
    /// Blocks are clipped to the lattice.
    pub fn lattice_within(
        f: usize,
        shape: [usize; 2],
        blocks: &[[usize; 2]],
        wraps: [bool; 2],
    ) -> Result<Self> {
        Ok(Self::new(Lattice::new(shape, blocks, wraps, Some(f))?))
    }

    /// The :G counterpart, which works when the pattern occurs among working components.
    pub fn dual(&self) -> Self {
        Self { is_dual: !self.is_dual, ..self.clone() }
    }

    /// A view that is exact where that is quick, and otherwise gives the estimate of
    /// [`Self::bounds`]. Only windows and lattices have one. Exact questions stay exact.
    pub fn approximate(&self) -> Self {
        Self { is_approximate: true, ..self.clone() }
    }

    /// Whether `method` can evaluate this system.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if it is for other systems,
    /// [`Error::TooLarge`](crate::Error::TooLarge) past its size.
    pub fn check_method(&self, method: Method) -> Result<()> {
        method.on(&self.structure).map(drop)
    }

    /// Whether it works even when every component has failed.
    pub fn never_fails(&self) -> bool {
        !self.is_dual && self.structure.never_fails()
    }

    /// The number of components.
    #[inline]
    pub fn size(&self) -> usize {
        self.structure.size()
    }
}
