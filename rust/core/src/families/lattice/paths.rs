//! The way of some states through half a row, without the states that they never reach.

use rustc_hash::FxHashMap;

use super::halves::Half;
use super::midline::Ranking;
use super::sweep::Tile;
use crate::context::Context;
use crate::error::Result;
use crate::number::{LANES, Number, Sum};
use crate::probability::Component;

pub(super) const UNSEEN: u32 = u32::MAX;

/// A carry, and the rank of a frontier.
pub(super) type Row = [u32; 2];

/// State 0 is always that of the failed system.
#[derive(Default)]
pub(super) struct Path {
    /// The first states and the last, as the half's own tables number them.
    pub first: Vec<u32>,
    last: Vec<u32>,
    /// For each cell, the successors of each state, and how many there are.
    steps: Vec<(Vec<[u32; 2]>, usize)>,
    /// The last states that work, by the rows in which they end.
    ends: Vec<(Row, u32)>,
}

/// The row in which each last state of a half ends. Depths that cannot reach their
/// block's height in the `later` rows are dropped.
pub(super) fn endings(half: &Half, ranking: &Ranking, later: usize) -> Vec<Row> {
    let (heights, mut ranks): (Vec<_>, _) = (half.rule.heights().collect(), ranking.ranks.clone());
    if heights.iter().any(|&height| later < height - 1) {
        let known: FxHashMap<&[u32], u32> = half
            .frontiers
            .iter()
            .map(|frontier| &**frontier)
            .zip(ranking.ranks.iter().copied())
            .collect();
        let mut dropped = Vec::new();
        for (frontier, rank) in half.frontiers.iter().zip(&mut ranks) {
            let kept = |(&depth, &height)| if depth as usize + later < height { 0 } else { depth };
            dropped.clear();
            dropped.extend(frontier.iter().zip(&heights).map(kept));
            *rank = known.get(&dropped[..]).copied().unwrap_or(*rank);
        }
    }
    let mut endings = vec![[0; 2]; half.widest()];
    for (states, carry) in half.outputs.chunks(half.tiles() * LANES).zip(0..) {
        for (&state, &rank) in states.iter().zip(&ranks) {
            endings.get_mut(state as usize).into_iter().for_each(|ending| *ending = [carry, rank]);
        }
    }
    endings
}

impl Path {
    /// Follows the `first` states. `seen` is scratch, and holds nothing but [`UNSEEN`] between
    /// calls.
    pub fn trace(
        half: &Half,
        first: Vec<u32>,
        seen: &mut Vec<u32>,
        context: &Context,
    ) -> Result<Self> {
        seen.resize(seen.len().max(half.widest()), UNSEEN);
        let (mut states, mut next, mut steps) = (first.clone(), Vec::new(), Vec::new());
        for step in &half.steps {
            next.resize(2 * states.len() + 1, 0);
            let mut count = 0;
            // Without a branch, which could not be predicted.
            let mut place = |target: u32| {
                let place = seen[target as usize].min(count);
                (next[count as usize], seen[target as usize]) = (target, place);
                count += u32::from(place == count);
                place
            };
            let successors = states
                .iter()
                .map(|&state| step.successors[state as usize].map(&mut place))
                .collect();
            steps.push((successors, count as usize));
            next.truncate(count as usize);
            next.iter().for_each(|&state| seen[state as usize] = UNSEEN);
            std::mem::swap(&mut states, &mut next);
            context.spend(4 * u64::from(count))?;
        }
        Ok(Self { first, last: states, steps, ends: Vec::new() })
    }

    /// Sets where it ends, and returns those rows in order.
    pub fn end_in(&mut self, endings: &[Row]) -> Vec<Row> {
        if self.ends.is_empty() {
            self.ends = (1..self.last.len() as u32).map(|state| ([0; 2], state)).collect();
        }
        self.ends.iter_mut().for_each(|end| end.0 = endings[self.last[end.1 as usize] as usize]);
        self.ends
            .sort_unstable_by_key(|&([carry, rank], _)| u64::from(carry) << 32 | u64::from(rank));
        self.ends.chunk_by(|first, second| first.0 == second.0).map(|alike| alike[0].0).collect()
    }
}

/// Takes the first of `layers` through the cells, appends the mass of each row to `masses`, and
/// returns the mass that has failed.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub(super) fn follow<N: Number>(
    path: &Path,
    cells: &[Component<N>],
    [now, next]: &mut [Vec<Tile<N>>; 2],
    masses: &mut Vec<Tile<N>>,
    context: &Context,
) -> Result<N> {
    for ((successors, count), cell) in path.steps.iter().zip(cells) {
        let (Component { p, q }, piece) = (cell.clone(), N::BURST.div_ceil(16).min(256) as usize);
        // Equal terms round alike, so the failed state takes a piece at a time.
        let mut failed = Tile::zero();
        next.clear();
        next.resize(*count, Tile::zero());
        // From the last state to the first, so that small masses add up before they meet large
        // ones.
        for (masses, successors) in now.chunks(piece).zip(successors.chunks(piece)).rev() {
            let next = &mut next[..];
            for (mass, &[if_working, if_failed]) in masses.iter().zip(successors).rev() {
                next[if_working as usize].add(&mass.scaled(&p));
                next[if_failed as usize].add(&mass.scaled(&q));
            }
            failed.add(&std::mem::replace(&mut next[0], Tile::zero()));
            context.spend(Tile::<N>::steps(masses.len()))?;
        }
        next[0] = failed;
        std::mem::swap(now, next);
    }
    let add_up = |ends: &[(Row, u32)]| {
        ends.iter().fold(Tile::zero(), |sum, end| sum.plus(&now[end.1 as usize]))
    };
    for alike in path.ends.chunk_by(|first, second| first.0 == second.0) {
        masses.push(match alike {
            [only] => now[only.1 as usize].clone(),
            _ if alike.len() <= 32 => add_up(alike),
            _ => Sum::of(alike.chunks(32).map(add_up)),
        });
    }
    Ok(now[0].total())
}
