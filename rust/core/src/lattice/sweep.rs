//! The cell-by-cell sweep over merged states.
//!
//! The mass of a row is a matrix: left words by right words. While the left half of a row is
//! read, the right word does not change, so eight right words go through the left half's small
//! tables as SIMD lanes and stay in cache all the way. Then the halves swap roles. Main memory is
//! crossed twice a row rather than once a cell, and tiles of lanes are the tasks for threads.

use std::array::from_fn;

use super::Plan;
use super::tables::{Half, LANES, Step};
use crate::context::Price;
use crate::number::{Lanes, Number, Sum};
use crate::probability::{Component, Components};
use crate::{Context, Outcome, Result};

pub(super) type Tile<N> = Lanes<N, LANES>;

/// For each tile of one half's words: each link, then each word of the other half.
pub(super) type Sheet<N> = Vec<Tile<N>>;

/// For each half, the word of how deep each window has failed from the first row down.
/// A lattice that wraps along the sweep is swept once for each.
pub(super) type Head = Option<[usize; 2]>;

/// The mass between two rows.
#[derive(Clone)]
pub(super) struct Frontier<N> {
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
    pub head: Head,
    pub context: &'a Context<'a>,
    component: Components<'a, N>,
    /// The components of the half row in hand.
    pub cells: Vec<Component<N>>,
    pub middle: Sheet<N>,
    pub scratch: Vec<Layers<N>>,
    failures: Vec<N>,
}

impl Plan {
    pub fn sweep<N: Number>(
        &self,
        component: Components<N>,
        workers: usize,
        context: &Context,
    ) -> Result<Outcome<N>> {
        let open = Sweep::new(self, None, component, context).run()?;
        if !self.grid.wraps[0] {
            return Ok(open);
        }
        let [left, right] = self.halves.each_ref().map(|half| half.words.len());
        let by_left_head = context.map(workers, left, |first| {
            let by_head = (0..right)
                .map(|second| Sweep::new(self, Some([first, second]), component, context).run());
            Ok(Outcome::sum(by_head.collect::<Result<Vec<_>>>()?))
        })?;
        let closed = Outcome::sum(by_left_head);
        Ok(Outcome { works: closed.works, fails: closed.fails.plus(&open.fails) })
    }

    /// How many of a wrapped lattice's sweeps may run at once.
    pub fn head_workers(&self, price: Price, context: &Context) -> Result<usize> {
        let cost = self.cost();
        let fitting = context
            .reserve(cost.values * price.bytes, "use unreliability_bounds or reliability_bounds")?;
        Ok(Context::workers_for(cost.operations * price.operations).min(fitting))
    }

    /// For each half, the words that have no block across the seam with `head`.
    pub(super) fn sound_words(&self, head: Head) -> [Vec<bool>; 2] {
        self.select_words(head, |depth, head, height| depth + head < height)
    }

    /// For each half, the words that agree with `head` after `rows` rows.
    pub(super) fn agreeing_words(&self, head: Head, rows: usize) -> Option<[Vec<bool>; 2]> {
        let agrees = |depth, head, _| (depth as usize == rows) == (head as usize >= rows);
        (head.is_some() && rows < self.grid.longest(0)).then(|| self.select_words(head, agrees))
    }

    fn select_words(&self, head: Head, accepts: impl Fn(u32, u32, u32) -> bool) -> [Vec<bool>; 2] {
        from_fn(|side| {
            let half = &self.halves[side];
            let head = &half.words[head.map_or(0, |head| head[side])];
            let accepted = |word: &[u32]| {
                (0..word.len()).all(|slot| accepts(word[slot], head[slot], half.heights[slot]))
            };
            half.words.iter().map(|word| accepted(word)).collect()
        })
    }
}

impl<'a, N: Number> Sweep<'a, N> {
    pub fn new(
        plan: &'a Plan,
        head: Head,
        component: Components<'a, N>,
        context: &'a Context,
    ) -> Self {
        let (cells, middle, scratch, failures) = Default::default();
        Self { plan, head, context, component, cells, middle, scratch, failures }
    }

    fn run(mut self) -> Result<Outcome<N>> {
        let mut frontier = self.start()?;
        for row in 0..self.plan.grid.shape[0] {
            self.advance(&mut frontier, row)?;
            if (N::NORMALIZED || self.head.is_some())
                && frontier.sheet.iter().all(Tile::is_negligible)
            {
                break;
            }
        }
        self.finish(&frontier)
    }

    pub fn start(&self) -> Result<Frontier<N>> {
        let mut sheet = Sheet::new();
        fill(&mut sheet, self.plan.outputs(1) / LANES, self.context)?;
        sheet[0].0[0] = N::one();
        Ok(Frontier { sheet, failed: N::zero() })
    }

    /// With a head, `fails` counts only the failures across the seam.
    pub fn finish(&self, frontier: &Frontier<N>) -> Result<Outcome<N>> {
        let [left, right] = self.plan.sound_words(self.head);
        let (mut works, mut fails) = (Sum::new(), Sum::new());
        for (tiles, lanes) in
            frontier.sheet.chunks(self.plan.halves[1].outputs.len()).zip(left.chunks(LANES))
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
            self.context.advance(0)?;
        }
        let fails = if self.head.is_some() { fails.total() } else { frontier.failed.clone() };
        Ok(Outcome { works: works.total(), fails })
    }

    /// Adds one row.
    pub fn advance(&mut self, frontier: &mut Frontier<N>, row: usize) -> Result<()> {
        let mut middle = std::mem::take(&mut self.middle);
        self.half_row(row, 0, &frontier.sheet, &mut middle, &mut frontier.failed)?;
        self.half_row(row, 1, &middle, &mut frontier.sheet, &mut frontier.failed)?;
        self.middle = middle;
        if let Some([left, right]) = self.plan.agreeing_words(self.head, row + 1) {
            keep_only(&mut frontier.sheet, &left, &right);
        }
        Ok(())
    }

    /// Fetches the components of half a row, and says how many threads it can use.
    pub fn load(&mut self, row: usize, side: usize) -> usize {
        let cells =
            self.plan.halves[side].columns.clone().map(|column| self.plan.cell(row, column));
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
        fill(output, other.tiles() * half.outputs.len(), self.context)?;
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
                    half.words.len(),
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

/// Grows a sheet to `len` tiles, a piece at a time, because fresh pages are slow to come by.
pub(super) fn fill<N: Number>(sheet: &mut Sheet<N>, len: usize, context: &Context) -> Result<()> {
    sheet.reserve_exact(len.saturating_sub(sheet.len()));
    while sheet.len() < len {
        sheet.resize(len.min(sheet.len() + (1 << 16)), Tile::zero());
        context.advance(0)?;
    }
    Ok(())
}

/// Clears the entries whose lane word or tile word is not kept.
pub(super) fn keep_only<N: Number>(sheet: &mut [Tile<N>], lanes: &[bool], words: &[bool]) {
    for (tiles, lanes) in
        sheet.chunks_mut(words.len().next_multiple_of(LANES)).zip(lanes.chunks(LANES))
    {
        for (tile, &word) in tiles.iter_mut().zip(words) {
            let dropped = tile.0.iter_mut().zip(lanes).filter(|(_, lane)| !(word && **lane));
            dropped.for_each(|(mass, _)| *mass = N::zero());
        }
    }
}

/// Transposes one tile's share of the other half's sheet into a first layer of `words` a link.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn gather<N: Number>(
    sheet: &[Tile<N>],
    stride: usize,
    tile: usize,
    words: usize,
    layer: &mut [Tile<N>],
) {
    let link_stride = stride / (layer.len() / words);
    for (link, layer) in layer.chunks_mut(words).enumerate() {
        for (targets, source) in layer.chunks_mut(LANES).zip(sheet.chunks_exact(stride)) {
            let square = &source[link * link_stride + tile * LANES..][..LANES];
            for (word, target) in targets.iter_mut().enumerate().take(LANES) {
                *target = Lanes(from_fn(|lane| square[lane].0[word].clone()));
            }
        }
    }
}

/// Takes the first of `layers` through the cells, using the layers in rotation, and returns the last.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn read_cells<'a, N: Number>(
    half: &Half,
    cells: &[Component<N>],
    layers: &'a mut [Vec<Tile<N>>],
    context: &Context,
) -> Result<&'a [Tile<N>]> {
    let (mut current, mut states) = (0, half.inputs() + 1);
    layers[0][states - 1] = Tile::zero();
    let mut ticker = context.ticker::<Tile<N>>();
    ticker.tick(half.inputs())?;
    for (step, cell) in half.steps.iter().zip(cells) {
        let next = if current + 1 == layers.len() { 0 } else { current + 1 };
        let mut output = std::mem::take(&mut layers[next]);
        step.apply(cell, &layers[current], &mut output, context)?;
        layers[next] = output;
        (current, states) = (next, step.targets);
        ticker.tick(states)?;
    }
    Ok(&layers[current][..states])
}

impl Step {
    #[inline(always)]
    fn apply<N: Number>(
        &self,
        cell: &Component<N>,
        input: &[Tile<N>],
        mut output: &mut [Tile<N>],
        context: &Context,
    ) -> Result<()> {
        let mut sources = &self.sources[..];
        for group in &self.groups {
            let [working, failing] = group.fan_in;
            let (targets, own);
            (targets, output) = output.split_at_mut(group.states);
            (own, sources) = sources.split_at(group.states * (working + failing));
            let factor = if failing == 0 { &cell.p } else { &cell.q };
            match (working.min(failing), working + failing) {
                (0, 1) if N::NATIVE => gather_fixed::<N, 1>(targets, own, input, factor),
                (0, 2) if N::NATIVE => gather_fixed::<N, 2>(targets, own, input, factor),
                (0, 3) if N::NATIVE => gather_fixed::<N, 3>(targets, own, input, factor),
                (0, 4) if N::NATIVE => gather_fixed::<N, 4>(targets, own, input, factor),
                (mixed, count) => {
                    for (target, own) in targets.iter_mut().zip(own.chunks_exact(count)) {
                        *target = if mixed == 0 {
                            sum(own, input).scaled(factor)
                        } else {
                            let (working, failing) = own.split_at(working);
                            sum(working, input)
                                .scaled(&cell.p)
                                .plus(&sum(failing, input).scaled(&cell.q))
                        };
                        if N::BURST == 1 {
                            context.advance(0)?;
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

/// A group with `COUNT` sources a state, as an unrolled loop.
#[inline(always)]
fn gather_fixed<N: Number, const COUNT: usize>(
    targets: &mut [Tile<N>],
    sources: &[u32],
    input: &[Tile<N>],
    factor: &N,
) {
    let factor = factor.clone();
    for (target, own) in targets.iter_mut().zip(sources.as_chunks::<COUNT>().0) {
        *target = sum(own, input).scaled(&factor);
    }
}

#[inline(always)]
fn sum<N: Number>(sources: &[u32], input: &[Tile<N>]) -> Tile<N> {
    let mut sum = input[sources[0] as usize].clone();
    for &source in &sources[1..] {
        sum.add(&input[source as usize]);
    }
    sum
}
