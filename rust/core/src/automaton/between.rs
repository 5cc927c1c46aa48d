//! The event that one rule has failed and a more lenient one has not. It is not monotone, so it is
//! only ever swept from end to end.

use std::sync::Arc;

use super::{Memory, Spec};

/// Its memory is the size of the strict rule's, that memory, and the lenient rule's. It "works" on
/// the event.
#[derive(Debug)]
pub(crate) struct Between {
    pub strict: Arc<dyn Spec>,
    pub lenient: Arc<dyn Spec>,
}

/// In the place of a size: the strict rule has failed.
const FAILED: u32 = u32::MAX;

fn split(state: &[u32]) -> (Option<Memory>, Memory) {
    let (strict, lenient) =
        state[1..].split_at(if state[0] == FAILED { 0 } else { state[0] as usize });
    ((state[0] != FAILED).then(|| Memory::from_slice(strict)), Memory::from_slice(lenient))
}

fn joined(strict: Option<Memory>, lenient: Memory) -> Memory {
    let size = strict.as_ref().map_or(FAILED, |strict| strict.len() as u32);
    [size].into_iter().chain(strict.into_iter().flatten()).chain(lenient).collect()
}

impl Spec for Between {
    fn first(&self) -> Memory {
        joined(Some(self.strict.first()), self.lenient.first())
    }

    fn next(&self, state: &mut Memory, position: usize, failed: bool) -> bool {
        let (strict, mut lenient) = split(state);
        let lives = self.lenient.next(&mut lenient, position, failed);
        let onward = |mut own| self.strict.next(&mut own, position, failed).then_some(own);
        *state = joined(strict.and_then(onward), lenient);
        lives
    }

    fn period(&self) -> Option<usize> {
        self.strict.period().filter(|&own| Some(own) == self.lenient.period())
    }

    fn accepts(&self, state: &Memory) -> bool {
        let (strict, lenient) = split(state);
        self.lenient.accepts(&lenient) && !strict.is_some_and(|own| self.strict.accepts(&own))
    }
}
