//! Drops the nodes that cannot be reached or have nothing left to decide, and merges those of a
//! level that have the same successors (Bryant).

use rustc_hash::FxHashMap;

use super::{Diagram, FAILED, FIRST_STATE, Level, Successors, WORKS};

/// A larger diagram stays in cache only while its levels share their edges.
const MOST_EDGES: usize = 60_000;
/// A diagram of few levels, or of levels that share nothing, is worth reducing up to this many nodes.
const FEW_LEVELS: usize = 256;
const MOST_NODES: usize = 500_000;
/// Reducing holds every slot of every level, whether it is a node or not.
const SLOTS_PER_NODE: usize = 32;

impl Diagram {
    /// The least diagram, unless this one is better left as it is.
    pub(super) fn reduced(&self) -> Option<Self> {
        let is_long = self.levels.len() > FEW_LEVELS && 2 * self.edges.len() < self.nodes;
        let most = if is_long { MOST_EDGES } else { MOST_NODES };
        if self.nodes.max(self.levels.len() * self.width() / SLOTS_PER_NODE) > most
            || self.edges.is_empty()
        {
            return None;
        }
        let (width, count) = (self.width(), self.levels.len());
        let (alike, mut known) = (self.next_alike(), FxHashMap::default());
        let reached = self.reached(&alike);
        let row = |position: usize| position * width..(position + 1) * width;
        // For each level and slot, the slot that it becomes.
        let mut merged: Vec<u32> = self.fails.iter().map(|&fails| u32::from(fails)).collect();
        merged = merged.repeat(count + 1);
        let (mut levels, mut edges) = (self.levels.clone(), Vec::new());
        for (position, level) in self.levels.iter().enumerate().rev() {
            if let Some(like) = alike[position]
                && reached[row(like)] == reached[row(position)]
                && merged[row(like + 1)] == merged[row(position + 1)]
            {
                merged.copy_within(row(like), row(position).start);
                levels[position] = Level { component: level.component, ..levels[like].clone() };
                continue;
            }
            let (first, (now, later)) =
                (edges.len(), merged[row(position).start..].split_at_mut(width));
            known.clear();
            for slot in level.slots.clone().filter(|&slot| reached[position * width + slot]) {
                let successors = self.successors(level, slot).map(|next| later[next]);
                now[slot] = match successors.map(|next| next as usize) {
                    [WORKS, WORKS] | [FAILED, FAILED] => successors[0],
                    _ => *known.entry(successors).or_insert_with(|| {
                        edges.push(successors);
                        (FIRST_STATE + edges.len() - first - 1) as u32
                    }),
                };
            }
            if edges.len() > MOST_EDGES.max(self.edges.len()) {
                return None;
            }
            levels[position].slots = FIRST_STATE..FIRST_STATE + edges.len() - first;
            levels[position].successors = Successors::Listed(first);
        }
        Some(Self::of(levels, edges, std::iter::empty(), merged[self.root] as usize))
    }

    /// For each level, the next that has the same edges. Away from the ends, both reduce alike.
    fn next_alike(&self) -> Vec<Option<usize>> {
        let (mut alike, mut last) = (vec![None; self.levels.len()], FxHashMap::default());
        for (position, level) in self.levels.iter().enumerate() {
            if let Successors::Listed(first) = level.successors
                && let Some(earlier) = last.insert([first, level.slots.end], position)
            {
                alike[earlier] = Some(position);
            }
        }
        alike
    }

    /// For each level and slot, whether the root leads there.
    fn reached(&self, alike: &[Option<usize>]) -> Vec<bool> {
        let (width, mut earlier) = (self.width(), vec![None; self.levels.len()]);
        let mut reached = vec![false; (self.levels.len() + 1) * width];
        reached[self.root] = true;
        for (position, level) in self.levels.iter().enumerate() {
            let start = position * width;
            if let Some(like) = alike[position] {
                earlier[like] = Some(start);
            }
            match earlier[position] {
                Some(like) if reached[like..][..width] == reached[start..][..width] => {
                    reached.copy_within(like + width..like + 2 * width, start + width);
                }
                _ => {
                    for slot in level.slots.clone() {
                        if reached[start + slot] {
                            self.successors(level, slot)
                                .into_iter()
                                .for_each(|next| reached[start + width + next] = true);
                        }
                    }
                }
            }
        }
        reached
    }
}
