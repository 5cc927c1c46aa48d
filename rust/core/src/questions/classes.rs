//! The rotation classes of a system's working or failed states.

use std::ops::{Range, RangeInclusive};

use crate::weights::Scale;
use crate::{Context, Error, Result, RotationClass, RotationClasses, Rule, State, System};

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
        if self.structure.rules().is_none() {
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
        let mut ticker = context.ticker::<crate::number::Float>();
        loop {
            while let Some(class) = self.current.as_mut().and_then(Iterator::next) {
                let mut turns = Vec::new();
                for turn in 0..class.period() {
                    class.write_member(turn, &mut member);
                    let fails = match self.system.is_dual {
                        false => self.system.structure.fails_with(&member),
                        true => !self.system.structure.fails_with(&complement(&member, n)),
                    };
                    if fails == (self.state == State::Failed) {
                        turns.push(turn);
                    }
                    ticker.tick(if self.system.is_dual { n } else { member.len() + 1 })?;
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
            ticker.tick(1)?;
        }
    }

    /// The longest runs that a class in the state can have, or `None` if there is no such class.
    fn longest_runs(&self, failures: usize) -> Option<RangeInclusive<usize>> {
        let (chain, scale, rule) = self.system.structure.rules()?;
        let n = self.system.size();
        // The dual is in this state when the original is in the other with the complement failed.
        let (state, marked) = match self.system.is_dual {
            true => (self.state.opposite(), n - failures),
            false => (self.state, failures),
        };
        let by_total = scale.map(|scale| total_allows(scale, marked, state));
        let by_run = chain.map(|chain| match state {
            State::Failed => (marked >= chain.shortest_cut()).then(|| chain.shortest_cut()..=n),
            State::Working => {
                let longest = chain.fatal_run().map_or(n, |fatal| fatal - 1);
                (marked <= longest.saturating_mul(n - marked) || longest >= n)
                    .then_some(0..=longest)
            }
        });
        let needs_both = (rule == Rule::Or) == (state == State::Working);
        let runs = match (by_run, by_total) {
            (_, Some(false)) if needs_both => None,
            (None, Some(true)) => Some(0..=n),
            (_, Some(true)) if !needs_both => Some(0..=n),
            (runs, _) => runs.flatten(),
        };
        runs.map(|runs| if self.system.is_dual { 0..=n } else { runs })
    }
}

/// Whether some `count` failed components leave the total rule in `state`.
fn total_allows(scale: &Scale, count: usize, state: State) -> bool {
    let extreme = match (scale.is_unit(), state) {
        (true, _) => count as u128,
        (false, State::Failed) => scale.weight_in(&scale.heaviest_first()[..count]),
        (false, State::Working) => scale.weight_in(&scale.heaviest_first()[scale.n - count..]),
    };
    (extreme >= scale.threshold) == (state == State::Failed)
}

/// The components of `0..n` that are not in the sorted `set`.
pub(super) fn complement(set: &[usize], n: usize) -> Vec<usize> {
    let mut set = set.iter().peekable();
    (0..n).filter(|index| set.next_if_eq(&index).is_none()).collect()
}
