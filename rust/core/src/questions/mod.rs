//! What can be asked of a [`System`](crate::System), one question a file.

mod arrange;
mod bounds;
mod bursts;
mod classes;
mod coefficients;
mod exact;
mod first_failure;
mod importance;
mod minimal_cuts;
mod reliability;
mod sample;
mod sensitivity;
mod signature;
mod simulation;
mod small;
mod target;

pub use arrange::Arrangement;
pub use classes::SystemClasses;
pub use exact::ExactOutcome;
pub use first_failure::FirstFailure;
pub use importance::Measure;
pub use minimal_cuts::MinimalCuts;

use crate::context::{Context, Cost, Price};
use crate::error::{Error, Result, require};

/// A task of a batch holds at least this many operations, so that taking it costs nothing.
const TASK_OPERATIONS: f64 = 5e4;

/// The progress of a batch with at least this many scenarios is counted in scenarios.
const MANY_SCENARIOS: usize = 8;

/// Calls `work` with the number and the share of `out` of each of `count` scenarios, or of each
/// group of `together` of them. A scenario is likely to take `cost`, if that is not too large.
#[inline(always)]
fn for_each_scenario<T: Send>(
    out: &mut [T],
    (count, together): (usize, usize),
    cost: impl FnOnce() -> Result<Cost>,
    context: &Context,
    work: impl Fn(usize, &mut [T]) -> Result<()> + Sync,
) -> Result<()> {
    match count {
        0 => Ok(()),
        _ if count <= together => work(0, out),
        _ => in_tasks(out, (count, together), cost(), context, &work),
    }
}

fn in_tasks<T: Send>(
    out: &mut [T],
    (count, together): (usize, usize),
    cost: Result<Cost>,
    context: &Context,
    work: &(dyn Fn(usize, &mut [T]) -> Result<()> + Sync),
) -> Result<()> {
    let each = out.len() / count;
    let (operations, fitting) = match cost {
        Ok(cost) => {
            (cost.operations, context.reserve(cost.values * Price::SCALED.bytes, "").unwrap_or(1))
        }
        Err(Error::TooLarge(_)) => (f64::INFINITY, 1),
        Err(error) => return Err(error),
    };
    if count >= MANY_SCENARIOS {
        context.announce_scenarios(count);
    }
    let per_task =
        ((TASK_OPERATIONS / operations.max(1.0)) as usize + 1).next_multiple_of(together);
    let workers =
        Context::workers_for(operations * count as f64).min(fitting).min(count.div_ceil(per_task));
    context.for_each(
        workers,
        out.chunks_mut(per_task * each).enumerate(),
        &mut vec![()],
        |(), (task, out)| {
            let mut groups = out.chunks_mut(together * each).enumerate();
            groups.try_for_each(|(group, out)| work(task * per_task + group * together, out))?;
            context.finish_scenarios(out.len() / each)
        },
    )
}

/// The relative error that is promised for a system of this size.
fn promised_error(size: usize) -> f64 {
    (5e-16 * size as f64).max(1e-13)
}

#[inline]
fn check_output(len: usize, count: usize, each: usize) -> Result<()> {
    require(Some(len) == count.checked_mul(each), "the output does not fit the number of scenarios")
}
