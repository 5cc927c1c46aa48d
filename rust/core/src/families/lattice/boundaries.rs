//! A lattice that wraps along the sweep is swept once for each *boundary state*: each way in which
//! its first rows can begin.

use std::array::from_fn;

use rustc_hash::FxHashMap;

use super::Plan;
use super::rows::Rows;

/// A frontier for each half.
pub(super) type Boundary = Option<[usize; 2]>;

impl Plan {
    /// The sweeps of an evaluation.
    pub(super) fn sweeps(&self) -> f64 {
        let boundaries =
            self.halves.iter().map(|half| half.frontiers.len() as f64).product::<f64>();
        if self.grid.wraps[0] { 1.0 + boundaries } else { 1.0 }
    }

    /// About the share of those that is needed if the cells are `alike`.
    pub(super) fn fraction_of_boundaries(&self, alike: bool) -> f64 {
        let turns = if self.grid.wraps[1] { self.grid.shape[1] as f64 } else { 1.0 };
        if alike && self.grid.wraps[0] { (1.0 / turns).max(1.0 / self.sweeps()) } else { 1.0 }
    }

    /// A function that says how many boundary states a boundary state stands for when all cells are
    /// alike. Those that are rotations or reflections of one another give the same sweep, so the
    /// least stands for all.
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
        move |boundary| {
            let frontier =
                [0, 1].map(|side| &self.halves[side].frontiers[boundary[side]][..]).concat();
            let order = |image: &Vec<usize>| {
                image.iter().map(|&slot| frontier[slot]).cmp(frontier.iter().copied())
            };
            if images.iter().any(|image| order(image).is_lt()) {
                0
            } else {
                images.len() / images.iter().filter(|image| order(image).is_eq()).count()
            }
        }
    }

    /// For each half, the frontiers that have no block across the wrap with `boundary`.
    pub(super) fn sound_frontiers(&self, boundary: Boundary) -> [Vec<bool>; 2] {
        self.select_frontiers(boundary, |rule, frontier, own| {
            boundary.is_none() || rule.is_sound(frontier, own)
        })
    }

    /// For each half, the frontiers that agree with `boundary` after `rows` rows.
    pub(super) fn agreeing_frontiers(
        &self,
        boundary: Boundary,
        rows: usize,
    ) -> Option<[Vec<bool>; 2]> {
        (boundary.is_some() && rows < self.grid.longest(0)).then(|| {
            self.select_frontiers(boundary, |rule, frontier, boundary| {
                rule.agrees(frontier, boundary, rows)
            })
        })
    }

    fn select_frontiers(
        &self,
        boundary: Boundary,
        accepts: impl Fn(&Rows, &[u32], &[u32]) -> bool,
    ) -> [Vec<bool>; 2] {
        from_fn(|side| {
            let half = &self.halves[side];
            let boundary = &half.frontiers[boundary.map_or(0, |boundary| boundary[side])];
            half.frontiers.iter().map(|frontier| accepts(&half.rule, frontier, boundary)).collect()
        })
    }
}
