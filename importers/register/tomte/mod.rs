//! Makes a register automaton of a file in Tomte's dialect of UPPAAL.

mod step;

use self::step::{Names, Step};
use super::model::{Component, Event, Guard, Initial, Operand, RegisterAutomaton, Sum, Transition};
use crate::ids::{OrderedMap, OrderedSet, Set, unused_name};
use crate::importers::uppaal::tomte::{Edge, Expr, ExprKind, Name, TomteFile, Value};
use crate::logic::{Rational, Sort};
use crate::text::{Diagnostic, Result, Source, Span, bail};

struct Reader<'a> {
    automaton: RegisterAutomaton,
    /// The variables and the constants.
    names: Names<'a>,
    constants: OrderedSet<Rational>,
    /// The registers whose value some transition takes over from an earlier one.
    read: Set<usize>,
    /// The registers that an input hides by binding their name, each with the first such place.
    hidden: OrderedMap<usize, Span>,
}

fn is_input(event: &Name) -> bool {
    event.text.starts_with('I')
}

pub(super) fn read(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<RegisterAutomaton> {
    let file = TomteFile::read(source, warnings)?;
    let (names, constants, read, hidden) = Default::default();
    let mut reader =
        Reader { automaton: RegisterAutomaton::new(source, Some(Sort::Int)), names, constants, read, hidden };
    file.values.iter().try_for_each(|value| reader.declare_value(value))?;
    for (name, parameters) in &file.events {
        reader.declare_event(name, parameters, &file.edges, warnings)?;
    }
    let transitions = file.edges.iter().map(|edge| reader.transition(edge)).collect::<Result<_>>()?;
    for (register, &span) in reader.hidden.iter().filter(|(register, _)| reader.read.contains(register)) {
        let (name, _) = reader.automaton.registers.get_index(*register).expect("it is a register");
        let message = format!("this names the input's value, and does not store it in the variable `{name}`");
        warnings.push(Diagnostic::at(span, message).note("another transition reads that variable").warning());
    }
    let mut states = OrderedSet::default();
    for name in &file.locations {
        states.insert(unused_name(name, |name| states.contains(name)));
    }
    let component = Component::accepting_all(states, file.initial, reader.automaton.events.len(), transitions);
    Ok(RegisterAutomaton { components: vec![component], ..reader.automaton })
}

impl<'a> Reader<'a> {
    fn number(&self, expr: &'a Expr) -> Result<Rational> {
        let value = Step::new(&self.names).value(expr)?;
        if value.parts.is_empty() { Ok(value.constant) } else { bail!(expr.span, "expected a constant") }
    }

    fn declare_value(&mut self, value: &'a Value) -> Result<()> {
        let (name, meaning) = match value {
            Value::Constant(name, expr) => {
                let number = self.number(expr)?;
                self.constants.insert(number.clone());
                (name.as_ref(), Sum::number(number))
            }
            Value::Variable(name, expr) => {
                let number = expr.as_ref().map_or(Ok(Rational::ZERO), |expr| self.number(expr))?;
                let (register, _) = self.automaton.registers.insert_full(name.text.clone(), Initial::Value(number));
                (Some(name), Sum::of(Operand::Register(register)))
            }
        };
        match name {
            Some(name) if self.names.insert(&name.text, meaning).is_some() => {
                bail!(name.span, "`{}` is declared twice", name.text)
            }
            _ => Ok(()),
        }
    }

    fn declare_event(
        &mut self,
        name: &Name,
        listed: &[Name],
        edges: &[Edge],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<()> {
        let mut parameters: Vec<String> = listed.iter().map(|parameter| parameter.text.clone()).collect();
        if let Some(twice) = (1..listed.len()).find(|&at| parameters[..at].contains(&parameters[at])) {
            bail!(listed[twice].span, "the parameter `{}` is listed twice", parameters[twice]);
        }
        // Published files declare an output with some number of values, and always emit another.
        let calls = edges.iter().filter(|edge| edge.event.text == name.text && !is_input(name));
        let counts: OrderedSet<usize> = calls.map(|edge| edge.arguments.len()).collect();
        if counts.len() == 1 && counts[0] != parameters.len() {
            let (text, declared, emitted) = (&name.text, parameters.len(), counts[0]);
            let message =
                format!("`{text}` is declared with {declared} values, but emits {emitted}, which is what counts");
            warnings.push(Diagnostic::at(name.span, message).warning());
            parameters = (1..=emitted).map(|position| format!("p{position}")).collect();
        }
        let event = Event { spelling: name.text.clone(), parameters, span: name.span };
        if self.automaton.events.insert(name.text.clone(), event).is_some() {
            bail!(name.span, "the event `{}` is declared twice", name.text);
        }
        Ok(())
    }

    /// The number of the edge's event, and how many values that carries. An input need not name them all.
    fn event(&self, Edge { event: name, arguments, .. }: &Edge) -> Result<(usize, usize)> {
        let events = &self.automaton.events;
        let Some((number, _, event)) = events.get_full(&name.text) else {
            let error = Diagnostic::unknown("event", &name.text, name.span, events.keys());
            let advice = "an event is declared as an empty function whose name starts with `I` or `O`";
            return Err(error.note(advice));
        };
        let (arity, count) = (event.parameters.len(), arguments.len());
        if count > arity || count < arity && !is_input(name) {
            bail!(name.span, "`{}` has {arity} parameters, but is given {count}", name.text);
        }
        Ok((number, arity))
    }

    fn transition(&mut self, edge: &'a Edge) -> Result<Transition> {
        let (event, arity) = self.event(edge)?;
        let (binders, outputs) = edge.arguments.split_at(if is_input(&edge.event) { edge.arguments.len() } else { 0 });
        let mut step = Step::new(&self.names);
        for (position, binder) in binders.iter().enumerate() {
            let ExprKind::Name(name) = &binder.kind else {
                bail!(binder.span, "expected a name for the input's value")
            };
            step.bind(name, position, binder.span)?;
            if let Some(Operand::Register(register)) = self.names.get(&**name).and_then(Sum::as_operand) {
                self.hidden.entry(register).or_insert(binder.span);
            }
        }
        let mut conditions = Vec::from_iter(edge.guard.as_ref().map(|guard| step.guard(guard)).transpose()?);
        edge.statements.iter().try_for_each(|statement| step.run(statement))?;
        let emitted = outputs.iter().map(|output| step.value(output)).collect::<Result<Vec<_>>>()?;
        let (assignments, draws) = (step.assignments(), step.draws);
        self.read.extend(step.read);

        let draws = Draws::new(draws, &emitted);
        for (position, value) in emitted.iter().enumerate() {
            conditions.push(Sum::of(Operand::Parameter(position)).equals(&draws.settled(value)));
        }
        conditions.extend(self.freshness(&draws, arity, &emitted));
        let [guard_text, call, assignment_text] = edge.texts.clone();
        let shown = [guard_text, if outputs.is_empty() { String::new() } else { call }];
        Ok(Transition {
            from: edge.source,
            to: edge.target,
            event,
            guard: Guard::all(conditions),
            assignments: assignments.iter().map(|(register, value)| (*register, Some(draws.settled(value)))).collect(),
            guesses: draws.guesses,
            guard_text: shown.into_iter().filter(|text| !text.is_empty()).collect::<Vec<_>>().join(", "),
            assignment_text,
        })
    }

    /// As with RALib's `__fresh__`, a draw is unlike the registers before the step, the constants, and the letter's
    /// other values. A value that is computed from the draw is not another.
    fn freshness(&self, draws: &Draws, arity: usize, emitted: &[Sum]) -> Vec<Guard> {
        let mut conditions = Vec::new();
        for (draw, &operand) in draws.operands.iter().enumerate() {
            let uses_draw = |value: &Sum| value.parts.iter().any(|(_, own)| *own == Operand::Guess(draw));
            let parameters = (0..arity).filter(|&at| !emitted.get(at).is_some_and(uses_draw)).map(Operand::Parameter);
            let registers = (0..self.automaton.registers.len()).map(Operand::Register);
            let operands = registers.chain(parameters).chain(draws.operands[..draw].iter().copied());
            let others = operands.map(Sum::of).chain(self.constants.iter().cloned().map(Sum::number));
            conditions.extend(others.map(|other| Sum::of(operand).differs(&other)));
        }
        conditions
    }
}

/// What stands for each call of `random()` in a step. One that is emitted is the letter's own value and no guess, so a
/// deterministic file stays deterministic.
struct Draws {
    operands: Vec<Operand>,
    guesses: usize,
}

impl Draws {
    fn new(count: usize, emitted: &[Sum]) -> Draws {
        let mut draws = Draws { operands: Vec::new(), guesses: 0 };
        for draw in 0..count {
            let position = emitted.iter().position(|value| value.as_operand() == Some(Operand::Guess(draw)));
            draws.operands.push(position.map_or(Operand::Guess(draws.guesses), Operand::Parameter));
            draws.guesses += usize::from(position.is_none());
        }
        draws
    }

    /// For a value of `Step`, in which each draw is a guess.
    fn settled(&self, value: &Sum) -> Sum {
        let settled = |operand| if let Operand::Guess(draw) = operand { self.operands[draw] } else { operand };
        let parts = value.parts.iter().map(|(factor, operand)| (factor.clone(), settled(*operand))).collect();
        Sum { parts, constant: value.constant.clone() }
    }
}
