//! Finds the *control* arguments, such as locations: those that take few values. A node keeps their values as they are,
//! which spares the solver from rediscovering the control flow.

use crate::automaton::Automaton;
use crate::ids::{Map, Set};
use crate::logic::{Op, Sort, Term};

/// For each predicate and argument, whether it is control.
pub(super) fn control_arguments(automaton: &Automaton) -> Vec<Vec<bool>> {
    let inputs: Set<Sort> = automaton.events.iter().flat_map(|event| event.inputs.iter().map(Term::sort)).collect();
    let mark = |is_control: fn(Sort) -> bool| -> Vec<Vec<bool>> {
        let sorts = automaton.predicates.iter().map(|predicate| predicate.parameters.iter().map(Term::sort));
        sorts.map(|sorts| sorts.map(is_control).collect()).collect()
    };
    // With nothing but time to read, integers are the bounded variables of a timed model.
    if inputs.contains(&Sort::Real) && !inputs.contains(&Sort::Int) {
        return mark(|sort| sort != Sort::Real);
    }
    // Otherwise, an argument is control if only constants and other control arguments flow into it.
    let mut control = mark(|_| true);
    let atoms: Vec<Vec<Term>> =
        automaton.predicates.iter().map(|predicate| predicate.bodies().flat_map(Term::atoms).collect()).collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (source, predicate) in automaton.predicates.iter().enumerate() {
            let mut known: Map<Term, bool> =
                predicate.parameters.iter().cloned().zip(control[source].clone()).collect();
            for (atom, target) in atoms[source].iter().filter_map(|atom| Some((atom, atom.predicate()?))) {
                for (arg, is_control) in atom.args().iter().zip(&mut control[target.index()]) {
                    if *is_control && !takes_few_values(arg, &mut known) {
                        (*is_control, changed) = (false, true);
                    }
                }
            }
        }
    }
    control
}

fn takes_few_values(term: &Term, known: &mut Map<Term, bool>) -> bool {
    if let Some(&answer) = known.get(term) {
        return answer;
    }
    let answer = match term.op() {
        Op::Ite if term.sort() != Sort::Bool => term.args()[1..].iter().all(|branch| takes_few_values(branch, known)),
        _ => term.is_constant() || term.sort() == Sort::Bool,
    };
    known.insert(term.clone(), answer);
    answer
}
