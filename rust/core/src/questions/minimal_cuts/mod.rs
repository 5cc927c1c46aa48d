//! The minimal cuts of any system, found lazily.
//!
//! A *pattern* is a run or a block, and for a dual a set that meets every one of them. A total
//! rule gives the minimal *heavy* sets. A combined system joins the two families.

mod heavy;
mod transversals;

use heavy::HeavySets;
use transversals::Transversals;

use super::classes::complement;
use crate::chain::Chain;
use crate::number::Heaviest;
use crate::probability::Component;
use crate::structure::Structure;
use crate::weights::Scale;
use crate::{Context, Result, Rule, System};

const ADVICE: &str = "use a smaller system";

enum Patterns {
    Listed(Box<dyn Iterator<Item = Vec<usize>> + Send + Sync>),
    Meeting(Transversals),
}

/// The minimal sets of components whose failure fails a system.
pub struct MinimalCuts {
    system: System,
    patterns: Patterns,
    /// For "either": all heavy sets. For "both": those that complete the current pattern.
    heavy: Option<HeavySets>,
    /// The current pattern, if a cut needs both a pattern and the weight.
    base: Option<Vec<usize>>,
}

impl System {
    /// The minimal cuts, each as sorted indices.
    pub fn minimal_cuts(&self, context: &Context) -> Result<MinimalCuts> {
        let (structure, n) = (self.structure.clone(), self.size());
        let (chain, scale) = structure.rules().map_or((None, None), |rules| (rules.0, rules.1));
        let (cuts, longest, cells): (Box<dyn Iterator<Item = Vec<usize>> + Send + Sync>, _, _) =
            match (&*structure, chain) {
                (Structure::Lattice(lattice), _) => {
                    let longest = lattice.grid.blocks.iter().map(|block| block[0] * block[1]).max();
                    (
                        Box::new(lattice.grid.clone().into_cuts()),
                        longest.unwrap_or(0),
                        lattice.grid.cut_cells(),
                    )
                }
                (_, Some(chain)) if chain.start_limit() > 0 => {
                    let (own, longest) = (chain.clone(), chain.longest_span());
                    let starts =
                        (0..chain.start_limit()).filter_map(move |start| own.minimal_cut_at(start));
                    (Box::new(starts), longest, longest as f64 * chain.start_limit() as f64)
                }
                _ => (Box::new(std::iter::empty()), 0, 0.0),
            };
        let searched = if self.is_dual || scale.is_some() { n } else { longest };
        context.reserve(
            100.0 * searched as f64 + if self.is_dual { 32.0 * cells } else { 0.0 },
            ADVICE,
        )?;
        let has_patterns = chain.is_some() || scale.is_none();
        let patterns = match self.is_dual && has_patterns {
            true => Patterns::Meeting(Transversals::new(n, cuts, context)?),
            false => Patterns::Listed(cuts),
        };
        let mut cuts = MinimalCuts { system: self.clone(), patterns, heavy: None, base: None };
        if let Some(scale) = scale.filter(|_| !cuts.needs_both()) {
            cuts.heavy = Some(HeavySets::new(scale, cuts.threshold(scale), &[]));
        }
        Ok(cuts)
    }
}

impl MinimalCuts {
    /// The next cut.
    pub fn next(&mut self, context: &Context) -> Result<Option<Vec<usize>>> {
        let structure = self.system.structure.clone();
        let Some((chain, Some(scale), _)) = structure.rules() else {
            return self.next_pattern(context);
        };
        match chain {
            Some(chain) if self.needs_both() => self.next_of_both(chain, scale, context),
            _ => self.next_of_either(chain, scale, context),
        }
    }

    fn needs_both(&self) -> bool {
        matches!(&*self.system.structure, Structure::Combined(combined) if (combined.rule == Rule::And) != self.system.is_dual)
    }

    fn threshold(&self, scale: &Scale) -> u128 {
        if self.system.is_dual { scale.dual_threshold() } else { scale.threshold }
    }

    fn next_pattern(&mut self, context: &Context) -> Result<Option<Vec<usize>>> {
        context.advance(0)?;
        match &mut self.patterns {
            Patterns::Listed(cuts) => Ok(cuts.next()),
            Patterns::Meeting(transversals) => transversals.next(context),
        }
    }

    /// The first pattern within `set`, in a fixed order.
    fn pattern_within(&self, chain: &Chain, set: &[usize]) -> Option<Vec<usize>> {
        match &self.patterns {
            Patterns::Listed(_) => chain.cuts_within(set).next().map(|start| chain.cut_at(start)),
            Patterns::Meeting(transversals) => transversals.first_within(set),
        }
    }

    /// The patterns that hold no smaller heavy set, then the heavy sets that hold no pattern.
    fn next_of_either(
        &mut self,
        chain: Option<&Chain>,
        scale: &Scale,
        context: &Context,
    ) -> Result<Option<Vec<usize>>> {
        let (threshold, is_dual) = (self.threshold(scale), self.system.is_dual);
        while let Some(pattern) = self.next_pattern(context)? {
            let weight = scale.weight_in(&pattern);
            if pattern.iter().all(|&index| weight - scale.weight(index) < threshold) {
                return Ok(Some(pattern));
            }
        }
        let promising = |choices: &[Option<bool>]| {
            let Some(chain) = chain else { return Ok(true) };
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
            Ok(chain.sweep(component, context)?.works.0 >= Some(threshold))
        };
        self.heavy.as_mut().map_or(Ok(None), |heavy| heavy.next(scale, promising, context))
    }

    /// Each pattern with just enough more weight, where the result is minimal and new.
    fn next_of_both(
        &mut self,
        chain: &Chain,
        scale: &Scale,
        context: &Context,
    ) -> Result<Option<Vec<usize>>> {
        let threshold = self.threshold(scale);
        loop {
            let found = self
                .heavy
                .as_mut()
                .map_or(Ok(None), |heavy| heavy.next(scale, |_| Ok(true), context))?;
            let (Some(set), Some(base)) = (found, &self.base) else {
                let Some(pattern) = self.next_pattern(context)? else { return Ok(None) };
                (self.heavy, self.base) =
                    (Some(HeavySets::new(scale, threshold, &pattern)), Some(pattern));
                continue;
            };
            let weight = scale.weight_in(&set);
            let is_spare = |&index: &usize| {
                let without =
                    || set.iter().copied().filter(|&other| other != index).collect::<Vec<_>>();
                weight - scale.weight(index) >= threshold
                    && self.pattern_within(chain, &without()).is_some()
            };
            if set.len() == base.len()
                || (self.pattern_within(chain, &set).as_ref() == Some(base)
                    && !base.iter().any(is_spare))
            {
                return Ok(Some(set));
            }
        }
    }
}
