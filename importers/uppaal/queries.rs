//! Finds the queries to answer, and turns each into a set of states to look for.

use super::elaborate::Elaborator;
use super::model::Expr;
use super::syntax::{self, Parser};
use crate::importers::xml::Text;
use crate::problem::Claim;
use crate::text::{Result, Source};

pub(super) struct Query {
    pub(super) formula: String,
    pub(super) source: Source,
    /// None for a kind of query that is not checked.
    pub(super) goal: Option<(Claim, Expr)>,
}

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

/// None if the text has nothing but comments, as the headings among stored queries do.
pub(super) fn read(elaborator: &mut Elaborator, text: &Text, source: &Source) -> Result<Option<Query>> {
    let mut warnings = Vec::new();
    let mut read = || {
        let parsed = Parser::run(Some(text), &mut warnings, |parser| Ok((parser.remaining_text(), parser.query()?)))?;
        let Some((formula, query)) = parsed else { return Ok(None) };
        let goal = match query {
            syntax::Query::Possibly(state) => Some((Claim::Reachable, elaborator.query(&state)?)),
            syntax::Query::Always(state) => Some((Claim::Unreachable, Expr::Not(elaborator.query(&state)?.into()))),
            syntax::Query::Unsupported => None,
        };
        Ok(Some(Query { formula, source: source.clone(), goal }))
    };
    let query: Result<_> = read();
    elaborator.warnings.extend(warnings.into_iter().map(|warning| warning.in_source(source)));
    query.map_err(|error| error.note("in a query").in_source(source))
}
