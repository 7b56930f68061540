//! Reads the XML format of DEQ, in which a letter is a tag with one value, and each state lists the registers in use.

use std::collections::BTreeSet;

use super::model::{Component, Event, Guard, Initial, Operand, RegisterAutomaton, Sum, Transition};
use crate::ids::{OrderedMap, OrderedSet};
use crate::importers::xml::{self, Element};
use crate::text::{Diagnostic, Result, Source, Span, bail};

const OPERATIONS: [&str; 4] = ["Read", "Stored", "LFresh", "GFresh"];

struct Reader<'a> {
    /// Each with the numbers of its available registers.
    states: OrderedMap<&'a str, BTreeSet<u32>>,
    /// The numbers of those that are available anywhere.
    registers: OrderedSet<u32>,
    events: OrderedMap<String, Event>,
}

/// The text of an element that holds nothing else, with its place.
fn content(element: &Element) -> Result<(&str, Span)> {
    match element.leaf()?.content.trim() {
        "" => bail!(element.span, "<{}> is empty", element.name),
        text => Ok((text, element.text.whole_span())),
    }
}

/// Text among them would be an item without its tags.
fn list<'a>(parent: &'a Element, kind: &str) -> Result<&'a [Element]> {
    if !parent.text.content.trim().is_empty() {
        bail!(parent.text.whole_span(), "expected a <{kind}>, found text");
    }
    parent.list(kind)
}

fn register_number(element: &Element) -> Result<u32> {
    let (text, span) = content(element)?;
    match text.parse() {
        Ok(number @ 1..) => Ok(number),
        _ => bail!(span, "expected the number of a register, from 1 on, found `{text}`"),
    }
}

pub(super) fn read(source: &Source) -> Result<RegisterAutomaton> {
    let root = xml::parse(source.text())?;
    root.allow_only(&["states", "initial-state", "transitions"])?;
    let mut reader = Reader::new(root.only("states")?)?;
    let start = root.only("initial-state")?;
    let initial = reader.state(start)?;
    if !reader.states[initial].is_empty() {
        bail!(start.text.whole_span(), "the initial state must have no available registers");
    }
    let transitions = list(root.only("transitions")?, "transition")?;
    let transitions = transitions.iter().map(|transition| reader.transition(transition)).collect::<Result<_>>()?;
    let states = reader.states.keys().map(|name| name.to_string()).collect();
    let component = Component::accepting_all(states, initial, reader.events.len(), transitions);
    Ok(RegisterAutomaton {
        events: reader.events,
        registers: reader.registers.iter().map(|number| (format!("r{number}"), Initial::Empty)).collect(),
        components: vec![component],
        ..RegisterAutomaton::new(source, None)
    })
}

impl<'a> Reader<'a> {
    fn new(listed: &'a Element) -> Result<Self> {
        let mut states = OrderedMap::default();
        for state in list(listed, "state")? {
            state.allow_only(&["id", "available-registers"])?;
            let (name, span) = content(state.only("id")?)?;
            let available = list(state.only("available-registers")?, "register")?;
            let available: BTreeSet<u32> = available.iter().map(register_number).collect::<Result<_>>()?;
            if states.insert(name, available).is_some() {
                bail!(span, "the state `{name}` is declared twice");
            }
        }
        let registers: BTreeSet<u32> = states.values().flatten().copied().collect();
        Ok(Reader { states, registers: registers.into_iter().collect(), events: OrderedMap::default() })
    }

    fn state(&self, element: &Element) -> Result<usize> {
        let (name, span) = content(element)?;
        self.states.get_index_of(name).ok_or_else(|| Diagnostic::unknown("state", name, span, self.states.keys()))
    }

    fn event(&mut self, element: &Element) -> Result<usize> {
        let (name, span) = content(element)?;
        let entry = self.events.entry(name.into());
        let event = entry.index();
        entry.or_insert(Event { spelling: name.into(), parameters: vec!["value".into()], span });
        Ok(event)
    }

    fn register(&self, number: u32) -> usize {
        self.registers.get_index_of(&number).expect("some state has it")
    }

    fn transition(&mut self, element: &Element) -> Result<Transition> {
        element.allow_only(&["from", "input", "op", "register", "to"])?;
        let (from, to) = (self.state(element.only("from")?)?, self.state(element.only("to")?)?);
        let (event, number) = (self.event(element.only("input")?)?, register_number(element.only("register")?)?);
        let (operation, span) = content(element.only("op")?)?;
        let (before, after) = (&self.states[from], &self.states[to]);
        let value = Sum::of(Operand::Parameter(0));
        let held = |&number: &u32| Sum::of(Operand::Register(self.register(number)));
        let (guard, stores) = match operation {
            "Read" | "Stored" if before.contains(&number) => (value.equals(&held(&number)), false),
            "Read" | "Stored" => bail!(span, "register {number} is not available in the state that this leaves"),
            "LFresh" => (Guard::all(before.iter().map(|other| value.differs(&held(other))).collect()), true),
            "GFresh" => (Guard::Fresh(0), true),
            _ => return Err(Diagnostic::unknown("operation", operation, span, OPERATIONS)),
        };
        if let Some(unfilled) = after.difference(before).find(|&&other| other != number) {
            bail!(element.span, "register {unfilled} is available after this transition, but nothing has filled it");
        }
        let mut assignments: Vec<_> = before.difference(after).map(|&other| (self.register(other), None)).collect();
        if stores && after.contains(&number) {
            assignments.push((self.register(number), Some(value)));
        }
        let guard_text = format!("{operation} {number}");
        Ok(Transition { from, to, event, guard, assignments, guesses: 0, guard_text, assignment_text: String::new() })
    }
}
