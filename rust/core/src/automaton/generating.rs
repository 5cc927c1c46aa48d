//! A transfer matrix's generating functions at complex points: by a sweep, or by squaring.
//!
//! Every entry of a product of steps is a polynomial with no negative coefficient. If each is at most
//! a share `s` of its value at the positive point, a product of `t` such matrices is at most `s^t`
//! of its own. And over `L` components, that share changes by at most `L / 2` times the angle.

use super::{Step, TransferMatrix};
use crate::context::Cost;
use crate::drivers::circles::{Evaluation, Generating, Value};
use crate::drivers::powers::{self, Rows};
use crate::error::Result;
use crate::number::{Double, Mantissa, Number, Points, Sum};
use crate::probability::State;

/// The components between two looks at whether all masses are negligible.
const PIECE: usize = 64;

/// The matrix of a whole system of `n` components.
pub(crate) struct Counted<'a> {
    pub tables: &'a TransferMatrix,
    pub n: usize,
    /// For a ring of a rule that forgets, the line's matrix: its trace counts the working states.
    pub line: Option<&'a TransferMatrix>,
}

impl Counted<'_> {
    /// The matrix to square for a state, if that is quicker than a sweep, and whether for its trace.
    fn squared(&self, state: State) -> Option<(&TransferMatrix, bool)> {
        let line = self.line.filter(|_| state == State::Working);
        let tables = line.unwrap_or(self.tables);
        let is_quicker = self.n > tables.period()
            && tables.powers_cost(self.n).operations < self.tables.cost(self.n).operations;
        is_quicker.then_some((tables, line.is_some()))
    }

    fn value<M: Mantissa>(&self, p: &Points<M>, evaluation: Evaluation) -> Result<Value> {
        match self.squared(evaluation.state) {
            Some((tables, is_trace)) => tables.by_squaring(self.n, is_trace, p, evaluation),
            None => self.tables.by_steps(self.n, p, evaluation),
        }
    }
}

impl Generating for Counted<'_> {
    fn size(&self) -> usize {
        self.n
    }

    fn cost(&self) -> Cost {
        self.squared(State::Working)
            .map_or(self.tables.cost(self.n), |(tables, _)| tables.powers_cost(self.n).times(10.0))
    }

    /// Squaring doubles the errors so far, while those of a sweep have any sign.
    fn rounding(&self, state: State) -> f64 {
        if self.squared(state).is_some() {
            1e-16 * self.n as f64
        } else {
            1.5e-16 * (self.n as f64).sqrt()
        }
    }

    fn at(&self, variable: &Points<f64>, evaluation: Evaluation) -> Result<Value> {
        if evaluation.is_precise && self.squared(evaluation.state).is_none() {
            return self.value(&variable.converted::<Double>(), evaluation);
        }
        // Plain floats are enough to show that a point is negligible, as most are.
        match self.value(variable, evaluation)? {
            Value::Found(_) if evaluation.is_precise => {
                self.value(&variable.converted::<Double>(), evaluation)
            }
            value => Ok(value),
        }
    }
}

impl Step {
    fn counted<M: Mantissa>(&self, masses: &[Points<M>], p: &Points<M>, next: &mut Vec<Points<M>>) {
        next.clear();
        next.resize(self.targets, Points::ZERO);
        for (mass, &[works, fails]) in masses.iter().zip(&self.successors) {
            next[works as usize].add_product(p, mass);
            next[fails as usize].add(mass);
        }
    }
}

/// The greatest share among the masses that count towards `state`. The last is the failed one.
fn share<M: Mantissa>(masses: &[Points<M>], state: State) -> f64 {
    masses[..masses.len() - usize::from(state == State::Working)]
        .iter()
        .map(Points::share)
        .fold(0.0, f64::max)
}

impl TransferMatrix {
    fn powers_cost(&self, n: usize) -> Cost {
        let cost = powers::cost(self.endings.len() as f64 + 1.0, n / self.period());
        Cost { values: cost.values * (1.0 + (n as f64).log2() / 3.0), ..cost }
    }

    fn certainly_in<M: Mantissa>(&self, state: usize) -> Vec<Points<M>> {
        let mut masses = vec![Points::ZERO; self.steps[0].successors.len()];
        masses[state] = Points::one();
        masses
    }

    fn ended<M: Mantissa>(&self, masses: &[Points<M>], state: State) -> Value {
        let works = self.endings.iter().map(|ending| ending.0).chain([false]);
        let own = masses.iter().zip(works).filter(|(_, works)| *works == (state == State::Working));
        Value::Found(Sum::of(own.map(|each| *each.0)).converted())
    }

    fn by_steps<M: Mantissa>(
        &self,
        n: usize,
        p: &Points<M>,
        Evaluation { state, negligible, context, .. }: Evaluation,
    ) -> Result<Value> {
        let (mut masses, mut next) = (self.certainly_in(self.fresh[0] as usize), Vec::new());
        for (read, step) in (1..=n).zip(self.steps.iter().cycle()) {
            step.counted(&masses, p, &mut next);
            std::mem::swap(&mut masses, &mut next);
            if read % PIECE == 0 && share(&masses, state) < negligible {
                return Ok(Value::Negligible(0.0));
            }
            context.spend(Points::<M>::work(masses.len()))?;
        }
        Ok(self.ended(&masses, state))
    }

    fn by_squaring<M: Mantissa>(
        &self,
        n: usize,
        is_trace: bool,
        p: &Points<M>,
        Evaluation { state, negligible, context, .. }: Evaluation,
    ) -> Result<Value> {
        let living = self.endings.len();
        let row = |start: usize| {
            let (mut masses, mut next) = (self.certainly_in(start), Vec::new());
            for step in &self.steps {
                step.counted(&masses, p, &mut next);
                std::mem::swap(&mut masses, &mut next);
            }
            masses
        };
        let mut matrix: Rows<_> = (0..=living).map(row).collect();
        let starts =
            if is_trace { 0..living } else { self.fresh[0] as usize..self.fresh[0] as usize + 1 };
        // The factors wait, since most points turn out not to need their product.
        let (mut factors, mut len, mut left) = (Vec::new(), self.period(), n / self.period());
        let mut cleared = 0.0;
        while left > 1 {
            let squared = powers::product(&matrix, &matrix, context)?;
            let last = std::mem::replace(&mut matrix, squared);
            factors.extend((left % 2 == 1).then_some(last));
            (len, left) = (2 * len, left / 2);
            let greatest = matrix.iter().map(|row| share(row, state)).fold(0.0, f64::max);
            let angle = (negligible.powf((left as f64).recip()) - greatest) * 2.0 / len as f64;
            // The first length that shows it leaves little room, so it takes one more.
            if cleared > 0.0 {
                return Ok(Value::Negligible(angle.max(cleared)));
            }
            cleared = angle;
        }
        let mut rows = matrix[starts].to_vec();
        for factor in &factors {
            rows = powers::product(&rows, factor, context)?;
        }
        Ok(match is_trace {
            true => Value::Found(Sum::of((0..living).map(|start| rows[start][start])).converted()),
            false => self.ended(&rows[0], state),
        })
    }
}
