//! The minimal cuts of any system, found lazily.

use crate::context::Context;
use crate::error::Result;
use crate::families::Family;
use crate::families::cuts::Cuts;
use crate::system::System;

/// The minimal sets of components whose failure fails a system.
pub struct MinimalCuts(Box<dyn Cuts>);

impl System {
    /// The minimal cuts, each as sorted indices.
    pub fn minimal_cuts(&self, context: &Context) -> Result<MinimalCuts> {
        self.structure.minimal_cuts(self.is_dual, context).map(MinimalCuts)
    }
}

impl MinimalCuts {
    /// The next cut.
    pub fn next(&mut self, context: &Context) -> Result<Option<Vec<usize>>> {
        self.0.next(context)
    }
}
