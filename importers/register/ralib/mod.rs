//! Reads the XML format of RALib and the Automata Wiki.

mod sort;
mod transition;

use petgraph::graphmap::UnGraphMap;

use self::sort::Demands;
use super::guard::Vocabulary;
use super::model::{Component, Event, Initial, Operand, RegisterAutomaton, Sum};
use crate::ids::{Map, OrderedMap, OrderedSet};
use crate::importers::xml::{self, Element};
use crate::logic::Sort;
use crate::text::{Diagnostic, Result, Source, bail};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Direction {
    Input,
    Output,
}

impl Direction {
    fn opposite(self) -> Direction {
        if self == Direction::Input { Direction::Output } else { Direction::Input }
    }
}

/// A constant, a register or a parameter.
#[derive(Clone)]
struct Typed<'a> {
    value: Sum,
    type_name: &'a str,
}

#[derive(Clone)]
struct Symbol<'a> {
    event: usize,
    /// The names that the alphabet gives its parameters.
    names: Vec<&'a str>,
    parameters: Vec<Typed<'a>>,
}

struct Reader<'a> {
    automaton: RegisterAutomaton,
    /// By name, and by the spelling of the value, which in RALib is another name for a constant.
    constants: OrderedMap<&'a str, Typed<'a>>,
    registers: OrderedMap<&'a str, Typed<'a>>,
    symbols: OrderedMap<(&'a str, Direction), Symbol<'a>>,
    demands: Demands,
    warnings: Vec<Diagnostic>,
}

fn type_name(declaration: &Element) -> &str {
    declaration.attribute("type").unwrap_or_default()
}

/// The children of an optional section, which must all be of one kind.
fn section<'a>(parent: &'a Element, name: &str, kind: &str) -> Result<&'a [Element]> {
    parent.optional(name)?.map_or(Ok(&[]), |section| section.list(kind))
}

pub(super) fn read(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<RegisterAutomaton> {
    let root = xml::parse(source.text())?;
    if root.name != "register-automaton" {
        let error = Diagnostic::at(root.span, format!("expected a register automaton, found <{}>", root.name));
        return Err(error.note("the root is <register-automaton> for RALib, <dra> for DEQ, and <nta> for Tomte"));
    }
    root.allow_only(&["alphabet", "constants", "globals", "locations", "transitions"])?;
    // Reals allow everything, so a reading with them shows what the file needs.
    let mut reader = Reader::read(source, &root, Sort::Real)?;
    let sort = reader.demands.sort()?;
    if sort == Some(Sort::Int) {
        reader = Reader::read(source, &root, Sort::Int)?;
    }
    warnings.extend(reader.warnings);
    Ok(RegisterAutomaton { sort, ..reader.automaton })
}

impl<'a> Reader<'a> {
    fn read(source: &Source, root: &'a Element, sort: Sort) -> Result<Self> {
        let automaton = RegisterAutomaton::new(source, Some(sort));
        let (constants, registers, symbols, demands, warnings) = Default::default();
        let mut reader = Reader { automaton, constants, registers, symbols, demands, warnings };
        let alphabet = root.only("alphabet")?;
        alphabet.allow_only(&["inputs", "outputs"])?;
        for (name, direction) in [("inputs", Direction::Input), ("outputs", Direction::Output)] {
            section(alphabet, name, "symbol")?.iter().try_for_each(|symbol| reader.symbol(symbol, direction))?;
        }
        for (name, kind) in [("constants", "constant"), ("globals", "variable")] {
            section(root, name, kind)?.iter().try_for_each(|declaration| reader.declare(declaration))?;
        }
        let component = reader.component(root.only("locations")?, section(root, "transitions", "transition")?)?;
        reader.automaton.components.push(component);
        Ok(reader)
    }

    fn declare(&mut self, declaration: &'a Element) -> Result<()> {
        let (name, type_name, text) = (declaration.required("name")?, type_name(declaration), declaration.leaf()?);
        let numbers = Vocabulary { names: OrderedMap::default(), sort: self.automaton.sort, has_fresh: false };
        let number = numbers.literal(&text.content, text.whole_span())?;
        self.demands.note_number(&number, type_name, declaration.span);
        let earlier = if declaration.name == "constant" {
            let constant = Typed { value: Sum::number(number), type_name };
            let earlier = self.constants.insert(name, constant.clone());
            self.constants.insert(text.content.trim(), constant);
            earlier
        } else {
            let (register, _) = self.automaton.registers.insert_full(name.into(), Initial::Value(number));
            self.registers.insert(name, Typed { value: Sum::of(Operand::Register(register)), type_name })
        };
        if earlier.is_some() {
            bail!(declaration.span, "`{name}` is declared twice");
        }
        Ok(())
    }

    fn symbol(&mut self, symbol: &'a Element, direction: Direction) -> Result<()> {
        symbol.allow_only(&["param"])?;
        let name = symbol.required("name")?;
        let names = symbol.children.iter().map(|parameter| parameter.required("name")).collect::<Result<Vec<_>>>()?;
        let mut parameters: Vec<String> = Vec::new();
        for wanted in &names {
            parameters.push(crate::ids::unused_name(wanted, |name| parameters.iter().any(|other| other == name)));
        }
        // An input and an output of one name are one event, unless they carry different numbers of values.
        let events = &mut self.automaton.events;
        let key = crate::ids::unused_name(name, |key| {
            events.get(key).is_some_and(|other| other.parameters.len() != names.len())
        });
        let entry = events.entry(key);
        let typed =
            |(at, declaration)| Typed { value: Sum::of(Operand::Parameter(at)), type_name: type_name(declaration) };
        let declared =
            Symbol { event: entry.index(), names, parameters: symbol.children.iter().enumerate().map(typed).collect() };
        if self.symbols.insert((name, direction), declared).is_some() {
            bail!(symbol.span, "the symbol `{name}` is declared twice");
        }
        entry.or_insert(Event { spelling: name.into(), parameters, span: symbol.span });
        Ok(())
    }

    /// The names of the locations, and which one is initial.
    fn locations(&mut self, locations: &Element) -> Result<(OrderedSet<String>, usize)> {
        locations.allow_only(&["location"])?;
        let (mut states, mut marked) = (OrderedSet::default(), Vec::new());
        for location in &locations.children {
            let name = location.required("name")?;
            let (number, is_new) = states.insert_full(name.to_string());
            if !is_new && marked.iter().any(|&(other, _)| other == number) {
                bail!(location.span, "the initial location `{name}` is declared twice");
            }
            match location.attribute("initial").map(str::to_lowercase).as_deref() {
                Some("true" | "1") => marked.push((number, location)),
                None | Some("false" | "0") => {}
                Some(other) => bail!(location.span, "`initial` must be true or false, not `{other}`"),
            }
            if location.attribute("accepting").is_some_and(|accepting| accepting != "true") {
                bail!(location.span, "the attribute `accepting` is not supported: in this format all locations accept");
            }
        }
        // RALib knows only the spelling `true`, and keeps the last location that has it.
        let chosen = marked.iter().rfind(|(_, location)| location.attribute("initial") == Some("true"));
        let Some(&(initial, location)) = chosen.or(marked.last()) else {
            bail!(locations.span, "no location is initial")
        };
        if marked.len() > 1 {
            let message = format!("several locations are marked initial; as in RALib, only `{}` is", states[initial]);
            self.warnings.push(Diagnostic::at(location.span, message).warning());
        }
        Ok((states, initial))
    }

    fn component(&mut self, locations: &Element, transitions: &'a [Element]) -> Result<Component> {
        let (states, initial) = self.locations(locations)?;
        let state = |transition: &Element, end: &str| {
            let name = transition.required(end)?;
            states.get_index_of(name).ok_or_else(|| Diagnostic::unknown("location", name, transition.span, &states))
        };
        let ends = transitions.iter().map(|transition| Ok((state(transition, "from")?, state(transition, "to")?)));
        let ends = ends.collect::<Result<Vec<_>>>()?;
        let turns = self.turns(initial, transitions, &ends);
        let mut read = Vec::new();
        for (transition, &(from, to)) in transitions.iter().zip(&ends) {
            let direction = self.direction(transition, turns.get(&from).copied())?;
            read.push(self.transition(transition, from, to, direction)?);
        }
        Ok(Component::accepting_all(states, initial, self.automaton.events.len(), read))
    }

    /// The directions that a transition's symbol can have.
    fn directions(&self, transition: &Element) -> Vec<Direction> {
        let name = transition.attribute("symbol").unwrap_or_default();
        let both = [Direction::Input, Direction::Output];
        both.into_iter().filter(|&direction| self.symbols.contains_key(&(name, direction))).collect()
    }

    /// Inputs and outputs alternate, which tells them apart where one name is both. None if a location has both turns.
    fn turns(&self, initial: usize, transitions: &[Element], ends: &[(usize, usize)]) -> Map<usize, Option<Direction>> {
        let mut leaving: Map<usize, Vec<(&Element, usize)>> = Map::default();
        for (transition, &(from, to)) in transitions.iter().zip(ends) {
            leaving.entry(from).or_default().push((transition, to));
        }
        let (mut turns, mut pending): (Map<_, _>, Vec<_>) = (Map::default(), vec![(initial, Direction::Input)]);
        while let Some((state, turn)) = pending.pop() {
            if let Some(known) = turns.get_mut(&state) {
                *known = Some(turn).filter(|_| *known == Some(turn));
                continue;
            }
            turns.insert(state, Some(turn));
            for &(transition, to) in leaving.get(&state).into_iter().flatten() {
                let taken = if let [only] = self.directions(transition)[..] { only } else { turn };
                pending.push((to, taken.opposite()));
            }
        }
        // As in RALib, a location that cannot be reached takes its turn from a neighbour, in either direction.
        let graph: UnGraphMap<usize, ()> = ends.iter().copied().collect();
        let mut pending: Vec<usize> = graph.nodes().filter(|state| turns.contains_key(state)).collect();
        while let Some(state) = pending.pop() {
            let Some(turn) = turns[&state] else { continue };
            for neighbour in graph.neighbors(state) {
                turns.entry(neighbour).or_insert_with(|| {
                    pending.push(neighbour);
                    Some(turn.opposite())
                });
            }
        }
        turns
    }

    /// `turn` is missing for a location that is not connected with the initial one.
    fn direction(&self, transition: &Element, turn: Option<Option<Direction>>) -> Result<Direction> {
        let symbol = transition.required("symbol")?;
        match (&self.directions(transition)[..], turn) {
            ([], _) => {
                Err(Diagnostic::unknown("symbol", symbol, transition.span, self.symbols.keys().map(|key| key.0)))
            }
            (&[only], _) | (_, Some(Some(only))) => Ok(only),
            (_, None) => Ok(Direction::Input),
            (_, Some(None)) => {
                bail!(transition.span, "`{symbol}` is both an input and an output, and the two do not alternate here")
            }
        }
    }
}
