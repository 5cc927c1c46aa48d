//! A lattice that wraps along the sweep is swept once for each *head*: each way in which its first
//! rows can begin.

use std::array::from_fn;

use rustc_hash::FxHashMap;

use super::Plan;
use super::rows::Rows;

/// A word for each half.
pub(super) type Head = Option<[usize; 2]>;

impl Plan {
    /// The sweeps of an evaluation.
    pub(super) fn sweeps(&self) -> f64 {
        let heads = self.halves.iter().map(|half| half.words.len() as f64).product::<f64>();
        if self.grid.wraps[0] { 1.0 + heads } else { 1.0 }
    }

    /// About the share of those that is needed if the cells are `alike`.
    pub(super) fn share_of_heads(&self, alike: bool) -> f64 {
        let turns = if self.grid.wraps[1] { self.grid.shape[1] as f64 } else { 1.0 };
        if alike && self.grid.wraps[0] { (1.0 / turns).max(1.0 / self.sweeps()) } else { 1.0 }
    }

    /// A function that says how many heads a head stands for when all cells are alike. Heads that
    /// are rotations or reflections of one another give the same sweep, so the least stands for all.
    pub(super) fn multiplicity(&self) -> impl Fn([usize; 2]) -> usize + Sync {
        let width = self.grid.shape[1];
        let labels: Vec<[usize; 3]> =
            self.halves.iter().flat_map(|half| half.rule.labels()).collect();
        let slots: FxHashMap<_, _> = labels
            .iter()
            .enumerate()
            .map(|(slot, &[block, rank, last])| ([block, rank, last % width], slot))
            .collect();
        let image = |turn: usize, mirrored: bool| {
            let moved = |&[block, rank, last]: &[usize; 3]| {
                let span = self.grid.blocks[block][1];
                let last = if mirrored { 2 * width + span - 2 - last } else { last };
                slots[&[block, rank, if span == width { width - 1 } else { (last + turn) % width }]]
            };
            labels.iter().map(moved).collect::<Vec<usize>>()
        };
        let turns = 0..if self.grid.wraps[1] { width } else { 1 };
        let images: Vec<_> =
            turns.flat_map(|turn| [image(turn, false), image(turn, true)]).collect();
        move |head| {
            let word = [0, 1].map(|side| &self.halves[side].words[head[side]][..]).concat();
            let order =
                |image: &Vec<usize>| image.iter().map(|&slot| word[slot]).cmp(word.iter().copied());
            if images.iter().any(|image| order(image).is_lt()) {
                0
            } else {
                images.len() / images.iter().filter(|image| order(image).is_eq()).count()
            }
        }
    }

    /// For each half, the words that have no block across the seam with `head`.
    pub(super) fn sound_words(&self, head: Head) -> [Vec<bool>; 2] {
        self.select_words(head, |rule, word, own| head.is_none() || rule.is_sound(word, own))
    }

    /// For each half, the words that agree with `head` after `rows` rows.
    pub(super) fn agreeing_words(&self, head: Head, rows: usize) -> Option<[Vec<bool>; 2]> {
        (head.is_some() && rows < self.grid.longest(0))
            .then(|| self.select_words(head, |rule, word, head| rule.agrees(word, head, rows)))
    }

    fn select_words(
        &self,
        head: Head,
        accepts: impl Fn(&Rows, &[u32], &[u32]) -> bool,
    ) -> [Vec<bool>; 2] {
        from_fn(|side| {
            let half = &self.halves[side];
            let head = &half.words[head.map_or(0, |head| head[side])];
            half.words.iter().map(|word| accepts(&half.rule, word, head)).collect()
        })
    }
}
