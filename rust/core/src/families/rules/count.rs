//! The distribution of a count of runs among identical components, by squaring.
//!
//! Each state leaves its count out. An entry of the transfer matrix is then the distribution of the
//! runs on the way between two states, and a product convolves them. No term is negative, and only
//! chances far below the range of floats are dropped. Rounding acts as a change in the last digit
//! of the chances of a step, so once the total is made 1 again, it grows as a count's distance from
//! the mean and not as the length.

use super::Runs;
use crate::automaton::{Graph, Limits, Memory, Spec};
use crate::context::Context;
use crate::error::Result;
use crate::number::Sum;
use crate::number::band::{Band, UNIT};
use crate::probability::Component;
use crate::route::{Attempt, ensure};

/// With more, the total drifts out of range, or a count's distance costs promised digits.
const MOST_COMPONENTS: f64 = 1e12;
const WIDEST: f64 = 60_000.0;
const MOST_OPERATIONS: f64 = 1e11;
/// What is dropped can be magnified by the number of components, and must stay below 1e-300.
const CUTOFF: f64 = UNIT * 1e-160 * 1e-160;

type Row = Vec<Band>;

impl Runs {
    /// The chances of the counts, if that takes less than `rival` steps of a sweep through a state.
    pub fn count_by_squaring(
        &self,
        ring: bool,
        component: Component<f64>,
        rival: f64,
        context: &Context,
    ) -> Attempt<Band> {
        let (rule, k, n) = (Self { ring, ..*self }, self.k as f64, self.n as f64);
        let (run, states) = (component.q.powf(k), if ring { k * (k + 1.0) } else { k });
        let variance =
            n * if self.overlapping { 2.0 * k * run * (1.0 - run) } else { run * component.p };
        // From 1e-300 on one side to the same on the other.
        let width = (77.0 * variance.sqrt() + 300.0).min(n);
        let operations = states * k * k * (width * width + 1e4 * n.log2());
        ensure(
            n <= MOST_COMPONENTS
                && width <= WIDEST
                && operations <= MOST_OPERATIONS
                && (operations < 4.0 * rival || context.is_shrunk()),
        )?;
        context.reserve(16.0 * states * states * (width + 8.0), "use shorter runs")?;

        let (step, at_the_end) = rule.step(component, context)?;
        let mut power = step.clone();
        for bit in (0..self.n.ilog2()).rev() {
            // Only the first state's row is wanted in the end.
            power = product(&power[..if bit == 0 { 1 } else { power.len() }], &power, context)?;
            if self.n >> bit & 1 == 1 {
                power = product(&power, &step, context)?;
            }
        }
        let mut chances = Band::default();
        for (mut band, more) in power.swap_remove(0).into_iter().zip(at_the_end) {
            band.lowest += more as isize;
            chances.add(&band);
        }
        let total = Sum::of(chances.values.iter().copied());
        chances.values.iter_mut().for_each(|chance| *chance /= total);
        Ok(chances)
    }

    /// The matrix of one component, and for each state the runs that the end of a ring would add.
    fn step(
        &self,
        Component { p, q }: Component<f64>,
        context: &Context,
    ) -> Result<(Vec<Row>, Vec<u32>)> {
        let ended = |state: &mut Memory, failed| {
            self.next(state, 0, failed);
            std::mem::take(&mut state[0])
        };
        let mut graph = Graph::new([self.first()]);
        graph.follow(
            [0, 0],
            |state, failed| {
                ended(state, failed);
                true
            },
            Limits { layer: usize::MAX, all: usize::MAX },
            context,
        )?;
        let (states, edges) = (&graph.layers[0], &graph.edges[0]);
        let row = |(state, edges): (&Memory, &[u32; 2])| {
            let mut row = vec![Band::default(); states.len()];
            for (failed, chance) in [(false, p), (true, q)] {
                let lowest = ended(&mut state.clone(), failed) as isize;
                row[edges[usize::from(failed)] as usize]
                    .add(&Band { lowest, values: vec![chance * UNIT] });
            }
            row
        };
        Ok((
            states.iter().zip(edges).map(row).collect(),
            states.iter().map(|state| self.count(state)).collect(),
        ))
    }
}

fn product(left: &[Row], right: &[Row], context: &Context) -> Result<Vec<Row>> {
    let (size, widest) = (
        right.len(),
        right.iter().flatten().map(|band| band.values.len()).max().unwrap_or(0) as f64,
    );
    let entries =
        context.map(Context::workers_for(widest * widest), left.len() * size, |index| {
            let mut sum = Band::default();
            for (first, onward) in left[index / size].iter().zip(right) {
                let second = &onward[index % size];
                if !first.values.is_empty() && !second.values.is_empty() {
                    sum.add(&first.plus((second, 1), CUTOFF, context)?);
                }
            }
            Ok(sum)
        })?;
    Ok(entries.chunks(size).map(<[Band]>::to_vec).collect())
}
