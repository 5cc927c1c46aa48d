//! From a spec to its tables.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{DEAD, Memory, Spec, Step, TransferMatrix};
use crate::context::Context;
use crate::error::{Error, Result};

/// What a state takes while it is explored, if its memory is short.
pub(crate) const BYTES_PER_STATE: f64 = 100.0;
/// The most states for one component where all positions are alike, and where they are not.
const WIDEST: (f64, f64) = (4e6, 2e5);

/// The states that can be reached. State 0 of the first layer is the first.
pub(super) struct Graph {
    /// For each position and state, the successors when the component works and when it fails.
    pub edges: Vec<Vec<[u32; 2]>>,
    pub endings: Vec<(bool, u32)>,
    /// Whether the last layer is the first again.
    pub repeats: bool,
}

/// The tables of a spec with about this many `states`, if it has at most `most` in all.
pub(crate) fn compile(
    spec: &dyn Spec,
    states: f64,
    (n, most): (usize, f64),
    context: &Context,
) -> Result<TransferMatrix> {
    let advice = "use a shorter window or lower counts, or for a window, unreliability_bounds or approximate()";
    let widest = if spec.period() == Some(1) { WIDEST.0 } else { WIDEST.1 };
    let (mut tables, mut most) = (None, most);
    if states <= widest {
        context.reserve(2.0 * BYTES_PER_STATE * states, advice)?;
        if spec.period() != Some(1) {
            most = most.min(
                context.memory_limit()
                    / if spec.period().is_some() { BYTES_PER_STATE } else { 40.0 },
            );
        }
        tables = TransferMatrix::new(spec, n, [widest as usize, most as usize], context)?;
    }
    tables.ok_or_else(|| Error::TooLarge(format!("this rule has more than {widest:.0e} states for a component, or {most:.0e} in all: {advice}")))
}

impl TransferMatrix {
    /// The tables for `n` components, unless they have more than `limits` states in one layer, or
    /// in all.
    pub fn new(
        spec: &dyn Spec,
        n: usize,
        limits: [usize; 2],
        context: &Context,
    ) -> Result<Option<Self>> {
        let Some(mut graph) = Graph::explore(spec, n, limits, context)? else { return Ok(None) };
        if !spec.is_minimal() {
            graph.minimise(context)?;
        }
        graph.compile(context).map(Some)
    }
}

impl Graph {
    fn explore(
        spec: &dyn Spec,
        n: usize,
        [widest, most]: [usize; 2],
        context: &Context,
    ) -> Result<Option<Self>> {
        let (period, repeats) = (spec.period().unwrap_or(n), spec.period().is_some());
        if period > most {
            return Ok(None);
        }
        let count = period + usize::from(!repeats);
        let mut layers = vec![IndexSet::<Memory, FxBuildHasher>::default()];
        let (mut edges, mut states): (Vec<Vec<[u32; 2]>>, _) = (Vec::new(), 0);
        layers[0].insert(spec.first());
        let mut position = 0;
        while position < period {
            if position == edges.len() {
                edges.push(Vec::new());
                layers.resize_with(count.min(position + 2), IndexSet::default);
            }
            if edges[position].len() == layers[position].len() {
                break;
            }
            let next = (position + 1) % count;
            if !repeats {
                let expected = layers[position].len();
                layers[next].reserve(expected + expected / 4);
            }
            while let Some(state) = layers[position].get_index(edges[position].len()).cloned() {
                // A memory too long to lie in its place counts as the states that it could be.
                let size = 1 + state.len() / 24;
                edges[position].push([false, true].map(|failed| {
                    let mut state = Memory::from_slice(&state);
                    let lives = spec.next(&mut state, position, failed);
                    if lives { layers[next].insert_full(state).0 as u32 } else { DEAD }
                }));
                states += size;
                if states > most || layers[next].len() > widest {
                    return Ok(None);
                }
                context.spend(64 * size as u64)?;
            }
            // Long tables show early whether they will fit.
            if position > 1000 && states / (position + 1) > (most / period).saturating_mul(2) + 1 {
                return Ok(None);
            }
            if !repeats {
                layers[position] = IndexSet::default();
            }
            position = next;
        }
        let last = &layers[period % count];
        let ending = |state| context.spend(64).map(|()| (spec.accepts(state), spec.count(state)));
        Ok(Some(Self { edges, endings: last.iter().map(ending).collect::<Result<_>>()?, repeats }))
    }

    fn compile(self, context: &Context) -> Result<TransferMatrix> {
        let last = self.edges.len() - 1;
        let mut sizes: Vec<usize> = self.edges[1..].iter().map(Vec::len).collect();
        sizes.push(self.endings.len());
        let first =
            if self.repeats { Step::arrange(&self.edges[last], sizes[last]) } else { vec![0] };
        let (mut positions, mut steps, mut fresh) = (first.clone(), Vec::new(), vec![first[0]]);
        for (index, (edges, targets)) in self.edges.into_iter().zip(sizes).enumerate() {
            let placed = Step::placed(&edges, &positions);
            positions = if self.repeats && index == last {
                first.clone()
            } else {
                Step::arrange(&placed, targets)
            };
            steps.push(Step::new(placed, &positions));
            fresh.push(steps[index].successors[fresh[index] as usize][0]);
            context.spend(32 * (edges.len() as u64 + 8))?;
        }
        let mut endings = self.endings.clone();
        positions
            .iter()
            .zip(self.endings)
            .for_each(|(&position, ending)| endings[position as usize] = ending);
        Ok(TransferMatrix { steps, fresh, endings })
    }
}
