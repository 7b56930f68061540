//! Tells the formats apart, by how a file begins where that is unmistakable, and otherwise by its extension.
//!
//! Nothing further in counts, since a name or a comment may hold any text. The one exception is Tomte's dialect, which
//! differs from UPPAAL's XML only in its labels.

use quick_xml::events::Event;

use super::duet;
use crate::automaton::read::SECTIONS;
use crate::text::{Diagnostic, Result, Source, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Uppaal,
    Yaml,
    Ralib,
    Deq,
    Tomte,
    Pa,
    Cfa,
    Foada,
    Ada,
}

/// The text after any white space, and comments from `mark` to the end of a line.
fn after_comments(mut text: &str, mark: char) -> &str {
    while let Some(comment) = text.trim_start().strip_prefix(mark) {
        text = comment.split_once('\n').map_or("", |(_, rest)| rest);
    }
    text.trim_start()
}

fn first_word(text: &str) -> &str {
    text.trim_start().split(|next: char| !next.is_alphanumeric() && next != '_').next().unwrap_or_default()
}

/// YAML may begin with the merge key `<<`.
fn is_xml(text: &str) -> bool {
    text.starts_with('<') && !text.starts_with("<<")
}

fn of_xml(text: &str) -> Option<Format> {
    let mut reader = quick_xml::Reader::from_str(text);
    let root = loop {
        match reader.read_event().ok()? {
            Event::Start(root) | Event::Empty(root) => break root,
            Event::Eof => return None,
            _ => {}
        }
    };
    match root.local_name().as_ref() {
        "nta" | "project" if calls_events(&mut reader) => Some(Format::Tomte),
        "nta" | "project" => Some(Format::Uppaal),
        "register-automaton" => Some(Format::Ralib),
        "dra" => Some(Format::Deq),
        _ => None,
    }
}

/// Whether the first synchronisation is a call such as `ITry(p)`, which UPPAAL itself does not allow.
fn calls_events(reader: &mut quick_xml::Reader<&[u8]>) -> bool {
    let mut is_in_label = false;
    loop {
        let label = match reader.read_event() {
            Ok(Event::Eof) | Err(_) => return false,
            Ok(Event::Start(tag)) => {
                let kind = tag.try_get_attribute("kind").ok().flatten();
                is_in_label = kind.is_some_and(|kind| kind.value.trim() == "synchronisation");
                continue;
            }
            Ok(Event::End(_)) => {
                is_in_label = false;
                continue;
            }
            Ok(Event::Text(text)) if is_in_label => text.into_inner(),
            Ok(Event::CData(text)) if is_in_label => text.into_inner(),
            Ok(_) => continue,
        };
        let name = first_word(&label);
        if !name.is_empty() {
            return name.starts_with(['I', 'O']) && label.trim_start()[name.len()..].trim_start().starts_with('(');
        }
    }
}

fn of_s_expressions(text: &str) -> Option<Format> {
    let text = after_comments(text, ';');
    match text.strip_prefix('(') {
        Some(list) => SECTIONS.contains(&first_word(list)).then_some(Format::Foada),
        None => (first_word(text) == "STATES").then_some(Format::Ada),
    }
}

fn begins_like_yaml(text: &str) -> bool {
    let text = after_comments(text, '#');
    let key = first_word(text);
    text.starts_with("---") || !key.is_empty() && text[key.len()..].starts_with(':')
}

impl Format {
    fn of(source: &Source) -> Option<Format> {
        let text = source.text().trim_start();
        if is_xml(text) {
            return of_xml(text);
        }
        of_s_expressions(text).or_else(|| match source.extension().as_str() {
            "xta" => Some(Format::Uppaal),
            "cfa" => Some(Format::Cfa),
            "pa" => Some(Format::Pa),
            "yaml" | "yml" => Some(Format::Yaml),
            "foada" => Some(Format::Foada),
            "ada" => Some(Format::Ada),
            _ => match duet::is_graph(text) {
                Some(true) => Some(Format::Cfa),
                Some(false) => Some(Format::Pa),
                None => begins_like_yaml(text).then_some(Format::Yaml),
            },
        })
    }

    /// What it is, and the subcommand that reads it.
    fn description(self) -> (&'static str, &'static str) {
        match self {
            Format::Uppaal => ("an UPPAAL model", "uppaal"),
            Format::Yaml | Format::Ralib | Format::Deq => ("a register automaton", "register"),
            Format::Tomte => ("a register automaton in Tomte's dialect", "register"),
            Format::Pa => ("a predicate automaton", "pa"),
            Format::Cfa => ("a control-flow graph", "pa"),
            Format::Foada | Format::Ada => ("an alternating data automaton", "foada"),
        }
    }

    /// Which of the formats the source has. If nothing tells, the first, whose reader then says what is wrong.
    pub(crate) fn among(expected: &[Format], source: &Source) -> Result<Format> {
        match Format::of(source) {
            None if expected.contains(&Format::Ralib) && is_xml(source.text().trim_start()) => Ok(Format::Ralib),
            None => Ok(expected[0]),
            Some(format) if expected.contains(&format) => Ok(format),
            Some(format) => {
                let (what, subcommand) = format.description();
                let error =
                    Diagnostic::at(Span::default(), format!("expected {}, found {what}", expected[0].description().0));
                Err(error.note(format!("it is read by `foada-import {subcommand}`")).in_source(source))
            }
        }
    }
}
