//! The keys of the YAML format, and what kind of value each takes.

use super::yaml_tree::{self, Node, Scalar};
use crate::text::{Diagnostic, Result, Span, bail};

const FILE_KEYS: [&str; 7] = ["domain", "alphabet", "constants", "registers", "assume", "reassign", "components"];
const AUTOMATON_KEYS: [&str; 4] = ["states", "initial", "accepting", "transitions"];
const TRANSITION_KEYS: [&str; 6] = ["from", "to", "event", "guard", "set", "read"];

/// A mapping, in the order of the file.
pub(super) type Entries<'a, V> = Vec<(Scalar<'a>, V)>;

pub(super) struct File<'a> {
    pub(super) domain: Option<Scalar<'a>>,
    pub(super) alphabet: Option<Entries<'a, Vec<Scalar<'a>>>>,
    pub(super) constants: Entries<'a, Scalar<'a>>,
    pub(super) registers: Entries<'a, Scalar<'a>>,
    pub(super) assume: Option<Scalar<'a>>,
    pub(super) reassign: Entries<'a, Scalar<'a>>,
    pub(super) components: Option<Entries<'a, Component<'a>>>,
    /// The keys of a file without components.
    pub(super) own: Component<'a>,
}

pub(super) struct Component<'a> {
    pub(super) events: Vec<Scalar<'a>>,
    pub(super) states: Option<Vec<Scalar<'a>>>,
    pub(super) initial: Option<States<'a>>,
    pub(super) accepting: Option<States<'a>>,
    pub(super) transitions: Option<Vec<Transition<'a>>>,
}

pub(super) struct Transition<'a> {
    pub(super) from: Option<Scalar<'a>>,
    pub(super) to: Option<Scalar<'a>>,
    pub(super) event: Option<Scalar<'a>>,
    pub(super) guard: Option<Scalar<'a>>,
    pub(super) set: Option<Entries<'a, Scalar<'a>>>,
    pub(super) read: Option<Scalar<'a>>,
}

pub(super) enum States<'a> {
    One(Scalar<'a>),
    Listed(Vec<Scalar<'a>>),
}

impl<'a> States<'a> {
    pub(super) fn names(&self) -> &[Scalar<'a>] {
        match self {
            States::One(name) => std::slice::from_ref(name),
            States::Listed(names) => names,
        }
    }

    /// The one word that is given, if YAML takes it for no value.
    pub(super) fn as_null(&self) -> Option<&str> {
        match self {
            States::One(name) if name.is_null => Some(&name.spelling),
            _ => None,
        }
    }
}

/// A node, with the key under which it stands as the place for errors.
struct Value<'a> {
    file: &'a str,
    node: Node<'a>,
    place: Span,
}

/// A mapping whose keys are all known.
struct Fields<'a>(Entries<'a, Value<'a>>);

pub(super) fn parse<'a>(file: &'a str) -> Result<File<'a>> {
    let root = Value { file, node: yaml_tree::parse(file)?, place: Span::default() };
    let mut fields = root.fields(&[&FILE_KEYS[..], &AUTOMATON_KEYS].concat())?;
    let scalars = |value: Value<'a>| value.entries(Value::scalar);
    let parameters = |value: Value<'a>| if value.is_null() { Ok(Vec::new()) } else { value.names() };
    let member = |value: Value<'a>| component(value.fields(&[&["events"][..], &AUTOMATON_KEYS].concat())?);
    Ok(File {
        domain: fields.value("domain", Value::scalar)?,
        alphabet: fields.value("alphabet", |value| value.entries(parameters))?,
        constants: fields.value("constants", scalars)?.unwrap_or_default(),
        registers: fields.value("registers", scalars)?.unwrap_or_default(),
        assume: fields.value("assume", Value::scalar)?,
        reassign: fields.value("reassign", scalars)?.unwrap_or_default(),
        components: fields.value("components", |value| value.entries(member))?,
        own: component(fields)?,
    })
}

fn component(mut fields: Fields<'_>) -> Result<Component<'_>> {
    Ok(Component {
        events: fields.value("events", Value::names)?.unwrap_or_default(),
        states: fields.value("states", Value::names)?,
        initial: fields.name("initial", Value::states)?,
        accepting: fields.name("accepting", Value::states)?,
        transitions: fields.value("transitions", |value| value.list(transition))?,
    })
}

fn transition(value: Value<'_>) -> Result<Transition<'_>> {
    let mut fields = value.fields(&TRANSITION_KEYS)?;
    Ok(Transition {
        from: fields.name("from", Value::scalar)?,
        to: fields.name("to", Value::scalar)?,
        event: fields.name("event", Value::scalar)?,
        guard: fields.value("guard", Value::scalar)?,
        set: fields.value("set", |value| value.entries(Value::scalar))?,
        read: fields.name("read", Value::scalar)?,
    })
}

impl<'a> Fields<'a> {
    fn take(&mut self, key: &str) -> Option<Value<'a>> {
        let at = self.0.iter().position(|(other, _)| other.spelling == key)?;
        Some(self.0.swap_remove(at).1)
    }

    /// For a key that `null` leaves out.
    fn value<T>(&mut self, key: &str, read: impl FnOnce(Value<'a>) -> Result<T>) -> Result<Option<T>> {
        self.take(key).filter(|value| !value.is_null()).map(read).transpose()
    }

    /// For a key under which `null` may be a name.
    fn name<T>(&mut self, key: &str, read: impl FnOnce(Value<'a>) -> Result<T>) -> Result<Option<T>> {
        self.take(key).filter(|value| !value.is_blank()).map(read).transpose()
    }
}

impl<'a> Value<'a> {
    fn is_null(&self) -> bool {
        matches!(&self.node, Node::Scalar(scalar) if scalar.is_null)
    }

    fn is_blank(&self) -> bool {
        matches!(&self.node, Node::Scalar(scalar) if scalar.is_null && scalar.spelling.is_empty())
    }

    fn mismatch<T>(&self, expected: &str) -> Result<T> {
        match &self.node {
            Node::Scalar(found) => bail!(found.span(), "expected {expected}, found `{}`", found.spelling),
            Node::List(_) => bail!(self.place, "expected {expected}, found a list"),
            Node::Mapping(_) => bail!(self.place, "expected {expected}, found a mapping"),
        }
    }

    fn scalar(self) -> Result<Scalar<'a>> {
        let Node::Scalar(scalar) = self.node else { return self.mismatch("a name, a number or an expression") };
        Ok(scalar)
    }

    fn names(self) -> Result<Vec<Scalar<'a>>> {
        self.list(Value::scalar)
    }

    fn states(self) -> Result<States<'a>> {
        match self.node {
            Node::Scalar(name) => Ok(States::One(name)),
            _ => self.names().map(States::Listed),
        }
    }

    fn list<T>(self, read: impl Fn(Value<'a>) -> Result<T>) -> Result<Vec<T>> {
        let Node::List(items) = self.node else { return self.mismatch("a list") };
        items.into_iter().map(|node| read(Value { file: self.file, node, place: self.place })).collect()
    }

    fn entries<T>(self, read: impl Fn(Value<'a>) -> Result<T>) -> Result<Entries<'a, T>> {
        let Node::Mapping(entries) = self.node else { return self.mismatch("a mapping") };
        let entry = |(key, node): (Scalar<'a>, _)| {
            let value = read(Value { file: self.file, node, place: key.span() })?;
            Ok((key, value))
        };
        entries.into_iter().map(entry).collect()
    }

    fn fields(self, known: &[&str]) -> Result<Fields<'a>> {
        let entries = self.entries(Ok)?;
        let Some((key, value)) = entries.iter().find(|(key, _)| !known.contains(&&*key.spelling)) else {
            return Ok(Fields(entries));
        };
        let error = Diagnostic::unknown("key", &key.spelling, value.place, known);
        Err(error.note(format!("the keys here are: {}", known.join(", "))))
    }
}
