//! Totals of rewards until absorption, by the elimination of Grassmann, Taksar and Heyman.
//!
//! The last state is taken out, and those that led to it lead on to where it did. A pivot is the
//! sum of all the ways out of a state, and never 1 less the chance to stay.

use std::collections::BTreeMap;

use super::Moves;
use crate::context::Context;
use crate::error::Result;

/// The moves that may be added or changed: a few seconds.
const MOST_WORK: usize = 30_000_000;

/// For each state: its pivot, its moves to earlier states, and the earlier states' moves to it.
pub(super) struct Eliminated(Vec<(f64, Weighted, Weighted)>);
type Weighted = Vec<(usize, f64)>;

impl Moves {
    pub(super) fn eliminated(&self, context: &Context) -> Result<Option<Eliminated>> {
        let (mut exits, mut work) = (self.exits.clone(), self.targets.len());
        if work > MOST_WORK / 8 {
            return Ok(None);
        }
        let (mut rows, mut sources) =
            (vec![BTreeMap::<usize, f64>::new(); self.len()], vec![Vec::new(); self.len()]);
        let add = |rows: &mut [BTreeMap<usize, f64>],
                   sources: &mut [Vec<usize>],
                   from: usize,
                   to: usize,
                   chance: f64| {
            if from != to {
                *rows[from].entry(to).or_insert_with(|| {
                    sources[to].push(from);
                    0.0
                }) += chance;
            }
        };
        (0..self.len()).for_each(|from| {
            self.of(from).for_each(|(to, chance)| add(&mut rows, &mut sources, from, to, chance))
        });
        let mut states = Vec::with_capacity(self.len());
        for state in (0..self.len()).rev() {
            let onward: Weighted = std::mem::take(&mut rows[state]).into_iter().collect();
            let pivot = exits[state] + onward.iter().map(|each| each.1).sum::<f64>();
            let inward: Weighted = std::mem::take(&mut sources[state])
                .into_iter()
                .filter_map(|from| Some((from, rows[from].remove(&state)?)))
                .collect();
            work += inward.len() * onward.len();
            if work > MOST_WORK {
                return Ok(None);
            }
            for &(from, chance) in &inward {
                // A state that is never left is as good as an exit to the others.
                exits[from] += chance * if pivot > 0.0 { exits[state] / pivot } else { 1.0 };
                onward.iter().for_each(|&(to, own)| {
                    add(&mut rows, &mut sources, from, to, chance * (own / pivot))
                });
                context.spend(64 * onward.len() as u64)?;
            }
            states.push((pivot, onward, inward));
        }
        states.reverse();
        Ok(Some(Eliminated(states)))
    }
}

impl Eliminated {
    /// From each state, the mean total of the rewards of the states that are passed.
    pub fn totals(&self, mut rewards: Vec<f64>) -> Vec<f64> {
        let times = |chance: f64, reward: f64| if chance > 0.0 { chance * reward } else { 0.0 };
        for (state, (pivot, _, inward)) in self.0.iter().enumerate().rev() {
            if rewards[state] > 0.0 {
                rewards[state] /= pivot;
            }
            for &(from, chance) in inward {
                rewards[from] += times(chance, rewards[state]);
            }
        }
        for (state, (pivot, onward, _)) in self.0.iter().enumerate() {
            rewards[state] +=
                onward.iter().map(|&(to, chance)| times(chance / pivot, rewards[to])).sum::<f64>();
        }
        rewards
    }
}
