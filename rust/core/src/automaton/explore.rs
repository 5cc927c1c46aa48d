//! From a spec to its transfer matrix: a finite Markov chain imbedding.

use super::{Edges, Graph, Limits, Spec, Step, TransferMatrix, compile_steps};
use crate::context::Context;
use crate::error::{Error, Result};

/// What a state takes while it is explored, if its memory is short.
pub(crate) const BYTES_PER_STATE: f64 = 100.0;
/// The most states for one component where all positions are alike, and where they are not.
const WIDEST_UNIFORM: f64 = 4e6;
const WIDEST_VARYING: f64 = 2e5;

/// A spec without its memories. State 0 of the first layer is the first.
pub(super) struct Machine {
    pub edges: Vec<Edges>,
    pub endings: Vec<(bool, u32)>,
    /// Whether the last layer is the first again.
    pub repeats: bool,
}

/// The tables of a spec with about this many `states`, if it has at most `most` in all.
pub(crate) fn compile(
    spec: &dyn Spec,
    states: f64,
    n: usize,
    most: f64,
    context: &Context,
) -> Result<TransferMatrix> {
    let advice = spec.advice();
    let widest = if spec.period() == Some(1) { WIDEST_UNIFORM } else { WIDEST_VARYING };
    let (mut tables, mut most) = (None, most);
    if states <= widest {
        context.reserve(2.0 * BYTES_PER_STATE * states, advice)?;
        if spec.period() != Some(1) {
            most = most.min(
                context.memory_limit()
                    / if spec.period().is_some() { BYTES_PER_STATE } else { 40.0 },
            );
        }
        tables = TransferMatrix::new(
            spec,
            n,
            Limits { layer: widest as usize, all: most as usize },
            context,
        )?;
    }
    let in_all = if most < 1e300 { format!(", or {most:.0e} in all") } else { String::new() };
    tables.ok_or_else(|| {
        Error::TooLarge(format!(
            "this rule has more than {widest:.0e} states for a component{in_all}: {advice}"
        ))
    })
}

impl TransferMatrix {
    /// For `n` components, if that is within the limits.
    pub fn new(
        spec: &dyn Spec,
        n: usize,
        limits: Limits,
        context: &Context,
    ) -> Result<Option<Self>> {
        let Some(machine) = Machine::new(spec, n, limits, context)? else { return Ok(None) };
        let Machine { edges, endings, repeats } = machine;
        let first =
            if repeats { Step::arrange(&edges[edges.len() - 1], endings.len()) } else { vec![0] };
        let mut fresh = vec![first[0]];
        let (steps, positions) = compile_steps(edges, first, endings.len(), repeats, context)?;
        (0..steps.len())
            .for_each(|index| fresh.push(steps[index].successors[fresh[index] as usize][0]));
        let mut placed = endings.clone();
        positions
            .iter()
            .zip(endings)
            .for_each(|(&position, ending)| placed[position as usize] = ending);
        Ok(Some(Self { steps, fresh, endings: placed }))
    }
}

impl Machine {
    /// The least machine for `n` components, if exploring it is within the limits.
    pub fn new(
        spec: &dyn Spec,
        n: usize,
        limits: Limits,
        context: &Context,
    ) -> Result<Option<Self>> {
        let (period, repeats) = (spec.period().unwrap_or(n), spec.period().is_some());
        if period > limits.all {
            return Ok(None);
        }
        let (count, mut graph, mut position) =
            (period + usize::from(!repeats), Graph::new([spec.first()]), 0);
        while position < period
            && graph.edges.get(position).map_or(0, Vec::len) < graph.layers[position].len().max(1)
        {
            let next = (position + 1) % count;
            let fits = graph.follow(
                [position, next],
                |state, failed| spec.next(state, position, failed),
                limits,
                context,
            )?;
            // Long tables show early whether they will fit.
            if !fits
                || (position > 1000
                    && graph.size / (position + 1) > (limits.all / period).saturating_mul(2) + 1)
            {
                return Ok(None);
            }
            if !repeats {
                graph.layers[position] = Default::default();
            }
            position = next;
        }
        let ending = |state| context.spend(64).map(|()| (spec.accepts(state), spec.count(state)));
        let endings = graph.layers[period % count].iter().map(ending).collect::<Result<_>>()?;
        let mut machine = Self { edges: graph.edges, endings, repeats };
        if !spec.is_minimal() {
            machine.minimise(context)?;
        }
        Ok(Some(machine))
    }
}
