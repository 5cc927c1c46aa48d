//! Whether and when a small system fails. The family's own loop answers the first few samples.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use smallvec::SmallVec;

use super::rows::{Rows, write_lanes};
use super::{BAD_ENTRY, FEWEST_LANES, cost, shifted, together};
use crate::context::{Context, Cost};
use crate::diagram::Diagram;
use crate::error::Result;
use crate::families::Family;
use crate::number::{Earliest, LANES, Lanes, Number, array_of};
use crate::probability::{Component, Outcome};
use crate::questions::for_each_scenario;
use crate::route::{Attempt, Stop, ensure};
use crate::system::System;

/// With more nodes for each component, a family finds a failure time sooner than one scenario's pass
/// over the diagram. One whose block slides takes a time of its own to start.
const MOST_NODES_EACH: usize = 24;
const SLIDING_START: usize = 150;
/// Lanes take this many times as many nodes in the same time.
const LANES_GAIN: usize = 6;
/// In a longer system, the family's own loop is as quick as a walk.
const LONGEST_WALK: usize = 4096;
/// With a wider shift, so does the diagram.
const WIDEST_SHIFT: usize = 8;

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
        if let Some(shift) =
            self.shift.filter(|shift| failed.len() == shift.n && shift.reads_words())
        {
            let mut out = [0u8];
            return shifted::works(shift, self.is_dual, failed, &mut out).then_some(out[0] != 0);
        }
        let walk = self.diagrams.ready_walk().filter(|walk| failed.len() == walk.size)?;
        Some(walk.fails(failed, self.is_dual) == self.is_dual)
    }

    /// The table of a walk, for generated code, and whether it is a dual's. From row 0, each eight
    /// flags choose the next row, as bits from the lowest, and the last entry is whether the system
    /// has failed. For a dual, both the flags and that are negated.
    #[doc(hidden)]
    pub fn walk_rows(&self, context: &Context) -> Option<(&[[u16; 256]], bool)> {
        ensure(!self.structure.never_fails()).ok()?;
        let walk = self.diagrams.walk(&|| self.structure.diagram(context)).ok()?;
        Some((walk.rows_in_order()?, self.is_dual))
    }

    /// What [`Self::failure_time`] gives for one sample, if that is so quick that it needs no context.
    #[doc(hidden)]
    #[inline]
    pub fn quick_failure_time(&self, lifetimes: &[f64]) -> Option<f64> {
        if let Some(shift) =
            self.shift.filter(|shift| shift.width <= WIDEST_SHIFT && lifetimes.len() == shift.n)
        {
            return shifted::failure_time(shift, lifetimes, self.sign(shift.is_mirrored)).ok();
        }
        let diagram = self.diagrams.ready().filter(|diagram| {
            lifetimes.len() == self.size() && diagram.nodes <= self.most_timed_nodes()
        })?;
        alone(diagram, lifetimes, self.sign(false)).ok()
    }

    /// The nodes that give one failure time as soon as the family does.
    #[inline(always)]
    fn most_timed_nodes(&self) -> usize {
        if self.structure.slides() {
            SLIDING_START + self.size() / 2
        } else {
            MOST_NODES_EACH * self.size()
        }
    }

    /// Seen backwards in time, a dual's components fail as the original's do.
    #[inline(always)]
    fn sign(&self, is_mirrored: bool) -> f64 {
        if self.is_dual != is_mirrored { -1.0 } else { 1.0 }
    }

    /// It declines flags that are neither 0 nor 1.
    #[inline(always)]
    pub(in crate::questions) fn read_in_words(
        &self,
        failed: &[u8],
        out: &mut [u8],
        context: &Context,
    ) -> Attempt<()> {
        let shift = self.shift.filter(|shift| shift.reads_words()).ok_or(Stop::Declined)?;
        let cost =
            Cost { steps: shift.n as f64, operations: 4.0 + shift.n as f64 / 16.0, values: 0.0 };
        let is_plain = AtomicBool::new(true);
        self.in_groups(failed, out, cost, context, |failed, out| {
            if !shifted::works(shift, self.is_dual, failed, out) {
                is_plain.store(false, Relaxed);
            }
            Ok(())
        })?;
        ensure(is_plain.into_inner())
    }

    #[inline(always)]
    pub(in crate::questions) fn shifted_failure_times(
        &self,
        lifetimes: &[f64],
        out: &mut [f64],
        context: &Context,
    ) -> Attempt<()> {
        let shift = self.shift.filter(|shift| shift.width <= WIDEST_SHIFT).ok_or(Stop::Declined)?;
        let (size, sign) = (shift.n, self.sign(shift.is_mirrored));
        if let [out] = out {
            return Ok(shifted::failure_time(shift, lifetimes, sign).map(|time| *out = time)?);
        }
        self.in_groups(
            lifetimes,
            out,
            cost(size, size * shift.width, 0),
            context,
            |lifetimes, out| shifted::failure_times(shift, lifetimes, sign, out),
        )
    }

    #[inline(always)]
    pub(in crate::questions) fn walked(
        &self,
        failed: &[u8],
        out: &mut [u8],
        context: &Context,
    ) -> Attempt<()> {
        ensure(self.size() <= LONGEST_WALK)?;
        ensure(self.diagrams.is_warm(out.len()) && !self.structure.never_fails())?;
        let (walk, size, is_dual) =
            (self.diagrams.walk(&|| self.structure.diagram(context))?, self.size(), self.is_dual);
        let cost = Cost { steps: size as f64, operations: 4.0 + size as f64 / 4.0, values: 0.0 };
        self.in_groups(failed, out, cost, context, |failed, out| {
            for (out, sample) in out.iter_mut().zip(failed.chunks_exact(size)) {
                *out = (walk.fails(sample, is_dual) == is_dual).into();
            }
            Ok(())
        })
    }

    /// A node's failure time is the earlier of its working successor's, and the later of its
    /// component's and its failed successor's.
    #[inline(always)]
    pub(in crate::questions) fn small_failure_times(
        &self,
        lifetimes: &[f64],
        out: &mut [f64],
        context: &Context,
    ) -> Attempt<()> {
        ensure(self.diagrams.is_warm(out.len()) && !self.structure.never_fails())?;
        let (diagram, size) = (self.diagram(0, context)?, self.size());
        let sign = self.sign(false);
        if out.len() < FEWEST_LANES {
            ensure(diagram.nodes <= self.most_timed_nodes())?;
            return Ok(out.iter_mut().zip(lifetimes.chunks(size)).try_for_each(
                |(out, sample)| alone(diagram, sample, sign).map(|time| *out = time),
            )?);
        }
        ensure(diagram.nodes <= LANES_GAIN * self.most_timed_nodes())?;
        let cost = cost(size, diagram.nodes, size + 2 * diagram.width());
        self.in_groups(lifetimes, out, cost, context, |lifetimes, out| {
            side_by_side(diagram, lifetimes, sign, out)
        })
    }

    /// Shows `work` the samples a group at a time, with their part of `out`. Each has this `cost`.
    #[inline(always)]
    fn in_groups<T: Sync, U: Send>(
        &self,
        samples: &[T],
        out: &mut [U],
        cost: Cost,
        context: &Context,
        work: impl Fn(&[T], &mut [U]) -> Result<()> + Sync,
    ) -> Attempt<()> {
        let (size, count) = (self.size(), out.len());
        let of_group =
            |first: usize, out: &mut [U]| work(&samples[first * size..][..out.len() * size], out);
        Ok(for_each_scenario(out, (count, together(size)), || Ok(cost), context, of_group)?)
    }
}

#[inline(always)]
pub(super) fn check(lifetimes: &[f64]) -> Result<()> {
    if lifetimes.iter().fold(0u64, |count, time| count + u64::from(time.is_nan())) > 0 {
        Err(BAD_ENTRY)
    } else {
        Ok(())
    }
}

#[inline(always)]
fn earliest<N: Number + Copy>(
    diagram: &Diagram,
    time: impl Fn(usize) -> N,
    scratch: &mut [N],
) -> N {
    diagram.value(|index| failing_at(time(index)), failed(), scratch)
}

#[inline(always)]
pub(super) fn failing_at<N: Number>(time: N) -> Component<N> {
    Component { p: N::one(), q: time }
}

/// The terminals under which the root's value is the system's failure.
#[inline(always)]
pub(super) fn failed<N: Number>() -> Outcome<N> {
    Outcome::certain().swapped_if(true)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn alone(diagram: &Diagram, lifetimes: &[f64], sign: f64) -> Result<f64> {
    let mut scratch = SmallVec::<[_; 256]>::new();
    scratch.resize(2 * diagram.width(), Earliest::zero());
    check(lifetimes)?;
    Ok(sign * earliest(diagram, |index| Earliest(sign * lifetimes[index]), &mut scratch).0)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn side_by_side(diagram: &Diagram, lifetimes: &[f64], sign: f64, out: &mut [f64]) -> Result<()> {
    let (size, never) = (lifetimes.len() / out.len(), Lanes::<Earliest, LANES>::zero());
    let (mut times, mut scratch) = (vec![never; size], vec![never; 2 * diagram.width()]);
    for (out, samples) in out.chunks_mut(LANES).zip(lifetimes.chunks(LANES * size)) {
        check(samples)?;
        let rows = Rows::new(samples, size);
        for (index, times) in times.iter_mut().enumerate() {
            *times = signed(&rows, index, sign);
            std::hint::black_box(());
        }
        let found = earliest(diagram, |index| times[index], &mut scratch);
        write_lanes(out, array_of(|lane| sign * found.0[lane].0));
    }
    Ok(())
}

#[inline(always)]
pub(super) fn signed(rows: &Rows, index: usize, sign: f64) -> Lanes<Earliest, LANES> {
    let times = rows.column(index);
    Lanes::from_fn(|lane| Earliest(sign * times.0[lane]))
}
