//! Errors and warnings about the input, shown with the text that they concern.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::{Source, Span};
use crate::ids::Map;

pub(crate) type Result<T> = std::result::Result<T, Diagnostic>;

/// Returns an error at a span.
macro_rules! bail {
    ($span:expr, $($message:tt)+) => {
        return Err($crate::text::Diagnostic::at($span, format!($($message)+)))
    };
}
pub(crate) use bail;

/// An error or a warning about the input, with its place where it has one.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, Default)]
struct Details {
    message: String,
    is_warning: bool,
    source: Option<Source>,
    span: Option<Span>,
    notes: Vec<String>,
}

impl Diagnostic {
    /// An error that has no place in a file.
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), ..Details::default() }))
    }

    pub(crate) fn at(span: Span, message: impl Into<String>) -> Self {
        let mut error = Self::new(message);
        error.0.span = Some(span);
        error
    }

    /// For a name that is not among the known ones, with the closest of those.
    pub(crate) fn unknown(
        what: &str,
        name: &str,
        span: Span,
        known: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        Self::at(span, format!("unknown {what} `{name}`")).suggest(name, known)
    }

    pub(crate) fn warning(mut self) -> Self {
        self.0.is_warning = true;
        self
    }

    pub(crate) fn note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    /// Adds the known name that is closest to a misspelt one, if any is close.
    pub(crate) fn suggest(self, wrong: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        match near_match(wrong, known) {
            Some(name) => self.note(format!("did you mean `{name}`?")),
            None => self,
        }
    }

    /// Says which file the span is in, unless that is already known.
    pub(crate) fn in_source(mut self, source: &Source) -> Self {
        self.0.source.get_or_insert_with(|| source.clone());
        self
    }

    /// Equal for diagnostics that say the same about the same place.
    pub(crate) fn identity(&self) -> (Option<String>, Option<Span>, String) {
        (self.file().map(String::from), self.0.span, self.0.message.clone())
    }

    pub(crate) fn origin(&self) -> Option<(&Source, Option<Span>)> {
        Some((self.0.source.as_ref()?, self.0.span))
    }

    /// The cause, followed by any context and advice.
    pub fn message(&self) -> String {
        std::iter::once(&self.0.message).chain(&self.0.notes).map(String::as_str).collect::<Vec<_>>().join("; ")
    }

    /// The name of the file concerned.
    pub fn file(&self) -> Option<&str> {
        self.0.source.as_ref().map(Source::name)
    }

    /// The line and column in that file, both counted from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        Some(self.0.source.as_ref()?.position(self.0.span?.range().start))
    }

    /// The diagnostic with an excerpt of the file, in ANSI colours. `Display` gives the same without colours.
    pub fn styled(&self) -> String {
        self.render(&Renderer::styled())
    }

    fn render(&self, renderer: &Renderer) -> String {
        let Details { message, is_warning, source, span, notes } = &*self.0;
        let level = if *is_warning { Level::WARNING } else { Level::ERROR };
        let mut group = match (source, span) {
            (Some(source), Some(span)) => {
                let text = source.text();
                let start = text.floor_char_boundary(span.range().start);
                let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
                let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
                let end = text.floor_char_boundary(span.range().end.clamp(start, line_end));
                let snippet = Snippet::source(&text[line_start..line_end])
                    .line_start(source.position(start).0)
                    .path(source.name())
                    .annotation(AnnotationKind::Primary.span(start - line_start..end - line_start));
                Group::with_title(level.primary_title(message)).element(snippet)
            }
            (Some(source), None) => Group::with_title(level.primary_title(format!("{}: {message}", source.name()))),
            (None, _) => Group::with_title(level.primary_title(message)),
        };
        for note in notes {
            group = group.element(Level::NOTE.message(printable(note)));
        }
        renderer.render(&[group])
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.render(&Renderer::plain()))
    }
}

impl std::error::Error for Diagnostic {}

/// What the name stands for, or an error that suggests a close one.
pub(crate) fn look_up<T: Copy>(table: &Map<String, T>, what: &str, name: &str, span: Span) -> Result<T> {
    table.get(name).copied().ok_or_else(|| Diagnostic::unknown(what, name, span, table.keys()))
}

/// The known name that is closest to a misspelt one, if any is close.
pub(crate) fn near_match(wrong: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> Option<String> {
    let tolerance = wrong.len().div_ceil(3).min(4);
    let distance = |name: &str| strsim::damerau_levenshtein(&wrong.to_lowercase(), &name.to_lowercase());
    let may_be_close = |name: &String| wrong.len() <= 200 && name.len().abs_diff(wrong.len()) <= tolerance;
    let names = known.into_iter().map(|name| name.as_ref().to_string()).filter(may_be_close);
    let (distance, name) = names.map(|name| (distance(&name), name)).min()?;
    (distance <= tolerance).then_some(name)
}

/// For the start of a sentence: `the model` gets a capital, and the name of a file stays as it is.
pub(crate) fn as_subject(name: &str) -> String {
    name.strip_prefix("the ").map_or(name.into(), |noun| format!("The {noun}"))
}

/// Text from a model, without the control characters that could steer a terminal or end a comment line.
pub(crate) fn printable(text: &str) -> String {
    text.chars().map(|character| if character.is_control() { ' ' } else { character }).collect()
}
