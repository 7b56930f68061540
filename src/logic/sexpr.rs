//! S-expressions with positions.

use std::borrow::Cow;

use super::MAX_DEPTH;
use crate::text::{Result, Span, bail};

#[derive(Debug)]
pub(crate) struct Sexpr<'a> {
    pub(crate) shape: Shape<'a>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum Shape<'a> {
    Word(&'a str),
    /// A name between bars, which is never a keyword or a number.
    Quoted(Cow<'a, str>),
    List(Vec<Sexpr<'a>>),
}

impl<'a> Sexpr<'a> {
    pub(crate) fn word(&self) -> Option<&'a str> {
        if let Shape::Word(word) = self.shape { Some(word) } else { None }
    }

    pub(crate) fn name(&self, what: &str) -> Result<&str> {
        match &self.shape {
            Shape::Word(word) => Ok(word),
            Shape::Quoted(name) => Ok(name),
            Shape::List(_) => bail!(self.span, "expected {what}, found a list"),
        }
    }

    pub(crate) fn list(&self, what: &str) -> Result<&[Sexpr<'a>]> {
        match &self.shape {
            Shape::List(items) => Ok(items),
            _ => bail!(self.span, "expected {what}, found `{}`", self.name("")?),
        }
    }

    /// The keyword that a list starts with, and the rest. For anything else the keyword is empty.
    pub(crate) fn form(&self) -> (&'a str, &[Sexpr<'a>]) {
        match &self.shape {
            Shape::List(items) if !items.is_empty() => (items[0].word().unwrap_or(""), &items[1..]),
            _ => ("", &[]),
        }
    }

    pub(crate) fn pair(&self, what: &str) -> Result<(&Sexpr<'a>, &Sexpr<'a>)> {
        match self.list(what)? {
            [first, second] => Ok((first, second)),
            _ => bail!(self.span, "expected {what}"),
        }
    }
}

/// Yields the top-level expressions of a text one at a time, so that a large file is never held as a tree.
#[derive(Clone)]
pub(crate) struct Reader<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Reader { text, at: 0 }
    }

    pub(crate) fn read(&mut self) -> Result<Option<Sexpr<'a>>> {
        let mut open: Vec<(usize, Vec<Sexpr>)> = Vec::new();
        loop {
            let rest = self.text[self.at..].trim_start();
            let mut start = self.text.len() - rest.len();
            self.at = start + 1;
            let shape = match rest.chars().next() {
                None => {
                    self.at = start;
                    let Some((start, _)) = open.first() else { return Ok(None) };
                    bail!(Span::new(*start, start + 1), "this `(` is never closed");
                }
                Some(';') => {
                    self.at = start + rest.find('\n').unwrap_or(rest.len());
                    continue;
                }
                Some('(') if open.len() >= 2 * MAX_DEPTH => {
                    bail!(Span::new(start, self.at), "parentheses nest deeper than the limit of {}", 2 * MAX_DEPTH)
                }
                Some('(') => {
                    open.push((start, Vec::new()));
                    continue;
                }
                Some(')') => {
                    let Some((opened, items)) = open.pop() else {
                        bail!(Span::new(start, self.at), "this `)` closes nothing")
                    };
                    start = opened;
                    Shape::List(items)
                }
                Some('|') => self.quoted()?,
                Some(_) => {
                    let ends_word = |character: char| character.is_whitespace() || "();|".contains(character);
                    self.at = start + rest.find(ends_word).unwrap_or(rest.len());
                    Shape::Word(&self.text[start..self.at])
                }
            };
            let done = Sexpr { shape, span: Span::new(start, self.at) };
            match open.last_mut() {
                Some((_, items)) => items.push(done),
                None => return Ok(Some(done)),
            }
        }
    }

    /// Reads up to the closing bar. A backslash takes the next character as it is, and `\n` is a line break.
    fn quoted(&mut self) -> Result<Shape<'a>> {
        let rest = &self.text[self.at..];
        let mut unescaped: Option<String> = None;
        let mut characters = rest.char_indices();
        while let Some((offset, character)) = characters.next() {
            match character {
                '|' => {
                    self.at += offset + 1;
                    return Ok(Shape::Quoted(unescaped.map_or(Cow::Borrowed(&rest[..offset]), Cow::Owned)));
                }
                '\\' => {
                    let escaped = characters.next().map(|(_, next)| match next {
                        'n' => '\n',
                        'r' => '\r',
                        other => other,
                    });
                    unescaped.get_or_insert_with(|| rest[..offset].to_string()).extend(escaped);
                }
                _ => unescaped.iter_mut().for_each(|name| name.push(character)),
            }
        }
        bail!(Span::new(self.at - 1, self.at), "this `|` is never closed")
    }
}
