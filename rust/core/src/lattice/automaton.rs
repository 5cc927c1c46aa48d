//! The states of half a row, found by exploring them one cell at a time.
//!
//! A window is a place for a block across the row. All that the future needs of the past is the
//! *word* of depths: how many rows deep each window has wholly failed. Part-way along a row, a
//! state also has a *link*: the failed cells just behind it and, on a ring, at the row's start.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Grid;
use crate::{Context, Result};

pub(super) type Word = Box<[u32]>;
/// The current run of failed cells, and the run with which the row began.
pub(super) type Link = [u32; 2];
type Set<T> = IndexSet<T, FxBuildHasher>;

/// The successor of a state in which a block has just failed.
pub(super) const DEAD: u32 = u32::MAX;

struct Window {
    /// The column at which the window is complete.
    last: usize,
    /// The failed cells that it needs up to `last`, and at the start of the row.
    tail: u32,
    lead: u32,
    rows: u32,
    /// Its place in the word. A block of one row needs none.
    slot: Option<usize>,
}

pub(super) struct Automaton {
    pub columns: Range<usize>,
    /// By `last`, with those that wrap at the end.
    windows: Vec<Window>,
    first_wrapping: usize,
    longest_run: u32,
    longest_lead: u32,
    /// The last column at which a window can begin.
    last_start: usize,
    ends_row: bool,
    /// The states before each column and after the last: a word, then a link.
    pub layers: Vec<Set<Word>>,
    /// For each state, its successors when the cell works and when it fails.
    pub edges: Vec<Vec<[u32; 2]>>,
    pub words: Set<Word>,
    seeded: usize,
    pub states: usize,
}

impl Automaton {
    pub fn new(grid: &Grid, columns: Range<usize>, ends_row: bool) -> Self {
        let width = grid.shape[1];
        let mut windows = Vec::new();
        for &[rows, span] in &grid.blocks {
            let window = |last, lead| Window {
                last,
                tail: (span - lead) as u32,
                lead: lead as u32,
                rows: rows as u32,
                slot: None,
            };
            windows.extend((columns.start.max(span - 1)..columns.end).map(|last| window(last, 0)));
            if ends_row && grid.wraps[1] && span < width {
                windows.extend((1..span).map(|lead| window(width - 1, lead)));
            }
        }
        windows.sort_by_key(|window| (window.last, window.lead));
        let mut slots = 0..;
        for window in windows.iter_mut().filter(|window| window.rows > 1) {
            window.slot = slots.next();
        }
        let narrowest = grid.blocks.iter().map(|block| block[1]).min();
        let longest_run = grid.longest(1) as u32 - 1;
        Self {
            first_wrapping: windows.partition_point(|window| window.lead == 0),
            windows,
            longest_run,
            longest_lead: if grid.wraps[1] { longest_run } else { 0 },
            last_start: if grid.wraps[1] { width } else { width - narrowest.unwrap_or(width) },
            ends_row,
            layers: vec![Set::default(); columns.len() + 1],
            edges: vec![Vec::new(); columns.len()],
            words: Set::from_iter([vec![0; slots.start].into()]),
            seeded: 0,
            states: 0,
            columns,
        }
    }

    /// The height of the block behind each place of a word.
    pub fn heights(&self) -> Word {
        self.windows
            .iter()
            .filter(|window| window.slot.is_some())
            .map(|window| window.rows)
            .collect()
    }

    pub fn is_closed(&self) -> bool {
        self.seeded == self.words.len()
    }

    /// The links with which this half can end.
    pub fn exits(&self) -> Vec<Link> {
        let mut links: Vec<Link> =
            self.layers[self.columns.len()].iter().map(|state| split(state).1).collect();
        links.sort_unstable();
        links.dedup();
        links
    }

    /// Takes the words not yet explored through one row. Gives up, with `false`, once there
    /// are more than `max_states` states or `max_layer` before one column.
    pub fn explore(
        &mut self,
        entries: &[Link],
        max_states: usize,
        max_layer: usize,
        context: &Context,
    ) -> Result<bool> {
        let mut ticker = context.ticker::<crate::number::Float>();
        let known_ends = self.layers[self.columns.len()].len();
        if self.words.len() * entries.len() > max_layer {
            return Ok(false);
        }
        for word in &self.words.as_slice()[self.seeded..] {
            self.layers[0].extend(entries.iter().map(|link| [&word[..], link].concat().into()));
        }
        self.seeded = self.words.len();
        let mut successor = Vec::new();
        for (offset, column) in self.columns.clone().enumerate() {
            let near = |last| {
                self.windows[..self.first_wrapping].partition_point(|window| window.last < last)
            };
            let open = near(column)..near(column + self.longest_run as usize + 1);
            for index in self.edges[offset].len()..self.layers[offset].len() {
                let successors = [false, true].map(|failed| {
                    successor.clear();
                    successor.extend_from_slice(&self.layers[offset][index]);
                    if !self.step(&mut successor, column, open.clone(), failed) {
                        return DEAD;
                    }
                    let next = &mut self.layers[offset + 1];
                    next.get_index_of(&successor[..])
                        .unwrap_or_else(|| next.insert_full(successor[..].into()).0)
                        as u32
                });
                self.edges[offset].push(successors);
                self.states += 1;
                if self.states > max_states || self.layers[offset + 1].len() > max_layer {
                    return Ok(false);
                }
                ticker.listen(self.states)?;
            }
        }
        let ends = &self.layers[self.columns.len()].as_slice()[known_ends..];
        self.words.extend(ends.iter().map(|state| split(state).0.into()));
        Ok(true)
    }

    /// Reads one cell into `state`, and says whether the lattice still works.
    fn step(&self, state: &mut [u32], column: usize, open: Range<usize>, failed: bool) -> bool {
        let Some((word, [run, lead])) = state.split_last_chunk_mut() else { return false };
        let now = if failed { *run + 1 } else { 0 };
        if now as usize > column {
            *lead = now.min(self.longest_lead);
        }
        let leading = *lead as usize > column;
        for window in self.windows[open].iter().chain(&self.windows[self.first_wrapping..]) {
            let ahead = window.last - column;
            // Resetting a window as soon as it cannot fail is what merges the states.
            let possible =
                now as usize + ahead >= window.tail as usize && (leading || *lead >= window.lead);
            let mut unused = 0;
            let depth = window.slot.map_or(&mut unused, |slot| &mut word[slot]);
            *depth = if possible { *depth + u32::from(ahead == 0) } else { 0 };
            if *depth == window.rows {
                return false;
            }
        }
        let too_late = column + 1 > self.last_start + now as usize;
        *run = if too_late { 0 } else { now.min(self.longest_run) };
        if self.ends_row && column + 1 == self.columns.end {
            (*run, *lead) = (0, 0);
        }
        true
    }
}

pub(super) fn split(state: &[u32]) -> (&[u32], Link) {
    state.split_last_chunk().map_or((state, [0, 0]), |(word, &link)| (word, link))
}
