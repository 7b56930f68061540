//! Finds the arguments that can influence acceptance. The domains leave the others out of their nodes.

use crate::automaton::Automaton;
use crate::ids::{Map, Set};
use crate::logic::{PredicateId, Term};

/// For each predicate, the positions of its relevant arguments, in order.
pub(super) struct Relevance(Vec<Vec<usize>>);

impl Relevance {
    /// An argument is relevant if a condition reads it, or if it flows into a relevant argument. Conditions for which
    /// `is_trivial` holds in a predicate's rules are known to the domain, and read nothing.
    pub(super) fn of(automaton: &Automaton, is_trivial: impl Fn(PredicateId, &Term) -> bool) -> Relevance {
        let count = automaton.predicates.len();
        let mut seen: Vec<Set<Term>> = vec![Set::default(); count];
        let mut callers: Vec<Vec<(PredicateId, &Term)>> = vec![Vec::new(); count];
        let mut read: Vec<(PredicateId, &Term)> = Vec::new();
        for source in automaton.predicate_ids() {
            for body in automaton.predicates[source].bodies() {
                body.walk(&mut seen[source.index()], &mut |term| {
                    if let Some(target) = term.predicate() {
                        callers[target.index()].push((source, term));
                    }
                    read.extend(term.is_variable().then_some((source, term)));
                    term.predicate().is_none() && !is_trivial(source, term)
                });
            }
        }
        let positions: Vec<Map<&Term, usize>> =
            automaton.predicates.iter().map(|predicate| predicate.parameters.iter().zip(0..).collect()).collect();
        let mut relevant = vec![Vec::new(); count];
        while let Some((target, variable)) = read.pop() {
            let Some(&position) = positions[target.index()].get(variable) else { continue };
            relevant[target.index()].push(position);
            for &(source, atom) in &callers[target.index()] {
                atom.args()[position].walk(&mut seen[source.index()], &mut |term| {
                    read.extend(term.is_variable().then_some((source, term)));
                    true
                });
            }
        }
        relevant.iter_mut().for_each(|positions| positions.sort_unstable());
        Relevance(relevant)
    }

    pub(super) fn positions(&self, predicate: PredicateId) -> &[usize] {
        &self.0[predicate.index()]
    }

    /// A copy of the automaton without the irrelevant arguments.
    pub(super) fn slice(&self, automaton: &Automaton) -> Automaton {
        let keep = |predicate, terms: &[Term]| self.positions(predicate).iter().map(|&at| terms[at].clone()).collect();
        let mut sliced = automaton.clone();
        if automaton.predicate_ids().any(|id| self.positions(id).len() < automaton.predicates[id].parameters.len()) {
            let shorten = |atom: &Term| atom.with_args(atom.predicate().map_or(Vec::new(), |id| keep(id, atom.args())));
            sliced.rewrite(|formula| formula.map_atoms(shorten));
            automaton
                .predicate_ids()
                .for_each(|id| sliced.predicates[id].parameters = keep(id, &automaton.predicates[id].parameters));
        }
        sliced
    }

    /// Turns a formula over the sliced automaton into one over `automaton`, with any value for what was left out.
    pub(super) fn restore(&self, automaton: &Automaton, formula: &Term) -> Term {
        formula.map_atoms(|atom| {
            let Some(id) = atom.predicate() else { return atom.clone() };
            let arbitrary: Vec<Term> = automaton.predicates[id].parameters.iter().map(Term::fresh_copy).collect();
            let mut args = arbitrary.clone();
            self.positions(id).iter().zip(atom.args()).for_each(|(&at, arg)| args[at] = arg.clone());
            Term::exists(&arbitrary, Term::atom(id, args))
        })
    }

    /// Spreads values of the relevant arguments over all `arity` positions.
    pub(super) fn spread(&self, predicate: PredicateId, arity: usize, values: &[Option<i64>]) -> Vec<Option<i64>> {
        let mut all = vec![None; arity];
        self.positions(predicate).iter().zip(values).for_each(|(&at, &value)| all[at] = value);
        all
    }
}
