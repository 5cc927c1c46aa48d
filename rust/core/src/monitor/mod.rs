//! Rules that read an endless line of readings and signal, as finite automata.
//!
//! The edges cut the readings into letters: letter `2 i` lies just below edge `i`, and letter
//! `2 i + 1` is that edge itself. A monitor is not monotone, so it has none of a system's routes.

mod run_length;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

pub use run_length::RunLength;

use crate::automaton::compile;
use crate::context::{Context, MAX_SIZE};
use crate::diagram::Numbered;
use crate::error::{Error, Result, require};
use crate::families::Family;
use crate::probability::check_entries;
use crate::system::System;
use crate::weights::Weights;

/// The most successors of all states together.
const MOST_ENTRIES: usize = 60_000_000;
const MOST_STATES: usize = 2_000_000;
/// A minimisation that has looked at this many successors is given up.
const MOST_WORK: usize = 30_000_000;
/// From here on, a successor is the signal of a rule.
const SIGNAL: u32 = 1 << 31;

/// Rules on readings with more than two states, such as those of a control chart.
#[derive(Clone, Debug)]
pub struct Monitor {
    edges: Vec<f64>,
    /// For each state and letter. State 0 is the first.
    next: Vec<u32>,
    rules: u32,
}

impl Monitor {
    /// Signals when `f` of the last `window` readings lie strictly between `above` and `below`.
    pub fn within(
        f: usize,
        window: usize,
        above: f64,
        below: f64,
        context: &Context,
    ) -> Result<Self> {
        require(above < below, "no reading lies between above and below")?;
        require(0 < f && f <= window, "f must be from 1 to the window")?;
        let system = System::sliding_window(f as u128, window, Weights::Unit(MAX_SIZE), false)?;
        let rule = system
            .structure
            .as_rule()
            .filter(|rule| rule.states <= MOST_STATES as f64)
            .ok_or_else(too_many_states)?;
        let counter = compile(&*rule.spec, rule.states, MAX_SIZE, f64::MAX, context)?;
        let edges = [above, below].into_iter().filter(|edge| edge.is_finite()).collect();
        let inside = 2 * usize::from(above.is_finite());
        Self::explored(
            edges,
            1,
            counter.first(),
            |state, letter| counter.next(0, state, letter == inside).ok_or(0),
            context,
        )
    }

    /// From a table with a row for each state and an entry for each zone: the next state, or `None`
    /// for a signal. State 0 is the first. A reading on an edge is in the zone below it.
    pub fn machine(table: &[Option<usize>], edges: &[f64], context: &Context) -> Result<Self> {
        let zones = edges.len() + 1;
        require(
            edges.iter().all(|edge| edge.is_finite()) && edges.is_sorted_by(|low, high| low < high),
            "the edges must be finite and rise",
        )?;
        let fits = table.iter().flatten().all(|&next| next < table.len() / zones);
        require(
            fits && !table.is_empty() && table.len().is_multiple_of(zones),
            "the table needs a row for each state, and an entry for each zone",
        )?;
        Self::explored(
            edges.to_vec(),
            1,
            0,
            |state, letter| table[state * zones + letter / 2].ok_or(0),
            context,
        )
    }

    /// Signals when either does. Its rules are these, and then the other's.
    pub fn or(&self, other: &Self, context: &Context) -> Result<Self> {
        let mut edges = [&self.edges[..], &other.edges].concat();
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        let letters = [self, other].map(|own| {
            let around = edges.iter().flat_map(|&edge| [own.letter(edge) & !1, own.letter(edge)]);
            around.chain([own.letters() - 1]).collect::<Vec<_>>()
        });
        let step = |[left, right]: [usize; 2], letter: usize| {
            Ok([
                self.step(left, letters[0][letter])?,
                other.step(right, letters[1][letter]).map_err(|rule| self.rules + rule)?,
            ])
        };
        Self::explored(edges.clone(), self.rules + other.rules, [0; 2], step, context)
    }

    /// The values, rising, at which the rules tell readings apart.
    pub fn edges(&self) -> &[f64] {
        &self.edges
    }

    /// Writes where it signals on each line of `len` readings, starting afresh after each signal.
    pub fn signals(
        &self,
        values: &[f64],
        len: usize,
        out: &mut [bool],
        context: &Context,
    ) -> Result<()> {
        const PIECE: usize = 1024;
        require(
            out.len() == values.len() && (values.is_empty() || values.len().is_multiple_of(len)),
            "the readings must be whole lines",
        )?;
        let lines = values.chunks(len.max(1)).zip(out.chunks_mut(len.max(1)));
        let done = context.for_each(
            Context::workers_for(values.len() as f64).min(lines.len()),
            lines,
            &mut vec![()],
            |(), (values, out)| {
                let (mut row, mut letters) = (0, [0; PIECE]);
                for (values, out) in values.chunks(PIECE).zip(out.chunks_mut(PIECE)) {
                    require(
                        self.spell(values, &mut letters[..values.len()]),
                        "a reading is not a number",
                    )?;
                    for (out, &letter) in out.iter_mut().zip(&letters) {
                        let next = self.next[row + letter as usize];
                        *out = next >= SIGNAL;
                        row = if *out { 0 } else { next as usize * self.letters() };
                    }
                    context.spend(values.len() as u64)?;
                }
                Ok(())
            },
        );
        done.or_else(|error| {
            check_entries(values, |value| !value.is_nan(), context).and(Err(error))
        })
    }

    /// Writes the letters, and says whether all are numbers. A search would have to branch.
    fn spell(&self, values: &[f64], letters: &mut [u64]) -> bool {
        #[multiversion::multiversion(targets("x86_64+avx2"))]
        fn counted(edges: &[f64], values: &[f64], letters: &mut [u64]) -> bool {
            letters.fill(0);
            for &edge in edges {
                letters.iter_mut().zip(values).for_each(|(letter, &value)| {
                    *letter += u64::from(value >= edge) + u64::from(value > edge)
                });
            }
            !values.iter().fold(false, |any, value| any | value.is_nan())
        }
        counted(&self.edges, values, letters)
    }

    fn letters(&self) -> usize {
        2 * self.edges.len() + 1
    }

    fn letter(&self, value: f64) -> usize {
        self.edges.partition_point(|&edge| edge < value)
            + self.edges.partition_point(|&edge| edge <= value)
    }

    /// The next state, or the rule that signals.
    #[inline]
    fn step(&self, state: usize, letter: usize) -> std::result::Result<usize, u32> {
        match self.next[state * self.letters() + letter] {
            next @ SIGNAL.. => Err(next - SIGNAL),
            next => Ok(next as usize),
        }
    }

    fn explored<S: Copy + Eq + std::hash::Hash>(
        edges: Vec<f64>,
        rules: u32,
        first: S,
        step: impl Fn(S, usize) -> std::result::Result<S, u32>,
        context: &Context,
    ) -> Result<Self> {
        let (letters, mut next) = (2 * edges.len() + 1, Vec::new());
        let mut states = IndexSet::<S, FxBuildHasher>::from_iter([first]);
        while let Some(&state) = states.get_index(next.len() / letters) {
            if states.len() > MOST_STATES || states.len() * letters > MOST_ENTRIES {
                return Err(too_many_states());
            }
            if (next.len() / letters) % (1 << 16) == 1 {
                context.reserve(
                    (states.len() * (100 + 24 * letters)) as f64,
                    "use fewer or shorter rules",
                )?;
            }
            next.extend((0..letters).map(|letter| {
                step(state, letter)
                    .map_or_else(|rule| SIGNAL + rule, |later| states.insert_full(later).0 as u32)
            }));
            context.spend(16 * letters as u64)?;
        }
        Self { edges, next, rules }.minimised(context)
    }

    /// Merges the states that no readings tell apart, by Moore's refinement.
    fn minimised(self, context: &Context) -> Result<Self> {
        let letters = self.letters();
        let (mut classes, mut count) = (vec![0; self.next.len() / letters], 1);
        for _ in 0..MOST_WORK / self.next.len() {
            let by_class: Vec<u32> = self
                .next
                .iter()
                .map(|&next| classes.get(next as usize).copied().unwrap_or(next))
                .collect();
            let mut rows = IndexSet::<&[u32], FxBuildHasher>::default();
            classes = by_class.chunks(letters).map(|row| rows.insert_full(row).0 as u32).collect();
            if rows.len() == count {
                return Ok(Self { next: rows.into_iter().flatten().copied().collect(), ..self });
            }
            count = rows.len();
            context.look()?;
        }
        Ok(self)
    }
}

fn too_many_states() -> Error {
    Error::TooLarge(format!(
        "a monitor can have at most {MOST_STATES} states: use fewer or shorter rules"
    ))
}
