//! The one place that turns a file's bytes into text.

use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Diagnostic, Result};

const MAX_FILE_MIB: usize = 1024;

/// A range of bytes in the decoded text of a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    start: u32,
    end: u32,
}

impl Span {
    pub(crate) fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    /// From the start of this span to the end of `last`.
    pub(crate) fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end.max(self.start) }
    }

    pub(crate) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The decoded text of an input file, with its name. Clones share the text.
#[derive(Clone, Debug)]
pub struct Source {
    name: Arc<str>,
    text: Arc<str>,
}

impl Source {
    /// Reads a file in UTF-8, UTF-16, Windows-1252 or the encoding that its XML declaration names.
    pub fn read(path: impl AsRef<Path>) -> Result<Source> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let failed = |error: std::io::Error| Diagnostic::new(format!("cannot read the file: {error}")).in_file(&name);
        let file = std::fs::File::open(path).map_err(failed)?;
        let limit = (MAX_FILE_MIB << 20) as u64;
        let mut bytes = Vec::new();
        // Pipes report no length, so the read itself is bounded as well.
        if file.metadata().map_err(failed)?.len() > limit
            || file.take(limit + 1).read_to_end(&mut bytes).map_err(failed)? as u64 > limit
        {
            let message = format!("the file is larger than the limit of {MAX_FILE_MIB} MiB");
            return Err(Diagnostic::new(message).in_file(&name));
        }
        Ok(Source::new(&name, bytes))
    }

    /// Decodes text that is already in memory. The extension of `name` tells its format, as for a file.
    pub fn new(name: &str, contents: impl AsRef<[u8]>) -> Source {
        let bytes = contents.as_ref();
        // `decode` lets a byte-order mark override the guess, and removes it.
        let (mut text, ..) = guess_encoding(bytes).decode(bytes);
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n").into();
        }
        Source { name: name.into(), text: text.into() }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// The file name's extension, in lower case.
    pub(crate) fn extension(&self) -> String {
        Path::new(self.name()).extension().unwrap_or_default().to_string_lossy().to_lowercase()
    }

    /// The line and column of a byte offset, both counted from 1.
    pub(super) fn position(&self, offset: usize) -> (usize, usize) {
        let before = &self.text[..self.boundary(offset)];
        let line = before.rsplit('\n').next().unwrap_or_default();
        (before.matches('\n').count() + 1, line.chars().count() + 1)
    }

    /// The last character boundary at or before `offset`.
    pub(super) fn boundary(&self, offset: usize) -> usize {
        (0..=offset.min(self.text.len())).rev().find(|&at| self.text.is_char_boundary(at)).unwrap_or(0)
    }
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        // Every format starts with an ASCII character, which gives UTF-16 away.
        [0, 1..=127, ..] => UTF_16BE,
        [1..=127, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => declared_encoding(bytes).filter(|declared| declared.output_encoding() != UTF_8).unwrap_or(WINDOWS_1252),
    }
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declaration = head.strip_prefix("<?xml")?.split("?>").next()?;
    Encoding::for_label(declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?.as_bytes())
}
