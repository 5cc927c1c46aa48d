//! Whether and when a small system fails. The family's own loop answers the first few samples.

use smallvec::SmallVec;

use super::{BAD_ENTRY, FEWEST_LANES, cost, together, transpose};
use crate::context::{Context, Cost};
use crate::diagram::Diagram;
use crate::error::Result;
use crate::families::Family;
use crate::number::array_of;
use crate::number::{Earliest, LANES, Lanes, Number};
use crate::probability::{Component, Outcome};
use crate::questions::for_each_scenario;
use crate::route::{Attempt, ensure};
use crate::system::System;

/// With more nodes for each component, a family finds a failure time sooner: alone, and beside
/// lanes.
const MOST_NODES_ALONE: usize = 24;
const MOST_NODES_AS_LANES: usize = 150;

impl System {
    /// What [`Self::works_in_bytes`] gives for one sample, if that is so quick that it needs no
    /// context.
    #[doc(hidden)]
    #[inline]
    pub fn quick_works(&self, failed: &[u8]) -> Option<bool> {
        let walk = self.diagrams.ready_walk().filter(|_| failed.len() == self.size())?;
        Some(walk.fails(failed, self.is_dual) == self.is_dual)
    }

    /// The same for [`Self::failure_time`].
    #[doc(hidden)]
    #[inline]
    pub fn quick_failure_time(&self, lifetimes: &[f64]) -> Option<f64> {
        let diagram = self.diagrams.ready().filter(|diagram| {
            lifetimes.len() == self.size() && diagram.nodes <= MOST_NODES_ALONE * self.size()
        })?;
        alone(diagram, lifetimes, if self.is_dual { -1.0 } else { 1.0 }).ok()
    }

    #[inline(always)]
    pub(in crate::questions) fn walked<T: Copy + Into<u8> + Sync, U: From<bool> + Send>(
        &self,
        failed: &[T],
        out: &mut [U],
        context: &Context,
    ) -> Attempt<()> {
        ensure(self.diagrams.is_warm(out.len()) && !self.structure.never_fails())?;
        let (walk, size, is_dual) =
            (self.diagrams.walk(&|| self.structure.diagram(context))?, self.size(), self.is_dual);
        let cost = Cost { steps: size as f64, operations: 4.0 + size as f64 / 4.0, values: 0.0 };
        Ok(for_each_scenario(
            out,
            (out.len(), together(size)),
            || Ok(cost),
            context,
            |first, out| {
                for (out, sample) in out.iter_mut().zip(failed[first * size..].chunks_exact(size)) {
                    *out = (walk.fails(sample, is_dual) == is_dual).into();
                }
                Ok(())
            },
        )?)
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
        // Seen backwards in time, the dual's components fail as the original's do.
        let sign = if self.is_dual { -1.0 } else { 1.0 };
        if out.len() < FEWEST_LANES {
            ensure(diagram.nodes <= MOST_NODES_ALONE * size)?;
            return Ok(out.iter_mut().zip(lifetimes.chunks(size)).try_for_each(
                |(out, sample)| alone(diagram, sample, sign).map(|time| *out = time),
            )?);
        }
        ensure(diagram.nodes <= MOST_NODES_AS_LANES * size)?;
        let cost = cost(size, diagram.nodes, size + 2 * diagram.width());
        Ok(for_each_scenario(
            out,
            (out.len(), together(size)),
            || Ok(cost),
            context,
            |first, out| {
                side_by_side(diagram, &lifetimes[first * size..][..out.len() * size], sign, out)
            },
        )?)
    }
}

#[inline(always)]
fn check(lifetimes: &[f64]) -> Result<()> {
    if lifetimes.iter().fold(false, |any, time| any | time.is_nan()) {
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
    diagram.value(
        |index| Component { p: N::one(), q: time(index) },
        Outcome::certain().swapped_if(true),
        scratch,
    )
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn alone(diagram: &Diagram, lifetimes: &[f64], sign: f64) -> Result<f64> {
    let mut scratch = SmallVec::<[_; 256]>::from_elem(Earliest::zero(), 2 * diagram.width());
    check(lifetimes)?;
    Ok(sign * earliest(diagram, |index| Earliest(sign * lifetimes[index]), &mut scratch).0)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn side_by_side(diagram: &Diagram, lifetimes: &[f64], sign: f64, out: &mut [f64]) -> Result<()> {
    let (size, never) = (lifetimes.len() / out.len(), Lanes::<Earliest, LANES>::zero());
    let (mut times, mut scratch) = (vec![never; size], vec![never; 2 * diagram.width()]);
    for (out, samples) in out.chunks_mut(LANES).zip(lifetimes.chunks(LANES * size)) {
        check(samples)?;
        transpose(samples, &mut times, |out, times| {
            *out = Lanes(array_of(|lane| Earliest(sign * times[lane])))
        });
        let found = earliest(diagram, |index| times[index], &mut scratch);
        out.iter_mut().zip(found.0).for_each(|(out, time)| *out = sign * time.0);
    }
    Ok(())
}
