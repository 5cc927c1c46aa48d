//! A transfer matrix as a rule for a decision diagram.

use super::TransferMatrix;
use crate::diagram::Numbered;

impl Numbered for TransferMatrix {
    fn states(&self, position: usize) -> usize {
        // A step's last state is that of the failed system.
        match position.checked_sub(1) {
            Some(last) => self.steps[last % self.period()].targets - 1,
            None => self.steps[0].successors.len() - 1,
        }
    }

    fn next(&self, position: usize, state: usize, failed: bool) -> Option<usize> {
        let step = &self.steps[position % self.period()];
        Some(step.successors.get(state)?[usize::from(failed)] as usize)
            .filter(|next| next + 1 < step.targets)
    }

    fn accepts(&self, state: usize) -> bool {
        self.endings[state].0
    }

    fn kind(&self, position: usize) -> usize {
        position % self.period()
    }

    fn first(&self) -> usize {
        self.fresh[0] as usize
    }
}
