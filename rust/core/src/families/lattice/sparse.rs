//! The sweep in two halves for large blocks, over only those pairs of frontiers that occur.
//!
//! The frontiers of the resting half are lanes, as in the full sweep, but in groups that have much the
//! same partners. Each group follows the few states that its partners lead to.

use std::ops::Range;

use super::Plan;
use super::midline::{Midline, Ranking};
use super::paths::{Path, Row, UNSEEN, endings, follow};
use super::sweep::{Tile, transpose};
use crate::context::Context;
use crate::drivers::power_iteration::Repeating;
use crate::error::Result;
use crate::number::{LANES, Number, Scalar, Sum};
use crate::probability::{Components, Outcome};

/// The mass that goes with a group of frontiers of one half.
struct Part<N> {
    /// The ranks of those frontiers, which are its lanes.
    lanes: Vec<u32>,
    /// The carries and ranks of the other half that go with them, in order.
    rows: Vec<Row>,
    /// For each tile of lanes, each row.
    masses: Vec<Tile<N>>,
    failed: N,
}

/// Some rows of a part, with one carry and the ranks of one group.
struct Source<'a, N> {
    part: &'a Part<N>,
    rows: Range<usize>,
}

/// The ranks of some frontiers, and where their mass is now.
struct Group<'a, N> {
    lanes: Vec<u32>,
    sources: Vec<Source<'a, N>>,
}

pub(super) struct SparseSweep<'a, N> {
    plan: &'a Plan,
    midline: &'a Midline,
    component: Components<'a, N>,
    context: &'a Context<'a>,
    parts: Vec<Part<N>>,
    /// Those of the last row, for each half and group. Most rows take them again.
    paths: [Vec<Path>; 2],
    failed: N,
}

impl<'a, N: Number> SparseSweep<'a, N> {
    pub fn new(
        plan: &'a Plan,
        midline: &'a Midline,
        component: Components<'a, N>,
        context: &'a Context,
    ) -> Self {
        let ([left, right], mut mass) =
            (midline.halves.each_ref().map(|half| half.ranks[0]), Tile::zero());
        mass.0[0] = N::one();
        let start = Part {
            lanes: vec![left],
            rows: vec![[0, right]],
            masses: vec![mass],
            failed: N::zero(),
        };
        Self {
            plan,
            midline,
            component,
            context,
            parts: vec![start],
            paths: Default::default(),
            failed: N::zero(),
        }
    }

    pub fn run(mut self) -> Result<Outcome<N>> {
        let height = self.plan.grid.shape[0];
        for (row, side) in (0..height).flat_map(|row| [(row, 0), (row, 1)]) {
            self.half_row(row, side, height - 1 - row)?;
        }
        let masses = self.parts.iter().flat_map(|part| &part.masses);
        Ok(Outcome { works: Sum::of(masses.map(Tile::total)), fails: self.failed })
    }

    /// Reads half a row that has `later` rows after it.
    fn half_row(&mut self, row: usize, side: usize, later: usize) -> Result<()> {
        let (half, context) = (&self.plan.halves[side], self.context);
        let (ranking, resting) = (&self.midline.halves[side], &self.midline.halves[1 - side]);
        let cells: Vec<_> = half
            .rule
            .columns
            .clone()
            .map(|column| (self.component)(self.plan.cell(row, column)))
            .collect();
        let (endings, mut paths) =
            (endings(half, ranking, later), std::mem::take(&mut self.paths[side]));
        let (groups, lane_of) = self.groups(resting);
        let mut parts: Vec<_> = groups.iter().map(|_| None).collect();
        let held: usize = self.parts.iter().map(|part| part.masses.len() * LANES).sum();
        let workers =
            Context::workers_for((held * cells.len()) as f64 * if N::NATIVE { 1.0 } else { 8.0 });
        paths.resize_with(groups.len(), Path::default);
        let tasks = groups.into_iter().zip(&mut paths).zip(&mut parts);
        context.for_each(workers, tasks, &mut Vec::new(), |scratch, ((group, path), out)| {
            let ((seen, layers), Group { lanes, sources }): (&mut (_, [Vec<_>; 2]), _) =
                (scratch, group);
            let first = sources.iter().flat_map(|Source { part, rows }| {
                let carry = part.rows[rows.start][0] * half.frontiers.len() as u32;
                part.lanes.iter().map(move |&rank| carry + ranking.frontiers[rank as usize])
            });
            let first: Vec<u32> = [half.inputs() as u32].into_iter().chain(first).collect();
            if first != path.first {
                *path = Path::trace(half, first, seen, context)?;
            }
            let (rows, tiles) = (path.end_in(&endings), lanes.len().div_ceil(LANES));
            let (mut masses, mut failed) = (Vec::with_capacity(tiles * rows.len()), Sum::new());
            for tile in 0..tiles {
                layers[0].clear();
                layers[0].resize(path.first.len(), Tile::zero());
                gather(&sources, (&lane_of, tile), &mut layers[0][1..]);
                failed.push(follow(path, &cells, layers, &mut masses, context)?);
            }
            *out = Some(Part { lanes, rows, masses, failed: failed.total() });
            Ok(())
        })?;
        self.paths[side] = paths;
        self.parts = parts.into_iter().flatten().collect();
        cells.iter().for_each(|cell| cell.carry(&mut self.failed));
        self.failed.add(&Sum::of(self.parts.iter().map(|part| part.failed.clone())));
        Ok(())
    }

    /// The ranks that the rows now have, in groups, and the lane of each rank.
    fn groups(&self, ranking: &Ranking) -> (Vec<Group<'_, N>>, Vec<u32>) {
        let mut lane_of = vec![UNSEEN; ranking.frontiers.len()];
        self.parts.iter().flat_map(|part| &part.rows).for_each(|row| lane_of[row[1] as usize] = 0);
        let ranks: Vec<u32> =
            (0..lane_of.len() as u32).filter(|&rank| lane_of[rank as usize] == 0).collect();
        let (mut groups, mut group_of) = (Vec::<Group<N>>::new(), vec![0; lane_of.len()]);
        let profile = |rank: &u32| ranking.profiles[*rank as usize];
        for alike in ranks.chunk_by(|first, second| profile(first) == profile(second)) {
            // Few frontiers would leave lanes empty, so they join their neighbours.
            if groups.last().is_none_or(|last| last.lanes.len() + alike.len() > LANES) {
                groups.push(Group { lanes: Vec::new(), sources: Vec::new() });
            }
            let last = groups.len() - 1;
            for &rank in alike {
                (group_of[rank as usize], lane_of[rank as usize]) =
                    (last, groups[last].lanes.len() as u32);
                groups[last].lanes.push(rank);
            }
        }
        let kind = |&[carry, rank]: &Row| (carry, group_of[rank as usize]);
        for part in &self.parts {
            let mut rows = 0..0;
            for alike in part.rows.chunk_by(|first, second| kind(first) == kind(second)) {
                rows = rows.end..rows.end + alike.len();
                groups[kind(&alike[0]).1].sources.push(Source { part, rows: rows.clone() });
            }
        }
        (groups, lane_of)
    }
}

/// Transposes what the sources have for one tile of a group's lanes into a first layer of zeros.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn gather<N: Number>(
    sources: &[Source<N>],
    (lane_of, tile): (&[u32], usize),
    mut layer: &mut [Tile<N>],
) {
    for Source { part, rows } in sources {
        let targets;
        (targets, layer) = layer.split_at_mut(part.lanes.len());
        let lane = |row: &Row| lane_of[row[1] as usize] as usize;
        let from = |tile| {
            rows.start + part.rows[rows.clone()].partition_point(|row| lane(row) < tile * LANES)
        };
        let own = from(tile)..from(tile + 1);
        for (targets, masses) in targets.chunks_mut(LANES).zip(part.masses.chunks(part.rows.len()))
        {
            if let Ok(square) = <&[Tile<N>; LANES]>::try_from(&masses[own.clone()]) {
                transpose(square, targets);
                continue;
            }
            for (row, masses) in part.rows[own.clone()].iter().zip(&masses[own.clone()]) {
                let lane = lane(row) % LANES;
                targets
                    .iter_mut()
                    .zip(&masses.0)
                    .for_each(|(target, mass)| target.0[lane] = mass.clone());
            }
        }
    }
}

/// Once a block's height of rows has been read, the same states stand in the same places.
impl<N: Scalar> Repeating for SparseSweep<'_, N> {
    type Mass = N;

    fn step(&mut self, row: usize) -> Result<()> {
        (0..2).try_for_each(|side| self.half_row(row, side, usize::MAX))
    }

    fn masses(&mut self) -> impl Iterator<Item = &mut [N]> {
        self.parts.iter_mut().flat_map(|part| &mut part.masses).map(|tile| &mut tile.0[..])
    }

    /// The frontiers of no failures have the first rank.
    fn fresh(&mut self) -> &mut N {
        &mut self.parts[0].masses[0].0[0]
    }

    fn take_failed(&mut self) -> N {
        std::mem::replace(&mut self.failed, N::zero())
    }
}
