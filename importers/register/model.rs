//! A register automaton, or a network of them, as all formats describe it.

use crate::ids::{OrderedMap, OrderedSet};
use crate::importers::misspellings::Name;
use crate::logic::{Rational, Sort};
use crate::text::{Source, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Register(usize),
    Parameter(usize),
    /// A value that the transition picks.
    Guess(usize),
}

/// A linear expression. It is empty if one of its registers is.
#[derive(Clone, Debug, Default)]
pub(super) struct Sum {
    pub(super) parts: Vec<(Rational, Operand)>,
    pub(super) constant: Rational,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Comparison {
    Eq,
    Le,
    Lt,
}

#[derive(Clone, Debug)]
pub(super) enum Guard {
    /// False if either side is empty.
    Compare(Sum, Comparison, Sum),
    IsEmpty(Sum),
    /// No earlier letter that the automaton has seen has carried the value of this parameter.
    Fresh(usize),
    Not(Box<Guard>),
    Junction {
        conjunctive: bool,
        parts: Vec<Guard>,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Transition {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) event: usize,
    /// Like the assignments, it sees the registers before the step.
    pub(super) guard: Guard,
    /// `None` empties the register.
    pub(super) assignments: Vec<(usize, Option<Sum>)>,
    pub(super) guesses: usize,
    /// The guard and the assignments as the source has them.
    pub(super) guard_text: String,
    pub(super) assignment_text: String,
}

pub(super) struct Component {
    pub(super) name: String,
    pub(super) states: OrderedSet<String>,
    pub(super) initial: Vec<usize>,
    pub(super) accepting: Vec<bool>,
    /// The events that cannot happen without it.
    pub(super) events: OrderedSet<usize>,
    pub(super) transitions: Vec<Transition>,
}

#[derive(Clone)]
pub(super) struct Event {
    /// The name in the source. It differs from the key only where one name has two arities.
    pub(super) spelling: String,
    pub(super) parameters: Vec<String>,
    pub(super) span: Span,
}

#[derive(Clone)]
pub(super) enum Initial {
    Empty,
    Any,
    Value(Rational),
}

pub(super) struct RegisterAutomaton {
    pub(super) source: Source,
    /// None if data are only compared for equality, and so may be of either sort.
    pub(super) sort: Option<Sort>,
    pub(super) events: OrderedMap<String, Event>,
    /// Whether the file leaves the name of its one event open.
    pub(super) is_anonymous: bool,
    pub(super) registers: OrderedMap<String, Initial>,
    /// A condition on the initial values.
    pub(super) assumption: Guard,
    pub(super) components: Vec<Component>,
    /// A network hides the events that the specification does not list.
    pub(super) is_network: bool,
}

impl RegisterAutomaton {
    /// Without events, registers or components so far.
    pub(super) fn new(source: &Source, sort: Option<Sort>) -> RegisterAutomaton {
        RegisterAutomaton {
            source: source.clone(),
            sort,
            events: OrderedMap::default(),
            is_anonymous: false,
            registers: OrderedMap::default(),
            assumption: Guard::all(Vec::new()),
            components: Vec::new(),
            is_network: false,
        }
    }

    pub(super) fn event_names(&self) -> Vec<Name<'_>> {
        self.events.values().map(|event| (&*event.spelling, (!self.is_anonymous).then_some(event.span))).collect()
    }

    /// The states of a specification that allow every word, where it marks none as accepting. A version of the model has
    /// them for reasons of its own.
    pub(super) fn sinks(&self, model: &RegisterAutomaton) -> Vec<usize> {
        let [only] = &self.components[..] else { return Vec::new() };
        if only.accepting.contains(&false) {
            return Vec::new();
        }
        let mut loops = vec![OrderedSet::default(); only.states.len()];
        for Transition { from, to, event, guard, .. } in &only.transitions {
            let is_unguarded = matches!(guard, Guard::Junction { conjunctive: true, parts } if parts.is_empty());
            loops[*from].extend((from == to && is_unguarded).then_some(*event));
        }
        let is_in_model = |state: usize| model.components.iter().any(|own| own.states.contains(&only.states[state]));
        let is_sink = |&state: &usize| loops[state].len() == self.events.len() && !only.initial.contains(&state);
        (0..only.states.len()).filter(is_sink).filter(|&state| !is_in_model(state)).collect()
    }
}

impl Sum {
    pub(super) fn of(operand: Operand) -> Sum {
        Sum { parts: vec![(Rational::ONE, operand)], constant: Rational::ZERO }
    }

    pub(super) fn number(constant: Rational) -> Sum {
        Sum { parts: Vec::new(), constant }
    }

    /// The operand, if it is nothing more.
    pub(super) fn as_operand(&self) -> Option<Operand> {
        match &self.parts[..] {
            [(factor, only)] if factor.is_one() && self.constant.is_zero() => Some(*only),
            _ => None,
        }
    }

    pub(super) fn scaled(self, factor: &Rational) -> Sum {
        let parts = self.parts.into_iter().map(|(own, operand)| (own * factor, operand)).collect();
        Sum { parts, constant: self.constant * factor }
    }

    /// Each operand occurs once in the result. One whose factors cancel stays, since it may be empty.
    pub(super) fn plus(mut self, other: Sum) -> Sum {
        for (factor, operand) in other.parts {
            match self.parts.iter_mut().find(|(_, own)| *own == operand) {
                Some((own, _)) => *own += factor,
                None => self.parts.push((factor, operand)),
            }
        }
        Sum { parts: self.parts, constant: self.constant + other.constant }
    }

    pub(super) fn equals(&self, other: &Sum) -> Guard {
        Guard::Compare(self.clone(), Comparison::Eq, other.clone())
    }

    pub(super) fn differs(&self, other: &Sum) -> Guard {
        Guard::Not(self.equals(other).into())
    }
}

impl Guard {
    pub(super) fn all(parts: Vec<Guard>) -> Guard {
        Guard::Junction { conjunctive: true, parts }
    }

    pub(super) fn any(parts: Vec<Guard>) -> Guard {
        Guard::Junction { conjunctive: false, parts }
    }

    /// Those of which it asks whether they are fresh.
    pub(super) fn fresh_parameters(&self) -> Vec<usize> {
        match self {
            Guard::Fresh(parameter) => vec![*parameter],
            Guard::Not(inner) => inner.fresh_parameters(),
            Guard::Junction { parts, .. } => parts.iter().flat_map(Guard::fresh_parameters).collect(),
            Guard::Compare(..) | Guard::IsEmpty(_) => Vec::new(),
        }
    }
}

impl Component {
    /// The only one of an automaton with so many events, in a format whose states all accept.
    pub(super) fn accepting_all(
        states: OrderedSet<String>,
        initial: usize,
        events: usize,
        transitions: Vec<Transition>,
    ) -> Component {
        let (accepting, events) = (vec![true; states.len()], (0..events).collect());
        Component { name: String::new(), states, initial: vec![initial], accepting, events, transitions }
    }

    pub(super) fn title(&self) -> String {
        if self.name.is_empty() { "automaton".into() } else { self.name.clone() }
    }

    /// As in `idle → busy`, after the component's name if it has one.
    pub(super) fn describe(&self, transition: &Transition) -> String {
        let owner = if self.name.is_empty() { String::new() } else { format!("{}: ", self.name) };
        format!("{owner}{} → {}", self.states[transition.from], self.states[transition.to])
    }
}
