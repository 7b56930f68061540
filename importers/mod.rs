//! The input formats. Each turns source text into a `Problem`, and tells the checker's words in the source's terms.
//! None of them knows the checker.

mod choice;
pub(crate) mod duet;
pub(crate) mod format;
pub(crate) mod register;
pub(crate) mod uppaal;
mod xml;
