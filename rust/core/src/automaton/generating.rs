//! A transfer matrix as a system's generating functions: which [way](super::at_points) gives a value,
//! and which blocks are probed.

use super::TransferMatrix;
use super::at_points::PIECE;
use crate::context::{Context, Cost};
use crate::drivers::circles::{Evaluation, FreeBlocks, Generating, Probes};
use crate::drivers::powers::Rows;
use crate::error::Result;
use crate::number::{Double, Float, LANES, Number, Points, Vectorised};
use crate::probability::State;

/// No sweep is steady before this many pieces.
const FEWEST_PIECES: usize = 3;
/// The time of a real product, as a share of one at complex points.
const REAL_OVER_COMPLEX: f64 = 0.25;
/// With more states, a sweep for each takes longer than a sweep for each point.
const MOST_PROBED: usize = 300;

/// The matrix of a whole system of `n` components.
pub(crate) struct Counted<'a> {
    pub tables: &'a TransferMatrix,
    pub n: usize,
    /// For a rule that forgets and repeats, the matrix of its line.
    pub line: Option<&'a TransferMatrix>,
    /// For a ring of such a rule, the components that its line must read again.
    pub overlap: Option<usize>,
    pub free_blocks: Option<FreeBlocks>,
}

impl Counted<'_> {
    /// The matrix to square for a state, if that is quicker than a sweep, and whether for its trace.
    fn squared(&self, state: State) -> Option<(&TransferMatrix, bool)> {
        let line = self.line.filter(|_| state == State::Working && self.overlap.is_some());
        let tables = line.unwrap_or(self.tables);
        let is_quicker = self.n > tables.period()
            && tables.powers_cost(self.n).operations < self.tables.cost(self.n).operations;
        is_quicker.then_some((tables, line.is_some()))
    }

    /// The value by a sweep, unless squaring is the quicker way, each of whose operations takes a
    /// `share` of a sweep's.
    fn swept<M: Vectorised>(
        &self,
        p: &Points<M>,
        share: f64,
        evaluation: Evaluation,
    ) -> Result<Option<Points<f64>>> {
        if self.n == self.tables.period() {
            return self.tables.by_one_period(p, evaluation).map(Some);
        }
        // A sweep may try for a steady state for as long as a third of the squaring would take.
        let most = self.squared(evaluation.state).map_or(self.n, |(tables, _)| {
            let steps = share * tables.powers_cost(self.n).operations / self.tables.operations();
            if self.line.is_some() { (steps / 1.5) as usize } else { 0 }
        });
        match most >= self.n.min(FEWEST_PIECES * PIECE) {
            true => self.tables.by_steps((self.n, most), self.line.is_some(), p, evaluation),
            false => Ok(None),
        }
    }

    fn value<M: Vectorised>(&self, p: &Points<M>, evaluation: Evaluation) -> Result<Points<f64>> {
        match (self.swept(p, 1.0, evaluation)?, self.squared(evaluation.state)) {
            (None, Some((tables, is_trace))) => tables.by_squaring(self.n, is_trace, p, evaluation),
            (swept, _) => Ok(swept.unwrap_or(Points::ZERO)),
        }
    }
}

impl Generating for Counted<'_> {
    fn size(&self) -> usize {
        self.n
    }

    fn cost(&self) -> Cost {
        let cost = self
            .squared(State::Working)
            .map_or(self.tables.cost(self.n), |(tables, _)| tables.powers_cost(self.n));
        let probed = self.line.unwrap_or(self.tables).widest().min(MOST_PROBED);
        Cost {
            values: cost.values.max((probed * probed + 4 * self.tables.widest()) as f64),
            ..cost
        }
    }

    /// A power multiplies the errors so far, while those of a sweep have any sign.
    fn rounding(&self, state: State) -> f64 {
        if self.line.is_some() || self.squared(state).is_some() {
            1e-16 * self.n as f64
        } else {
            1.5e-16 * (self.n as f64).sqrt()
        }
    }

    fn at(&self, variable: &Points<f64>, evaluation: Evaluation) -> Result<Points<f64>> {
        match evaluation.is_precise {
            true => self.value(&variable.converted::<Double>(), evaluation),
            false => self.value(variable, evaluation),
        }
    }

    fn free_blocks(&self) -> Option<FreeBlocks> {
        self.free_blocks
    }

    fn log_at(&self, log_radius: f64, state: State, context: &Context) -> Result<f64> {
        let (p, evaluation) = (
            Float::exp(log_radius),
            Evaluation { state, negligible: 0.0, is_precise: false, context },
        );
        let swept =
            self.swept(&Points::variable(p, [0.0; LANES]), REAL_OVER_COMPLEX, evaluation)?;
        Ok(match (swept, self.squared(state)) {
            (None, Some((tables, is_trace))) => {
                tables.at_positive(self.n, is_trace, p, evaluation)?
            }
            (swept, _) => swept.map_or(Float::ZERO, |value| value.greatest()),
        }
        .ln())
    }

    fn probe(
        &self,
        probes: &mut Probes,
        Evaluation { state, context, .. }: Evaluation,
    ) -> Result<()> {
        let (tables, p) = (self.line.unwrap_or(self.tables), probes.variable);
        let (states, len) =
            (tables.endings.len() + 1, self.n.saturating_sub(self.overlap.unwrap_or(0)));
        // A block shorter than a quarter of a piece shows little.
        let is_dear =
            self.line.is_some() && states > 4 * FEWEST_PIECES * probes.evaluations_to_save();
        if len <= tables.period() || states > MOST_PROBED || is_dear {
            return Ok(());
        }
        let counted = states - usize::from(state == State::Working);
        let is_worth_more = &mut |matrix: &Rows<_>, periods: usize| {
            let entries = matrix[..counted].iter().flat_map(|row| &row[..counted]);
            let block = periods * tables.period();
            // In the steps of one sweep: the next block, and about what a steady state takes.
            let (next, steady) = (states * block.min(states), FEWEST_PIECES * block.max(PIECE));
            probes.see(entries, block, len / block)
                && (self.line.is_none()
                    || next * states < probes.evaluations_to_save() * steady * self.tables.widest())
        };
        tables.power(len / tables.period(), &p, is_worth_more, context).map(drop)
    }
}
