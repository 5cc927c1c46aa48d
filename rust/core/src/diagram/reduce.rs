//! Drops the nodes that cannot be reached or have nothing left to decide, and merges those of a
//! level that have the same successors (Bryant).

use rustc_hash::FxHashMap;

use super::{Diagram, FAILED, FIRST_STATE, Level, Successors, WORKS};

/// A larger diagram stays in cache only while its levels share their edges.
const MOST_NODES: usize = 60_000;

impl Diagram {
    /// The least diagram, unless this one is better left as it is.
    pub(super) fn reduced(&self) -> Option<Self> {
        if self.nodes > MOST_NODES || self.edges.is_empty() {
            return None;
        }
        let (reached, mut known) = (self.reached(), FxHashMap::default());
        let mut later: Vec<u32> = self.fails.iter().map(|&fails| u32::from(fails)).collect();
        let (mut now, mut levels, mut edges) =
            (later.clone(), Vec::with_capacity(self.levels.len()), Vec::new());
        for (level, reached) in self.levels.iter().zip(reached.chunks(self.width())).rev() {
            let first = edges.len();
            known.clear();
            for slot in level.slots.clone().filter(|&slot| reached[slot]) {
                let successors = self.successors(level, slot).map(|next| later[next]);
                now[slot] = match successors.map(|next| next as usize) {
                    [WORKS, WORKS] | [FAILED, FAILED] => successors[0],
                    _ => *known.entry(successors).or_insert_with(|| {
                        edges.push(successors);
                        (FIRST_STATE + edges.len() - first - 1) as u32
                    }),
                };
            }
            let slots = FIRST_STATE..FIRST_STATE + edges.len() - first;
            levels.push(Level {
                component: level.component,
                slots,
                successors: Successors::Listed(first),
            });
            (later, now) = (now, later);
        }
        levels.reverse();
        Some(Self::of(levels, edges, std::iter::empty(), later[self.root] as usize))
    }

    /// For each level and slot, whether the root leads there.
    fn reached(&self) -> Vec<bool> {
        let width = self.width();
        let mut reached = vec![false; (self.levels.len() + 1) * width];
        reached[self.root] = true;
        for (level, start) in self.levels.iter().zip((0..).step_by(width)) {
            for slot in level.slots.clone() {
                if reached[start + slot] {
                    self.successors(level, slot)
                        .into_iter()
                        .for_each(|next| reached[start + width + next] = true);
                }
            }
        }
        reached
    }
}
