//! The equality domain, for register and predicate automata. It makes no solver calls, and has three methods.
//!
//! `lazy` keeps only the equalities that matter, and suits many registers. `exact` tells all patterns of equalities apart,
//! and so can take quantifiers. `bisimulation` shows two deterministic automata equivalent, however they permute their
//! registers.

mod bisimulation;
mod cover;
mod exact;
mod facts;
mod lazy;
mod state;

pub(super) use self::bisimulation::bisimulation;
pub(super) use self::exact::exact;
pub(super) use self::facts::Signature;
pub(super) use self::lazy::lazy;
use super::certificate::Case;
use super::relevance::Relevance;
use crate::automaton::Automaton;
use crate::limits::Stop;
use crate::logic::Term;

/// An automaton without its irrelevant arguments, which has been found to compare the others only for equality.
pub(super) struct Sliced<'a> {
    original: &'a Automaton,
    relevance: Relevance,
    automaton: Automaton,
    signature: Signature,
}

impl<'a> Sliced<'a> {
    pub(super) fn of(original: &'a Automaton) -> Result<Self, Stop> {
        let relevance = Relevance::of(original, |_, _| false);
        let automaton = relevance.slice(original);
        Ok(Sliced { original, signature: Signature::of(&automaton)?, relevance, automaton })
    }

    /// A closed formula over the sliced automaton, as a case of a certificate for the original.
    fn case(&self, formula: &Term) -> Case {
        Case::closed(self.relevance.restore(self.original, formula))
    }
}
