//! The minimal sets that meet every one of some cuts: the minimal cuts of the dual.
//!
//! Components are decided in order, leaving out before taking. A set is minimal when each of its
//! components is alone in meeting some cut, so a branch ends as soon as one no longer is.

use super::Cuts;
use crate::context::Context;
use crate::error::Result;

#[derive(Clone, Default)]
struct Cut {
    /// Its components that are not left out, and those that are taken.
    open: usize,
    taken: usize,
    /// The exclusive or of the taken ones: the component itself when there is just one.
    owner: usize,
}

pub(crate) struct Transversals {
    cuts: Vec<Cut>,
    /// The cuts through each component.
    through: Vec<Vec<usize>>,
    /// For each taken component, how many cuts it alone meets.
    private: Vec<usize>,
    /// The taken components that meet no cut alone.
    redundant: usize,
    /// Whether each decided component is taken.
    choices: Vec<bool>,
    backtrack: bool,
}

impl Transversals {
    pub fn new(n: usize, mut listed: impl Cuts, context: &Context) -> Result<Self> {
        let (mut cuts, mut through) = (Vec::new(), Vec::new());
        context.grow(&mut through, n, Vec::new())?;
        while let Some(cut) = listed.next(context)? {
            cut.iter().for_each(|&index| through[index].push(cuts.len()));
            cuts.push(Cut { open: cut.len(), ..Cut::default() });
            context.spend(16 * cut.len() as u64)?;
        }
        Ok(Self {
            cuts,
            through,
            private: vec![0; n],
            redundant: 0,
            choices: Vec::new(),
            backtrack: false,
        })
    }

    pub fn next(&mut self, context: &Context) -> Result<Option<Vec<usize>>> {
        loop {
            let index = self.choices.len();
            context.spend(8 + self.through.get(index).map_or(0, Vec::len) as u64)?;
            if self.backtrack {
                match self.choices.pop() {
                    None => return Ok(None),
                    Some(true) => self.toggle(index - 1, false),
                    Some(false) => {
                        self.through[index - 1].iter().for_each(|&cut| self.cuts[cut].open += 1);
                        self.take(index - 1);
                    }
                }
            } else if index == self.through.len() {
                self.backtrack = true;
                return Ok(Some((0..index).filter(|&index| self.choices[index]).collect()));
            } else if self.through[index].iter().all(|&cut| self.cuts[cut].open > 1) {
                self.through[index].iter().for_each(|&cut| self.cuts[cut].open -= 1);
                self.choices.push(false);
            } else {
                self.take(index);
            }
        }
    }

    fn take(&mut self, index: usize) {
        self.choices.push(true);
        self.toggle(index, true);
        self.backtrack = self.redundant > 0;
    }

    /// Takes a component, or undoes that.
    fn toggle(&mut self, index: usize, taken: bool) {
        self.redundant += usize::from(taken);
        for &cut in &self.through[index] {
            let cut = &mut self.cuts[cut];
            if cut.taken == 1 {
                self.private[cut.owner] -= 1;
                self.redundant += usize::from(self.private[cut.owner] == 0);
            }
            cut.taken = if taken { cut.taken + 1 } else { cut.taken - 1 };
            cut.owner ^= index;
            if cut.taken == 1 {
                self.redundant -= usize::from(self.private[cut.owner] == 0);
                self.private[cut.owner] += 1;
            }
        }
        self.redundant -= usize::from(!taken);
    }

    /// The first minimal transversal within the sorted `set`, in the order of the search.
    pub fn first_within(&self, set: &[usize]) -> Option<Vec<usize>> {
        let mut met = vec![0usize; self.cuts.len()];
        set.iter().flat_map(|&index| &self.through[index]).for_each(|&cut| met[cut] += 1);
        if met.contains(&0) {
            return None;
        }
        let is_needed = |&index: &usize| {
            let needed = self.through[index].iter().any(|&cut| met[cut] == 1);
            self.through[index].iter().for_each(|&cut| met[cut] -= usize::from(!needed));
            needed
        };
        Some(set.iter().copied().filter(is_needed).collect())
    }
}
