//! What the two questions about samples share.

use super::formula::Formula;
use crate::context::{Context, Cost};
use crate::diagram::Shift;
use crate::error::Result;
use crate::families::Family;
use crate::questions::for_each_scenario;
use crate::route::{Attempt, Routes, ensure, optional};
use crate::system::System;

impl System {
    /// Also that of a run that is too long for the passes.
    #[inline(always)]
    pub(super) fn any_shift(&self) -> Option<Shift> {
        self.shift.or_else(|| self.structure.chain()?.shift())
    }

    /// For `count` more samples, once there have been many.
    #[inline(always)]
    pub(super) fn formula(&self, count: usize, context: &Context) -> Attempt<Formula<'_>> {
        ensure(self.diagrams.is_warm(count) && !self.structure.never_fails())?;
        let table = || self.diagrams.cuts(&|| self.structure.cut_table(context));
        match optional(Routes::new(context).then("small: cuts", true, table).answer)? {
            Some(table) => Ok(Formula::Cuts(table)),
            None => self.diagram(0, context).map(Formula::Diagram),
        }
    }

    /// Shows `work` the samples a group at a time, with their part of `out`. Each has this `cost`.
    #[inline(always)]
    pub(super) fn in_groups<T: Sync, U: Send>(
        &self,
        samples: &[T],
        (out, together): (&mut [U], usize),
        cost: Cost,
        context: &Context,
        work: impl Fn(&[T], &mut [U]) -> Result<()> + Sync,
    ) -> Attempt<()> {
        let (size, count) = (self.size(), out.len());
        let of_group =
            |first: usize, out: &mut [U]| work(&samples[first * size..][..out.len() * size], out);
        Ok(for_each_scenario(out, (count, together), || Ok(cost), context, of_group)?)
    }
}
