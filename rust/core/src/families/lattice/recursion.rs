//! Two-sided bounds on a lattice's cumulative hazard, by the recursion on cuts of Weitz and of Liu
//! and Lu. docs/bounds.md gives the argument.
//!
//! Given that no cut has failed, a cell's odds of having failed are `q/p` times the product of
//! `1 - x` over the cuts through it, and each `x` is a product of such chances. A branch that
//! weighs little is cut off, with `x` between 0 and the product of its `q`. Every step is monotone.

use std::collections::BTreeSet;

use smallvec::SmallVec;

use super::{Grid, Pair};
use crate::bounds::HazardBounds;
use crate::context::Context;
use crate::error::Result;
use crate::number::{Float, Sum};
use crate::route::{Attempt, Query, ensure};

/// The looks at a cell that are worth waiting for: a few seconds.
const MOST_WORK: f64 = 3e8;
/// The share of that for bounds that will not get as close as they are wanted.
const SHARE_IF_OUT_OF_REACH: f64 = 0.1;
/// The same for all the branches of one cell, past which the rest are cut off.
const MOST_WORK_FOR_A_CELL: u64 = 60_000_000;
/// With more in the cuts through one cell, the recursion branches too widely.
const MOST_MEMBERS: f64 = 4000.0;
/// The greatest `q`. So `1 - x` keeps its digits, and the weight of a branch falls.
const WORST: f64 = 0.7;
/// A branch may reach this far from its root, so identical cells need a lattice of twice that.
const REACH: usize = 60;
const ROUNDING: f64 = 1e-12;
/// The stage of a cell that is free, and of one that is known to have failed.
const FREE: u16 = u16::MAX;
const FAILED: u16 = u16::MAX - 1;

/// Another cell of a cut: where it lies from this one, and that cut's number among its own.
struct Member {
    offset: Pair<isize>,
    number: u16,
}

struct Recursion {
    shape: Pair<usize>,
    /// The cuts through any cell, but for those that an edge takes away.
    cuts: Vec<Vec<Member>>,
    /// The farthest that a member lies.
    margin: usize,
    /// Each row and column from `-margin` on, after wrapping. Outside, it is very negative.
    places: Pair<Vec<isize>>,
    q: Vec<f64>,
}

/// One root's recursion. The cells before the root work.
struct Branches<'a> {
    of: &'a Recursion,
    root: isize,
    /// A cell that is not free has failed in its cuts below this number, and works in the rest.
    stages: &'a mut [u16],
    least_weight: f64,
    work: u64,
    /// The farthest from the root that a cell has been expanded.
    reach: usize,
    context: &'a Context<'a>,
}

/// The lower and the upper end.
type Interval = [f64; 2];

impl Branches<'_> {
    /// The chances that no cut through the cell is otherwise complete, and that one is.
    fn through(
        &mut self,
        at: Pair<isize>,
        away: Pair<isize>,
        weight: f64,
    ) -> Result<[Interval; 2]> {
        let (of, mut none, mut some) = (self.of, [1.0; 2], [0.0; 2]);
        let (width, margin) = (of.shape[1] as isize, of.margin as isize);
        let (cell, distance) =
            ((at[0] * width + at[1]) as usize, away[0].unsigned_abs().max(away[1].unsigned_abs()));
        self.reach = self.reach.max(distance);
        let [rows, columns] = [0, 1].map(|axis| &of.places[axis][at[axis] as usize..]);
        let place = |member: &Member| {
            [
                rows[(member.offset[0] + margin) as usize],
                columns[(member.offset[1] + margin) as usize],
            ]
        };
        let (mut work, is_spent) =
            (0, distance + 2 * of.margin >= REACH || self.work > MOST_WORK_FOR_A_CELL);
        'cuts: for (number, members) in of.cuts.iter().enumerate() {
            let (mut most, mut is_complete) = (1.0, true);
            for member in members {
                let other = place(member)[0] * width + place(member)[1];
                work += 1;
                match if other < self.root { 0 } else { self.stages[other as usize] } {
                    FREE => (most, is_complete) = (most * of.q[other as usize], false),
                    stage if stage <= member.number => continue 'cuts,
                    _ => {}
                }
            }
            let weight = weight * none[1];
            let mut x = [1.0; 2];
            if !is_complete && (is_spent || weight * most < self.least_weight) {
                x = [0.0, most];
            } else {
                self.stages[cell] = number as u16;
                let cells = members.iter().map(|member| {
                    (
                        place(member),
                        (place(member)[0] * width + place(member)[1]) as usize,
                        member.offset,
                    )
                });
                let free: SmallVec<[_; 8]> =
                    cells.filter(|&(_, other, _)| self.stages[other] == FREE).collect();
                for &(place, other, offset) in &free {
                    let (q, [left, _]) = (
                        of.q[other],
                        self.through(
                            place,
                            [away[0] + offset[0], away[1] + offset[1]],
                            weight * most,
                        )?,
                    );
                    x = [0, 1].map(|end| x[end] * q * left[end] / (1.0 - q + q * left[end]));
                    self.stages[other] = FAILED;
                    if x[1] == 0.0 {
                        break;
                    }
                }
                free.iter().for_each(|&(_, other, _)| self.stages[other] = FREE);
            }
            some = [0, 1].map(|end| some[end] + x[end] * none[1 - end]);
            none = [none[0] * (1.0 - x[1]), none[1] * (1.0 - x[0])];
            if none[1] == 0.0 {
                break;
            }
        }
        self.stages[cell] = FREE;
        self.work += work + 8;
        self.context.spend(work)?;
        Ok([none, some])
    }
}

/// The hazard of some cells, and what finding it took.
#[derive(Clone, Copy, Default)]
struct Part {
    hazard: Interval,
    work: f64,
    reach: usize,
}

impl Part {
    /// Each stands for a number of cells or rows.
    fn total(parts: &[(Self, usize)]) -> Self {
        Self {
            hazard: [0, 1].map(|end| {
                Sum::of(parts.iter().map(|(part, count)| part.hazard[end] * *count as f64))
            }),
            work: parts.iter().map(|(part, _)| part.work).sum(),
            reach: parts.iter().map(|(part, _)| part.reach).max().unwrap_or(0),
        }
    }
}

impl Recursion {
    fn new(grid: &Grid, shape: Pair<usize>, q: Vec<f64>) -> Self {
        let margin = grid.longest(0).max(grid.longest(1)) - 1;
        let mut forms = BTreeSet::new();
        for &block in &grid.blocks {
            for cut in grid.part(block, [false; 2]).only(block).cuts().flatten() {
                let cells =
                    cut.iter().map(|cell| [(cell / block[1]) as isize, (cell % block[1]) as isize]);
                let first = [(cut[0] / block[1]) as isize, (cut[0] % block[1]) as isize];
                forms.insert(
                    cells
                        .map(|[row, column]| [row - first[0], column - first[1]])
                        .collect::<Vec<_>>(),
                );
            }
        }
        let mut cuts = Vec::new();
        for form in forms {
            let first = cuts.len();
            cuts.extend(form.iter().map(|own| {
                let others = (first..).zip(&form).filter(|(_, other)| *other != own);
                others
                    .map(|(number, other)| Member {
                        offset: [other[0] - own[0], other[1] - own[1]],
                        number: number as u16,
                    })
                    .collect()
            }));
        }
        let places = [0, 1].map(|axis| {
            let (len, outside) = (shape[axis] as isize, -((shape[0] * shape[1]) as isize));
            let place = |at: isize| {
                if grid.wraps[axis] || (0..len).contains(&at) {
                    at.rem_euclid(len)
                } else {
                    outside
                }
            };
            (-(margin as isize)..len + margin as isize).map(place).collect()
        });
        Self { shape, cuts, margin, places, q }
    }

    /// The hazard of the cuts whose first cell is this one, given that no later cut has failed.
    fn cell(
        &self,
        at: Pair<usize>,
        least_weight: f64,
        stages: &mut [u16],
        context: &Context,
    ) -> Result<Part> {
        let root = at[0] * self.shape[1] + at[1];
        let mut branches = Branches {
            of: self,
            root: root as isize,
            stages,
            least_weight,
            work: 0,
            reach: 0,
            context,
        };
        let [_, some] = branches.through(at.map(|at| at as isize), [0; 2], self.q[root])?;
        Ok(Part {
            hazard: some.map(|chance| -(-self.q[root] * chance).ln_1p()),
            work: branches.work as f64,
            reach: branches.reach + self.margin,
        })
    }

    fn each_cell(&self, least_weight: f64, context: &Context) -> Result<Part> {
        let mut rows = vec![(Part::default(), 1); self.shape[0]];
        context.for_each(
            self.shape[0],
            rows.iter_mut().enumerate(),
            &mut Vec::new(),
            |stages: &mut Vec<u16>, (row, out)| {
                stages.resize(self.q.len(), FREE);
                let cells = (0..self.shape[1]).map(|column| {
                    Ok((self.cell([row, column], least_weight, stages, context)?, 1))
                });
                cells.collect::<Result<Vec<_>>>().map(|cells| out.0 = Part::total(&cells))
            },
        )?;
        Ok(Part::total(&rows))
    }

    /// For identical cells in a lattice of the `whole` shape. Cells are alike if their recursion
    /// meets no edge. The few near one may be far rougher.
    fn alike(
        &self,
        whole: Pair<usize>,
        wraps_down: bool,
        least_weight: f64,
        context: &Context,
    ) -> Result<Part> {
        let [height, width] = self.shape;
        let rougher = |axis: usize| (whole[axis] as f64 / 20.0).max(1.0).powf(1.5);
        let of_row = |row: usize, least_weight: f64| {
            let stages = &mut vec![FREE; self.q.len()];
            let middle = self.cell([row, width / 2], least_weight, stages, context)?;
            let inner = if 2 * middle.reach < width {
                middle.reach..width - middle.reach
            } else {
                width / 2..width / 2 + 1
            };
            let mut cells = vec![(middle, inner.len() + (whole[1] - width))];
            for column in (0..inner.start).chain(inner.end..width) {
                cells.push((
                    self.cell([row, column], least_weight * rougher(1), stages, context)?,
                    1,
                ));
            }
            Ok(Part::total(&cells))
        };
        // The rows above a root work, so only a first row that wraps can see the top.
        let usual = usize::from(wraps_down);
        let first = of_row(usual, least_weight)?;
        let inner = usual..height.saturating_sub(first.reach).max(usual + 1);
        let others: Vec<usize> = (0..inner.start).chain(inner.end..height).collect();
        let mut rows = context.map(others.len(), others.len(), |index| {
            Ok((of_row(others[index], least_weight * rougher(0))?, 1))
        })?;
        rows.push((first, inner.len() + (whole[0] - height)));
        Ok(Part::total(&rows))
    }
}

impl Grid {
    fn only(self, block: Pair<usize>) -> Self {
        Self { blocks: vec![block], ..self }
    }

    /// Bounds within a share `gap` of each other, or as near as the work allows. If they are for a
    /// proof, it gives up once that is out of reach.
    pub(super) fn hazard_by_recursion(
        &self,
        Query { scenario, context, .. }: Query,
        gap: f64,
        is_proof: bool,
    ) -> Attempt<HazardBounds> {
        let one_block = |&block: &Pair<usize>| self.part(block, [false; 2]).only(block).cut_cells();
        let (members, longest) =
            (self.blocks.iter().map(one_block).sum::<f64>(), self.longest(0).max(self.longest(1)));
        ensure(
            members <= MOST_MEMBERS
                && 4 * longest <= REACH
                && scenario.extremes(self.size())[1].q.to_f64() <= WORST,
        )?;
        let is_identical = scenario.common().is_some();
        let shape =
            if is_identical { self.shape.map(|side| side.min(2 * REACH + 4)) } else { self.shape };
        let size = shape[0] * shape[1];
        ensure(
            size as f64 * members <= MOST_WORK / 4.0
                && context.reserve(24.0 * size as f64, "").is_ok(),
        )?;
        let recursion =
            Recursion::new(self, shape, (0..size).map(|cell| scenario.component(cell).q).collect());
        let round = |least_weight: f64| match is_identical {
            true => recursion.alike(self.shape, self.wraps[0], least_weight, context),
            false => recursion.each_cell(least_weight, context),
        };
        let mut best = round(f64::INFINITY)?;
        let mut least_weight = best.hazard[1] / self.size() as f64;
        ensure(least_weight > 1e-200)?;
        // The powers of the least weight that the gap and the work have followed so far.
        let (mut narrowing, mut growth) = (0.7, 0.6);
        let width = |part: &Part| 1.0 - part.hazard[0] / part.hazard[1];
        for count in 0..40 {
            let wanted = (1.5 * width(&best) / gap).powf(1.0 / narrowing);
            let mut affordable = (MOST_WORK / best.work).powf(1.0 / growth);
            if !is_proof && wanted > 30.0 * affordable {
                affordable *= SHARE_IF_OUT_OF_REACH.powf(1.0 / growth);
            }
            let is_hopeless =
                is_proof && count > 2 && best.work > MOST_WORK / 300.0 && wanted > 1e3 * affordable;
            if width(&best) <= gap - 2.0 * ROUNDING || affordable < 3.0 || is_hopeless {
                break;
            }
            let factor = wanted.max(3.0).min(affordable).min(if count < 2 { 10.0 } else { 100.0 });
            least_weight /= factor;
            let found = round(least_weight)?;
            narrowing = (width(&best) / width(&found)).log(factor).clamp(0.2, 1.0);
            growth = (found.work / best.work).log(factor).clamp(0.4, 2.0);
            best = Part {
                hazard: [found.hazard[0].max(best.hazard[0]), found.hazard[1].min(best.hazard[1])],
                ..found
            };
        }
        let [lower, upper] = best.hazard;
        Ok(HazardBounds {
            lower: Float::new(lower),
            upper: Float::new(upper),
            estimate: Float::new((lower + upper) / 2.0),
        }
        .widened(ROUNDING))
    }
}
