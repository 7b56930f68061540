//! Writes an inductive invariant as an SMT-LIB script that any solver can check.
//!
//! A set of atoms is an interpretation of the predicates, so they are declared as uninterpreted functions. The
//! invariant is a disjunction of cases. The script shows that the initial formula implies it, that each case with its
//! atoms replaced by their rules implies it, and that no case holds when exactly the final predicates are true.

use crate::automaton::{Automaton, EventId};
use crate::ids::{OrderedSet, Set};
use crate::limits::{Limits, Stop};
use crate::logic::print::{Dialect, Doc, Printer, smtlib_symbol};
use crate::logic::{PredicateId, Term};

#[derive(Default)]
pub(super) struct Invariant {
    /// The cases that the initial formula needs.
    pub(super) initial: Vec<Instance>,
    pub(super) cases: Vec<Case>,
}

/// The configurations that satisfy a positive formula for some values of its parameters.
pub(super) struct Case {
    pub(super) parameters: Vec<Term>,
    pub(super) formula: Term,
    /// The cases that its successors need. Naming only these keeps each check small.
    pub(super) successors: Vec<Instance>,
}

#[derive(PartialEq, Eq, Hash)]
pub(super) struct Instance {
    pub(super) case: usize,
    /// Values for its parameters, over the inputs and the parameters of the case before it. A solver is poor at
    /// finding these by itself.
    pub(super) arguments: Option<Vec<Term>>,
}

impl Case {
    pub(super) fn closed(formula: Term) -> Case {
        Case { parameters: Vec::new(), formula, successors: Vec::new() }
    }
}

struct Script<'a> {
    automaton: &'a Automaton,
    invariant: &'a Invariant,
    /// The predicates, then one function for each predicate and event with a rule, and then one for each case.
    names: Vec<String>,
    rules: OrderedSet<(PredicateId, EventId)>,
    reserved: Set<String>,
    text: String,
}

pub(super) fn script(automaton: &Automaton, invariant: &Invariant, limits: &Limits) -> Result<String, Stop> {
    let rules: OrderedSet<_> = automaton
        .predicate_ids()
        .flat_map(|id| automaton.predicates[id].rules.keys().map(move |&event| (id, event)))
        .collect();
    let predicates = automaton
        .predicates
        .iter()
        .enumerate()
        .map(|(at, predicate)| smtlib_symbol(&format!("p{at}"), &predicate.name));
    let functions = rules.iter().map(|(id, event)| {
        smtlib_symbol(&format!("rule{}_{}", id.index(), event.index()), &automaton.events[*event].name)
    });
    let cases = (0..invariant.cases.len()).map(|number| format!("case{number}"));
    let names = predicates.chain(functions).chain(cases).collect();
    let mut script = Script { automaton, invariant, names, rules, reserved: Set::default(), text: String::new() };
    script.comment("An inductive invariant that shows an automaton to be empty. Every check-sat must answer unsat.");
    script.define_automaton();
    script.comment("The cases of the invariant.");
    for (number, case) in invariant.cases.iter().enumerate() {
        limits.proceed()?;
        script.define(&format!("case{number}"), &case.parameters, &case.formula);
    }
    script.comment("Initiation: the initial formula implies the invariant.");
    script.check(&automaton.initial, &invariant.initial);
    for (number, case) in invariant.cases.iter().enumerate() {
        limits.proceed()?;
        script.comment(&format!("Step: every letter leads from case {number} into the invariant."));
        script
            .check(&Term::any(automaton.event_ids().map(|event| script.step(&case.formula, event))), &case.successors);
    }
    script.comment("Safety: no case accepts.");
    script.check(
        &Term::any(
            invariant.cases.iter().map(|case| Term::exists(&case.parameters, automaton.acceptance(&case.formula))),
        ),
        &[],
    );
    Ok(script.text)
}

impl Script<'_> {
    fn comment(&mut self, text: &str) {
        self.text.push_str(&format!("; {text}\n"));
    }

    fn define_automaton(&mut self) {
        let automaton = self.automaton;
        self.comment("The predicates.");
        for (predicate, name) in automaton.predicates.iter().zip(&self.names) {
            let sorts = predicate.parameters.iter().map(|parameter| Doc::word(format!("{:?}", parameter.sort())));
            Doc::call("declare-fun", [Doc::word(name), Doc::list(sorts), Doc::word("Bool")]).write_line(&mut self.text);
        }
        self.comment("The rules, as functions of the predicate's arguments and the event's data.");
        for (at, (id, event)) in self.rules.clone().into_iter().enumerate() {
            let variables = [&automaton.predicates[id].parameters[..], &automaton.events[event].inputs].concat();
            self.define(
                &self.names[automaton.predicates.len() + at].clone(),
                &variables,
                &automaton.predicates[id].body(event),
            );
        }
    }

    fn define(&mut self, name: &str, variables: &[Term], body: &Term) {
        let mut printer = Printer::new(Dialect::SmtLib, &self.names, &self.reserved);
        let parts = [Doc::word(name), printer.declare(variables), Doc::word("Bool"), printer.term(body)];
        Doc::call("define-fun", parts).write_line(&mut self.text);
    }

    /// The formula with each atom replaced by a call of its rule.
    fn step(&self, formula: &Term, event: EventId) -> Term {
        let data = &self.automaton.events[event].inputs;
        let call = |atom: &Term| {
            let function = self.automaton.predicates.len() + self.rules.get_index_of(&(atom.predicate()?, event))?;
            Some(Term::atom(PredicateId::new(function), [atom.args(), data].concat()))
        };
        formula.map_atoms(|atom| call(atom).unwrap_or(Term::bool(false)))
    }

    fn instance(&self, Instance { case, arguments }: &Instance) -> Term {
        let function = PredicateId::new(self.automaton.predicates.len() + self.rules.len() + case);
        let unknown: Vec<Term> = self.invariant.cases[*case].parameters.iter().map(Term::fresh_copy).collect();
        Term::exists(&unknown, Term::atom(function, arguments.clone().unwrap_or(unknown.clone())))
    }

    /// Asserts `premise` and the negation of each of the instances, with a constant for each free variable.
    fn check(&mut self, premise: &Term, instances: &[Instance]) {
        let excluded: OrderedSet<Term> =
            instances.iter().collect::<OrderedSet<_>>().iter().map(|instance| self.instance(instance)).collect();
        let mut printer = Printer::new(Dialect::SmtLib, &self.names, &self.reserved);
        self.text.push_str("(push)\n");
        for variable in excluded.iter().chain([premise]).flat_map(Term::free_variables).collect::<OrderedSet<_>>() {
            Doc::call("declare-const", printer.declaration(&variable)).write_line(&mut self.text);
        }
        Doc::call("assert", [printer.term(premise)]).write_line(&mut self.text);
        for instance in &excluded {
            Doc::call("assert", [Doc::call("not", [printer.term(instance)])]).write_line(&mut self.text);
        }
        self.text.push_str("(check-sat)\n(pop)\n");
    }
}
