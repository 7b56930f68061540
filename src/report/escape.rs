//! Text from a model, made safe for HTML and SVG.

use std::fmt;

pub(super) struct Escaped<'a>(pub(super) &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&quick_xml::escape::escape(crate::text::printable(self.0)))
    }
}
