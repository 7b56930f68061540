//! Registers become arguments, each with a Boolean beside it if it can be empty. One automaton gets a predicate for each
//! state. A network gets one predicate, with the states of its components as further arguments.

use super::freshness::{Freshness, History, Inputs};
use super::model::{Comparison, Component, Guard, Initial, Operand, RegisterAutomaton, Sum, Transition};
use crate::automaton::{Automaton, EventId};
use crate::ids::unused_name;
use crate::importers::choice::Choice;
use crate::logic::{PredicateId, Role, Sort, Term};

/// A register's contents. An empty one holds 0, so that all empty ones are alike.
#[derive(Clone)]
struct Slot {
    is_set: Term,
    value: Term,
}

#[derive(Clone)]
struct Frame {
    states: Vec<Term>,
    registers: Vec<Slot>,
}

struct Encoder<'a> {
    source: &'a RegisterAutomaton,
    sort: Sort,
    can_be_empty: Vec<bool>,
}

/// The values of the operands.
struct Scope<'a> {
    registers: &'a [Slot],
    inputs: &'a Inputs,
    guesses: &'a [Term],
    sort: Sort,
}

impl Scope<'_> {
    fn slot(&self, sum: Option<&Sum>) -> Slot {
        let Some(sum) = sum else { return Slot { is_set: Term::bool(false), value: Term::number(0, self.sort) } };
        if let Some(only) = sum.as_operand() {
            return self.operand(&only);
        }
        let (mut all_set, mut parts) = (Term::bool(true), vec![Term::number(sum.constant.clone(), self.sort)]);
        for (factor, operand) in &sum.parts {
            let Slot { is_set, value } = self.operand(operand);
            all_set = all_set.and(&is_set);
            parts.push(Term::number(factor.clone(), self.sort).times(&value));
        }
        Slot { is_set: all_set, value: Term::sum(&parts) }
    }

    fn operand(&self, operand: &Operand) -> Slot {
        match *operand {
            Operand::Parameter(at) => Slot { is_set: Term::bool(true), value: self.inputs.all[at].clone() },
            Operand::Guess(at) => Slot { is_set: Term::bool(true), value: self.guesses[at].clone() },
            Operand::Register(at) => self.registers[at].clone(),
        }
    }

    fn formula(&self, guard: &Guard) -> Term {
        match guard {
            Guard::Not(inner) => self.formula(inner).not(),
            Guard::Junction { conjunctive, parts } => {
                Term::junction(*conjunctive, parts.iter().map(|part| self.formula(part)))
            }
            Guard::IsEmpty(sum) => self.slot(Some(sum)).is_set.not(),
            Guard::Fresh(at) => self.inputs.is_fresh[*at].clone().expect("each such guard has its flag"),
            Guard::Compare(left, comparison, right) => {
                let (left, right) = (self.slot(Some(left)), self.slot(Some(right)));
                let holds = match comparison {
                    Comparison::Eq => left.value.equals(&right.value),
                    Comparison::Le => left.value.le(&right.value),
                    Comparison::Lt => left.value.lt(&right.value),
                };
                Term::all([left.is_set, right.is_set, holds])
            }
        }
    }
}

pub(super) fn encode(source: &RegisterAutomaton, sort: Sort, freshness: &Freshness, history: History) -> Automaton {
    let encoder = Encoder { source, sort, can_be_empty: can_be_empty(source) };
    let (mut automaton, parameters) = (Automaton::default(), encoder.parameters());
    let mut inputs = Vec::new();
    for (name, event) in &source.events {
        let own = freshness.inputs(name, &event.parameters, history);
        automaton.add_event(name, own.all.clone());
        inputs.push(own);
    }
    automaton.initial = encoder.initial();
    if let [only] = &source.components[..] {
        for (name, &is_final) in only.states.iter().zip(&only.accepting) {
            automaton.add_predicate(name, encoder.arguments(&parameters), is_final);
        }
        for transition in &only.transitions {
            let event = EventId::new(transition.event);
            let frame = Frame { states: vec![Term::int(transition.from as i64)], ..parameters.clone() };
            let body = encoder.step(&frame, &inputs[transition.event], &[(0, vec![transition])]);
            automaton.add_rule(PredicateId::new(transition.from), event, body, Some(&only.describe(transition)));
        }
        return automaton;
    }
    let network = automaton.add_predicate("network", encoder.arguments(&parameters), false);
    let mut participants: Vec<Vec<(usize, Vec<&Transition>)>> = vec![Vec::new(); source.events.len()];
    for (number, component) in source.components.iter().enumerate() {
        for &event in &component.events {
            participants[event]
                .push((number, component.transitions.iter().filter(|transition| transition.event == event).collect()));
        }
    }
    for (event, participants) in automaton.event_ids().zip(&participants) {
        let inputs = &inputs[event.index()];
        match &participants[..] {
            [] => {}
            [(number, transitions)] => {
                for transition in transitions {
                    let comment = source.components[*number].describe(transition);
                    let body = encoder.step(&parameters, inputs, &[(*number, vec![transition])]);
                    automaton.add_rule(network, event, body, Some(&comment));
                }
            }
            _ => automaton.add_rule(network, event, encoder.step(&parameters, inputs, participants), None),
        }
    }
    let states = source.components.iter().zip(&parameters.states);
    let accepts = states.filter(|(component, _)| component.accepting.contains(&false)).map(|(component, state)| {
        let accepting = (0..).zip(&component.accepting).filter(|(_, accepts)| **accepts);
        Term::any(accepting.map(|(number, _)| state.equals(&Term::int(number))))
    });
    automaton.accept_when(&[Term::all(accepts)]);
    automaton
}

fn can_be_empty(source: &RegisterAutomaton) -> Vec<bool> {
    let mut empty: Vec<bool> = source.registers.values().map(|initial| matches!(initial, Initial::Empty)).collect();
    let transitions = || source.components.iter().flat_map(|component| &component.transitions);
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (register, value) in transitions().flat_map(|transition| &transition.assignments) {
            let reads_empty = |sum: &Sum| {
                sum.parts.iter().any(|(_, operand)| matches!(*operand, Operand::Register(other) if empty[other]))
            };
            if !empty[*register] && value.as_ref().is_none_or(reads_empty) {
                (empty[*register], changed) = (true, true);
            }
        }
    }
    empty
}

/// One of the component's initial states. The variables that choose it join the unknowns.
fn initial_state(component: &Component, unknowns: &mut Vec<Term>) -> Term {
    let choice = Choice::among(component.initial.len(), &component.name);
    let states = component.initial.iter().map(|&state| Term::int(state as i64)).enumerate();
    let state = states.reduce(|(_, otherwise), (number, state)| (number, choice.is(number).ite(&state, &otherwise)));
    unknowns.extend(choice.variables);
    state.map_or(Term::int(0), |(_, state)| state)
}

impl Encoder<'_> {
    fn parameters(&self) -> Frame {
        let RegisterAutomaton { registers, components, .. } = self.source;
        let mut taken: crate::ids::Set<String> = registers.keys().cloned().collect();
        let mut generated = |wanted: &str, sort| {
            let name = unused_name(wanted, |name| taken.contains(name));
            taken.insert(name.clone());
            Term::variable(&name, Role::Parameter, sort)
        };
        let states = components.iter().map(|component| generated(&component.name, Sort::Int)).collect();
        let slot = |(name, &can_be_empty): (&String, &bool)| Slot {
            is_set: if can_be_empty { generated(&format!("{name}.set"), Sort::Bool) } else { Term::bool(true) },
            value: Term::variable(name, Role::Parameter, self.sort),
        };
        Frame { states, registers: registers.keys().zip(&self.can_be_empty).map(slot).collect() }
    }

    fn arguments(&self, frame: &Frame) -> Vec<Term> {
        let slots = frame.registers.iter().zip(&self.can_be_empty);
        let registers = slots
            .flat_map(|(slot, &can_be_empty)| can_be_empty.then_some(&slot.is_set).into_iter().chain([&slot.value]));
        frame.states.iter().filter(|_| frame.states.len() > 1).chain(registers).cloned().collect()
    }

    fn atom(&self, frame: &Frame) -> Term {
        let predicate = match &frame.states[..] {
            [only] => only.as_i64().expect("a single automaton's state is known"),
            _ => 0,
        };
        Term::atom(PredicateId::new(predicate as usize), self.arguments(frame))
    }

    fn initial(&self) -> Term {
        let mut unknowns = Vec::new();
        let slot = |(name, initial): (&String, &Initial)| match initial {
            Initial::Empty => Slot { is_set: Term::bool(false), value: Term::number(0, self.sort) },
            Initial::Value(value) => Slot { is_set: Term::bool(true), value: Term::number(value.clone(), self.sort) },
            Initial::Any => {
                unknowns.push(Term::fresh(name, self.sort));
                Slot { is_set: Term::bool(true), value: unknowns[unknowns.len() - 1].clone() }
            }
        };
        let registers: Vec<Slot> = self.source.registers.iter().map(slot).collect();
        let inputs = &Inputs { all: Vec::new(), is_fresh: Vec::new() };
        let assumed =
            Scope { registers: &registers, inputs, guesses: &[], sort: self.sort }.formula(&self.source.assumption);
        let start = |states| self.atom(&Frame { states, registers: registers.clone() });
        let starts = match &self.source.components[..] {
            [only] => Term::any(only.initial.iter().map(|&state| start(vec![Term::int(state as i64)]))),
            components if components.iter().any(|component| component.initial.is_empty()) => Term::bool(false),
            components => start(components.iter().map(|component| initial_state(component, &mut unknowns)).collect()),
        };
        Term::exists(&unknowns, assumed.and(&starts))
    }

    /// Each participant takes one of its listed transitions. Two that assign the same register must agree.
    fn step(&self, frame: &Frame, inputs: &Inputs, participants: &[(usize, Vec<&Transition>)]) -> Term {
        let (mut next, mut layers, mut all_guesses) = (frame.clone(), Vec::new(), Vec::new());
        let mut writes: Vec<Vec<(usize, Term, Slot)>> = vec![Vec::new(); frame.registers.len()];
        for (number, transitions) in participants {
            let rivals =
                |at: usize| transitions[..at].iter().filter(|other| other.from == transitions[at].from).count();
            let options = (0..transitions.len()).map(rivals).max().unwrap_or(0) + 1;
            let choice = Choice::among(options, &self.source.components[*number].name);
            let mut ways = Vec::new();
            for (at, transition) in transitions.iter().enumerate() {
                let guesses: Vec<Term> = (0..transition.guesses).map(|_| Term::fresh("guess", self.sort)).collect();
                let scope = Scope { registers: &frame.registers, inputs, guesses: &guesses, sort: self.sort };
                let is_chosen =
                    frame.states[*number].equals(&Term::int(transition.from as i64)).and(&choice.is(rivals(at)));
                ways.push(is_chosen.and(&scope.formula(&transition.guard)));
                // Some transition is taken, so an only one needs no condition.
                let is_taken = if transitions.len() == 1 { Term::bool(true) } else { is_chosen };
                next.states[*number] = is_taken.ite(&Term::int(transition.to as i64), &next.states[*number]);
                for (register, value) in &transition.assignments {
                    let (Slot { is_set, value }, old) = (scope.slot(value.as_ref()), &mut next.registers[*register]);
                    let value =
                        if value.is_variable() { value } else { is_set.ite(&value, &Term::number(0, self.sort)) };
                    *old = Slot { is_set: is_taken.ite(&is_set, &old.is_set), value: is_taken.ite(&value, &old.value) };
                    writes[*register].push((*number, is_taken.clone(), Slot { is_set, value }));
                }
                all_guesses.extend(guesses);
            }
            layers.push((choice.variables, Term::any(ways)));
        }
        let results = writes.iter().zip(&next.registers);
        let contested = results.filter(|(writes, _)| writes.iter().any(|(writer, ..)| *writer != writes[0].0));
        let agreements = contested.flat_map(|(writes, result)| {
            writes.iter().map(|(_, is_taken, slot)| {
                is_taken.implies(&slot.is_set.equals(&result.is_set).and(&slot.value.equals(&result.value)))
            })
        });
        let last = Term::all(agreements).and(&self.atom(&next));
        let body = layers.iter().rev().fold(last, |rest, (variables, valid)| Term::exists(variables, valid.and(&rest)));
        Term::exists(&all_guesses, body)
    }
}
