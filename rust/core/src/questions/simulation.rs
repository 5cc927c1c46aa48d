//! The structure function on samples, for Monte Carlo users.

use smallvec::SmallVec;

use super::{check_output, for_each_scenario};
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::families::Family;
use crate::flags::Flags;
use crate::probability::{check_entries, scenario_count};
use crate::route::{Routes, optional};
use crate::system::System;

impl System {
    /// Writes to `out` when the system fails, for each sample of component failure times:
    /// infinity if it never fails, and 0 if it never works.
    pub fn failure_time(
        &self,
        lifetimes: &[f64],
        out: &mut [f64],
        context: &Context,
    ) -> Result<()> {
        check_output(out.len(), scenario_count(lifetimes.len(), self.size())?, 1)?;
        let small = Routes::new(context)
            .then("small: shift", true, || self.shifted_failure_times(lifetimes, out, context))
            .then("small: failure time", true, || {
                self.small_failure_times(lifetimes, out, context)
            });
        if small.answer.is_ok() {
            return Ok(());
        }
        // The diagram does not know the place of a bad entry.
        check_entries(lifetimes, |time| !time.is_nan(), context)?;
        optional(small.answer)?;
        let never_works = self.is_dual && self.structure.never_fails();
        self.for_each_sample(lifetimes, out, context, |sample| match self.is_dual {
            false => self.structure.failure_time(sample, context),
            true if never_works => Ok(0.0),
            // Seen backwards in time, the dual's components fail as the original's do.
            true => Ok(-self
                .structure
                .failure_time(&sample.iter().map(|time| -time).collect::<Vec<_>>(), context)?),
        })
    }

    /// Writes to `out` whether the system works, for each sample of failed components.
    pub fn works(&self, failed: &[bool], out: &mut [bool], context: &Context) -> Result<()> {
        self.works_from_bytes(Flags::new(failed).bytes, out, context)
    }

    /// The same from flags that may be any byte.
    #[doc(hidden)]
    pub fn works_from_bytes(
        &self,
        failed: &[u8],
        out: &mut [bool],
        context: &Context,
    ) -> Result<()> {
        let mut bytes = SmallVec::<[u8; 64]>::from_elem(0, out.len());
        self.works_in_bytes(failed, &mut bytes, context)?;
        out.iter_mut().zip(&bytes).for_each(|(out, &works)| *out = works != 0);
        Ok(())
    }

    /// The same in bytes: a component has failed unless its byte is 0, and a system that works gets
    /// 1.
    pub fn works_in_bytes(&self, failed: &[u8], out: &mut [u8], context: &Context) -> Result<()> {
        check_output(out.len(), scenario_count(failed.len(), self.size())?, 1)?;
        let small = Routes::new(context)
            .then("small: slices", true, || self.sliced(failed, out, context))
            .then("small: words", true, || self.read_in_words(failed, out, context))
            .then("small: walk", true, || self.walked(failed, out, context))
            .then("small: sums", true, || self.summed(failed, out, context))
            .then("small: masks", true, || self.masked(failed, out, context));
        let by_family = |bytes: &[u8]| {
            let fails = self.structure.fails(Flags { bytes, is_negated: self.is_dual }, context)?;
            Ok((fails == self.is_dual).into())
        };
        optional(small.answer)?
            .map_or_else(|| self.for_each_sample(failed, out, context, by_family), Ok)
    }

    fn for_each_sample<T: Sync, U: Send>(
        &self,
        samples: &[T],
        out: &mut [U],
        context: &Context,
        work: impl Fn(&[T]) -> Result<U> + Sync,
    ) -> Result<()> {
        let (size, count) = (self.size(), out.len());
        let cost = Cost {
            steps: size as f64,
            operations: 3.0 * size as f64 + 100.0,
            values: 2.0 * size as f64,
        };
        context.admit(cost, Price::FLOAT, 1, "use fewer components")?;
        for_each_scenario(
            out,
            (count, 1),
            || Ok(cost),
            context,
            |index, out| {
                out[0] = work(&samples[index * size..][..size])?;
                Ok(())
            },
        )
    }
}
