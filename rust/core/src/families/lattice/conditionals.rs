//! The chance of a state given each cell's: the sweep forward, then its transpose backward.

use std::ops::Range;

use super::Plan;
use super::sweep::{Frontier, Layers, Sheet, Sweep, Tile, gather, keep_only, read_cells};
use super::tables::Half;
use crate::context::{Context, Cost, Price};
use crate::error::Result;
use crate::number::{LANES, Number};
use crate::probability::{Choice, Component, Components, Conditionals, Outcome, State};

/// The numbers that may go to keeping consecutive frontiers. Past it, rows are recomputed.
const KEPT_VALUES: usize = 1 << 22;

/// The backward pass over one sweep.
struct Retrace<'a, N> {
    sweep: Sweep<'a, N>,
    choose: Choice<'a, N>,
    /// Known once the forward pass has reached the end.
    ending: Option<(Outcome<N>, State)>,
    /// The value of each state before the rows already retraced, and in the middle of a row.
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
        let frontiers = (halvings + self.kept_rows() as f64) * self.outputs(1) as f64;
        let layers = 2
            * LANES
            * self.halves.iter().map(|half| (half.steps.len() + 3) * half.widest()).sum::<usize>();
        let passes = 2.5 + halvings / 2.0 + f64::from(self.grid.wraps[0]);
        Cost {
            steps: passes * cost.steps,
            operations: (passes + 2.0) * cost.operations,
            values: 2.0 * cost.values + frontiers + layers as f64,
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
        let mut retrace = |head, choose: Choice<N>| {
            let sweep = Sweep::new(self, head, component, context);
            let start = sweep.start()?;
            let mut pass = Retrace {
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
            let (outcome, state) = retrace(None, choose)?;
            return Ok(Conditionals { outcome, state, given });
        }
        let outcome = self.sweep(component, false, Price::SCALED, context)?;
        let state = choose(&outcome);
        if state == State::Failed {
            retrace(None, &|_| state)?;
        }
        for left in 0..self.halves[0].words.len() {
            for right in 0..self.halves[1].words.len() {
                retrace(Some([left, right]), &|_| state)?;
            }
        }
        Ok(Conditionals { outcome, state, given })
    }
}

impl<N: Number> Retrace<'_, N> {
    /// Retraces `rows`, given the frontier before them. Halving keeps O(log) frontiers at once.
    fn rows(&mut self, rows: Range<usize>, first: Frontier<N>) -> Result<()> {
        if rows.len() > self.sweep.plan.kept_rows() {
            let (middle, mut later) = (rows.start.midpoint(rows.end), first.clone());
            (rows.start..middle).try_for_each(|row| self.sweep.advance(&mut later, row))?;
            self.rows(middle..rows.end, later)?;
            return self.rows(rows.start..middle, first);
        }
        let mut frontiers = vec![first];
        let last = if self.ending.is_none() { rows.end } else { rows.end - 1 };
        for row in rows.start..last {
            let mut next = frontiers[row - rows.start].clone();
            self.sweep.advance(&mut next, row)?;
            frontiers.push(next);
        }
        if self.ending.is_none() {
            self.turn(&frontiers[rows.len()])?;
        }
        frontiers.truncate(rows.len());
        rows.zip(frontiers).rev().try_for_each(|(row, frontier)| self.row(row, frontier))
    }

    /// Chooses the state, and gives each final word its value.
    fn turn(&mut self, last: &Frontier<N>) -> Result<()> {
        let outcome = self.sweep.finish(last)?;
        let state = (self.choose)(&outcome);
        let [left, right] = self.sweep.plan.sound_words(self.sweep.head);
        self.sweep.context.grow(&mut self.values[0], last.sheet.len(), Tile::zero())?;
        for (tiles, lanes) in
            self.values[0].chunks_mut(left.len().next_multiple_of(LANES)).zip(right.chunks(LANES))
        {
            for (tile, &word) in tiles.iter_mut().zip(&left) {
                let counted = tile
                    .0
                    .iter_mut()
                    .zip(lanes)
                    .filter(|(_, lane)| (word && **lane) == (state == State::Working));
                counted.for_each(|(value, _)| *value = N::one());
            }
        }
        self.ending = Some((outcome, state));
        Ok(())
    }

    fn row(&mut self, row: usize, frontier: Frontier<N>) -> Result<()> {
        if let Some([left, right]) = self.sweep.plan.agreeing_words(self.sweep.head, row + 1) {
            keep_only(&mut self.values[0], &right, &left);
        }
        let (mut middle, mut failed) =
            (std::mem::take(&mut self.sweep.middle), frontier.failed.clone());
        self.sweep.half_row(row, 0, &frontier.sheet, &mut middle, &mut failed)?;
        self.half_row(row, 1, &middle, &failed)?;
        self.sweep.middle = middle;
        self.half_row(row, 0, &frontier.sheet, &frontier.failed)
    }

    fn half_row(&mut self, row: usize, side: usize, input: &[Tile<N>], failed: &N) -> Result<()> {
        let workers = self.sweep.load(row, side);
        let Sweep { plan, context, head, ref cells, ref mut scratch, .. } = self.sweep;
        let (half, other) = (&plan.halves[side], &plan.halves[1 - side]);
        let counts_failed = head.is_none() && matches!(self.ending, Some((_, State::Failed)));
        let if_failed = if counts_failed { N::one() } else { N::zero() };
        let [before_row, middle] = &mut self.values;
        let (before, after) =
            if side == 0 { (before_row, &*middle) } else { (middle, &*before_row) };
        let (words, padded) = (half.words.len(), half.tiles() * LANES);
        context.grow(before, other.tiles() * half.entries * padded, Tile::zero())?;

        let mut shares = vec![Vec::new(); other.tiles()];
        let tasks = before.chunks_mut(half.entries * padded).zip(&mut shares).enumerate();
        context.for_each(
            workers,
            tasks,
            scratch,
            |layers: &mut Layers<N>, (tile, (before, share))| {
                let layers =
                    layers.prepare(half.steps.len() + 3, half.widest().max(half.exits * words));
                let (values, masses) = layers.split_at_mut(2);
                gather(input, other.outputs.len(), tile, words, &mut masses[0][..half.inputs()]);
                let states = read_cells(half, cells, masses, context)?.len();
                let [value, spare] = values else { return Ok(()) };
                gather(
                    after,
                    other.entries * other.tiles() * LANES,
                    tile,
                    words,
                    &mut spare[..half.exits * words],
                );
                for (outputs, gathered) in half.outputs.chunks(padded).zip(spare.chunks(words)) {
                    for (&state, gathered) in outputs.iter().zip(gathered) {
                        if let Some(value) = value.get_mut(state as usize) {
                            *value = gathered.clone();
                        }
                    }
                }
                value[states - 1] = Tile::splat(&if_failed);
                *share = retrace_cells(half, cells, masses, value, spare);
                for (before, value) in before.chunks_mut(padded).zip(value.chunks(words)) {
                    before[..words].clone_from_slice(value);
                }
                Ok(())
            },
        )?;

        let earlier = failed.times(&if_failed);
        for (offset, column) in half.rule.columns.clone().enumerate() {
            let total = Outcome::sum(shares.iter().map(|share| share[offset].clone()));
            let given = &mut self.given[plan.cell(row, column)];
            given.works.add(&total.works.plus(&earlier));
            given.fails.add(&total.fails.plus(&earlier));
        }
        Ok(())
    }
}

/// Takes `value` back through the cells, and returns this tile's share of each cell's conditionals.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn retrace_cells<N: Number>(
    half: &Half,
    cells: &[Component<N>],
    masses: &[Vec<Tile<N>>],
    value: &mut Vec<Tile<N>>,
    spare: &mut Vec<Tile<N>>,
) -> Vec<Outcome<N>> {
    let mut shares = vec![Outcome::zero(); cells.len()];
    for (offset, step) in half.steps.iter().enumerate().rev() {
        let [works, fails] =
            step.retrace((&cells[offset].clone(), Tile::scaled), &masses[offset], value, spare);
        shares[offset] = Outcome { works: works.total(), fails: fails.total() };
        std::mem::swap(value, spare);
    }
    shares
}
