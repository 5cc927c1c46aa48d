//! Nashwan, "New Recursive Algorithm to Find the Failure Function of the Connected
//! (2,2)-out-of-(m,n): F Linear and Circular System", Theorem 3.1.

use super::inapplicable;
use crate::context::{Context, Cost};
use crate::error::{Error, Result};
use crate::families::lattice::Grid;
use crate::number::{Number, Sum};
use crate::probability::{Components, Outcome};

const MAX_WIDTH: usize = 12;

/// The lattice as layers: each is a line or a ring, and the stack of them does not wrap.
pub(crate) struct Layers {
    count: usize,
    width: usize,
    ring: bool,
    transposed: bool,
}

pub(crate) fn orient(grid: &Grid) -> Result<Layers> {
    let ([rows, columns], [down, across]) = (grid.shape, grid.wraps);
    let too_thin = grid.blocks.is_empty() && rows.min(columns) == 1;
    if (grid.blocks != [[2, 2]] && !too_thin) || grid.f.is_some() || (down && across) {
        return Err(inapplicable());
    }
    let transposed = down || (!across && rows < columns);
    let (count, width) = if transposed { (columns, rows) } else { (rows, columns) };
    if width > MAX_WIDTH {
        return Err(Error::TooLarge(format!(
            "method \"layers\" takes layers of at most {MAX_WIDTH} cells, and these {width} would \
             need 4^{width} operations each: use method \"auto\""
        )));
    }
    Ok(Layers { count, width, ring: down || across, transposed })
}

impl Layers {
    pub fn cost(&self) -> Cost {
        let sets = (1u64 << self.width) as f64;
        let steps = self.count as f64 * sets * sets;
        Cost { steps, operations: 8.0 * steps, values: 6.0 * sets }
    }

    /// Whether a set of failed cells is in Ψ: it fails the consecutive-2 system of a layer.
    fn has_pair(&self, set: usize) -> bool {
        let closing = if self.ring { (set & 1) << (self.width - 1) } else { 0 };
        set & (set >> 1 | closing) != 0
    }

    /// `F(X)`: the chance of each set of failed cells in one layer.
    fn chances<N: Number>(&self, layer: usize, component: Components<N>) -> Vec<N> {
        let cell = |place| {
            if self.transposed { place * self.count + layer } else { layer * self.width + place }
        };
        super::classes::chances((0..self.width).map(|place| component(cell(place))))
    }

    /// For each set `X` of the newest layer, the recursion keeps the chance of `X` with the
    /// lattice failed. The paper takes the reliability as its complement; to keep its digits,
    /// the chance of `X` with the lattice working is kept alongside.
    pub fn evaluate<N: Number>(
        &self,
        component: Components<N>,
        context: &Context,
    ) -> Result<Outcome<N>> {
        let mut previous = self.chances(0, component);
        let mut ending: Vec<_> = previous
            .iter()
            .map(|chance| Outcome { works: chance.clone(), fails: N::zero() })
            .collect();
        // The paper's MN: the total over all layers before the previous one.
        let mut earlier = N::one();
        for layer in 1..self.count {
            let current = self.chances(layer, component);
            let whatever_follows = Outcome::sum(ending.iter().cloned());
            let mut next = Vec::new();
            for (set, chance) in current.iter().enumerate() {
                let mut before = whatever_follows.clone();
                if self.has_pair(set) {
                    let others = |clashing| {
                        (0..current.len())
                            .filter(move |other| self.has_pair(set & other) == clashing)
                    };
                    before = Outcome::sum(others(false).map(|other| ending[other].clone()));
                    before.fails.add_product(
                        &earlier,
                        &Sum::of(others(true).map(|other| previous[other].clone())),
                    );
                }
                next.push(before.map(|mass| mass.times(chance)));
                context.spend(N::steps(current.len()))?;
            }
            if !N::NORMALIZED {
                earlier = earlier.times(&Sum::of(previous));
            }
            (previous, ending) = (current, next);
        }
        Ok(Outcome::sum(ending))
    }
}
