//! The cell-by-cell sweep over merged states.
//!
//! Each cell takes the masses through one [step](crate::automaton::Step), so they and the failed
//! mass always add up to 1. The mass of a row is a matrix: left frontiers by right frontiers. While
//! the left half of a row is read, the right frontier does not change, so eight right frontiers go
//! through the left half's small tables as SIMD lanes and stay in cache all the way. Then the
//! halves swap roles. Main memory is crossed twice a row rather than once a cell, and tiles of
//! lanes are the tasks for threads.

use super::Plan;
use super::boundaries::Boundary;
use super::halves::Half;
use super::sparse::SparseSweep;
use crate::context::{Context, Price};
use crate::error::Result;
use crate::number::{LANES, Lanes, Number, Sum, whole};
use crate::probability::{Component, Components, Outcome};

pub(super) type Tile<N> = Lanes<N, LANES>;

/// For each tile of one half's frontiers: each carry, then each frontier of the other half.
pub(super) type Sheet<N> = Vec<Tile<N>>;

/// The mass between two rows.
#[derive(Clone)]
pub(super) struct RowMass<N> {
    pub sheet: Sheet<N>,
    pub failed: N,
}

/// The layers of one tile.
pub(super) struct Layers<N>(pub Vec<Vec<Tile<N>>>);

impl<N> Default for Layers<N> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<N: Number> Layers<N> {
    pub fn prepare(&mut self, count: usize, states: usize) -> &mut [Vec<Tile<N>>] {
        self.0.resize_with(self.0.len().max(count), Vec::new);
        for layer in &mut self.0[..count] {
            layer.resize(layer.len().max(states), Tile::zero());
        }
        &mut self.0[..count]
    }
}

/// One sweep's inputs and buffers.
pub(super) struct Sweep<'a, N> {
    pub plan: &'a Plan,
    pub boundary: Boundary,
    pub context: &'a Context<'a>,
    component: Components<'a, N>,
    /// The components of the half row in hand.
    pub cells: Vec<Component<N>>,
    pub middle: Sheet<N>,
    pub scratch: Vec<Layers<N>>,
    failures: Vec<N>,
}

impl Plan {
    /// `alike` says that all components are the same.
    pub fn sweep<N: Number>(
        &self,
        component: Components<N>,
        alike: bool,
        price: Price,
        context: &Context,
    ) -> Result<Outcome<N>> {
        if let Some(midline) = &self.midline {
            return SparseSweep::new(self, midline, component, context).run();
        }
        let open = Sweep::new(self, None, component, context).run()?;
        if !self.grid.wraps[0] {
            return Ok(open);
        }
        let cost = self.cost();
        let fitting = context
            .reserve(cost.values * price.bytes, "use unreliability_bounds or reliability_bounds")?;
        let workers = Context::workers_for(cost.operations * price.operations).min(fitting);
        let [left, right] = self.halves.each_ref().map(|half| half.frontiers.len());
        let multiplicity = alike.then(|| self.multiplicity());
        let of_boundary = |boundary| match multiplicity.as_ref().map_or(1, |of| of(boundary)) {
            0 => context.spend(256).map(|()| Outcome::zero()),
            1 => Sweep::new(self, Some(boundary), component, context).run(),
            count => Ok(Sweep::new(self, Some(boundary), component, context)
                .run()?
                .map(|mass| mass.times(&whole(count)))),
        };
        let closed = Outcome::sum(context.map(workers, left, |first| {
            Ok(Outcome::sum(
                (0..right)
                    .map(|second| of_boundary([first, second]))
                    .collect::<Result<Vec<_>>>()?,
            ))
        })?);
        Ok(Outcome { works: closed.works, fails: closed.fails.plus(&open.fails) })
    }
}

impl<'a, N: Number> Sweep<'a, N> {
    pub fn new(
        plan: &'a Plan,
        boundary: Boundary,
        component: Components<'a, N>,
        context: &'a Context,
    ) -> Self {
        let (cells, middle, scratch, failures) = Default::default();
        Self { plan, boundary, context, component, cells, middle, scratch, failures }
    }

    fn run(mut self) -> Result<Outcome<N>> {
        let mut row_mass = self.start()?;
        for row in 0..self.plan.grid.shape[0] {
            self.advance(&mut row_mass, row)?;
            if (N::NORMALIZED || self.boundary.is_some())
                && row_mass.sheet.iter().all(Tile::is_negligible)
            {
                break;
            }
        }
        self.finish(&row_mass)
    }

    pub fn start(&self) -> Result<RowMass<N>> {
        let mut sheet = Sheet::new();
        self.context.grow(&mut sheet, self.plan.outputs(1) / LANES, Tile::zero())?;
        sheet[0].0[0] = N::one();
        Ok(RowMass { sheet, failed: N::zero() })
    }

    /// With a boundary state, `fails` counts only the failures across the wrap.
    pub fn finish(&self, row_mass: &RowMass<N>) -> Result<Outcome<N>> {
        let [left, right] = self.plan.sound_frontiers(self.boundary);
        let (mut works, mut fails) = (Sum::new(), Sum::new());
        for (tiles, lanes) in
            row_mass.sheet.chunks(self.plan.halves[1].outputs.len()).zip(left.chunks(LANES))
        {
            let part = |wanted| {
                Sum::of(
                    tiles
                        .iter()
                        .zip(&right)
                        .filter(|each| *each.1 == wanted)
                        .map(|each| each.0.clone()),
                )
            };
            for (mass, &sound) in part(true).0.into_iter().zip(lanes) {
                (if sound { &mut works } else { &mut fails }).push(mass);
            }
            fails.push(part(false).total());
            self.context.spend(N::work(tiles.len()))?;
        }
        let fails = if self.boundary.is_some() { fails.total() } else { row_mass.failed.clone() };
        Ok(Outcome { works: works.total(), fails })
    }

    /// Adds one row.
    pub fn advance(&mut self, row_mass: &mut RowMass<N>, row: usize) -> Result<()> {
        let mut middle = std::mem::take(&mut self.middle);
        self.half_row(row, 0, &row_mass.sheet, &mut middle, &mut row_mass.failed)?;
        self.half_row(row, 1, &middle, &mut row_mass.sheet, &mut row_mass.failed)?;
        self.middle = middle;
        if let Some([left, right]) = self.plan.agreeing_frontiers(self.boundary, row + 1) {
            keep_only(&mut row_mass.sheet, &left, &right);
        }
        Ok(())
    }

    /// Fetches the components of half a row, and says how many threads it can use.
    pub fn load(&mut self, row: usize, side: usize) -> usize {
        let cells =
            self.plan.halves[side].rule.columns.clone().map(|column| self.plan.cell(row, column));
        self.cells.clear();
        self.cells.extend(cells.map(self.component));
        let operations = self.plan.updates(side) as f64 * if N::NATIVE { 1.0 } else { 8.0 };
        Context::workers_for(operations).min(self.plan.halves[1 - side].tiles())
    }

    pub fn half_row(
        &mut self,
        row: usize,
        side: usize,
        input: &[Tile<N>],
        output: &mut Sheet<N>,
        failed: &mut N,
    ) -> Result<()> {
        let workers = self.load(row, side);
        let (half, other) = (&self.plan.halves[side], &self.plan.halves[1 - side]);
        self.context.grow(output, other.tiles() * half.outputs.len(), Tile::zero())?;
        self.failures.resize(other.tiles(), N::zero());
        let (cells, context, widest) = (&self.cells, self.context, half.widest());
        let tasks = output.chunks_mut(half.outputs.len()).zip(&mut self.failures).enumerate();
        context.for_each(
            workers,
            tasks,
            &mut self.scratch,
            |layers, (tile, (output, failure))| {
                let layers = layers.prepare(2, widest);
                gather(
                    input,
                    other.outputs.len(),
                    tile,
                    half.frontiers.len(),
                    &mut layers[0][..half.inputs()],
                );
                let last = read_cells(half, cells, layers, context)?;
                for (target, &state) in output.iter_mut().zip(&half.outputs) {
                    *target = last.get(state as usize).map_or_else(Tile::zero, Tile::clone);
                }
                *failure = last[last.len() - 1].total();
                Ok(())
            },
        )?;
        self.cells.iter().for_each(|cell| cell.carry(failed));
        match &self.failures[..] {
            [only] => failed.add(only),
            several => failed.add(&Sum::of(several.iter().cloned())),
        }
        Ok(())
    }
}

/// Clears the entries whose lane frontier or tile frontier is not kept.
pub(super) fn keep_only<N: Number>(sheet: &mut [Tile<N>], lanes: &[bool], frontiers: &[bool]) {
    for (tiles, lanes) in
        sheet.chunks_mut(frontiers.len().next_multiple_of(LANES)).zip(lanes.chunks(LANES))
    {
        for (tile, &frontier) in tiles.iter_mut().zip(frontiers) {
            let dropped = tile.0.iter_mut().zip(lanes).filter(|(_, lane)| !(frontier && **lane));
            dropped.for_each(|(mass, _)| *mass = N::zero());
        }
    }
}

/// Transposes one tile's share of the other half's sheet into a first layer of `frontiers` a carry.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn gather<N: Number>(
    sheet: &[Tile<N>],
    stride: usize,
    tile: usize,
    frontiers: usize,
    layer: &mut [Tile<N>],
) {
    let carry_stride = stride / (layer.len() / frontiers);
    for (carry, layer) in layer.chunks_mut(frontiers).enumerate() {
        for (targets, source) in layer.chunks_mut(LANES).zip(sheet.chunks_exact(stride)) {
            let square = &source[carry * carry_stride + tile * LANES..][..LANES];
            transpose(square, targets);
        }
    }
}

/// `square` has a tile for each lane.
#[inline(always)]
pub(super) fn transpose<N: Number>(square: &[Tile<N>], targets: &mut [Tile<N>]) {
    for (frontier, target) in targets.iter_mut().enumerate().take(LANES) {
        *target = Lanes::from_fn(|lane| square[lane].0[frontier].clone());
    }
}

/// Takes the first of `layers` through the cells, using the layers in rotation, and returns the
/// last.
pub(super) fn read_cells<'a, N: Number>(
    half: &Half,
    cells: &[Component<N>],
    layers: &'a mut [Vec<Tile<N>>],
    context: &Context,
) -> Result<&'a [Tile<N>]> {
    if N::IS_SMALL {
        read_quickly(half, cells, layers, context)
    } else {
        read(half, cells, layers, context)
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn read_quickly<'a, N: Number>(
    half: &Half,
    cells: &[Component<N>],
    layers: &'a mut [Vec<Tile<N>>],
    context: &Context,
) -> Result<&'a [Tile<N>]> {
    read(half, cells, layers, context)
}

#[inline(always)]
fn read<'a, N: Number>(
    half: &Half,
    cells: &[Component<N>],
    layers: &'a mut [Vec<Tile<N>>],
    context: &Context,
) -> Result<&'a [Tile<N>]> {
    let (mut current, mut states) = (0, half.inputs() + 1);
    layers[0][states - 1] = Tile::zero();
    let mut work = half.inputs();
    for (step, cell) in half.steps.iter().zip(cells) {
        let next = if current + 1 == layers.len() { 0 } else { current + 1 };
        let mut output = std::mem::take(&mut layers[next]);
        step.apply((cell, Tile::scaled), &layers[current], &mut output, context)?;
        layers[next] = output;
        (current, states) = (next, step.targets);
        work += states;
        if work as u64 >= N::BURST / 16 {
            context.spend(Tile::<N>::steps(std::mem::take(&mut work)))?;
        }
    }
    context.spend(Tile::<N>::steps(work))?;
    Ok(&layers[current][..states])
}
