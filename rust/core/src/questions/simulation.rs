//! The structure function on samples, for Monte Carlo users.

use super::{check_output, for_each_scenario};
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::families::Family;
use crate::probability::{check_entries, scenario_count};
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
        check_entries(lifetimes, |time| !time.is_nan(), context)?;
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
        self.for_each_sample(failed, out, context, |sample| match self.is_dual {
            false => Ok(!self.structure.fails(sample, context)?),
            true => self
                .structure
                .fails(&sample.iter().map(|failed| !failed).collect::<Vec<_>>(), context),
        })
    }

    fn for_each_sample<T: Sync, U: Send>(
        &self,
        samples: &[T],
        out: &mut [U],
        context: &Context,
        work: impl Fn(&[T]) -> Result<U> + Sync,
    ) -> Result<()> {
        let size = self.size();
        let count = scenario_count(samples.len(), size)?;
        check_output(out.len(), count, 1)?;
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
