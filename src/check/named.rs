//! A proof that looks only at the threads or values that a formula names.
//!
//! What the initial formula demands of all is demanded of those that its existential quantifiers pick. That adds words,
//! and leaves configurations without a quantifier, which a search often goes through.

use super::equality::{self, Sliced};
use super::quantifiers::for_named;
use super::search::{Budget, Outcome};
use super::smt;
use crate::automaton::Automaton;
use crate::limits::Stop;
use crate::logic::{Op, Term};

pub(super) fn over_equality(automaton: &Automaton, budget: Budget) -> Result<Outcome, Stop> {
    prove(automaton, budget, |weaker| equality::exact(&Sliced::of(weaker)?, budget))
}

pub(super) fn over_smt(automaton: &Automaton, budget: Budget) -> Result<Outcome, Stop> {
    prove(automaton, budget, |weaker| smt::impact(weaker, budget))
}

/// Gives up unless it has a proof.
fn prove(
    automaton: &Automaton,
    budget: Budget,
    search: impl FnOnce(&Automaton) -> Result<Outcome, Stop>,
) -> Result<Outcome, Stop> {
    if automaton.initial.subterms(|part| *part.op() == Op::Forall).is_empty() {
        return Err(Stop::Work);
    }
    budget.limits.spend(automaton.pass_work())?;
    let initial = for_named(&automaton.initial, budget.limits)?;
    let weaker = Automaton { initial: Term::exists(&initial.free_variables(), initial), ..automaton.clone() };
    match search(&weaker) {
        Err(stop) if stop.is_users() => Err(stop),
        proof @ Ok(Outcome::Empty(_)) => proof,
        _ => Err(Stop::Work),
    }
}
