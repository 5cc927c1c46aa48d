//! Necklaces generated directly, as sequences of blocks: a run of failures, then of workers.
//!
//! This is the prenecklace search of Fredricksen, Kessler and Maiorana with blocks as letters, so
//! its steps do not depend on how long the runs are. Longer failed runs come first, then shorter
//! working runs: the order of the gaps. The first run is the longest, so bounding it prunes all.

use std::ops::RangeInclusive;

use super::RotationClass;
use crate::context::{Context, check_size};
use crate::error::Result;

#[derive(Clone, Copy, Debug)]
struct Block {
    failed: usize,
    working: usize,
    /// The components, and the failed ones, up to the end of this block.
    end: usize,
    failures: usize,
    /// The length in blocks of the pattern that the sequence so far repeats.
    repeat: usize,
}

/// The rotation classes of `n` components, in lexicographic order of their gaps.
///
/// ```
/// let classes = consecknf::RotationClasses::new(8, Some(4))?;
/// assert_eq!(classes.map(|class| class.period()).sum::<usize>(), 70);
/// # Ok::<(), consecknf::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RotationClasses {
    n: usize,
    failures: Option<usize>,
    longest_run: RangeInclusive<usize>,
    blocks: Vec<Block>,
    stage: Stage,
    #[cfg(test)]
    nodes: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Start,
    AllFailed,
    Mixed,
    NoneFailed,
}

impl RotationClasses {
    /// All classes, or those with this many failed components.
    pub fn new(n: usize, failures: Option<usize>) -> Result<Self> {
        check_size(Some(n))?;
        let most = failures.map_or(n, |failures| if failures > n { 0 } else { failures });
        Context::new().reserve(160.0 * most as f64, "fix a small number of failures")?;
        Ok(Self::with_longest_run(n, failures, 0..=n))
    }

    pub(crate) fn with_longest_run(
        n: usize,
        failures: Option<usize>,
        longest_run: RangeInclusive<usize>,
    ) -> Self {
        Self {
            n,
            failures,
            longest_run,
            blocks: Vec::new(),
            stage: Stage::Start,
            #[cfg(test)]
            nodes: 0,
        }
    }

    /// Moves to the next class, if there is one.
    pub(crate) fn advance(&mut self) -> bool {
        let wanted = |this: &Self, count| {
            this.failures.is_none_or(|failures| failures == count)
                && this.longest_run.contains(&count)
        };
        match self.stage {
            Stage::Start => {
                self.stage = Stage::AllFailed;
                wanted(self, self.n) || self.advance()
            }
            Stage::AllFailed | Stage::Mixed => {
                let resume = std::mem::replace(&mut self.stage, Stage::Mixed) == Stage::Mixed;
                self.search(resume) || {
                    self.stage = Stage::NoneFailed;
                    wanted(self, 0)
                }
            }
            Stage::NoneFailed => false,
        }
    }

    /// Goes depth first to the next full sequence of blocks that is a necklace.
    fn search(&mut self, mut backtrack: bool) -> bool {
        loop {
            #[cfg(test)]
            {
                self.nodes += 1;
            }
            let from = if backtrack {
                let Some(last) = self.blocks.pop() else { return false };
                (last.failed, last.working + 1)
            } else {
                self.model().unwrap_or((*self.longest_run.end(), 1))
            };
            backtrack = true;
            if let Some(block) = self.first_from(from) {
                self.blocks.push(block);
                if block.end < self.n {
                    backtrack = false;
                } else if self.blocks.len().is_multiple_of(block.repeat) {
                    return true;
                }
            }
        }
    }

    /// The earliest block that can come next in a prenecklace: the one a pattern back.
    fn model(&self) -> Option<(usize, usize)> {
        let model = self.blocks[self.blocks.len() - self.blocks.last()?.repeat];
        Some((model.failed, model.working))
    }

    /// The first block at or after `(failed, working)` that leaves a rest which can be filled.
    fn first_from(&self, (most_failed, least_working): (usize, usize)) -> Option<Block> {
        let last = self.blocks.last();
        let (end, failures) = last.map_or((0, 0), |last| (last.end, last.failures));
        let (room, missing) = (self.n - end, self.failures.map(|total| total - failures));
        let workers = room.checked_sub(missing.unwrap_or(0))?;
        let shortest = if last.is_none() { 1.max(*self.longest_run.start()) } else { 1 };
        for failed in (shortest..=most_failed.min(room - 1).min(missing.unwrap_or(room))).rev() {
            let least = if failed == most_failed { least_working } else { 1 };
            let working = match missing.map(|missing| missing - failed) {
                // A single component cannot be a block, so the last but one is skipped.
                None => least + usize::from(failed + least + 1 == room),
                Some(0) => workers,
                Some(rest) => {
                    let first = self
                        .blocks
                        .first()
                        .map_or((failed, least), |first| (first.failed, first.working));
                    let varied =
                        (failed, least) != first || last.is_some_and(|last| last.repeat > 1);
                    if least.saturating_add(fewest_workers(rest, first, varied)) > workers {
                        // With one worker to spare and still too few, a shorter run is no better.
                        if least == 1 { return None } else { continue }
                    }
                    least
                }
            };
            if working >= least && failed + working <= room {
                let repeats = self.model() == Some((failed, working));
                let repeat =
                    last.filter(|_| repeats).map_or(self.blocks.len() + 1, |last| last.repeat);
                return Some(Block {
                    failed,
                    working,
                    end: end + failed + working,
                    failures: failures + failed,
                    repeat,
                });
            }
        }
        None
    }

    /// The runs of failed components of the current class, as starts and lengths.
    pub(super) fn runs(&self) -> impl Iterator<Item = (usize, usize)> {
        let whole = (self.stage == Stage::AllFailed).then_some((0, self.n));
        self.blocks
            .iter()
            .map(|block| (block.end - block.working - block.failed, block.failed))
            .chain(whole)
    }

    pub(super) fn period(&self) -> usize {
        self.blocks.last().map_or(1, |last| self.blocks[last.repeat - 1].end)
    }

    pub(crate) fn current(&self) -> RotationClass {
        let representative =
            self.runs().flat_map(|(start, length)| start..start + length).collect();
        RotationClass { n: self.n, representative, period: self.period() }
    }
}

/// The fewest working components that can separate `failures` more, in blocks that do not come
/// before the first. A necklace of `varied` blocks cannot end in its first block either.
fn fewest_workers(failures: usize, first: (usize, usize), varied: bool) -> usize {
    match first {
        (1, working) => failures.saturating_mul(working).saturating_add(varied.into()),
        (failed, 1) => (failures + usize::from(varied)).div_ceil(failed),
        (failed, _) => failures.div_ceil(failed - 1),
    }
}

impl Iterator for RotationClasses {
    type Item = RotationClass;

    fn next(&mut self) -> Option<RotationClass> {
        self.advance().then(|| self.current())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps_for_each_class(n: usize, failures: Option<usize>, longest_run: usize) -> usize {
        let mut classes = RotationClasses::with_longest_run(n, failures, 0..=longest_run);
        let count = classes.by_ref().count();
        classes.nodes / count
    }

    #[test]
    fn the_search_takes_constant_amortised_time() {
        let dense = (0..=22).map(|failures| (22, Some(failures), 22));
        let extreme = [(22, None, 22), (600, Some(3), 600), (600, Some(597), 600)];
        let pruned = [(36, None, 1), (26, None, 2), (60, Some(6), 1), (28, Some(12), 2)];
        for (n, failures, longest) in dense.chain(extreme).chain(pruned) {
            let steps = steps_for_each_class(n, failures, longest);
            assert!(steps <= 8, "{n} {failures:?} {longest}: {steps}");
        }
    }

    /// With nearly as many failures as the runs allow, most blocks are forced, yet each is a step.
    #[test]
    fn a_crowded_search_takes_time_linear_in_the_class() {
        for (n, failures, longest) in [(40, 19, 1), (200, 98, 1), (40, 25, 2), (100, 66, 2)] {
            let steps = steps_for_each_class(n, Some(failures), longest);
            assert!(steps <= 4 * n, "{n} {failures} {longest}: {steps}");
        }
    }
}
