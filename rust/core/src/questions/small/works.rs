//! Whether a small system works, for samples of its failed components.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::formula::{self, Formula, SHORTEST_SLICED, SLICE};
use super::{cost, shifted, together};
use crate::context::{Context, Cost};
use crate::diagram::{Shift, Sums, sums};
use crate::families::Family;
use crate::route::{Attempt, Stop, ensure};
use crate::system::System;

/// In a longer system, stopping at the first cut gains more than slices do.
const LONGEST_SLICED: usize = 256;
/// The nodes for each component that take a slice as long as the steps of its walks.
const MOST_SLICED_NODES: usize = 40;
/// In a longer system, the family's own loop is as quick as a walk.
const LONGEST_WALK: usize = 4096;
/// From these sizes on, a total is quicker than slices, and windows are quicker than a walk.
const TOTAL_FROM: usize = 32;
const WINDOWS_FROM: usize = 100;
/// An inlined walk is quicker than a call for the sums while its rows stay in cache.
const CACHED_ROWS: usize = 1024;

impl System {
    /// What [`Self::works_in_bytes`] gives for one sample, if that is so quick that it needs no
    /// context.
    #[doc(hidden)]
    #[inline(always)]
    pub fn quick_works(&self, failed: &[u8]) -> Option<bool> {
        match self.shift {
            // A count is over before its instructions would have been chosen.
            Some(shift) if !shift.is_run && failed.len() == shift.n && shift.reads_words() => {
                let is_of_working = self.is_dual != shift.is_mirrored;
                shift.occurs(failed, is_of_working).map(|occurs| occurs == is_of_working)
            }
            _ => self.quick_works_in_order(failed),
        }
    }

    #[inline(never)]
    fn quick_works_in_order(&self, failed: &[u8]) -> Option<bool> {
        if let Some(shift) = self.in_words().filter(|shift| failed.len() == shift.n) {
            let mut out = [0u8];
            return shifted::works(shift, self.is_dual, failed, &mut out).then_some(out[0] != 0);
        }
        ensure(failed.len() == self.size()).ok()?;
        // An answer from here is not counted, so it must not stand in for a walk that is yet to come.
        let serves = |sums: &&Sums| self.prefers(sums) || self.diagrams.lacks_walk();
        if let Some(sums) = self.sums().ok().filter(serves) {
            let mut out = [0];
            sums::works(sums, failed, self.is_dual, &mut out);
            return Some(out[0] != 0);
        }
        let fails = match self.diagrams.ready_walk() {
            Some(walk) => walk.fails(failed, self.is_dual),
            None => self.diagrams.ready_cuts()??.fails(failed, self.is_dual)?,
        };
        Some(fails == self.is_dual)
    }

    #[inline(always)]
    fn sums(&self) -> Attempt<&Sums> {
        self.diagrams.sums(&|| self.structure.sums().ok_or(Stop::Declined))
    }

    /// A chain's walk has few rows however long it is.
    #[inline(always)]
    fn prefers(&self, sums: &Sums) -> bool {
        let from = if sums.has_window() { WINDOWS_FROM } else { TOTAL_FROM };
        self.size() >= from && self.structure.chain().is_none()
    }

    #[inline(always)]
    fn in_words(&self) -> Option<Shift> {
        self.any_shift().filter(|shift| shift.reads_words())
    }

    /// The table of a walk, for generated code, and whether it is a dual's. From row 0, each eight
    /// flags choose the next row, as bits from the lowest, and the last entry is whether the system
    /// has failed. For a dual, both the flags and that are negated.
    #[doc(hidden)]
    pub fn walk_rows(&self, context: &Context) -> Option<(&[[u16; 256]], bool)> {
        ensure(!self.structure.never_fails()).ok()?;
        let walk = self.diagrams.walk(&|| self.structure.diagram(context)).ok()?;
        let has_sums = self.sums().is_ok_and(|sums| self.prefers(sums));
        Some((
            walk.rows_in_order().filter(|rows| rows.len() <= CACHED_ROWS || !has_sums)?,
            self.is_dual,
        ))
    }

    #[inline(always)]
    pub(in crate::questions) fn sliced(
        &self,
        failed: &[u8],
        out: &mut [u8],
        context: &Context,
    ) -> Attempt<()> {
        let size = self.size();
        ensure(out.len() >= SLICE / 2 && (SHORTEST_SLICED..=LONGEST_SLICED).contains(&size))?;
        ensure(!self.sums().is_ok_and(|sums| !sums.has_window() && self.prefers(sums)))?;
        let formula = self.formula(out.len(), context)?;
        ensure(formula.nodes() <= MOST_SLICED_NODES * size)?;
        let operations = 1.0 + size as f64 / 16.0 + (formula.nodes() / SLICE) as f64;
        let cost = Cost { operations, ..cost(size, 0, 2 * size + formula.scratch()) };
        self.in_groups(failed, (out, 16 * SLICE), cost, context, |failed, out| {
            formula::works(formula, failed, self.is_dual, out);
            Ok(())
        })
    }

    /// One sample after another against each cut, for a system that fits in a word and has no walk.
    #[inline(always)]
    pub(in crate::questions) fn masked(
        &self,
        failed: &[u8],
        out: &mut [u8],
        context: &Context,
    ) -> Attempt<()> {
        ensure(out.len() < SLICE && self.size() <= u64::BITS as usize)?;
        let Formula::Cuts(table) = self.formula(0, context)? else { return Err(Stop::Declined) };
        for (out, sample) in out.iter_mut().zip(failed.chunks(self.size())) {
            *out =
                (table.fails(sample, self.is_dual).ok_or(Stop::Declined)? == self.is_dual).into();
        }
        Ok(())
    }

    #[inline(always)]
    pub(in crate::questions) fn summed(
        &self,
        failed: &[u8],
        out: &mut [u8],
        context: &Context,
    ) -> Attempt<()> {
        let (sums, size) = (self.sums()?, self.size());
        let cost = Cost { steps: size as f64, operations: 4.0 + size as f64 / 4.0, values: 0.0 };
        self.in_groups(failed, (out, together(size)), cost, context, |failed, out| {
            sums::works(sums, failed, self.is_dual, out);
            Ok(())
        })
    }

    /// It declines flags that are neither 0 nor 1.
    #[inline(always)]
    pub(in crate::questions) fn read_in_words(
        &self,
        failed: &[u8],
        out: &mut [u8],
        context: &Context,
    ) -> Attempt<()> {
        let shift = self
            .in_words()
            .filter(|shift| shift.is_run || shift.n < TOTAL_FROM)
            .ok_or(Stop::Declined)?;
        let cost =
            Cost { steps: shift.n as f64, operations: 4.0 + shift.n as f64 / 16.0, values: 0.0 };
        let is_plain = AtomicBool::new(true);
        self.in_groups(failed, (out, together(self.size())), cost, context, |failed, out| {
            if !shifted::works(shift, self.is_dual, failed, out) {
                is_plain.store(false, Relaxed);
            }
            Ok(())
        })?;
        ensure(is_plain.into_inner())
    }

    #[inline(always)]
    pub(in crate::questions) fn walked(
        &self,
        failed: &[u8],
        out: &mut [u8],
        context: &Context,
    ) -> Attempt<()> {
        ensure(self.size() <= LONGEST_WALK && !self.sums().is_ok_and(|sums| self.prefers(sums)))?;
        ensure(self.diagrams.is_warm(out.len()) && !self.structure.never_fails())?;
        let (walk, size, is_dual) =
            (self.diagrams.walk(&|| self.structure.diagram(context))?, self.size(), self.is_dual);
        let cost = Cost { steps: size as f64, operations: 4.0 + size as f64 / 4.0, values: 0.0 };
        self.in_groups(failed, (out, together(self.size())), cost, context, |failed, out| {
            for (out, sample) in out.iter_mut().zip(failed.chunks_exact(size)) {
                *out = (walk.fails(sample, is_dual) == is_dual).into();
            }
            Ok(())
        })
    }
}
