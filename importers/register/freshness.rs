//! Encodes `fresh(v)`, which speaks of all earlier letters, and so is beyond any finite set of registers.
//!
//! A letter gets a Boolean *flag* for each parameter that a guard asks about, and the guard reads that. A monitor beside
//! the model and the specification admits only the words whose flags are right. Each value that a letter carries leaves an
//! atom `seen`, which refuses a true flag. Every value starts with an atom `unseen`, which refuses a false one until a
//! letter carries it. So each word of the source has exactly one word with flags, and the specification can still be
//! complemented. Only `unseen` needs a quantifier, and most proofs can do without it.

use super::model::RegisterAutomaton;
use crate::automaton::{Automaton, Event, EventId};
use crate::ids::{OrderedSet, Set, unused_name};
use crate::logic::{Role, Sort, Term};

/// The letters in which an automaton looks for a value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum History {
    Whole,
    /// Without the hidden ones, which the specification does not see.
    Observed,
}

#[derive(PartialEq, Eq, Hash)]
struct Flag {
    event: String,
    parameter: usize,
    history: History,
}

pub(super) struct Freshness {
    flags: OrderedSet<Flag>,
    /// The hidden events that carry values.
    hidden: Set<String>,
    sort: Sort,
    has_arithmetic: bool,
}

/// The variables that stand for the data of one event.
pub(super) struct Inputs {
    /// The values, and then the flags.
    pub(super) all: Vec<Term>,
    /// By parameter, the flag for one history, if a guard asks.
    pub(super) is_fresh: Vec<Option<Term>>,
}

impl Freshness {
    pub(super) fn new(
        model: &RegisterAutomaton,
        specification: Option<&RegisterAutomaton>,
        hidden: &[String],
        sort: Sort,
    ) -> Freshness {
        let hidden = hidden.iter().filter(|&event| !model.events[event].parameters.is_empty()).cloned().collect();
        let has_arithmetic = std::iter::once(model).chain(specification).any(|own| own.sort.is_some());
        let mut freshness = Freshness { flags: OrderedSet::default(), hidden, sort, has_arithmetic };
        freshness.add_flags(model, History::Whole);
        if let Some(specification) = specification {
            freshness.add_flags(specification, freshness.specifications_history());
        }
        freshness
    }

    fn add_flags(&mut self, automaton: &RegisterAutomaton, history: History) {
        for transition in automaton.components.iter().flat_map(|component| &component.transitions) {
            let (event, _) = automaton.events.get_index(transition.event).expect("a transition has one of the events");
            for parameter in transition.guard.fresh_parameters() {
                self.flags.insert(Flag { event: event.clone(), parameter, history });
            }
        }
    }

    pub(super) fn specifications_history(&self) -> History {
        if self.hidden.is_empty() { History::Whole } else { History::Observed }
    }

    pub(super) fn is_needed(&self) -> bool {
        !self.flags.is_empty()
    }

    fn flags_of(&self, event: &str) -> impl Iterator<Item = &Flag> {
        self.flags.iter().filter(move |flag| flag.event == event)
    }

    pub(super) fn inputs(&self, event: &str, parameters: &[String], history: History) -> Inputs {
        let mut all: Vec<Term> = parameters.iter().map(|name| Term::variable(name, Role::Input, self.sort)).collect();
        let mut is_fresh = vec![None; parameters.len()];
        for flag in self.flags_of(event) {
            let wanted = format!("{}.fresh", parameters[flag.parameter]);
            let name = unused_name(&wanted, |name| all.iter().any(|input| input.name() == name));
            let variable = Term::variable(&name, Role::Input, Sort::Bool);
            if flag.history == history {
                is_fresh[flag.parameter] = Some(variable.clone());
            }
            all.push(variable);
        }
        Inputs { all, is_fresh }
    }

    /// The words of the automaton whose flags are right.
    pub(super) fn monitored(&self, mut automaton: Automaton) -> Automaton {
        let histories: OrderedSet<History> = self.flags.iter().map(|flag| flag.history).collect();
        for history in histories {
            self.add_monitor(&mut automaton, history);
        }
        automaton
    }

    fn letters(&self, automaton: &Automaton, history: History) -> Vec<Letter> {
        let letter = |event: EventId| {
            let Event { name, inputs, .. } = &automaton.events[event];
            let (values, flags) = inputs.split_at(inputs.len() - self.flags_of(name).count());
            let own = self.flags_of(name).zip(flags).filter(|(flag, _)| flag.history == history);
            let asked = own.map(|(flag, input)| (values[flag.parameter].clone(), input.clone())).collect();
            let is_in_history = history == History::Whole || !self.hidden.contains(&**name);
            Letter { event, carried: if is_in_history { values.to_vec() } else { Vec::new() }, asked }
        };
        automaton.event_ids().map(letter).collect()
    }

    fn add_monitor(&self, automaton: &mut Automaton, history: History) {
        let (letters, value) = (self.letters(automaton, history), Term::variable("value", Role::Parameter, self.sort));
        let recording = automaton.add_helper("recording", Vec::new(), true);
        let [seen, unseen] = ["seen", "unseen"].map(|name| automaton.add_helper(name, vec![value.clone()], true));
        let of = |predicate, value: &Term| Term::atom(predicate, vec![value.clone()]);
        let records = Term::atom(recording, Vec::new());
        for letter in &letters {
            let recorded = Term::all(letter.carried.iter().map(|carried| of(seen, carried)));
            let is_carried = Term::any(letter.carried.iter().map(|carried| carried.equals(&value)));
            automaton.add_rule(recording, letter.event, recorded.and(&records), None);
            automaton.add_rule(seen, letter.event, letter.flags(&value, false).and(&of(seen, &value)), None);
            let rest = is_carried.or(&of(unseen, &value));
            automaton.add_rule(unseen, letter.event, letter.flags(&value, true).and(&rest), None);
        }
        let any = Term::fresh("value", self.sort);
        let all_unseen = Term::forall(std::slice::from_ref(&any), of(unseen, &any));
        automaton.initial = Term::all([automaton.initial.clone(), records, all_unseen]);
        if self.has_arithmetic {
            self.name_first_repeat(automaton, &letters);
        }
    }

    /// Lets the initial formula name the first value whose flag is false. That changes no word, but with arithmetic a
    /// proof can use `unseen` only for named values, and this one shows that a counter never repeats.
    fn name_first_repeat(&self, automaton: &mut Automaton, letters: &[Letter]) {
        let value = Term::variable("value", Role::Parameter, self.sort);
        let repeats = automaton.add_helper("repeats-first", vec![value.clone()], true);
        for letter in letters {
            let are_all_fresh = Term::all(letter.asked.iter().map(|(_, flag)| flag.clone()));
            let is_repeat = letter.flags(&value, true).not();
            let body = is_repeat.or(&are_all_fresh.and(&Term::atom(repeats, vec![value.clone()])));
            automaton.add_rule(repeats, letter.event, body, None);
        }
        let first = Term::fresh("repeat", self.sort);
        let named = Term::exists(std::slice::from_ref(&first), Term::atom(repeats, vec![first.clone()]));
        automaton.initial = automaton.initial.and(&named);
    }
}

/// A letter as one history sees it.
struct Letter {
    event: EventId,
    /// The values that it adds to the history.
    carried: Vec<Term>,
    /// Values with their flags.
    asked: Vec<(Term, Term)>,
}

impl Letter {
    /// Wherever it carries the value, its flag is as given.
    fn flags(&self, value: &Term, is_fresh: bool) -> Term {
        Term::all(self.asked.iter().map(|(own, flag)| own.equals(value).implies(&flag.is(is_fresh))))
    }
}
