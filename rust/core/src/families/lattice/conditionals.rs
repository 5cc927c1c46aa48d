//! The chance of a state given each cell's: the sweep forward, then its transpose backward.

use std::ops::Range;

use super::Plan;
use super::halves::Half;
use super::sweep::{Layers, RowMass, Sheet, Sweep, Tile, gather, keep_only, read_cells};
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::number::{LANES, Number};
use crate::probability::{Choice, Component, Components, Conditionals, Outcome, State};

/// The numbers that may go to keeping consecutive row masses. Past it, rows are recomputed.
const KEPT_VALUES: usize = 1 << 22;

/// The backward pass over one sweep.
struct BackwardPass<'a, N> {
    sweep: Sweep<'a, N>,
    choose: Choice<'a, N>,
    /// Known once the forward pass has reached the end.
    ending: Option<(Outcome<N>, State)>,
    /// The value of each state before the rows already passed, and in the middle of a row.
    values: [Sheet<N>; 2],
    given: &'a mut [Outcome<N>],
}

impl Plan {
    fn kept_rows(&self) -> usize {
        (KEPT_VALUES / self.outputs(1)).clamp(1, self.grid.shape[0])
    }

    pub fn conditionals_cost(&self) -> Cost {
        let cost = self.full_cost();
        let halvings = (self.grid.shape[0] as f64 / self.kept_rows() as f64).log2().ceil();
        let masses_by_row = (halvings + self.kept_rows() as f64) * self.outputs(1) as f64;
        let layers = 2
            * LANES
            * self.halves.iter().map(|half| (half.steps.len() + 3) * half.widest()).sum::<usize>();
        let passes = 2.5 + halvings / 2.0 + f64::from(self.grid.wraps[0]);
        Cost {
            steps: passes * cost.steps,
            operations: (passes + 2.0) * cost.operations,
            values: 2.0 * cost.values + masses_by_row + layers as f64,
        }
    }

    pub fn conditionals<N: Number>(
        &self,
        component: Components<N>,
        choose: Choice<N>,
        context: &Context,
    ) -> Result<Conditionals<N>> {
        let mut given = Vec::new();
        context.grow(&mut given, self.grid.size(), Outcome::zero())?;
        let mut backward_pass = |boundary, choose: Choice<N>| {
            let sweep = Sweep::new(self, boundary, component, context);
            let start = sweep.start()?;
            let mut pass = BackwardPass {
                sweep,
                choose,
                ending: None,
                values: Default::default(),
                given: &mut given,
            };
            pass.rows(0..self.grid.shape[0], start)?;
            Ok(pass.ending.unwrap_or((Outcome::certain(), State::Failed)))
        };
        if !self.grid.wraps[0] {
            let (outcome, state) = backward_pass(None, choose)?;
            return Ok(Conditionals { outcome, state, given });
        }
        let outcome = self.sweep(component, false, Price::SCALED, context)?;
        let state = choose(&outcome);
        if state == State::Failed {
            backward_pass(None, &|_| state)?;
        }
        for left in 0..self.halves[0].frontiers.len() {
            for right in 0..self.halves[1].frontiers.len() {
                backward_pass(Some([left, right]), &|_| state)?;
            }
        }
        Ok(Conditionals { outcome, state, given })
    }
}

impl<N: Number> BackwardPass<'_, N> {
    /// Goes back through `rows`, given the row mass before them. Halving keeps O(log) row masses at
    /// once.
    fn rows(&mut self, rows: Range<usize>, first: RowMass<N>) -> Result<()> {
        if rows.len() > self.sweep.plan.kept_rows() {
            let (middle, mut later) = (rows.start.midpoint(rows.end), first.clone());
            (rows.start..middle).try_for_each(|row| self.sweep.advance(&mut later, row))?;
            self.rows(middle..rows.end, later)?;
            return self.rows(rows.start..middle, first);
        }
        let mut masses_by_row = vec![first];
        let last = if self.ending.is_none() { rows.end } else { rows.end - 1 };
        for row in rows.start..last {
            let mut next = masses_by_row[row - rows.start].clone();
            self.sweep.advance(&mut next, row)?;
            masses_by_row.push(next);
        }
        if self.ending.is_none() {
            self.turn(&masses_by_row[rows.len()])?;
        }
        masses_by_row.truncate(rows.len());
        rows.zip(masses_by_row).rev().try_for_each(|(row, row_mass)| self.row(row, row_mass))
    }

    /// Chooses the state, and gives each final frontier its value.
    fn turn(&mut self, last: &RowMass<N>) -> Result<()> {
        let outcome = self.sweep.finish(last)?;
        let state = (self.choose)(&outcome);
        let [left, right] = self.sweep.plan.sound_frontiers(self.sweep.boundary);
        self.sweep.context.grow(&mut self.values[0], last.sheet.len(), Tile::zero())?;
        for (tiles, lanes) in
            self.values[0].chunks_mut(left.len().next_multiple_of(LANES)).zip(right.chunks(LANES))
        {
            for (tile, &frontier) in tiles.iter_mut().zip(&left) {
                let counted = tile
                    .0
                    .iter_mut()
                    .zip(lanes)
                    .filter(|(_, lane)| (frontier && **lane) == (state == State::Working));
                counted.for_each(|(value, _)| *value = N::one());
            }
        }
        self.ending = Some((outcome, state));
        Ok(())
    }

    fn row(&mut self, row: usize, row_mass: RowMass<N>) -> Result<()> {
        if let Some([left, right]) =
            self.sweep.plan.agreeing_frontiers(self.sweep.boundary, row + 1)
        {
            keep_only(&mut self.values[0], &right, &left);
        }
        let (mut middle, mut failed) =
            (std::mem::take(&mut self.sweep.middle), row_mass.failed.clone());
        self.sweep.half_row(row, 0, &row_mass.sheet, &mut middle, &mut failed)?;
        self.half_row(row, 1, &middle, &failed)?;
        self.sweep.middle = middle;
        self.half_row(row, 0, &row_mass.sheet, &row_mass.failed)
    }

    fn half_row(&mut self, row: usize, side: usize, input: &[Tile<N>], failed: &N) -> Result<()> {
        let workers = self.sweep.load(row, side);
        let Sweep { plan, context, boundary, ref cells, ref mut scratch, .. } = self.sweep;
        let (half, other) = (&plan.halves[side], &plan.halves[1 - side]);
        let counts_failed = boundary.is_none() && matches!(self.ending, Some((_, State::Failed)));
        let if_failed = if counts_failed { N::one() } else { N::zero() };
        let [before_row, middle] = &mut self.values;
        let (before, after) =
            if side == 0 { (before_row, &*middle) } else { (middle, &*before_row) };
        let (frontiers, padded) = (half.frontiers.len(), half.tiles() * LANES);
        context.grow(before, other.tiles() * half.entries * padded, Tile::zero())?;

        let mut parts = vec![Vec::new(); other.tiles()];
        let tasks = before.chunks_mut(half.entries * padded).zip(&mut parts).enumerate();
        context.for_each(
            workers,
            tasks,
            scratch,
            |layers: &mut Layers<N>, (tile, (before, part))| {
                let layers =
                    layers.prepare(half.steps.len() + 3, half.widest().max(half.exits * frontiers));
                let (values, masses) = layers.split_at_mut(2);
                gather(
                    input,
                    other.outputs.len(),
                    tile,
                    frontiers,
                    &mut masses[0][..half.inputs()],
                );
                let states = read_cells(half, cells, masses, context)?.len();
                let [value, spare] = values else { return Ok(()) };
                gather(
                    after,
                    other.entries * other.tiles() * LANES,
                    tile,
                    frontiers,
                    &mut spare[..half.exits * frontiers],
                );
                for (outputs, gathered) in half.outputs.chunks(padded).zip(spare.chunks(frontiers))
                {
                    for (&state, gathered) in outputs.iter().zip(gathered) {
                        if let Some(value) = value.get_mut(state as usize) {
                            *value = gathered.clone();
                        }
                    }
                }
                value[states - 1] = Tile::splat(&if_failed);
                *part = backward_cells(half, cells, masses, value, spare);
                for (before, value) in before.chunks_mut(padded).zip(value.chunks(frontiers)) {
                    before[..frontiers].clone_from_slice(value);
                }
                Ok(())
            },
        )?;

        let earlier = failed.times(&if_failed);
        for (offset, column) in half.rule.columns.clone().enumerate() {
            let total = Outcome::sum(parts.iter().map(|part| part[offset].clone()));
            let given = &mut self.given[plan.cell(row, column)];
            given.works.add(&total.works.plus(&earlier));
            given.fails.add(&total.fails.plus(&earlier));
        }
        Ok(())
    }
}

/// Takes `value` back through the cells, and returns this tile's part of each cell's conditionals.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn backward_cells<N: Number>(
    half: &Half,
    cells: &[Component<N>],
    masses: &[Vec<Tile<N>>],
    value: &mut Vec<Tile<N>>,
    spare: &mut Vec<Tile<N>>,
) -> Vec<Outcome<N>> {
    let mut parts = vec![Outcome::zero(); cells.len()];
    for (offset, step) in half.steps.iter().enumerate().rev() {
        let [works, fails] = step.backward_pass(
            (&cells[offset].clone(), Tile::scaled),
            &masses[offset],
            value,
            spare,
        );
        parts[offset] = Outcome { works: works.total(), fails: fails.total() };
        std::mem::swap(value, spare);
    }
    parts
}
