//! Rows, or columns, that lie in every place of every block fail together or not at all. With
//! blocks longer than half the lattice, they merge into one.

use std::ops::Range;

use super::{Grid, Pair};
use crate::context::Context;
use crate::error::Result;
use crate::number::Number;
use crate::probability::{Component, Components, Outcome};

#[derive(Debug)]
pub(super) struct Merging {
    shape: Pair<usize>,
    middles: Pair<Range<usize>>,
}

/// Two components as one that has failed if both have.
fn in_parallel<N: Number>(first: &Component<N>, second: &Component<N>) -> Component<N> {
    let mut p = first.p.clone();
    second.carry(&mut p);
    p.add_product(&first.q, &second.p);
    Component { p, q: first.q.times(&second.q) }
}

impl Merging {
    /// The merging and the smaller lattice, if anything merges.
    pub fn of(grid: &Grid) -> Option<(Self, Grid)> {
        let middles = [0, 1].map(|axis| {
            let shortest = grid.blocks.iter().map(|block| block[axis]).min().unwrap_or(0);
            let middle = grid.shape[axis] - shortest..shortest;
            if middle.is_empty() || grid.wraps[axis] { 0..1 } else { middle }
        });
        let shrunk = |sides: Pair<usize>| [0, 1].map(|axis| sides[axis] + 1 - middles[axis].len());
        let blocks: Vec<_> = grid.blocks.iter().copied().map(shrunk).collect();
        let smaller = Grid::new(shrunk(grid.shape), &blocks, grid.wraps, None);
        (grid.f.is_none() && smaller.shape != grid.shape)
            .then_some((Self { shape: grid.shape, middles }, smaller))
    }

    fn sides(&self) -> Pair<usize> {
        [0, 1].map(|axis| self.shape[axis] + 1 - self.middles[axis].len())
    }

    /// The cells that make up a cell of the smaller lattice.
    fn members(&self, merged: usize) -> impl DoubleEndedIterator<Item = usize> + use<> {
        let along = |axis: usize, at: usize| {
            let widened = |at: usize| {
                if at > self.middles[axis].start { at + self.middles[axis].len() - 1 } else { at }
            };
            widened(at)..widened(at + 1)
        };
        let (columns, width) = (along(1, merged % self.sides()[1]), self.shape[1]);
        along(0, merged / self.sides()[1])
            .flat_map(move |row| columns.clone().map(move |column| row * width + column))
    }

    pub fn components<N: Number>(
        &self,
        component: Components<N>,
        context: &Context,
    ) -> Result<Vec<Component<N>>> {
        let merged = |cell| {
            let join = |all, member| {
                context.spend(N::work(1)).map(|()| in_parallel(&all, &component(member)))
            };
            self.members(cell).try_fold(Component::failed(), join)
        };
        (0..self.sides()[0] * self.sides()[1]).map(merged).collect()
    }

    /// From the conditionals of the merged cells to those of their members.
    pub fn spread<N: Number>(
        &self,
        merged: &[Outcome<N>],
        component: Components<N>,
        context: &Context,
    ) -> Result<Vec<Outcome<N>>> {
        let (mut given, mut earlier) = (Vec::new(), Vec::new());
        context.grow(&mut given, self.shape[0] * self.shape[1], Outcome::zero())?;
        for (cell, whole) in merged.iter().enumerate() {
            let (mut before, mut after) = (Component::failed(), Component::failed());
            for member in self.members(cell) {
                let next = in_parallel(&before, &component(member));
                earlier.push(std::mem::replace(&mut before, next));
                context.spend(N::work(1))?;
            }
            for (member, before) in self.members(cell).rev().zip(earlier.drain(..).rev()) {
                let others = in_parallel(&before, &after);
                let fails = others.q.times(&whole.fails).plus(&others.p.times(&whole.works));
                given[member] = Outcome { works: whole.works.clone(), fails };
                after = in_parallel(&after, &component(member));
                context.spend(N::work(2))?;
            }
        }
        Ok(given)
    }
}
