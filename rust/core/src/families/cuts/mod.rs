//! Lazy searches for minimal cuts, which the families put together.

mod heavy;
mod transversals;

pub(crate) use heavy::HeavySets;
pub(crate) use transversals::Transversals;

use crate::automaton::CutSearch;
use crate::context::Context;
use crate::error::Result;

pub(crate) const ADVICE: &str = "use a smaller system";

/// Minimal cuts, each as sorted indices.
pub(crate) trait Cuts: Send + Sync {
    fn next(&mut self, context: &Context) -> Result<Option<Vec<usize>>>;
}

/// Places at which there may be a cut. Most have one.
pub(crate) type Listed = Box<dyn Iterator<Item = Option<Vec<usize>>> + Send + Sync>;

/// Cuts that can be listed, or for a dual the sets that meet every one of them.
pub(crate) enum Patterns {
    Listed(Listed),
    Meeting(Transversals),
}

impl Patterns {
    /// For `n` components, in cuts of at most `longest` that together hold `cells`.
    pub fn new(
        listed: Listed,
        (n, longest, cells): (usize, usize, f64),
        is_dual: bool,
        context: &Context,
    ) -> Result<Self> {
        if !is_dual {
            context.reserve(100.0 * longest as f64, ADVICE)?;
            return Ok(Self::Listed(listed));
        }
        context.reserve(100.0 * n as f64 + 32.0 * cells, ADVICE)?;
        Transversals::new(n, Self::Listed(listed), context).map(Self::Meeting)
    }
}

impl Cuts for Patterns {
    fn next(&mut self, context: &Context) -> Result<Option<Vec<usize>>> {
        match self {
            Self::Listed(places) => {
                for cut in places {
                    context.spend(8 + cut.as_ref().map_or(0, Vec::len) as u64)?;
                    if cut.is_some() {
                        return Ok(cut);
                    }
                }
                Ok(None)
            }
            Self::Meeting(transversals) => transversals.next(context),
        }
    }
}

impl Cuts for CutSearch {
    fn next(&mut self, context: &Context) -> Result<Option<Vec<usize>>> {
        CutSearch::next(self, context)
    }
}

/// The components of `0..n` that are not in the sorted `set`.
pub(crate) fn complement(set: &[usize], n: usize) -> Vec<usize> {
    let mut set = set.iter().peekable();
    (0..n).filter(|index| set.next_if_eq(&index).is_none()).collect()
}
