//! The failed components among some neighbours weigh at least `f`.

use std::collections::VecDeque;
use std::sync::Arc;

use super::LineRule;
use crate::automaton::{Memory, Spec};
use crate::context::Context;
use crate::diagram::{Blocks, Diagram};
use crate::drivers::PIECE;
use crate::drivers::circles::FreeBlocks;
use crate::families::MOST_REREADS;
use crate::flags::Flags;
use crate::number::Number;
use crate::route::{Attempt, ensure};
use crate::weights::Scale;

/// So many nodes are explored in about the time that the tables of a ring take to make.
const MOST_EXPLORED: u16 = 12_000;
/// A longer ring gains more from levels that share their edges.
const LONGEST_EXPLORED: usize = 64;

/// Its memory is the lengths of the failed and working stretches in turn, from the oldest failure
/// whose window could still fail.
#[derive(Debug)]
pub(crate) struct Window {
    pub(super) scale: Scale,
    /// Less than the number of components.
    pub(super) len: usize,
    /// Whether the sweep may go round.
    ring: bool,
    /// The weight of the heaviest window.
    heaviest: u128,
}

/// A component that fails before any window is known to.
struct Early {
    position: usize,
    time: f64,
    weight: u128,
}

impl Window {
    pub fn new(scale: Scale, len: usize, ring: bool) -> Self {
        let starts = if scale.is_unit() {
            1
        } else if ring {
            scale.n
        } else {
            scale.n + 1 - len
        };
        let heaviest = (0..starts).map(|start| scale.weight_round(start, len)).max().unwrap_or(0);
        Self { scale, len, ring, heaviest }
    }

    /// The failure time. It keeps the window's components that fail before the earliest window so far,
    /// and drops the latest of them while they weigh enough. It declines times that keep getting earlier.
    pub(super) fn earliest(&self, lifetimes: &[f64], context: &Context) -> Attempt<f64> {
        let again = &lifetimes[..if self.ring { self.len - 1 } else { 0 }];
        let (mut earliest, mut total, mut reread) = (f64::INFINITY, 0, 0);
        let mut early = VecDeque::<Early>::new();
        for (first, piece) in [(0, lifetimes), (lifetimes.len(), again)] {
            for (position, &time) in (first..).zip(piece) {
                if position % PIECE == 0 {
                    context.spend(f64::steps(PIECE))?;
                }
                if time >= earliest {
                    continue;
                }
                while let Some(oldest) =
                    early.front().filter(|each| each.position + self.len <= position)
                {
                    total -= oldest.weight;
                    early.pop_front();
                }
                let weight = self.scale.weight(position - first);
                early.push_back(Early { position, time, weight });
                total += weight;
                while total >= self.scale.threshold {
                    reread += early.len();
                    ensure(reread <= MOST_REREADS * lifetimes.len())?;
                    context.spend(f64::work(early.len()))?;
                    earliest = early.iter().map(|each| each.time).fold(f64::NEG_INFINITY, f64::max);
                    early.retain(|each| each.time < earliest);
                    total = early.iter().map(|each| each.weight).sum();
                }
            }
        }
        Ok(earliest)
    }

    /// That of a small ring without weights, if it has few nodes.
    pub(super) fn explored_ring(&self) -> Option<Diagram> {
        let (n, f) = (self.scale.n, usize::try_from(self.scale.threshold).ok()?);
        ensure(self.scale.is_unit() && n <= LONGEST_EXPLORED).ok()?;
        let windows = (0..n).map(|start| (start..start + self.len).map(|at| at % n).collect());
        Blocks::new(n, windows, Some(f))?.diagram(|position| position, MOST_EXPLORED)
    }

    /// The failed weight in `stretches` that begin at `start`, and their length.
    fn weigh(&self, stretches: &[u32], start: usize) -> (u128, usize) {
        stretches.iter().enumerate().fold((0, 0), |(weight, len), (index, &own)| {
            let failed =
                if index % 2 == 0 { self.scale.weight_round(start + len, own as usize) } else { 0 };
            (weight + failed, len + own as usize)
        })
    }
}

/// Adds a component to stretches whose first is a failed one.
fn extend(stretches: &mut Memory, failed: bool) {
    match (stretches.len() % 2 == 1) == failed {
        true if stretches.is_empty() => stretches.extend([0, 1]),
        true => *stretches.last_mut().unwrap_or(&mut 0) += 1,
        false => stretches.push(1),
    }
}

impl Spec for Window {
    fn advice(&self) -> &'static str {
        "use unreliability_bounds, reliability_bounds or approximate()"
    }

    fn first(&self) -> Memory {
        Memory::new()
    }

    fn next(&self, state: &mut Memory, position: usize, failed: bool) -> bool {
        if failed || !state.is_empty() {
            extend(state, failed);
        }
        let (end, mut len) = (position + 1 + self.scale.n, state.iter().sum::<u32>() as usize);
        let mut weight = self.weigh(state, end - len).0;
        if weight >= self.scale.threshold {
            return false;
        }
        while len > 0
            && weight + self.scale.weight_round(end, self.len - len) < self.scale.threshold
        {
            weight -= self.scale.weight_round(end - len, 1);
            (state[0], len) = (state[0] - 1, len - 1);
            if state[0] == 0 {
                len -= state.drain(..state.len().min(2)).sum::<u32>() as usize;
            }
        }
        true
    }

    fn period(&self) -> Option<usize> {
        if self.scale.is_unit() { Some(1) } else { self.ring.then_some(self.scale.n) }
    }

    fn is_minimal(&self) -> bool {
        self.scale.is_unit()
    }
}

impl LineRule for Window {
    fn whole(self: Arc<Self>, ring: bool) -> (Arc<dyn Spec>, f64) {
        // Without weights there are C(len, f - 1) states.
        let below = if self.scale.is_unit() {
            (self.scale.threshold as usize - 1).min(self.len)
        } else {
            0
        };
        let factors = (0..below.min(self.len - below).min(200))
            .map(|taken| (self.len - taken) as f64 / (taken + 1) as f64);
        let states: f64 = factors.product();
        if ring { (Arc::new(Closed(self)), states * states) } else { (self, states) }
    }

    fn fails(&self, failed: Flags, ring: bool) -> bool {
        let n = failed.len();
        let weight = |index: usize| if failed.get(index) { self.scale.weight(index) } else { 0 };
        let mut total = (0..self.len - 1).map(weight).sum::<u128>();
        let entering = (self.len - 1..n).chain(0..if ring { self.len - 1 } else { 0 });
        entering.enumerate().any(|(first, last)| {
            total += weight(last);
            let fails = total >= self.scale.threshold;
            total -= weight(first);
            fails
        })
    }

    fn never_fails(&self, _: bool) -> bool {
        self.heaviest < self.scale.threshold
    }

    fn free_blocks(&self) -> FreeBlocks {
        let harmless = (self.scale.threshold - 1) / self.scale.weight(self.scale.heaviest()).max(1);
        FreeBlocks::FewFailures {
            block: harmless.min(self.len as u128) as usize,
            guard: self.len - 1,
        }
    }

    fn memory(&self) -> Option<usize> {
        Some(self.len)
    }

    fn as_window(&self) -> Option<&Window> {
        Some(self)
    }
}

/// A ring remembers its *boundary state*, as far as a window across the wrap can feel it, and reads
/// that again at the end. Its memory: whether the boundary state is complete, its size, the
/// boundary state, and the line's.
#[derive(Debug)]
struct Closed(Arc<Window>);

fn split(state: &[u32]) -> (Memory, Memory) {
    let (boundary, line) = state[2..].split_at(state[1] as usize);
    (Memory::from_slice(boundary), Memory::from_slice(line))
}

impl Spec for Closed {
    fn advice(&self) -> &'static str {
        "use unreliability_bounds, reliability_bounds or approximate()"
    }

    fn first(&self) -> Memory {
        Memory::from_slice(&[0, 0])
    }

    fn next(&self, state: &mut Memory, position: usize, failed: bool) -> bool {
        let (window, (mut boundary, mut line)) = (&self.0, split(state));
        if state[0] == 0 {
            extend(&mut boundary, failed);
            let (weight, len) = window.weigh(&boundary, 0);
            let working = window.scale.weight_of(0..len) - weight;
            if len + 1 == window.len || working + window.scale.threshold > window.heaviest {
                state[0] = 1;
                boundary.truncate(boundary.len() - usize::from(!failed));
            }
        }
        let lives = window.next(&mut line, position, failed);
        state.truncate(1);
        state.push(boundary.len() as u32);
        state.extend(boundary.into_iter().chain(line));
        lives
    }

    fn period(&self) -> Option<usize> {
        self.0.scale.is_unit().then_some(1)
    }

    fn accepts(&self, state: &Memory) -> bool {
        let (boundary, mut line) = split(state);
        let again = boundary
            .iter()
            .enumerate()
            .flat_map(|(index, &len)| std::iter::repeat_n(index % 2 == 0, len as usize));
        again.enumerate().all(|(position, failed)| self.0.next(&mut line, position, failed))
    }

    fn is_minimal(&self) -> bool {
        self.0.scale.is_unit()
    }
}
