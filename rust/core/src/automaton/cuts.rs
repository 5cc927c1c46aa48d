//! The minimal cuts of a spec, or of its dual, by a search over its states.
//!
//! Components are decided in order. Beside the state of the set, the search keeps the state of
//! the set without each of its members. Once two of those meet, that member is spare for good.

use std::sync::Arc;

use super::{Memory, Spec};
use crate::context::Context;
use crate::error::Result;

/// `None` once the rule has failed.
type Reached = Option<Memory>;

struct Node {
    position: usize,
    state: Reached,
    /// The members before the latest component, and whether that is one too.
    members: (usize, bool),
    /// The states of the set without one member, as far as they could still make a cut.
    without: Vec<Reached>,
}

pub(crate) struct CutSearch {
    spec: Arc<dyn Spec>,
    n: usize,
    is_dual: bool,
    open: Vec<Node>,
    members: Vec<usize>,
}

impl CutSearch {
    pub fn new(spec: Arc<dyn Spec>, n: usize, is_dual: bool) -> Self {
        let root = Node {
            position: 0,
            state: Some(spec.first()),
            members: (0, false),
            without: Vec::new(),
        };
        Self { spec, n, is_dual, open: vec![root], members: Vec::new() }
    }

    fn next_state(&self, state: &Reached, position: usize, taken: bool) -> Reached {
        let mut state = state.clone()?;
        self.spec.next(&mut state, position, taken != self.is_dual).then_some(state)
    }

    /// Whether the set is a cut if all of the rest is `taken`, or none.
    fn ends_as_cut(
        &self,
        state: &Reached,
        from: usize,
        taken: bool,
        context: &Context,
    ) -> Result<bool> {
        let mut state = state.clone();
        for position in from..self.n {
            let next = self.next_state(&state, position, taken);
            if next == state && (next.is_none() || self.spec.period() == Some(1)) {
                break;
            }
            state = next;
            context.spend(64)?;
        }
        Ok(state.is_some_and(|state| self.spec.accepts(&state)) == self.is_dual)
    }

    pub fn next(&mut self, context: &Context) -> Result<Option<Vec<usize>>> {
        while let Some(Node { position, state, members, without }) = self.open.pop() {
            self.members.truncate(members.0);
            self.members.extend(members.1.then(|| position - 1));
            context.spend(64 * (without.len() as u64 + 1))?;
            if position % 1024 == 1023 {
                let states = (without.len() + 4) as f64 * (self.open.len() + 1024) as f64;
                context.reserve(64.0 * states, "use a smaller system")?;
            }
            let is_cut = |state| self.ends_as_cut(state, position, false, context);
            let mut has_spare = without.contains(&state);
            if has_spare {
                continue;
            }
            if is_cut(&state)? {
                for other in &without {
                    has_spare = has_spare || is_cut(other)?;
                }
                if !has_spare {
                    return Ok(Some(self.members.clone()));
                }
            } else if self.ends_as_cut(&state, position, true, context)? {
                // A dual's cuts are long, so its search leaves out what it can.
                for taken in [self.is_dual, !self.is_dual] {
                    let onward = |state| self.next_state(state, position, taken);
                    let mut without: Vec<_> = without.iter().map(onward).collect();
                    without.extend(taken.then(|| self.next_state(&state, position, false)));
                    without.retain(|other| other.is_some() || !self.is_dual);
                    without.dedup();
                    let members = (self.members.len(), taken);
                    self.open.push(Node {
                        position: position + 1,
                        state: onward(&state),
                        members,
                        without,
                    });
                }
            }
        }
        Ok(None)
    }
}
