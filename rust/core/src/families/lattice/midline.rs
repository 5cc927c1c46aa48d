//! Which frontiers of the two halves of a row can meet.
//!
//! Two places of a block that have failed equally deep, and overlap or touch, cover every place
//! between them. So with large blocks most pairs of frontiers cannot occur, and what decides it is
//! a frontier's *profile*: the greatest depth so far, going away from the midline between the
//! halves.

use super::Grid;
use super::halves::Half;

/// Blocks at least as large as one of these make the halves of a row far from independent.
const LARGE_BLOCKS: [[usize; 2]; 2] = [[4, 4], [3, 8]];
/// The profiles of one half that stand for all, when the density is estimated.
const SAMPLE: usize = 256;

/// The frontiers of one half in the order of their profiles.
#[derive(Debug)]
pub(super) struct Ranking {
    pub frontiers: Vec<u32>,
    /// For each frontier its rank, and for each rank the number of its profile.
    pub ranks: Vec<u32>,
    pub profiles: Vec<u32>,
}

#[derive(Debug)]
pub(super) struct Midline {
    pub halves: [Ranking; 2],
    /// About the fraction of the pairs of frontiers that can occur.
    pub density: f64,
}

impl Midline {
    /// The least density that a lattice is likely to have.
    pub fn least_density(grid: &Grid) -> f64 {
        let is_large = |block: &[usize; 2]| {
            LARGE_BLOCKS.iter().any(|large| block[0] >= large[0] && block[1] >= large[1])
        };
        if grid.f.is_none() && !grid.wraps[0] && grid.blocks.iter().any(is_large) {
            0.01
        } else {
            1.0
        }
    }

    pub fn new(grid: &Grid, halves: &[Half; 2]) -> Self {
        let [left, right] = [0, 1].map(|side| ranked(grid, &halves[side], side));
        let stride = left.1.len().div_ceil(SAMPLE);
        let (mut meeting, mut all) = (0.0, 0.0);
        for (own, count) in left.1.iter().step_by(stride) {
            let partners = right.1.iter().filter(|(other, _)| can_meet(grid, own, other));
            meeting += *count as f64 * partners.map(|other| other.1).sum::<usize>() as f64;
            all += *count as f64 * halves[1].frontiers.len() as f64;
        }
        Self { halves: [left.0, right.0], density: meeting / all }
    }
}

/// For each block in turn, as many depths as it has columns.
type Profile = Vec<u32>;

/// The ranking, and each profile with the number of its frontiers.
fn ranked(grid: &Grid, half: &Half, side: usize) -> (Ranking, Vec<(Profile, usize)>) {
    let mut places: Vec<_> = half.rule.labels().map(|[block, ..]| block).enumerate().collect();
    if side == 0 {
        places.reverse();
    }
    let profile = |frontier: &[u32]| {
        let mut profile = Profile::new();
        for (block, &[_, span]) in grid.blocks.iter().enumerate() {
            let depths =
                places.iter().filter(|place| place.1 == block).map(|place| frontier[place.0]);
            profile.extend(depths.chain(std::iter::repeat(0)).take(span).scan(
                0,
                |deepest, depth| {
                    *deepest = depth.max(*deepest);
                    Some(*deepest)
                },
            ));
        }
        profile
    };
    let mut sorted: Vec<(Profile, u32)> =
        half.frontiers.iter().map(|frontier| profile(frontier)).zip(0..).collect();
    sorted.sort_unstable();
    let mut ranks = vec![0; sorted.len()];
    sorted.iter().zip(0..).for_each(|(entry, rank)| ranks[entry.1 as usize] = rank);
    let groups = || sorted.chunk_by(|first, second| first.0 == second.0);
    let ranking = Ranking {
        frontiers: sorted.iter().map(|entry| entry.1).collect(),
        ranks,
        profiles: groups().zip(0..).flat_map(|(group, number)| vec![number; group.len()]).collect(),
    };
    (ranking, groups().map(|group| (group[0].0.clone(), group.len())).collect())
}

/// Whether the places next to the midline are as deep as those within a block's width on both
/// sides.
fn can_meet(grid: &Grid, mut left: &[u32], mut right: &[u32]) -> bool {
    grid.blocks.iter().all(|&[_, span]| {
        let (own, other);
        ((own, left), (other, right)) = (left.split_at(span), right.split_at(span));
        own.iter().zip(other.iter().rev()).all(|(near, far)| *near.min(far) <= own[0].min(other[0]))
    })
}
