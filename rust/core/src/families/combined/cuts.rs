//! The minimal cuts of a combined system.
//!
//! A *pattern* is a run, and for a dual a set that meets every run. The total rule gives the
//! minimal *heavy* sets. A cut needs either, or both.

use super::{Combined, Rule};
use crate::context::{Context, Price};
use crate::error::Result;
use crate::families::Family;
use crate::families::chain::Chain;
use crate::families::cuts::{Cuts, HeavySets, Patterns, complement};
use crate::number::Heaviest;
use crate::probability::Component;
use crate::weights::Scale;

pub(super) struct Joined {
    chain: Chain,
    scale: Scale,
    threshold: u128,
    is_dual: bool,
    needs_both: bool,
    patterns: Patterns,
    /// For "either": all heavy sets. For "both": those that complete the current pattern.
    heavy: Option<HeavySets>,
    /// The current pattern, if a cut needs both a pattern and the weight.
    base: Option<Vec<usize>>,
}

impl Cuts for Joined {
    fn next(&mut self, context: &Context) -> Result<Option<Vec<usize>>> {
        if self.needs_both { self.next_of_both(context) } else { self.next_of_either(context) }
    }
}

impl Joined {
    pub fn new(system: &Combined, is_dual: bool, context: &Context) -> Result<Self> {
        let (chain, scale) = (system.chain.clone(), system.scale().clone());
        let threshold = if is_dual { scale.dual_threshold() } else { scale.threshold };
        let (needs_both, patterns) =
            ((system.rule == Rule::And) != is_dual, chain.patterns(is_dual, context)?);
        let heavy =
            (!needs_both).then(|| HeavySets::new(&scale, threshold, &[], context)).transpose()?;
        Ok(Self { chain, scale, threshold, is_dual, needs_both, patterns, heavy, base: None })
    }

    /// The first pattern within `set`, in a fixed order.
    fn pattern_within(&self, set: &[usize]) -> Option<Vec<usize>> {
        let chain = &self.chain;
        match &self.patterns {
            Patterns::Listed(_) => chain.cuts_within(set).next().map(|start| chain.cut_at(start)),
            Patterns::Meeting(transversals) => transversals.first_within(set),
        }
    }

    /// The patterns that hold no smaller heavy set, then the heavy sets that hold no pattern.
    fn next_of_either(&mut self, context: &Context) -> Result<Option<Vec<usize>>> {
        let Self { ref chain, ref scale, threshold, is_dual, .. } = *self;
        while let Some(pattern) = self.patterns.next(context)? {
            let weight = scale.weight_in(&pattern);
            if pattern.iter().all(|&index| weight - scale.weight(index) < threshold) {
                return Ok(Some(pattern));
            }
        }
        let promising = |choices: &[Option<bool>]| {
            context.spend(chain.n as u64)?;
            if is_dual {
                let chosen: Vec<usize> =
                    (0..chain.n).filter(|&index| choices[index] == Some(true)).collect();
                return Ok(chain.cuts_within(&complement(&chosen, chain.n)).next().is_some());
            }
            // The heaviest way to finish without a run, so that the search has no dead ends.
            let component = |index: usize| Component {
                p: Heaviest((choices[index] != Some(true)).then_some(0)),
                q: Heaviest((choices[index] != Some(false)).then(|| scale.weight(index))),
            };
            Ok(chain.sweep(&component, Price::SCALED, context)?.works.0 >= Some(threshold))
        };
        self.heavy.as_mut().map_or(Ok(None), |heavy| heavy.next_if(promising, context))
    }

    /// Each pattern with just enough more weight, where the result is minimal and new.
    fn next_of_both(&mut self, context: &Context) -> Result<Option<Vec<usize>>> {
        let Self { ref scale, threshold, .. } = *self;
        loop {
            let found = self.heavy.as_mut().map_or(Ok(None), |heavy| heavy.next(context))?;
            let (Some(set), Some(base)) = (found, &self.base) else {
                let Some(pattern) = self.patterns.next(context)? else { return Ok(None) };
                (self.heavy, self.base) =
                    (Some(HeavySets::new(scale, threshold, &pattern, context)?), Some(pattern));
                continue;
            };
            let weight = scale.weight_in(&set);
            let is_spare = |&index: &usize| {
                let without =
                    || set.iter().copied().filter(|&other| other != index).collect::<Vec<_>>();
                weight - scale.weight(index) >= threshold
                    && self.pattern_within(&without()).is_some()
            };
            if set.len() == base.len()
                || (self.pattern_within(&set).as_ref() == Some(base) && !base.iter().any(is_spare))
            {
                return Ok(Some(set));
            }
        }
    }
}
