//! The readings up to a monitor's first signal: a Markov chain imbedding, as in Brook and Evans.

use dashu_int::UBig;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::Monitor;
use crate::absorption::{Absorption, Moves, widened};
use crate::context::{Context, Cost, Price};
use crate::distributions::{Waiting, logarithms};
use crate::error::{Result, require};
use crate::number::{Number, Sum, Wide};
use crate::probability::Outcome;

/// The hazard of the tail is magnified 700 times before the tail underflows.
const TOLERANCE: f64 = 1e-14;

/// The distribution of a monitor's run length, for independent readings.
#[derive(Debug)]
pub struct RunLength {
    /// The outcome of each reading before they are all alike, and of those together.
    early: Vec<Outcome<f64>>,
    so_far: Outcome<Wide>,
    early_causes: Vec<f64>,
    later: Absorption,
    /// The signals among the later readings: each with its state, rule and chance.
    signals: Vec<(usize, u32, f64)>,
}

impl Monitor {
    /// The fewest readings that can signal, if any can.
    pub fn shortest_run(&self) -> Option<usize> {
        // States are numbered as they were found, the nearest first.
        let mut depths = vec![usize::MAX; self.next.len() / self.letters()];
        depths[0] = 1;
        (0..self.next.len()).find_map(|entry| {
            let state = entry / self.letters();
            let Ok(next) = self.step(state, entry % self.letters()) else {
                return Some(depths[state]);
            };
            depths[next] = depths[next].min(depths[state].saturating_add(1));
            None
        })
    }

    /// `chances` has a row for each reading, and the last row holds from then on. A row has the
    /// chances of lying below the first edge, on it, between it and the next, and so on.
    pub fn run_length(&self, chances: &[f64], context: &Context) -> Result<RunLength> {
        let (letters, states) = (self.letters(), self.next.len() / self.letters());
        let is_whole = |row: &[f64]| {
            row.len() == letters
                && row.iter().all(|&chance| chance >= 0.0)
                && (row.iter().sum::<f64>() - 1.0).abs() <= 1e-9
        };
        require(
            !chances.is_empty() && chances.chunks(letters).all(is_whole),
            "the probabilities of a reading must be at least 0, and add up to 1",
        )?;
        let (before, last) = chances.split_at(chances.len() - letters);
        let cost = Cost {
            steps: 0.0,
            operations: (chances.len() * states) as f64,
            values: (3 * self.next.len() + chances.len()) as f64,
        };
        context.admit(cost, Price::FLOAT, 1, "use fewer rules or readings")?;

        let (mut early, mut so_far, mut early_causes) =
            (Vec::new(), Outcome::<Wide>::certain(), vec![0.0; self.rules as usize]);
        let mut masses = vec![0.0; states];
        masses[0] = 1.0;
        for row in before.chunks(letters) {
            let (mut later, mut signals) = (vec![0.0; states], vec![0.0; early_causes.len()]);
            for (state, &mass) in masses.iter().enumerate().filter(|each| *each.1 > 0.0) {
                for (letter, chance) in row.iter().enumerate() {
                    match self.step(state, letter) {
                        Ok(next) => later[next] += mass * chance,
                        Err(rule) => signals[rule as usize] += mass * chance,
                    }
                }
            }
            let (works, fails) = (Sum::of(later.iter().copied()), signals.iter().sum::<f64>());
            early_causes
                .iter_mut()
                .zip(signals)
                .for_each(|(sum, own)| *sum += so_far.works.to_f64() * own / (works + fails));
            early.push(Outcome { works, fails }.map(|chance| chance / (works + fails)));
            so_far = so_far.then(&widened(early[early.len() - 1]));
            if works == 0.0 {
                break;
            }
            masses = later.into_iter().map(|mass| mass / works).collect();
            context.spend(self.next.len() as u64)?;
        }

        // Only the states that these readings can reach have a say in the tail.
        let mut reached: IndexSet<usize, FxBuildHasher> =
            (0..states).filter(|&state| masses[state] > 0.0).collect();
        let start = reached.iter().map(|&state| masses[state]).enumerate().collect();
        let (mut moves, mut signals, total) =
            (Moves::default(), Vec::new(), last.iter().sum::<f64>());
        while let Some(&state) = reached.get_index(moves.len()) {
            let (mut own, mut exit) = (SmallVec::<[(u32, f64); 16]>::new(), 0.0);
            for (letter, chance) in
                last.iter().map(|chance| chance / total).enumerate().filter(|each| each.1 > 0.0)
            {
                match self.step(state, letter) {
                    Ok(next) => own.push((reached.insert_full(next).0 as u32, chance)),
                    Err(rule) => {
                        signals.push((moves.len(), rule, chance));
                        exit += chance;
                    }
                }
            }
            moves.push(own, exit);
            context.spend(16 * letters as u64)?;
        }
        Ok(RunLength {
            early,
            so_far,
            early_causes,
            later: Absorption::new(moves, start, TOLERANCE),
            signals,
        })
    }
}

impl RunLength {
    /// The first values, and the geometric tail if there is one.
    pub fn table(&self, context: &Context) -> Result<Waiting> {
        let table = self.later.table(context)?;
        let steps = self.early.iter().chain(&table.steps).copied().map(widened);
        Ok(Waiting::of_steps(steps, table.tail.map(widened)))
    }

    /// A row of [`Self::table`] for a number of `readings` past its end.
    pub fn beyond(&self, readings: f64, context: &Context) -> Result<[f64; 3]> {
        require(
            readings >= self.early.len() as f64 + 1.0 && readings.is_finite(),
            "this must be a number of readings past the table",
        )?;
        // In floats, one less than a large number is that number, and in another phase of a periodic chain.
        let later = UBig::try_from(readings.floor()).unwrap_or(UBig::ONE) - self.early.len();
        let (outcome, next) =
            (self.later.after(&later, context)?.0, self.later.after(&(later - 1u8), context)?.1);
        let Outcome { works, fails } =
            logarithms(self.so_far.then(&outcome.map(|chance| chance.converted())));
        Ok([self.so_far.works.rounded().times(&next).ln(), fails, works])
    }

    /// The mean and the variance, also where there is no geometric tail.
    pub fn moments(&self, context: &Context) -> Result<[f64; 2]> {
        let [mut mean, mut square] = self.later.moments(context)?;
        for step in self.early.iter().rev() {
            let [rest, rest_squared] = [mean, square]
                .map(|moment| if step.works > 0.0 { step.works * moment } else { 0.0 });
            (mean, square) = (1.0 + rest, 1.0 + 2.0 * rest + rest_squared);
        }
        Ok([mean, if square.is_finite() { (square - mean * mean).max(0.0) } else { square }])
    }

    /// For each rule, the chance that it gives the first signal. A tie goes to the earlier rule.
    pub fn causes(&self, context: &Context) -> Result<Vec<f64>> {
        let mut parts = vec![vec![0.0; self.later.moves.len()]; self.early_causes.len()];
        self.signals
            .iter()
            .for_each(|&(state, rule, chance)| parts[rule as usize][state] += chance);
        let shares = self.later.shares(parts, context)?;
        Ok(self
            .early_causes
            .iter()
            .zip(shares)
            .map(|(early, share)| early + self.so_far.works.to_f64() * share)
            .collect())
    }
}
