//! Tells the formats apart, by their contents where possible and otherwise by the file's extension.

use crate::text::{Diagnostic, Result, Source, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Uppaal,
    Yaml,
    Ralib,
    Pa,
    Cfa,
    Foada,
    Ada,
}

impl Format {
    fn of(source: &Source) -> Option<Format> {
        let (text, extension) = (source.text().trim_start(), source.extension());
        let has_line = |start: &str| text.lines().any(|line| line.trim_start().starts_with(start));
        let first_of = |tags: &[(&str, Format)]| {
            tags.iter().filter_map(|(tag, format)| Some((text.find(tag)?, *format))).min_by_key(|(at, _)| *at)
        };
        Some(match extension.as_str() {
            _ if text.starts_with('<') => {
                first_of(&[
                    ("<nta", Format::Uppaal),
                    ("<project", Format::Uppaal),
                    ("<register-automaton", Format::Ralib),
                ])?
                .1
            }
            _ if has_line("(pred") => Format::Foada,
            _ if text.starts_with("STATES") => Format::Ada,
            "xta" => Format::Uppaal,
            "cfa" => Format::Cfa,
            "pa" => Format::Pa,
            "yaml" | "yml" => Format::Yaml,
            "foada" => Format::Foada,
            "ada" => Format::Ada,
            _ if has_line("start:") && has_line("final:") => Format::Pa,
            _ if has_line("start:") => Format::Cfa,
            _ if has_line("transitions:") || has_line("components:") => Format::Yaml,
            _ => return None,
        })
    }

    /// What it is, and the subcommand that reads it.
    fn description(self) -> (&'static str, &'static str) {
        match self {
            Format::Uppaal => ("an UPPAAL model", "uppaal"),
            Format::Yaml | Format::Ralib => ("a register automaton", "register"),
            Format::Pa => ("a predicate automaton", "pa"),
            Format::Cfa => ("a control-flow graph", "pa"),
            Format::Foada | Format::Ada => ("an alternating data automaton", "foada"),
        }
    }

    /// Which of the formats the source has. If nothing tells, the first, whose reader then says what is wrong.
    pub(crate) fn among(expected: &[Format], source: &Source) -> Result<Format> {
        match Format::of(source) {
            None if expected.contains(&Format::Ralib) && source.text().trim_start().starts_with('<') => {
                Ok(Format::Ralib)
            }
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
