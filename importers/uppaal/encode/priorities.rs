//! Which steps must give way to others.

use super::steps::{Step, Transitions};
use crate::ids::{Map, OrderedSet};
use crate::importers::uppaal::model::Network;
use crate::logic::{Substitution, Term};

impl Step {
    fn outranks(&self, rank: usize) -> Term {
        Term::any(self.ranks.iter().filter(|(own, _)| *own > rank).map(|(_, takes_part)| takes_part.clone()))
    }
}

impl Transitions<'_> {
    /// For each step, the condition that no step of higher priority can be taken.
    pub(super) fn precedence(&self, network: &Network) -> Vec<Term> {
        if !network.has_priorities() {
            return vec![Term::bool(true); self.steps.len()];
        }
        let ranks: OrderedSet<usize> = network.processes.iter().map(|process| process.priority).collect();
        let mut known: Map<(usize, Option<usize>), Term> = Map::default();
        // Above a channel rank; or on it, and above a process rank.
        let mut enabled = |channel: usize, process: Option<usize>| {
            let rival = |step: &Step| match (network.priority(step.port.channel()).cmp(&channel), process) {
                (std::cmp::Ordering::Greater, None) => Some(step.taken_with(Term::bool(true))),
                (std::cmp::Ordering::Equal, Some(rank)) => Some(step.taken_with(step.outranks(rank))),
                _ => None,
            };
            // The copy has bound variables of its own, so it can stand inside any step.
            let mut renaming = Substitution::default();
            let own = |term: Term| if term.has_quantifier() { renaming.apply(&term) } else { term };
            let copy = || Term::any(self.steps.iter().filter_map(rival).map(own));
            known.entry((channel, process)).or_insert_with(copy).clone()
        };
        let is_certain = Substitution::default().apply(&self.doubt()).not();
        let unopposed = |step: &Step| {
            let channel = network.priority(step.port.channel());
            let by_process: Vec<Term> =
                ranks.iter().map(|&rank| step.outranks(rank).or(&enabled(channel, Some(rank)).not())).collect();
            Term::all(by_process).and(&enabled(channel, None).not()).and(&is_certain)
        };
        self.steps.iter().map(unopposed).collect()
    }
}
