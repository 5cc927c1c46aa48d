//! Ways to run a sweep faster, each written once for every family that can use it.

pub(crate) mod circles;
pub(crate) mod coupling;
mod layout;
mod margins;
pub(crate) mod power_iteration;
pub(crate) mod powers;
mod precision;
mod reader;
pub(crate) mod regimes;
pub(crate) mod residues;
mod scaled_sweep;
pub(crate) mod scaling;
pub(crate) mod segments;
pub(crate) mod sensitivity;
pub(crate) mod start_states;

use std::ops::Range;

use smallvec::SmallVec;

pub(crate) use layout::{Layout, Pass};
pub(crate) use precision::{Demand, Kernel, Precision, with_number};
pub(crate) use reader::Reader;
use scaled_sweep::ScaledSweep;

use crate::context::Context;
use crate::error::Result;
use crate::number::{Floating, Number, Vector};
use crate::probability::{Component, Outcome};
use crate::route::Attempt;

pub(crate) const COUNTING_ADVICE: &str = "ask for the reliability at given probabilities instead";

/// The components that a plain sweep reads at a time.
pub(crate) const PIECE: usize = 128;

/// A sweep in progress, which takes its components a few at a time.
pub(crate) trait Sweeper<N: Number> {
    fn read(&mut self, components: &[Component<N>], context: &Context) -> Result<()>;

    /// The mass that has not failed.
    fn working(&self) -> N;

    /// The mass that has failed since this was last called.
    fn take_failed(&mut self) -> N;

    /// Multiplies the working mass.
    fn scale(&mut self, factor: &N);

    #[inline(always)]
    fn read_all(
        &mut self,
        len: usize,
        component: impl Fn(usize) -> Component<N>,
        context: &Context,
    ) -> Result<()>
    where
        Self: Sized,
    {
        if const { !N::IS_SMALL } {
            return (0..len).try_for_each(|index| self.read(&[component(index)], context));
        }
        let (piece, mut components) = (PIECE.min(N::BURST as usize), SmallVec::<[_; 16]>::new());
        for first in (0..len).step_by(piece) {
            components.clear();
            components.extend((first..len.min(first + piece)).map(&component));
            self.read(&components, context)?;
        }
        Ok(())
    }

    /// Reads `len` components, or as many as leave anything working.
    #[inline(always)]
    fn run(
        &mut self,
        len: usize,
        component: impl Fn(usize) -> Component<N>,
        context: &Context,
    ) -> Result<Outcome<N>>
    where
        Self: Sized,
    {
        for first in (0..len).step_by(8 * PIECE) {
            if N::KEEPS_MASS && first > 0 && self.working().is_negligible() {
                return Ok(Outcome { works: N::zero(), fails: self.take_failed() });
            }
            self.read_all(
                (len - first).min(8 * PIECE),
                |offset| component(first + offset),
                context,
            )?;
        }
        Ok(Outcome { works: self.working(), fails: self.take_failed() })
    }
}

/// What the drivers need to know of a sweep along a line or round a ring.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub n: usize,
    pub ring: bool,
    /// No minimal cut is spread over more components.
    pub reach: usize,
    /// This many working components in a row wipe out the past, if any number does.
    pub regeneration: Option<usize>,
    /// The start states that a coupling across a margin goes through, if there can be one.
    pub start_states: Option<usize>,
    /// A sweep can begin at the multiples of this. It divides `reach` and `regeneration`.
    pub grain: usize,
    /// Whether segments can be lanes.
    pub has_lanes: bool,
    /// The rows of a grid that it reads column by column, or 1.
    pub rows: usize,
    /// The operations for each component, and the numbers held.
    pub operations: f64,
    pub values: f64,
}

/// Where the first lane of a sweep begins, and how much later each next one does.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub first: usize,
    pub stride: usize,
}

impl From<usize> for Origin {
    fn from(first: usize) -> Self {
        Self { first, stride: 0 }
    }
}

/// A sweep that can begin anywhere, as if all before had worked. Its system must be monotone.
pub(crate) trait Track: Sync {
    fn extent(&self) -> Extent;

    fn sweeper<N: Number>(
        &self,
        origin: Origin,
        len: usize,
        context: &Context,
    ) -> Result<impl Sweeper<N>>;

    /// The proportions of the working mass after a `margin`. Each lane begins it with another start
    /// state, from the `first` on.
    fn proportions_by_start(
        &self,
        margin: (&Reader, &Range<isize>),
        first: usize,
        context: &Context,
    ) -> Attempt<Vec<Vector>>;

    /// The numbers that [`Self::sensitivities`] holds for `len` components.
    fn sensitivity_values(&self, len: f64) -> f64;

    /// Writes the Birnbaum importance of `components` among themselves to `out`, and returns their
    /// reliability on the same scale. The last of them works.
    fn sensitivities<N: Floating>(
        &self,
        origin: Origin,
        components: &[Component<N>],
        out: &mut Vec<N>,
        context: &Context,
    ) -> Attempt<N>;
}
