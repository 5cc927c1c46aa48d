//! What can be asked of a [`System`](crate::System), one question a file.

mod bounds;
mod classes;
mod coefficients;
mod exact;
mod importance;
mod minimal_cuts;
mod reliability;
mod signature;
mod simulation;

pub use classes::SystemClasses;
pub use coefficients::Basis;
pub use exact::ExactOutcome;
pub use importance::Measure;
pub use minimal_cuts::MinimalCuts;

use crate::error::require;
use crate::{Context, Result};

/// A task of a batch holds at least this many operations, so that taking it costs nothing.
const TASK_OPERATIONS: f64 = 5e4;

/// Calls `work` with the number and the share of `out` of each of `count` scenarios, or of each
/// group of `together` of them.
fn for_each_scenario<T: Send>(
    out: &mut [T],
    (count, together): (usize, usize),
    (workers, operations): (usize, f64),
    context: &Context,
    work: impl Fn(usize, &mut [T]) -> Result<()> + Sync,
) -> Result<()> {
    let Some(each) = out.len().checked_div(count) else { return Ok(()) };
    if count <= together {
        return work(0, out);
    }
    let per_task =
        ((TASK_OPERATIONS / operations.max(1.0)) as usize + 1).next_multiple_of(together);
    let tasks = out.chunks_mut(per_task * each).enumerate();
    context.for_each(workers, tasks, &mut vec![()], |(), (task, out)| {
        let mut groups = out.chunks_mut(together * each).enumerate();
        groups.try_for_each(|(group, out)| work(task * per_task + group * together, out))?;
        context.advance(0)
    })
}

fn check_output(len: usize, count: usize, each: usize) -> Result<()> {
    require(Some(len) == count.checked_mul(each), "the output does not fit the number of scenarios")
}
