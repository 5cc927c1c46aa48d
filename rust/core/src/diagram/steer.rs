//! Samples given the system's state: a walk down the diagram, steered by the values of its nodes.

use super::Diagram;
use crate::context::Context;
use crate::error::Result;
use crate::number::{Float, Number, Random};
use crate::probability::{Component, State};

pub(crate) struct Steered {
    diagram: Diagram,
    /// For each level from the last and each slot, the chance that the component has failed.
    chances: Vec<f64>,
}

impl Diagram {
    pub fn steered(
        self,
        component: impl Fn(usize) -> Component<Float>,
        state: State,
        context: &Context,
    ) -> Result<Steered> {
        let value = |&fails: &bool| {
            if fails == (state == State::Failed) { Float::one() } else { Float::ZERO }
        };
        let mut later: Vec<Float> = self.fails.iter().map(value).collect();
        let (mut now, mut chances) =
            (later.clone(), Vec::with_capacity(self.levels.len() * self.width()));
        for level in self.levels.iter().rev() {
            let Component { p, q } = component(level.component);
            chances.extend(std::iter::repeat_n(q.to_f64(), self.width()));
            let first = chances.len() - self.width();
            for slot in level.slots.clone() {
                let [works, fails] = self.successors(level, slot);
                let failing = later[fails].times(&q);
                now[slot] = later[works].times(&p).plus(&failing);
                chances[first + slot] =
                    if failing.is_negligible() { 0.0 } else { failing.over(&now[slot]).to_f64() };
            }
            std::mem::swap(&mut later, &mut now);
            context.spend(4 * self.width() as u64)?;
        }
        Ok(Steered { diagram: self, chances })
    }
}

impl Steered {
    #[inline]
    pub fn draw(&self, random: &mut Random, failed: &mut [u8]) {
        let mut slot = self.diagram.root;
        for (level, chances) in
            self.diagram.levels.iter().zip(self.chances.rchunks_exact(self.diagram.width()))
        {
            let has_failed = random.uniform() < chances[slot];
            failed[level.component] = has_failed.into();
            slot = self.diagram.successors(level, slot)[usize::from(has_failed)];
        }
    }
}
