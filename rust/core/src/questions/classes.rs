//! The rotation classes of a system's working or failed states.

use std::ops::{Range, RangeInclusive};

use crate::context::Context;
use crate::error::{Error, Result};
use crate::families::Family;
use crate::families::cuts::complement;
use crate::necklace::{RotationClass, RotationClasses};
use crate::probability::State;
use crate::system::System;

/// The classes that have members in one state, by rising number of failures.
pub struct SystemClasses {
    system: System,
    state: State,
    failures: Range<usize>,
    current: Option<RotationClasses>,
}

impl System {
    /// The rotation classes of a one-dimensional system that have members in `state`.
    pub fn classes(&self, state: State, failures: Option<usize>) -> Result<SystemClasses> {
        if !self.structure.is_one_dimensional() {
            return Err(Error::Invalid("rotation classes are for one-dimensional systems".into()));
        }
        let failures =
            failures.map_or(0..self.size() + 1, |count| count..count.min(self.size()) + 1);
        Ok(SystemClasses { system: self.clone(), state, failures, current: None })
    }
}

impl SystemClasses {
    /// The next class, with the turns of its representative that are in the state.
    pub fn next(&mut self, context: &Context) -> Result<Option<(RotationClass, Vec<usize>)>> {
        let (n, mut member) = (self.system.size(), Vec::new());
        loop {
            while let Some(class) = self.current.as_mut().and_then(Iterator::next) {
                let mut turns = Vec::new();
                for turn in 0..class.period() {
                    class.write_member(turn, &mut member);
                    let fails = match self.system.is_dual {
                        false => self.system.structure.fails_with(&member, context)?,
                        true => {
                            !self.system.structure.fails_with(&complement(&member, n), context)?
                        }
                    };
                    if fails == (self.state == State::Failed) {
                        turns.push(turn);
                    }
                    context
                        .spend(4 * if self.system.is_dual { n } else { member.len() + 1 } as u64)?;
                }
                if !turns.is_empty() {
                    return Ok(Some((class, turns)));
                }
            }
            let Some(failures) = self.failures.next() else { return Ok(None) };
            // A class comes with all its members in the state.
            let members = if failures == 0 { 1.0 } else { n as f64 };
            context.reserve(
                48.0 * members * (failures as f64 + 2.0),
                "use fewer components or failures",
            )?;
            self.current = self
                .longest_runs(failures)
                .map(|runs| RotationClasses::with_longest_run(n, Some(failures), runs));
            context.spend(n.min(1 << 16) as u64)?;
        }
    }

    /// The longest runs that a class in the state can have, or `None` if there is no such class.
    fn longest_runs(&self, failures: usize) -> Option<RangeInclusive<usize>> {
        let (structure, n) = (&self.system.structure, self.system.size());
        // The dual is in this state when the original is in the other with the complement failed.
        match self.system.is_dual {
            true => structure.longest_runs(n - failures, self.state.opposite()).and(Some(0..=n)),
            false => structure.longest_runs(failures, self.state),
        }
    }
}
