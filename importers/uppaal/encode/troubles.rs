//! The ways in which evaluations go wrong.
//!
//! An evaluation is *in doubt* if it is cut off, or faults where faults count. Such a guard is not false, so nothing
//! happens that would need it to be: no broadcast without that receiver, no delay past an urgent channel, no step of a
//! network with priorities, and no deadlock.

use super::execute::Store;
use crate::ids::Map;
use crate::importers::uppaal::model::ChannelId;
use crate::logic::Term;

#[derive(Default)]
pub(super) struct Troubles {
    pub(super) faults: Vec<Term>,
    pub(super) cutoffs: Vec<Term>,
    /// By channel, when the guard of an edge that may name it is in doubt, and whether that edge sends.
    pub(super) doubts: Map<ChannelId, Vec<(Term, bool)>>,
}

pub(super) fn fault_of(store: &Store) -> Term {
    store.stuck.and(&store.cutoff.not())
}
