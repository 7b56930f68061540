//! Resolves the names of a YAML file, and makes a `RegisterAutomaton` of it.

use std::cell::OnceCell;

use super::guard::Vocabulary;
use super::model::{Component, Event, Guard, Initial, Operand, RegisterAutomaton, Sum, Transition};
use super::yaml_file::{self as file, Entries, States};
use super::yaml_tree::Scalar;
use crate::ids::{Map, OrderedMap, OrderedSet};
use crate::logic::Sort;
use crate::text::{Diagnostic, Result, Source, Span, bail};

struct Reader<'a> {
    text: &'a str,
    automaton: RegisterAutomaton,
    /// The constants and the registers.
    vocabulary: Vocabulary,
    /// The same with each event's parameters.
    by_event: Vec<OnceCell<Vocabulary>>,
    /// By state, the register that takes a new value in the classical form.
    reassign: Map<&'a str, usize>,
    warnings: &'a mut Vec<Diagnostic>,
}

pub(super) fn read(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<RegisterAutomaton> {
    let text = source.text();
    let file::File { domain, alphabet, constants, registers, assume, reassign, components, own } = file::parse(text)?;
    let sort = match domain.as_ref().map(|domain| (&*domain.spelling, domain.span())) {
        None | Some(("equality", _)) => None,
        Some(("int", _)) => Some(Sort::Int),
        Some(("real", _)) => Some(Sort::Real),
        Some((other, span)) => {
            return Err(Diagnostic::at(span, format!("unknown domain `{other}`")).note("write equality, int or real"));
        }
    };
    let automaton = RegisterAutomaton {
        is_anonymous: alphabet.is_none(),
        is_network: components.is_some(),
        ..RegisterAutomaton::new(source, sort)
    };
    let mut reader = Reader {
        text,
        automaton,
        vocabulary: Vocabulary { names: OrderedMap::default(), sort, has_fresh: true },
        by_event: Vec::new(),
        reassign: Map::default(),
        warnings,
    };
    reader.declare_values(&constants, &registers)?;
    reader.declare_events(alphabet.as_ref())?;
    reader.by_event.resize_with(reader.automaton.events.len(), OnceCell::new);
    if let Some(assume) = &assume {
        reader.automaton.assumption = reader.vocabulary.guard(&assume.text())?;
    }
    for (state, register) in &reassign {
        reader.reassign.insert(&state.spelling, reader.register(register)?);
    }
    let has_states = [&own.initial, &own.accepting].into_iter().flatten().any(|states| states.as_null().is_none());
    let has_own = has_states || own.states.is_some() || own.transitions.is_some();
    match &components {
        Some(listed) if has_own || listed.is_empty() => {
            bail!(
                reader.key("components"),
                "a network needs components, and its states and transitions belong inside them"
            )
        }
        Some(listed) => listed.iter().try_for_each(|(name, component)| reader.component(Some(name), component))?,
        None => reader.component(None, &own)?,
    }
    for (state, _) in &reassign {
        let states = || reader.automaton.components.iter().flat_map(|component| &component.states);
        reader.index("state", state, states())?;
    }
    Ok(reader.automaton)
}

impl<'a> Reader<'a> {
    fn key(&self, key: &str) -> Span {
        self.text.find(key).map_or(Span::default(), |at| Span::new(at, at + key.len()))
    }

    fn unknown<'n>(&self, what: &str, name: &Scalar, known: impl IntoIterator<Item = &'n String>) -> Diagnostic {
        Diagnostic::unknown(what, &name.spelling, name.span(), known)
    }

    fn index<'n>(&self, what: &str, name: &Scalar, known: impl Iterator<Item = &'n String> + Clone) -> Result<usize> {
        known.clone().position(|other| *other == name.spelling).ok_or_else(|| self.unknown(what, name, known))
    }

    fn register(&self, name: &Scalar) -> Result<usize> {
        let registers = &self.automaton.registers;
        registers.get_index_of(&*name.spelling).ok_or_else(|| self.unknown("register", name, registers.keys()))
    }

    fn event(&self, name: &Scalar) -> Result<usize> {
        let events = &self.automaton.events;
        events.get_index_of(&*name.spelling).ok_or_else(|| self.unknown("event", name, events.keys()))
    }

    fn check_unused(&self, name: &Scalar) -> Result<()> {
        if self.vocabulary.names.contains_key(&*name.spelling)
            || ["any", "null", "true", "false"].contains(&&*name.spelling)
        {
            bail!(name.span(), "`{}` is already a register, a constant or a keyword", name.spelling);
        }
        Ok(())
    }

    /// None for `null`. Its other spellings in YAML give way to a name, such as a constant `NULL`.
    fn value(&self, value: &Scalar, vocabulary: &Vocabulary) -> Result<Option<Sum>> {
        if value.is_null && !vocabulary.names.contains_key(&*value.spelling) {
            return Ok(None);
        }
        vocabulary.value(&value.text())
    }

    fn declare_values(&mut self, constants: &Entries<Scalar>, registers: &Entries<Scalar>) -> Result<()> {
        for (name, value) in constants {
            self.check_unused(name)?;
            let value = self.vocabulary.literal(&value.spelling, value.span())?;
            self.vocabulary.names.insert(name.spelling.to_string(), Sum::number(value));
        }
        for (name, value) in registers {
            self.check_unused(name)?;
            let initial = match &*value.spelling {
                "any" => Initial::Any,
                _ => match self.value(value, &self.vocabulary)? {
                    None => Initial::Empty,
                    Some(sum) if sum.parts.is_empty() => Initial::Value(sum.constant),
                    Some(_) => bail!(value.span(), "a register starts as a number, a constant, `null` or `any`"),
                },
            };
            let (number, _) = self.automaton.registers.insert_full(name.spelling.to_string(), initial);
            // A register called `1`, as in the classical form, must not hide the number.
            if !name.spelling.starts_with(|first: char| first.is_ascii_digit()) {
                self.vocabulary.names.insert(name.spelling.to_string(), Sum::of(Operand::Register(number)));
            }
        }
        Ok(())
    }

    fn declare_events(&mut self, alphabet: Option<&Entries<Vec<Scalar>>>) -> Result<()> {
        if alphabet.is_none() {
            let event = Event { spelling: "read".into(), parameters: vec!["value".into()], span: Span::default() };
            self.automaton.events.insert("read".into(), event);
        }
        for (name, listed) in alphabet.into_iter().flatten() {
            let mut parameters = Vec::new();
            for parameter in listed {
                self.check_unused(parameter)?;
                if parameters.contains(&parameter.spelling.to_string()) {
                    bail!(parameter.span(), "the parameter `{}` is listed twice", parameter.spelling);
                }
                parameters.push(parameter.spelling.to_string());
            }
            let event = Event { spelling: name.spelling.to_string(), parameters, span: name.span() };
            self.automaton.events.insert(name.spelling.to_string(), event);
        }
        Ok(())
    }

    fn component(&mut self, name: Option<&Scalar>, listed: &file::Component) -> Result<()> {
        let missing = |key: &str| {
            Diagnostic::at(name.map_or(Span::default(), Scalar::span), format!("the key `{key}` is missing"))
        };
        let initial = listed.initial.as_ref().ok_or_else(|| missing("initial"))?.names();
        let transitions = listed.transitions.as_ref().ok_or_else(|| missing("transitions"))?;
        let sources = || transitions.iter().filter_map(|transition| transition.from.as_ref());
        let targets = || transitions.iter().filter_map(|transition| transition.to.as_ref());
        // `accepting: null` leaves the key out, unless a state has that name.
        let is_state = |name: &str| {
            let mut all = sources().chain(targets()).chain(initial).chain(listed.states.iter().flatten());
            all.any(|state| state.spelling == name)
        };
        let accepting = listed.accepting.as_ref().filter(|states| states.as_null().is_none_or(is_state));
        let accepting = accepting.map(States::names);
        // Unless they are listed, the states are those that transitions mention. A state on its own must be initial and
        // accepting, or it is taken for a misspelling.
        let is_intended = |state: &&Scalar| {
            transitions.is_empty()
                || accepting.is_some_and(|all| all.iter().any(|other| other.spelling == state.spelling))
        };
        let mentioned = sources().chain(targets()).chain(initial.iter().filter(is_intended));
        let states: OrderedSet<String> = match &listed.states {
            Some(states) => states.iter().map(|state| state.spelling.to_string()).collect(),
            None => mentioned.map(|state| state.spelling.to_string()).collect(),
        };
        let state =
            |name: &Scalar| states.get_index_of(&*name.spelling).ok_or_else(|| self.unknown("state", name, &states));
        let mut component = Component {
            name: name.map(|name| name.spelling.to_string()).unwrap_or_default(),
            initial: initial.iter().map(state).collect::<Result<_>>()?,
            accepting: vec![accepting.is_none(); states.len()],
            events: listed.events.iter().map(|event| self.event(event)).collect::<Result<_>>()?,
            transitions: transitions.iter().map(|own| self.transition(own, &state)).collect::<Result<_>>()?,
            states: states.clone(),
        };
        for name in accepting.unwrap_or_default() {
            component.accepting[state(name)?] = true;
        }
        component.events.extend(component.transitions.iter().map(|transition| transition.event));
        let mut entered: OrderedSet<String> =
            targets().chain(initial).map(|state| state.spelling.to_string()).collect();
        for source in sources().filter(|_| listed.states.is_none()) {
            if !entered.contains(&*source.spelling) {
                let warning =
                    Diagnostic::at(source.span(), format!("nothing leads to the state `{}`", source.spelling));
                self.warnings.push(warning.suggest(&source.spelling, &entered).warning());
                entered.insert(source.spelling.to_string());
            }
        }
        self.automaton.components.push(component);
        Ok(())
    }

    fn transition(&self, listed: &file::Transition, state: &impl Fn(&Scalar) -> Result<usize>) -> Result<Transition> {
        let (from, to) = (listed.from.as_ref(), listed.to.as_ref());
        let (guard, set) = (listed.guard.as_ref(), listed.set.as_ref());
        // Here too `null` leaves the key out, unless it is a name.
        let event = listed.event.as_ref().filter(|event| !event.is_null || self.event(event).is_ok());
        let read = listed.read.as_ref().filter(|read| !read.is_null || self.register(read).is_ok());
        let span = || from.or(to).or(event).map_or_else(|| self.key("transitions"), Scalar::span);
        let (Some(from), Some(to)) = (from, to) else { bail!(span(), "a transition needs `from` and `to`") };
        let event = match (event, read) {
            (Some(event), _) if self.automaton.is_anonymous => bail!(event.span(), "the key `alphabet` is missing"),
            (Some(event), _) => self.event(event)?,
            (None, Some(_)) if self.automaton.events.len() == 1 => 0,
            (None, _) => bail!(span(), "this transition needs an `event`"),
        };
        let mut transition = Transition {
            from: state(from)?,
            to: state(to)?,
            event,
            guard: Guard::all(Vec::new()),
            assignments: Vec::new(),
            guesses: 0,
            guard_text: guard.map(|guard| guard.text().on_one_line()).unwrap_or_default(),
            assignment_text: String::new(),
        };
        let parameters = &self.automaton.events[event].parameters;
        if let Some(read) = read {
            if guard.is_some() || set.is_some() || parameters.len() != 1 {
                bail!(read.span(), "`read` needs an event with one parameter, and replaces `guard` and `set`");
            }
            return self.classical(transition, &from.spelling, read);
        }
        let vocabulary = self.by_event[event].get_or_init(|| {
            let own = parameters.iter().enumerate().map(|(at, name)| (name.clone(), Sum::of(Operand::Parameter(at))));
            Vocabulary { names: self.vocabulary.names.clone().into_iter().chain(own).collect(), ..self.vocabulary }
        });
        if let Some(guard) = guard {
            transition.guard = vocabulary.guard(&guard.text())?;
        }
        let mut described = Vec::new();
        for (register, value) in set.into_iter().flatten() {
            let assigned = if value.spelling == "any" {
                transition.guesses += 1;
                Some(Sum::of(Operand::Guess(transition.guesses - 1)))
            } else {
                self.value(value, vocabulary)?
            };
            let shown = if assigned.is_some() { &*value.spelling } else { "null" };
            transition.assignments.push((self.register(register)?, assigned));
            described.push(format!("{} := {}", register.spelling, shown));
        }
        Ok(Transition { assignment_text: described.join(", "), ..transition })
    }

    /// The value is the one in the register; or it is in none, and this state puts new values into that register.
    fn classical(&self, transition: Transition, from: &str, read: &Scalar) -> Result<Transition> {
        let (register, value) = (self.register(read)?, Sum::of(Operand::Parameter(0)));
        let mut ways = vec![value.equals(&Sum::of(Operand::Register(register)))];
        if self.reassign.get(from) == Some(&register) {
            let registers = (0..self.automaton.registers.len()).map(|other| Sum::of(Operand::Register(other)));
            ways.push(Guard::all(registers.map(|other| value.differs(&other)).collect()));
        }
        let (guard, guard_text) = (Guard::any(ways), format!("read {}", read.spelling));
        Ok(Transition { guard, guard_text, assignments: vec![(register, Some(value))], ..transition })
    }
}
