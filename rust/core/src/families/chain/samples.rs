//! Samples of a line that works, drawn backwards from its forward sweep.
//!
//! The [sweep](super::line) has `a(i) = p(i) Σ a(j) q(j+1) ... q(i-1)`. Given that component `i`
//! works, the last one before it that does is `j` in proportion to those terms. Trying each `j` in
//! turn takes as many steps as fail, so a sample is O(n) whatever the length of the cuts.

use super::{Chain, Line};
use crate::context::Context;
use crate::error::Result;
use crate::number::{Float, Number, Random, Real};
use crate::scenario::Scenario;

pub(crate) struct WorkingLine<'a> {
    line: Chain,
    scenario: Scenario<'a>,
    /// Each `a(i)`, and the reliability.
    fresh: Vec<Float>,
    works: Float,
}

impl Chain {
    /// For a ring, that of its line: a sample may still fail across the seam.
    pub fn working_line<'a>(
        &self,
        scenario: Scenario<'a>,
        context: &Context,
    ) -> Result<WorkingLine<'a>> {
        let line = self.opened();
        let (outcome, trace) =
            Line::new(&line, 0, line.n).trace::<Float>(&|index| scenario.get(index), context)?;
        Ok(WorkingLine { line, scenario, fresh: trace.fresh, works: outcome.works })
    }
}

impl WorkingLine<'_> {
    pub fn draw(&self, random: &mut Random, failed: &mut [u8]) {
        failed.fill(1);
        let (mut end, mut total) = (self.line.n, self.works);
        while let Some(last) = self.last_working(end, total.scaled(random.uniform())) {
            failed[last] = 0;
            (end, total) = (last, self.fresh[last].over(&self.scenario.get(last).p));
        }
    }

    /// The component before `end` at which the terms add up to `level`, unless all have failed.
    #[inline(always)]
    fn last_working(&self, end: usize, level: Float) -> Option<usize> {
        let (mut sum, mut run, mut last) = (Float::ZERO, Float::one(), None);
        for index in (0..end).rev() {
            let term = self.fresh[index].times(&run);
            if !term.is_negligible() {
                (sum, last) = (sum.plus(&term), Some(index));
                if level.is_less(&sum) {
                    return last;
                }
            }
            run = run.times(&self.scenario.get(index).q);
            // Only rounding can leave the level unreached when the run can be no longer.
            if run.is_negligible() || index + self.line.span(index) <= end {
                return last;
            }
        }
        None
    }
}
