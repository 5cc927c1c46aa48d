//! The rule of a lattice, one cell at a time along some columns of a row.
//!
//! A window is a place for a block across the row. All that the future needs of the past is the
//! *frontier* of the windows: how many rows deep each has wholly failed, or with `f`, how many of
//! its cells have failed in the last row, the last two, and so on. Part-way along a row, a state
//! also has a *carry*: the failed cells just behind it and, on a ring, at the row's start.

use std::ops::Range;

use super::Grid;
use crate::automaton::{Memory, Spec};

/// The latest cells and the first of the row: as runs of failed cells, or with `f` as bits.
pub(super) type Carry = [u32; 2];

#[derive(Debug)]
struct Window {
    /// The column at which the window is complete.
    last: usize,
    /// Its cells up to `last`, and at the start of the row.
    tail: u32,
    lead: u32,
    rows: u32,
    /// Its places in the frontier. A block of one row needs none.
    slots: Range<usize>,
    block: usize,
}

#[derive(Debug)]
pub(super) struct Rows {
    pub columns: Range<usize>,
    /// By `last`, with those that wrap at the end.
    windows: Vec<Window>,
    first_wrapping: usize,
    /// For each column, the other windows that can hold it.
    open: Vec<Range<usize>>,
    longest_run: u32,
    longest_lead: u32,
    /// The last column at which a window can begin.
    last_start: usize,
    ends_row: bool,
    f: Option<u32>,
    /// Whether counts are kept in full, because the last rows will meet the first.
    is_full: bool,
}

impl Rows {
    /// The widest block whose cells fit in a carry as bits.
    pub const WIDEST_WITH_F: usize = 32;

    pub fn new(grid: &Grid, columns: Range<usize>) -> Self {
        let width = grid.shape[1];
        let ends_row = columns.end == width;
        let mut windows = Vec::new();
        for (block, &[rows, span]) in grid.blocks.iter().enumerate() {
            let window = |last, lead| Window {
                last,
                tail: (span - lead) as u32,
                lead: lead as u32,
                rows: rows as u32,
                slots: 0..0,
                block,
            };
            windows.extend((columns.start.max(span - 1)..columns.end).map(|last| window(last, 0)));
            if ends_row && grid.wraps[1] && span < width {
                windows.extend((1..span).map(|lead| window(width - 1, lead)));
            }
        }
        windows.sort_by_key(|window| (window.last, window.lead));
        let mut slots = 0..0;
        for window in windows.iter_mut().filter(|window| window.rows > 1) {
            let deepest = if grid.wraps[0] { grid.longest(0) } else { window.rows as usize };
            slots = slots.end..slots.end + if grid.f.is_some() { deepest - 1 } else { 1 };
            window.slots = slots.clone();
        }
        let narrowest = grid.blocks.iter().map(|block| block[1]).min();
        let longest_run = grid.longest(1) as u32 - 1;
        let first_wrapping = windows.partition_point(|window| window.lead == 0);
        let near = |last| windows[..first_wrapping].partition_point(|window| window.last < last);
        Self {
            open: columns
                .clone()
                .map(|column| near(column)..near(column + grid.longest(1)))
                .collect(),
            first_wrapping,
            windows,
            longest_run,
            longest_lead: if grid.wraps[1] { longest_run } else { 0 },
            last_start: if grid.wraps[1] { width } else { width - narrowest.unwrap_or(width) },
            ends_row,
            f: grid.f.map(|f| f.min(u32::MAX as usize) as u32),
            is_full: grid.wraps[0],
            columns,
        }
    }

    pub fn frontier_len(&self) -> usize {
        self.windows.iter().map(|window| window.slots.len()).sum()
    }

    /// Reads one cell into `state`, and says whether the lattice still works.
    pub fn step(&self, state: &mut [u32], column: usize, failed: bool) -> bool {
        let Some((frontier, carry)) = state.split_last_chunk_mut() else { return false };
        let open = self.windows[self.open[column - self.columns.start].clone()].iter();
        let open = open.chain(&self.windows[self.first_wrapping..]);
        let lives = match self.f {
            None => self.deepen(frontier, carry, open, column, failed),
            Some(f) => self.count(frontier, carry, open, (column, failed), f),
        };
        if self.ends_row && column + 1 == self.columns.end {
            *carry = [0, 0];
        }
        lives
    }

    fn deepen<'a>(
        &self,
        frontier: &mut [u32],
        [run, lead]: &mut Carry,
        open: impl Iterator<Item = &'a Window>,
        column: usize,
        failed: bool,
    ) -> bool {
        let now = if failed { *run + 1 } else { 0 };
        if now as usize > column {
            *lead = now.min(self.longest_lead);
        }
        let leading = *lead as usize > column;
        for window in open {
            let ahead = window.last - column;
            // Resetting a window as soon as it cannot fail is what merges the states.
            let possible =
                now as usize + ahead >= window.tail as usize && (leading || *lead >= window.lead);
            let mut unused = 0;
            let depth = frontier[window.slots.clone()].first_mut().unwrap_or(&mut unused);
            *depth = if possible { *depth + u32::from(ahead == 0) } else { 0 };
            if *depth == window.rows {
                return false;
            }
        }
        let too_late = column + 1 > self.last_start + now as usize;
        *run = if too_late { 0 } else { now.min(self.longest_run) };
        true
    }

    fn count<'a>(
        &self,
        frontier: &mut [u32],
        [latest, lead]: &mut Carry,
        open: impl Iterator<Item = &'a Window>,
        (column, failed): (usize, bool),
        f: u32,
    ) -> bool {
        let lowest = |bits: u32, count: u32| bits & ((1u64 << count) - 1) as u32;
        let now = *latest << 1 | u32::from(failed);
        if column < self.longest_lead as usize {
            *lead |= u32::from(failed) << column;
        }
        for window in open {
            let (ahead, span) = (window.last - column, window.tail + window.lead);
            let seen = (window.tail as usize).saturating_sub(ahead) as u32;
            let in_row = lowest(now, seen).count_ones() + lowest(*lead, window.lead).count_ones();
            // Counts so low that the rest of the block cannot make up for them are all alike.
            let floor = |rows: u32| {
                if self.is_full { 0 } else { (f - 1).saturating_sub((window.rows - rows) * span) }
            };
            let counts = &mut frontier[window.slots.clone()];
            let earlier = |counts: &[u32], rows: u32| {
                if rows == 0 { 0 } else { counts[rows as usize - 1] + floor(rows) }
            };
            if earlier(counts, window.rows - 1) + in_row >= f {
                return false;
            }
            for rows in (1..=counts.len() as u32).rev().filter(|_| ahead == 0) {
                counts[rows as usize - 1] =
                    (earlier(counts, rows - 1) + in_row).saturating_sub(floor(rows));
            }
        }
        *latest = lowest(now, self.longest_run);
        true
    }

    fn remembering(&self) -> impl Iterator<Item = &Window> {
        self.windows.iter().filter(|window| !window.slots.is_empty())
    }

    /// The rows of each window that has a place in the frontier.
    pub fn heights(&self) -> impl Iterator<Item = usize> {
        self.remembering().map(|window| window.rows as usize)
    }

    /// Whether the last `frontier` makes no block across the wrap with the `boundary` of the
    /// lattice.
    pub fn is_sound(&self, frontier: &[u32], boundary: &[u32]) -> bool {
        self.remembering().all(|window| {
            let (own, boundary, rows) = (
                &frontier[window.slots.clone()],
                &boundary[window.slots.clone()],
                window.rows as usize,
            );
            let Some(f) = self.f else { return own[0] + boundary[0] < window.rows };
            let first = |rows: usize| {
                boundary[boundary.len() - 1]
                    - boundary[..boundary.len() - rows].last().unwrap_or(&0)
            };
            (1..rows).all(|last| own[last - 1] + first(rows - last) < f)
        })
    }

    /// Whether a lattice with this `frontier` after `rows` rows can have that `boundary`: how deep
    /// each window has failed from the first row down, or with `f`, the frontier once it is full.
    pub fn agrees(&self, frontier: &[u32], boundary: &[u32], rows: usize) -> bool {
        self.remembering().all(|window| {
            let (own, boundary) =
                (&frontier[window.slots.clone()], &boundary[window.slots.clone()]);
            match self.f {
                None => (own[0] as usize == rows) == (boundary[0] as usize >= rows),
                Some(_) => rows != own.len() || own == boundary,
            }
        })
    }

    /// For each place of a frontier: its block, its rank in the window, and the window's last
    /// column on a row that is bent into a ring.
    pub fn labels(&self) -> impl Iterator<Item = [usize; 3]> {
        self.remembering().flat_map(|window| {
            (0..window.slots.len())
                .map(|rank| [window.block, rank, window.last + window.lead as usize])
        })
    }
}

/// Whole rows as one rule, for a lattice that does not wrap along the sweep.
#[derive(Debug)]
pub(super) struct WholeRows(Rows);

impl WholeRows {
    pub fn new(grid: &Grid) -> Self {
        let open = Grid { wraps: [false, grid.wraps[1]], ..grid.clone() };
        Self(Rows::new(&open, 0..grid.shape[1]))
    }
}

impl Spec for WholeRows {
    fn first(&self) -> Memory {
        Memory::from_elem(0, self.0.frontier_len() + 2)
    }

    fn next(&self, state: &mut Memory, position: usize, failed: bool) -> bool {
        self.0.step(state, position % self.0.columns.end, failed)
    }

    fn period(&self) -> Option<usize> {
        Some(self.0.columns.end)
    }
}
