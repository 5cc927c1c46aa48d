//! The sweep in two halves for large blocks, over only those pairs of frontiers that occur.
//!
//! The frontiers of the resting half are lanes, as in the full sweep, but in groups that have much
//! the same partners. Each group follows the few states that its partners lead to. The recurrence
//! is that of the [full sweep](super::sweep), and no mass is dropped.

use super::Plan;
use super::groups::{Group, Part, Source, gather, groups};
use super::midline::Midline;
use super::paths::{Path, endings, follow};
use super::sweep::Tile;
use crate::context::Context;
use crate::drivers::power_iteration::Repeating;
use crate::error::Result;
use crate::number::{LANES, Number, Scalar, Sum};
use crate::probability::{Components, Outcome};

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
        let (groups, lane_of) = groups(&self.parts, resting);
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
