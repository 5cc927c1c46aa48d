//! Any number of steps of a small chain, by squaring.
//!
//! The absorbed state is a column of its own, and each row is brought back to a sum of 1. So the
//! rounding of a chance near 1 is not magnified, however small the chance of absorption is beside
//! it.

use std::sync::{Arc, Mutex, PoisonError};

use dashu_base::BitTest;
use dashu_int::UBig;

use super::{Moves, too_slow};
use crate::context::Context;
use crate::drivers::powers::{Rows, product};
use crate::error::Result;
use crate::number::{Float, Number, Sum};
use crate::probability::Outcome;

pub(super) const MOST_STATES: usize = 500;

/// The matrices of 1, 2, 4, ... steps that have been needed.
#[derive(Debug, Default)]
pub(super) struct Powers(Mutex<Vec<Arc<Rows<Float>>>>);

impl Powers {
    pub fn after(
        &self,
        moves: &Moves,
        start: &[(usize, f64)],
        steps: &UBig,
        context: &Context,
    ) -> Result<(Outcome<Float>, Float)> {
        let size = moves.len();
        if size > MOST_STATES {
            return Err(too_slow());
        }
        context
            .reserve(16.0 * (size * size) as f64 * steps.bit_len() as f64, "use fewer states")?;
        let row = |entries: &mut dyn Iterator<Item = (usize, f64)>| {
            let mut row = vec![Float::ZERO; size + 1];
            entries.for_each(|(place, chance)| row[place].add(&Float::new(chance)));
            row
        };
        // The lock is not held during the work, which can be stopped.
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut powers, mut masses) = (known().clone(), vec![row(&mut start.iter().copied())]);
        for level in 0..steps.bit_len() {
            if level == powers.len() {
                let mut next = match powers.last() {
                    Some(last) => product(last, last, context)?,
                    None => (0..size)
                        .map(|state| row(&mut moves.of(state).chain([(size, moves.exits[state])])))
                        .chain([row(&mut [(size, 1.0)].into_iter())])
                        .collect(),
                };
                for row in &mut next {
                    let total = Sum::of(row.iter().copied());
                    row.iter_mut().for_each(|chance| *chance = chance.over(&total));
                }
                powers.push(Arc::new(next));
                known().clone_from(&powers);
            }
            if steps.bit(level) {
                masses = product(&masses, &powers[level], context)?;
            }
        }
        let next =
            Sum::of(masses[0].iter().zip(&moves.exits).map(|(mass, &exit)| mass.scaled(exit)));
        Ok((
            Outcome { works: Sum::of(masses[0][..size].iter().copied()), fails: masses[0][size] },
            next,
        ))
    }
}
