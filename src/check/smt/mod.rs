//! The smt domain, for any linear arithmetic: labels are formulas, and a solver compares them.
//!
//! Two engines share its unfolding. `impact` strengthens the labels along a spurious path with interpolants.
//! `antichain` collects the interpolants as predicates, and builds each label from those.

mod abstraction;
mod annotation;
mod control;
mod families;
mod shapes;
mod unfolding;

use self::abstraction::PredicateAbstraction;
use self::annotation::LazyAnnotation;
use self::unfolding::Unfolding;
use super::search::{Budget, Outcome, search};
use crate::automaton::Automaton;
use crate::limits::Stop;
use crate::solver::with_solver;

pub(super) fn impact(automaton: &Automaton, budget: Budget) -> Result<Outcome, Stop> {
    with_solver(budget.limits, |solver| search(LazyAnnotation(Unfolding::new(automaton, solver)), budget))
}

pub(super) fn antichain(automaton: &Automaton, budget: Budget) -> Result<Outcome, Stop> {
    with_solver(budget.limits, |solver| search(PredicateAbstraction::new(Unfolding::new(automaton, solver)), budget))
}
