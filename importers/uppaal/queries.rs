//! Finds the queries to answer, and turns each into a set of states to look for.

use super::elaborate::Elaborator;
use super::model::Expr;
use super::syntax::{self, Parser};
use crate::importers::xml::Text;
use crate::problem::{Claim, Query};
use crate::text::{Diagnostic, Result, Source};

/// The states to look for, and the file that says so.
pub(super) type Goal = (Expr, Source);

/// The queries of a `.q` file. A line end closes one, unless a backslash precedes it or a comment spans it.
pub(super) fn split(file: &str) -> Vec<Text> {
    let (mut queries, mut start, mut at) = (Vec::new(), 0, 0);
    while at <= file.len() {
        let rest = &file[at..];
        at += match rest.as_bytes() {
            [b'/', b'*', ..] => rest[2..].find("*/").map_or(rest.len(), |end| end + 4),
            [b'/', b'/', ..] => rest.find('\n').unwrap_or(rest.len()),
            [b'\\', b'\n', ..] => 2,
            [b'\n', ..] | [] => {
                queries.push(Text::new(&file[start..at], start));
                start = at + 1;
                1
            }
            _ => rest.chars().next().map_or(1, char::len_utf8),
        };
    }
    queries
}

/// The formula on one line, and its meaning. None if the text has nothing but comments, as headings among queries do.
pub(super) fn read(elaborator: &mut Elaborator, text: &Text, source: &Source) -> Option<(String, Query<Goal>)> {
    let mut warnings = Vec::new();
    let mut read = || {
        let parsed = Parser::run(Some(text), &mut warnings, |parser| Ok((parser.remaining_text(), parser.query()?)))?;
        let Some((formula, query)) = parsed else { return Ok(None) };
        let asks = |claim, goal| Query::Asks(claim, (goal, source.clone()));
        let query = match query {
            syntax::Query::Possibly(state) => asks(Claim::Reachable, elaborator.query(&state)?),
            syntax::Query::Always(state) => asks(Claim::Unreachable, Expr::Not(elaborator.query(&state)?.into())),
            syntax::Query::Unsupported => Query::Unsupported,
        };
        Ok(Some((formula, query)))
    };
    let query = read().unwrap_or_else(|error: Diagnostic| {
        Some((text.on_one_line(), Query::Invalid(error.note("in a query").in_source(source))))
    });
    elaborator.warnings.extend(warnings.into_iter().map(|warning| warning.in_source(source)));
    query
}

/// Stored queries go stale as a model is edited, so one that is wrong does not keep the others from being answered.
pub(super) fn require_valid_one(queries: &[(String, Query<Goal>)], file: &Source) -> Result<()> {
    match queries.first() {
        None => Err(Diagnostic::new("there is no query to answer")
            .note("give a specification, --query or --queries")
            .in_source(file)),
        Some((_, Query::Invalid(error))) if queries.iter().all(|(_, query)| matches!(query, Query::Invalid(_))) => {
            Err(error.clone())
        }
        Some(_) => Ok(()),
    }
}
