//! Places in a file, as UPPAAL names them.

use crate::importers::uppaal;
use crate::text::{Diagnostic, Source, Span};

/// Where a query or a mistake is, as UPPAAL's tools name it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The name of the file.
    pub file: String,
    /// The element, as in `/nta/template[1]/declaration`. It is empty outside XML.
    pub xpath: String,
    /// Counted from 1, within that element if there is one. It is 0 for the file as a whole.
    pub line: usize,
}

impl Place {
    pub(super) fn of(source: &Source, span: Option<Span>) -> Place {
        let (xpath, line) = match span.map(|span| span.range().start) {
            Some(offset) => uppaal::xpath(source, offset).unwrap_or_else(|| (String::new(), source.position(offset).0)),
            None => (String::new(), 0),
        };
        Place { file: source.name().into(), xpath, line }
    }
}

impl Diagnostic {
    /// Its place as UPPAAL names it, if it concerns a file.
    pub fn place(&self) -> Option<Place> {
        self.origin().map(|(source, span)| Place::of(source, span))
    }
}
