//! Reads the XML format of RALib and the Automata Wiki.

use super::guard::Vocabulary;
use super::model::{Component, Event, Guard, Initial, Machine, Operand, Sum, Transition};
use crate::ids::{Map, OrderedMap, OrderedSet};
use crate::importers::xml::{self, Element, Text};
use crate::logic::Sort;
use crate::text::{Diagnostic, Result, Source, bail};

const FRESH: &str = "__fresh__";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Direction {
    Input,
    Output,
}

struct Reader<'a> {
    machine: Machine,
    /// The constants and the registers.
    vocabulary: Vocabulary,
    /// Each symbol's event, and the names that the alphabet gives its parameters.
    symbols: OrderedMap<(&'a str, Direction), (usize, Vec<&'a str>)>,
}

/// The children of an optional section, which must all be of one kind.
fn section<'a>(parent: &'a Element, name: &str, kind: &str) -> Result<&'a [Element]> {
    parent.optional(name)?.map_or(Ok(&[]), |section| section.allow_only(&[kind]).map(|()| &section.children[..]))
}

pub(super) fn read(source: &Source) -> Result<Machine> {
    let root = xml::parse(source.text())?;
    if root.name != "register-automaton" {
        bail!(root.span, "expected a RALib automaton, whose root is <register-automaton>, found <{}>", root.name);
    }
    root.allow_only(&["alphabet", "constants", "globals", "locations", "transitions"])?;
    let alphabet = root.only("alphabet")?;
    alphabet.allow_only(&["inputs", "outputs"])?;
    let (inputs, outputs) = (section(alphabet, "inputs", "symbol")?, section(alphabet, "outputs", "symbol")?);
    let (constants, globals) = (section(&root, "constants", "constant")?, section(&root, "globals", "variable")?);
    let transitions = section(&root, "transitions", "transition")?;
    let typed = inputs.iter().chain(outputs).flat_map(|symbol| &symbol.children).chain(constants).chain(globals);
    let sort = sort(typed.collect(), transitions)?;

    let (events, registers, components) = Default::default();
    let machine = Machine {
        source: source.clone(),
        sort,
        events,
        is_anonymous: false,
        registers,
        assumption: Guard::all(Vec::new()),
        components,
        is_network: false,
    };
    let mut reader = Reader {
        machine,
        vocabulary: Vocabulary { names: OrderedMap::default(), sort },
        symbols: OrderedMap::default(),
    };
    inputs.iter().try_for_each(|symbol| reader.symbol(symbol, Direction::Input))?;
    outputs.iter().try_for_each(|symbol| reader.symbol(symbol, Direction::Output))?;
    for declaration in constants.iter().chain(globals) {
        let name = declaration.required("name")?;
        let value = reader.vocabulary.literal(&declaration.text.content, declaration.text.whole_span())?;
        let meaning = match declaration.name.as_str() {
            "constant" => Sum::number(value),
            _ => Sum::of(Operand::Register(reader.machine.registers.insert_full(name.into(), Initial::Value(value)).0)),
        };
        if reader.vocabulary.names.insert(name.into(), meaning).is_some() {
            bail!(declaration.span, "`{name}` is declared twice");
        }
    }
    let component = reader.component(root.only("locations")?, transitions)?;
    reader.machine.components.push(component);
    Ok(reader.machine)
}

/// With order, values are reals unless their type is `int`.
fn sort(typed: Vec<&Element>, transitions: &[Element]) -> Result<Option<Sort>> {
    let mut texts = transitions
        .iter()
        .flat_map(|transition| &transition.children)
        .flat_map(|child| std::iter::once(child).chain(&child.children));
    let has_arithmetic = |element: &Element| element.text.content.contains(['<', '>', '+', '*']);
    let has_fraction = |element: &Element| {
        element
            .text
            .content
            .split(|next: char| !next.is_ascii_digit() && next != '.')
            .any(|number| number.trim_end_matches('0').trim_end_matches('.').contains('.'))
    };
    if !texts.any(|element| has_arithmetic(element) || has_fraction(element))
        && !typed.iter().any(|element| has_fraction(element))
    {
        return Ok(None);
    }
    let is_int = |element: &Element| element.attribute("type").is_some_and(|name| name.eq_ignore_ascii_case("int"));
    let all_int = typed.first().is_some_and(|first| is_int(first));
    match typed.iter().find(|element| is_int(element) != all_int) {
        Some(other) => bail!(other.span, "with order or arithmetic, `int` cannot be mixed with other types"),
        None => Ok(Some(if all_int { Sort::Int } else { Sort::Real })),
    }
}

impl<'a> Reader<'a> {
    fn symbol(&mut self, symbol: &'a Element, direction: Direction) -> Result<()> {
        symbol.allow_only(&["param"])?;
        let name = symbol.required("name")?;
        let names = symbol.children.iter().map(|parameter| parameter.required("name")).collect::<Result<Vec<_>>>()?;
        let mut parameters: Vec<String> = Vec::new();
        for wanted in &names {
            parameters.push(crate::ids::unused_name(wanted, |name| parameters.iter().any(|other| other == name)));
        }
        // An input and an output of one name are one event, unless they carry different numbers of values.
        let events = &mut self.machine.events;
        let key = crate::ids::unused_name(name, |key| {
            events.get(key).is_some_and(|other| other.parameters.len() != names.len())
        });
        let entry = events.entry(key);
        if self.symbols.insert((name, direction), (entry.index(), names)).is_some() {
            bail!(symbol.span, "the symbol `{name}` is declared twice");
        }
        entry.or_insert(Event { spelling: name.into(), parameters, span: symbol.span });
        Ok(())
    }

    fn component(&self, locations: &Element, transitions: &[Element]) -> Result<Component> {
        locations.allow_only(&["location"])?;
        let (mut states, mut initial) = (OrderedSet::default(), Vec::new());
        for location in &locations.children {
            let (number, _) = states.insert_full(location.required("name")?.to_string());
            match location.attribute("initial").map(str::to_lowercase).as_deref() {
                Some("true" | "1") => initial.push(number),
                None | Some("false" | "0") => {}
                Some(other) => bail!(location.span, "`initial` must be true or false, not `{other}`"),
            }
            if location.attribute("accepting").is_some_and(|accepting| accepting != "true") {
                bail!(location.span, "the attribute `accepting` is not supported: in this format all locations accept");
            }
        }
        if initial.is_empty() {
            bail!(locations.span, "no location is initial");
        }
        let state = |transition: &Element, end: &str| {
            let name = transition.required(end)?;
            states.get_index_of(name).ok_or_else(|| {
                Diagnostic::at(transition.span, format!("unknown location `{name}`")).suggest(name, &states)
            })
        };
        let ends = transitions
            .iter()
            .map(|transition| Ok((state(transition, "from")?, state(transition, "to")?)))
            .collect::<Result<Vec<_>>>()?;
        let turns = self.turns(&initial, transitions, &ends);
        let read = |(transition, &(from, to)): (&Element, &(usize, usize))| {
            self.transition(transition, from, to, turns.get(&from).copied())
        };
        Ok(Component {
            name: String::new(),
            accepting: vec![true; states.len()],
            events: (0..self.machine.events.len()).collect(),
            transitions: transitions.iter().zip(&ends).map(read).collect::<Result<_>>()?,
            states,
            initial,
        })
    }

    /// The directions that a transition's symbol can have.
    fn directions(&self, transition: &Element) -> Vec<Direction> {
        let name = transition.attribute("symbol").unwrap_or_default();
        [Direction::Input, Direction::Output]
            .into_iter()
            .filter(|&direction| self.symbols.contains_key(&(name, direction)))
            .collect()
    }

    /// Inputs and outputs alternate, which tells them apart where one name is both. None if a location has both turns.
    fn turns(
        &self,
        initial: &[usize],
        transitions: &[Element],
        ends: &[(usize, usize)],
    ) -> Map<usize, Option<Direction>> {
        let mut leaving: Map<usize, Vec<(&Element, usize)>> = Map::default();
        transitions
            .iter()
            .zip(ends)
            .for_each(|(transition, &(from, to))| leaving.entry(from).or_default().push((transition, to)));
        let (mut turns, mut pending): (Map<_, _>, Vec<_>) =
            (Map::default(), initial.iter().map(|&state| (state, Direction::Input)).collect());
        while let Some((state, turn)) = pending.pop() {
            if let Some(known) = turns.get_mut(&state) {
                *known = Some(turn).filter(|_| *known == Some(turn));
                continue;
            }
            turns.insert(state, Some(turn));
            for &(transition, to) in leaving.get(&state).into_iter().flatten() {
                let taken = if let [only] = self.directions(transition)[..] { only } else { turn };
                pending.push((to, if taken == Direction::Input { Direction::Output } else { Direction::Input }));
            }
        }
        turns
    }

    /// `turn` is missing for a location that cannot be reached.
    fn transition(
        &self,
        element: &Element,
        from: usize,
        to: usize,
        turn: Option<Option<Direction>>,
    ) -> Result<Transition> {
        element.allow_only(&["guard", "assignments"])?;
        let symbol = element.required("symbol")?;
        let direction = match (&self.directions(element)[..], turn) {
            ([], _) => {
                return Err(Diagnostic::at(element.span, format!("unknown symbol `{symbol}`"))
                    .suggest(symbol, self.symbols.keys().map(|key| key.0)));
            }
            (&[only], _) | (_, Some(Some(only))) => only,
            (_, None) => Direction::Input,
            (_, Some(None)) => {
                bail!(element.span, "`{symbol}` is both an input and an output, and the two do not alternate here")
            }
        };
        let (event, declared) = &self.symbols[&(symbol, direction)];
        let given = element.attribute("params").filter(|names| !names.is_empty());
        let names: Vec<&str> = given.map_or(declared.clone(), |names| names.split(',').map(str::trim).collect());
        if names.len() != declared.len() {
            bail!(element.span, "`{symbol}` has {} parameters, but `params` lists {}", declared.len(), names.len());
        }
        let parameter = |at: usize| Sum::of(Operand::Parameter(at));
        let mut vocabulary = Vocabulary { names: self.vocabulary.names.clone(), ..self.vocabulary };
        if direction == Direction::Input {
            if let Some(name) = names
                .iter()
                .enumerate()
                .find(|(at, name)| names[..*at].contains(name) || vocabulary.names.contains_key(**name))
            {
                bail!(
                    element.span,
                    "the parameter `{}` has the name of another parameter, a register or a constant",
                    name.1
                );
            }
            vocabulary.names.extend(names.iter().enumerate().map(|(at, name)| (name.to_string(), parameter(at))));
        }
        let guard = element.optional("guard")?.map(|guard| &guard.text);
        let mut conditions: Vec<Guard> =
            guard.map(|guard| vocabulary.guard(guard)).into_iter().collect::<Result<_>>()?;

        // For each fresh value, the name under which an output may emit it.
        let mut fresh: Vec<&str> = Vec::new();
        let (mut assignments, mut described) = (Vec::new(), Vec::<String>::new());
        for assign in section(element, "assignments", "assign")? {
            let (name, registers) = (assign.required("to")?, &self.machine.registers);
            let unknown =
                || Diagnostic::at(assign.span, format!("unknown register `{name}`")).suggest(name, registers.keys());
            let register = registers.get_index_of(name).ok_or_else(unknown)?;
            if assignments.iter().any(|(other, _)| *other == register) {
                bail!(assign.span, "`{name}` is assigned twice");
            }
            fresh.extend((assign.text.content.trim() == FRESH).then_some(name));
            let is_fresh = fresh.last() == Some(&name);
            assignments.push((
                register,
                if is_fresh {
                    Some(Sum::of(Operand::Guess(fresh.len() - 1)))
                } else {
                    vocabulary.value(&assign.text)?
                },
            ));
            described.push(format!("{name} := {}", assign.text.on_one_line()));
        }
        let is_output = direction == Direction::Output;
        for (guess, name) in fresh.iter().enumerate() {
            let parameters = (0..names.len()).filter(|&at| !is_output || names[at] != *name).map(parameter);
            let others = self
                .vocabulary
                .names
                .values()
                .cloned()
                .chain(parameters)
                .chain((0..guess).map(|other| Sum::of(Operand::Guess(other))));
            conditions.extend(others.map(|other| Sum::of(Operand::Guess(guess)).differs(&other)));
        }
        for (at, name) in names.iter().enumerate().filter(|_| is_output) {
            let assigned =
                assignments.iter().find(|(register, _)| self.machine.registers.get_index_of(*name) == Some(*register));
            if *name == FRESH {
                let others = self
                    .vocabulary
                    .names
                    .values()
                    .cloned()
                    .chain((0..names.len()).filter(|&other| other != at).map(parameter));
                conditions.extend(others.map(|other| parameter(at).differs(&other)));
                continue;
            }
            let listed = || vocabulary.value(&Text::new(name, element.span.range().start));
            let emitted = assigned.map_or_else(listed, |(_, value)| Ok(value.clone()))?;
            conditions.push(
                parameter(at).equals(&emitted.ok_or_else(|| Diagnostic::at(element.span, "`null` cannot be emitted"))?),
            );
        }
        let emits = (is_output && !names.is_empty()).then(|| format!("emit {}", names.join(", ")));
        let guard_text = guard
            .map(Text::on_one_line)
            .filter(|text| !text.is_empty())
            .into_iter()
            .chain(emits)
            .collect::<Vec<_>>()
            .join(", ");
        Ok(Transition {
            from,
            to,
            event: *event,
            guard: Guard::all(conditions),
            assignments,
            guesses: fresh.len(),
            guard_text,
            assignment_text: described.join(", "),
        })
    }
}
