//! How the [sparse sweep](super::sparse) holds its mass, and turns it for the other half.
//!
//! Each pair of frontiers with mass lies in just one part: one half's frontier is a lane of that
//! part, and the other's a row. Turning makes the rows lanes, in groups that have the same profile.

use std::ops::Range;

use super::midline::Ranking;
use super::paths::{Row, UNSEEN};
use super::sweep::{Tile, transpose};
use crate::number::{LANES, Number};

/// The mass that goes with a group of frontiers of one half.
pub(super) struct Part<N> {
    /// The ranks of those frontiers, which are its lanes.
    pub lanes: Vec<u32>,
    /// The carries and ranks of the other half that go with them, in order.
    pub rows: Vec<Row>,
    /// For each tile of lanes, each row.
    pub masses: Vec<Tile<N>>,
    pub failed: N,
}

/// Some rows of a part, with one carry and the ranks of one group.
pub(super) struct Source<'a, N> {
    pub part: &'a Part<N>,
    pub rows: Range<usize>,
}

/// The ranks of some frontiers, and where their mass is now.
pub(super) struct Group<'a, N> {
    pub lanes: Vec<u32>,
    pub sources: Vec<Source<'a, N>>,
}

/// The ranks that the rows now have, in groups, and the lane of each rank.
pub(super) fn groups<'a, N>(
    parts: &'a [Part<N>],
    ranking: &Ranking,
) -> (Vec<Group<'a, N>>, Vec<u32>) {
    let mut lane_of = vec![UNSEEN; ranking.frontiers.len()];
    parts.iter().flat_map(|part| &part.rows).for_each(|row| lane_of[row[1] as usize] = 0);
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
    for part in parts {
        let mut rows = 0..0;
        for alike in part.rows.chunk_by(|first, second| kind(first) == kind(second)) {
            rows = rows.end..rows.end + alike.len();
            groups[kind(&alike[0]).1].sources.push(Source { part, rows: rows.clone() });
        }
    }
    (groups, lane_of)
}

/// Transposes what the sources have for one tile of a group's lanes into a first layer of zeros.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn gather<N: Number>(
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
