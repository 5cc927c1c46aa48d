//! The sets that reach a weight with nothing to spare.
//!
//! Components are decided from the heaviest down, so the one that tips a set over is its
//! lightest and the set is minimal.

use super::{ADVICE, Cuts};
use crate::context::Context;
use crate::error::Result;
use crate::weights::Scale;

pub(crate) struct HeavySets {
    scale: Scale,
    order: Vec<usize>,
    /// The weight of `order` from each place on.
    remaining: Vec<u128>,
    threshold: u128,
    /// For each component: whether it is in the set, if that is decided.
    choices: Vec<Option<bool>>,
    decided: usize,
    weight: u128,
    backtrack: bool,
}

impl HeavySets {
    /// The sets that hold all of the sorted `base`, and otherwise no more than they need.
    pub fn new(scale: &Scale, threshold: u128, base: &[usize], context: &Context) -> Result<Self> {
        context.reserve(100.0 * scale.n as f64, ADVICE)?;
        let mut choices = vec![None; scale.n];
        base.iter().for_each(|&index| choices[index] = Some(true));
        let mut order = scale.heaviest_first();
        order.retain(|&index| choices[index].is_none());
        let mut remaining = vec![0; order.len() + 1];
        for (place, &index) in order.iter().enumerate().rev() {
            remaining[place] = remaining[place + 1] + scale.weight(index);
            context.spend(4)?;
        }
        Ok(Self {
            scale: scale.clone(),
            order,
            remaining,
            threshold,
            choices,
            decided: 0,
            weight: scale.weight_in(base),
            backtrack: false,
        })
    }

    /// The next set. Choices that are not `promising` are not pursued.
    pub fn next_if(
        &mut self,
        promising: impl Fn(&[Option<bool>]) -> Result<bool>,
        context: &Context,
    ) -> Result<Option<Vec<usize>>> {
        let scale = &self.scale;
        loop {
            context.spend(256)?;
            if self.backtrack {
                // Undo the latest choices as far as one that took a component, and leave it out.
                let Some(place) = self.order[..self.decided]
                    .iter()
                    .rposition(|&index| self.choices[index] == Some(true))
                else {
                    return Ok(None);
                };
                self.order[place..self.decided]
                    .iter()
                    .for_each(|&index| self.choices[index] = None);
                self.choices[self.order[place]] = Some(false);
                self.weight -= scale.weight(self.order[place]);
                (self.decided, self.backtrack) = (place + 1, false);
            }
            if self.weight + self.remaining[self.decided] < self.threshold
                || !promising(&self.choices)?
            {
                self.backtrack = true;
            } else if self.weight >= self.threshold {
                self.backtrack = true;
                return Ok(Some(
                    (0..scale.n).filter(|&index| self.choices[index] == Some(true)).collect(),
                ));
            } else {
                self.choices[self.order[self.decided]] = Some(true);
                self.weight += scale.weight(self.order[self.decided]);
                self.decided += 1;
            }
        }
    }
}

impl Cuts for HeavySets {
    fn next(&mut self, context: &Context) -> Result<Option<Vec<usize>>> {
        context.spend(self.scale.n as u64)?;
        self.next_if(|_| Ok(true), context)
    }
}
