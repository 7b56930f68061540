//! The keys of the YAML format, with their places in the file. The only code that names `serde_yaml`.
//!
//! Every scalar is read as text, so that a state may be called `no`, `on` or `1`.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::importers::xml::Text;
use crate::text::{Diagnostic, Result, Span, bail};

/// The YAML parser takes quadratic time on deeper brackets.
const MAX_NESTING: usize = 200;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound = "'de: 'a")]
pub(super) struct File<'a> {
    pub(super) domain: Option<Scalar<'a>>,
    pub(super) alphabet: Option<Entries<'a, Option<Vec<Scalar<'a>>>>>,
    pub(super) constants: Option<Entries<'a, Scalar<'a>>>,
    pub(super) registers: Option<Entries<'a, Option<Scalar<'a>>>>,
    pub(super) assume: Option<Scalar<'a>>,
    pub(super) reassign: Option<Entries<'a, Scalar<'a>>>,
    pub(super) components: Option<Entries<'a, Component<'a>>>,
    pub(super) states: Option<Vec<Scalar<'a>>>,
    pub(super) initial: Option<OneOrMore<'a>>,
    pub(super) accepting: Option<OneOrMore<'a>>,
    pub(super) transitions: Option<Vec<Transition<'a>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound = "'de: 'a")]
pub(super) struct Component<'a> {
    pub(super) events: Option<Vec<Scalar<'a>>>,
    pub(super) states: Option<Vec<Scalar<'a>>>,
    pub(super) initial: Option<OneOrMore<'a>>,
    pub(super) accepting: Option<OneOrMore<'a>>,
    pub(super) transitions: Option<Vec<Transition<'a>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound = "'de: 'a")]
pub(super) struct Transition<'a> {
    pub(super) from: Option<Scalar<'a>>,
    pub(super) to: Option<Scalar<'a>>,
    pub(super) event: Option<Scalar<'a>>,
    pub(super) guard: Option<Scalar<'a>>,
    pub(super) set: Option<Entries<'a, Option<Scalar<'a>>>>,
    pub(super) read: Option<Scalar<'a>>,
    #[serde(rename = "<<")]
    merged: Option<Box<Transition<'a>>>,
}

impl<'a> Transition<'a> {
    /// The value of a key, which a merged mapping may supply.
    pub(super) fn get<T>(&self, key: for<'t> fn(&'t Transition<'a>) -> &'t Option<T>) -> Option<&T> {
        key(self).as_ref().or_else(|| self.merged.as_ref()?.get(key))
    }
}

pub(super) struct Scalar<'a>(pub(super) Cow<'a, str>);
pub(super) struct OneOrMore<'a>(pub(super) Vec<Scalar<'a>>);
/// A mapping in the order of the file, with any repeated keys.
pub(super) struct Entries<'a, V>(pub(super) Vec<(Scalar<'a>, V)>);

impl Scalar<'_> {
    /// The parser lends most scalars straight from the file, which gives their place away. The others are searched for.
    pub(super) fn text(&self, file: &str) -> Text {
        let lent =
            (self.0.as_ptr() as usize).checked_sub(file.as_ptr() as usize).filter(|&offset| offset <= file.len());
        let searched = || {
            file.find(&*self.0).or_else(|| file.find(&self.0.split_whitespace().take(3).collect::<Vec<_>>().join(" ")))
        };
        Text::new(&self.0, lent.or_else(searched).unwrap_or(0))
    }
}

pub(super) fn parse(text: &str) -> Result<File<'_>> {
    let mut depth = 0;
    for (at, byte) in text.bytes().enumerate() {
        depth = if b"[{".contains(&byte) { depth + 1 } else { depth - usize::from(depth > 0 && b"]}".contains(&byte)) };
        if depth > MAX_NESTING {
            bail!(Span::new(at, at + 1), "brackets nest deeper than the limit of {MAX_NESTING}");
        }
    }
    serde_yaml::from_str(text).map_err(|error| {
        let (at, message) = (error.location().map_or(0, |location| location.index()), error.to_string());
        let message = message.split(" at line ").next().unwrap_or_default();
        let mut quoted = message.split('`').skip(1).step_by(2);
        match (message.contains("unknown field"), quoted.next()) {
            (true, Some(key)) => {
                let known: Vec<&str> = quoted.filter(|known| *known != "<<").collect();
                let error =
                    Diagnostic::at(Span::new(at, at + key.len()), format!("unknown key `{key}`")).suggest(key, &known);
                error.note(format!("the keys here are: {}", known.join(", ")))
            }
            _ => Diagnostic::at(Span::new(at, at + 1), message),
        }
    })
}

struct ScalarsVisitor<'a>(PhantomData<&'a ()>);

macro_rules! spelt_out {
    ($($method:ident: $ty:ty),*) => {$(
        fn $method<E: de::Error>(self, value: $ty) -> std::result::Result<Self::Value, E> {
            Ok(vec![Scalar(value.to_string().into())])
        }
    )*};
}

impl<'de: 'a, 'a> Visitor<'de> for ScalarsVisitor<'a> {
    type Value = Vec<Scalar<'a>>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a name, a number or an expression")
    }

    fn visit_borrowed_str<E: de::Error>(self, value: &'de str) -> std::result::Result<Self::Value, E> {
        Ok(vec![Scalar(value.into())])
    }

    spelt_out!(visit_str: &str, visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64);

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> std::result::Result<Self::Value, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).collect()
    }
}

impl<'de: 'a, 'a> Deserialize<'de> for Scalar<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer
            .deserialize_str(ScalarsVisitor(PhantomData))?
            .pop()
            .ok_or_else(|| de::Error::custom("expected a scalar"))
    }
}

impl<'de: 'a, 'a> Deserialize<'de> for OneOrMore<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_any(ScalarsVisitor(PhantomData)).map(OneOrMore)
    }
}

impl<'de: 'a, 'a, V: Deserialize<'de>> Deserialize<'de> for Entries<'a, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Entries(Vec::new()))
    }
}

impl<'de: 'a, 'a, V: Deserialize<'de>> Visitor<'de> for Entries<'a, V> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a mapping")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut entries: A) -> std::result::Result<Self, A::Error> {
        let mut merged = Vec::new();
        while let Some(key) = entries.next_key::<Scalar>()? {
            if key.0 == "<<" {
                merged.extend(entries.next_value::<Entries<V>>()?.0);
            } else {
                self.0.push((key, entries.next_value()?));
            }
        }
        merged.retain(|(key, _)| self.0.iter().all(|(own, _)| own.0 != key.0));
        self.0.extend(merged);
        Ok(self)
    }
}
