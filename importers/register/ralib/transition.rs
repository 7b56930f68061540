//! A transition's guard, assignments and emitted values, with names resolved as RALib's importer resolves them.

use super::{Direction, Reader, Symbol, Typed, section};
use crate::ids::OrderedMap;
use crate::importers::register::guard::Vocabulary;
use crate::importers::register::model::{Guard, Operand, Sum, Transition};
use crate::importers::xml::{Element, Text};
use crate::text::{Diagnostic, Result, Span, bail};

const FRESH: &str = "__fresh__";
const RELATIONS: [(&str, &str); 4] = [
    ("[next]", "for the successor, write `b == a + 1`"),
    ("[!next]", "for anything but the successor, write `b != a + 1`"),
    ("[in_win]", "write the window out, as in `a + 1 < b && b <= a + 100`"),
    ("[!in_win]", "write the window out, as in `b <= a + 1 || a + 100 < b`"),
];

type Names<'a> = OrderedMap<&'a str, Typed<'a>>;
/// The `<assign>` elements, by their register's name.
type Assigns<'a> = OrderedMap<&'a str, &'a Element>;

/// What the parts of one transition share.
struct Step<'a> {
    span: Span,
    symbol: Symbol<'a>,
    /// The entries of `params`.
    listed: Vec<&'a str>,
    /// The parameters under those names. On an output they are the emitted values.
    parameters: Names<'a>,
    assigns: Assigns<'a>,
}

impl Step<'_> {
    fn assigned_text(&self, register: &str) -> Option<&str> {
        self.assigns.get(register).map(|assign| assign.text.content.trim())
    }

    fn is_fresh(&self, name: &str) -> bool {
        name == FRESH || self.assigned_text(name) == Some(FRESH)
    }
}

/// The names that an expression sees. A later layer hides an earlier one.
struct Scope<'s, 'a>(Vec<&'s Names<'a>>);

impl<'a> Scope<'_, 'a> {
    /// None for a number or an expression, which fits any type.
    fn type_of(&self, name: &str) -> Option<&'a str> {
        self.0.iter().rev().find_map(|layer| layer.get(name)).map(|typed| typed.type_name)
    }
}

/// Only a side branch of RALib has these.
fn refuse_relations(guard: &Text) -> Result<()> {
    for (relation, advice) in RELATIONS {
        if let Some(at) = guard.content.find(relation) {
            let message = format!("the relation `{relation}` is not supported");
            return Err(Diagnostic::at(guard.span(at, at + relation.len()), message).note(advice));
        }
    }
    Ok(())
}

impl<'a> Reader<'a> {
    pub(super) fn transition(
        &mut self,
        element: &'a Element,
        from: usize,
        to: usize,
        direction: Direction,
    ) -> Result<Transition> {
        element.allow_only(&["guard", "assignments"])?;
        let step = self.step(element, direction)?;
        let (mut conditions, mut shown) = (Vec::new(), Vec::new());
        if let Some(guard) = element.optional("guard")? {
            refuse_relations(guard.leaf()?)?;
            let mut scope = Scope(vec![&self.constants, &self.registers]);
            scope.0.extend((direction == Direction::Input).then_some(&step.parameters));
            let mut vocabulary = self.vocabulary(&scope);
            // RALib's exporter puts the names in a guard between apostrophes.
            if guard.text.content.contains('\'') {
                let quoted = vocabulary.names.clone().into_iter().map(|(name, value)| (format!("'{name}'"), value));
                vocabulary.names.extend(quoted);
            }
            conditions.push(vocabulary.guard(&guard.text)?);
            shown.extend(Some(guard.text.on_one_line()).filter(|text| !text.is_empty()));
        }
        let assignments = self.assignments(&step, direction)?;
        if direction == Direction::Output && !step.listed.is_empty() {
            for at in 0..step.listed.len() {
                conditions.push(self.emission(&step, at)?);
            }
            shown.push(format!("emit {}", step.listed.join(", ")));
        }
        let described = step.assigns.iter().map(|(name, assign)| format!("{name} := {}", assign.text.on_one_line()));
        let transition = Transition {
            from,
            to,
            event: step.symbol.event,
            guard: Guard::all(conditions),
            assignments,
            guesses: 0,
            guard_text: shown.join(", "),
            assignment_text: described.collect::<Vec<_>>().join(", "),
        };
        self.note_demands(&step, &transition);
        Ok(transition)
    }

    fn vocabulary(&self, scope: &Scope) -> Vocabulary {
        // The spelling of a negative constant is left to the parser, which may find a subtraction in it.
        let names = scope.0.iter().copied().flatten().filter(|(name, _)| !name.starts_with('-'));
        let names = names.map(|(name, typed)| (name.to_string(), typed.value.clone())).collect();
        Vocabulary { names, sort: self.automaton.sort, has_fresh: false }
    }

    fn step(&self, element: &'a Element, direction: Direction) -> Result<Step<'a>> {
        let (span, name) = (element.span, element.required("symbol")?);
        let symbol = self.symbols[&(name, direction)].clone();
        let given = element.attributes.iter().find(|(key, _)| key == "params").map(|(_, names)| names.as_str());
        let written: Vec<&str> = match given.map(|names| (names, names.trim().is_empty())) {
            Some((names, false)) => names.split(',').collect(),
            Some((_, true)) if direction == Direction::Input => Vec::new(),
            _ => symbol.names.clone(),
        };
        let (arity, count) = (symbol.names.len(), written.len());
        if count > arity || count < arity && direction == Direction::Output {
            bail!(span, "`{name}` has {arity} parameters, but `params` lists {count}");
        }
        // RALib keeps the blanks in a name, so there the parameter would hide nothing.
        let is_declared = |name: &str| self.registers.contains_key(name) || self.constants.contains_key(name);
        let padded = written.iter().find(|name| name.trim() != **name && is_declared(name.trim()));
        if let (Some(padded), Direction::Input) = (padded, direction) {
            let name = padded.trim();
            bail!(span, "`{name}` is also a register or a constant: remove the blanks around it in `params`");
        }
        let listed: Vec<&str> = written.into_iter().map(str::trim).collect();
        let parameters = listed.iter().copied().zip(symbol.parameters.iter().cloned()).collect();
        Ok(Step { span, symbol, listed, parameters, assigns: self.assigns(element)? })
    }

    fn assigns(&self, transition: &'a Element) -> Result<Assigns<'a>> {
        let mut assigns = Assigns::default();
        for assign in section(transition, "assignments", "assign")? {
            assign.allow_only(&[])?;
            let name = assign.required("to")?;
            if !self.registers.contains_key(name) {
                return Err(Diagnostic::unknown("register", name, assign.span, self.registers.keys()));
            }
            if assigns.insert(name, assign).is_some() {
                bail!(assign.span, "`{name}` is assigned twice");
            }
        }
        Ok(assigns)
    }

    fn assignments(&mut self, step: &Step<'a>, direction: Direction) -> Result<Vec<(usize, Option<Sum>)>> {
        let scope = Scope(vec![&self.registers, &self.constants, &step.parameters]);
        let vocabulary = self.vocabulary(&scope);
        let mut assignments = Vec::new();
        for (&name, assign) in &step.assigns {
            let (value, type_name) = match (step.is_fresh(name), direction, step.parameters.get(name)) {
                (false, ..) => (vocabulary.value(&assign.text)?, scope.type_of(assign.text.content.trim())),
                (true, Direction::Input, _) => bail!(assign.span, "only an output can assign `{FRESH}`"),
                (true, _, Some(emitted)) => (Some(emitted.value.clone()), Some(emitted.type_name)),
                (true, _, None) => {
                    let message = format!("`{name}` is not emitted, so as in RALib it keeps its value");
                    self.warnings.push(Diagnostic::at(assign.span, message).warning());
                    continue;
                }
            };
            // A value keeps its own type in RALib, which shows when outputs carry values.
            let (register, _, declared) = self.registers.get_full(name).expect("the register was looked up");
            if let Some(other) = type_name.filter(|&other| other != declared.type_name && self.emits_values()) {
                bail!(assign.span, "`{name}` has the type `{}`, but is assigned a `{other}`", declared.type_name);
            }
            assignments.push((register, value));
        }
        Ok(assignments)
    }

    fn emits_values(&self) -> bool {
        self.symbols.iter().any(|((_, direction), symbol)| *direction == Direction::Output && !symbol.names.is_empty())
    }

    /// The condition on the value at one position of an output.
    fn emission(&mut self, step: &Step<'a>, at: usize) -> Result<Guard> {
        let (name, parameter) = (step.listed[at], &step.symbol.parameters[at]);
        if step.is_fresh(name) {
            if name != FRESH && step.listed[..at].contains(&name) {
                bail!(step.span, "emitting the fresh `{name}` twice is not supported");
            }
            return Ok(self.freshness(step, at));
        }
        let (scope, text) = match step.assigns.get(name) {
            Some(assign) => (Scope(vec![&self.registers, &self.constants]), assign.text.clone()),
            None => (Scope(vec![&self.constants, &self.registers]), Text::new(name, step.span.range().start)),
        };
        let source = text.content.trim();
        let is_changed = step.assigned_text(source).is_some_and(|value| value != source);
        if source != name && is_changed && step.listed.contains(&source) {
            bail!(
                step.span,
                "emitting `{name}`, a copy of `{source}`, which is assigned and emitted too, is not supported"
            );
        }
        let Some(value) = self.vocabulary(&scope).value(&text)? else { bail!(step.span, "`null` cannot be emitted") };
        if let Some(other) = scope.type_of(source).filter(|&other| other != parameter.type_name) {
            let wanted = parameter.type_name;
            let message =
                format!("`{name}` is a `{other}`, not a `{wanted}`, so as in RALib this output never happens");
            self.warnings.push(Diagnostic::at(step.span, message).warning());
            return Ok(Guard::any(Vec::new()));
        }
        Ok(parameter.value.equals(&value))
    }

    /// Values of different types are never equal, so only those of the same type are avoided.
    fn freshness(&self, step: &Step, at: usize) -> Guard {
        let (fresh, parameters) = (&step.symbol.parameters[at], &step.symbol.parameters);
        let other_parameters = parameters[..at].iter().chain(&parameters[at + 1..]);
        let others = self.constants.values().chain(self.registers.values()).chain(other_parameters);
        let rivals = others.filter(|other| other.type_name == fresh.type_name);
        Guard::all(rivals.map(|other| fresh.value.differs(&other.value)).collect())
    }

    fn note_demands(&mut self, step: &Step<'a>, transition: &Transition) {
        let type_of = |operand| match operand {
            Operand::Register(at) => self.registers[at].type_name,
            Operand::Parameter(at) => step.symbol.parameters[at].type_name,
            Operand::Guess(_) => unreachable!("this format has no guesses"),
        };
        self.demands.note_guard(&transition.guard, &type_of, step.span);
        for (register, value) in &transition.assignments {
            if let Some(value) = value {
                self.demands.note_guard(&self.registers[*register].value.equals(value), &type_of, step.span);
            }
        }
    }
}
