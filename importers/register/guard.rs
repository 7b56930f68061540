//! Parses the guards and expressions of YAML and of RALib's XML.

use super::model::{Comparison, Guard, Operand, Sum};
use super::numeral;
use crate::ids::OrderedMap;
use crate::importers::xml::Text;
use crate::logic::{Rational, Sort};
use crate::text::{Diagnostic, Result, Span, bail};

const MAX_NESTING: usize = 1000;
/// Looking further ahead for the end of a name such as `seq-1` would take quadratic time on a long sum.
const LOOKAHEAD: usize = 256;
const SYMBOLS: [&str; 14] = ["&&", "||", "==", "!=", "<=", ">=", "<", ">", "!", "(", ")", "+", "-", "*"];

/// What an expression may mention and do.
pub(super) struct Vocabulary {
    pub(super) names: OrderedMap<String, Sum>,
    /// None allows equality only.
    pub(super) sort: Option<Sort>,
    /// Whether it has `fresh(v)`.
    pub(super) has_fresh: bool,
}

enum Node {
    Truth(Guard),
    Number(Sum),
    Null,
}

struct Parser<'a> {
    text: &'a Text,
    at: usize,
    depth: usize,
    /// The token that was last looked at, with its offset.
    next: Option<(usize, &'a str)>,
    vocabulary: &'a Vocabulary,
}

impl Vocabulary {
    /// An empty text is true.
    pub(super) fn guard(&self, text: &Text) -> Result<Guard> {
        if text.content.trim().is_empty() {
            return Ok(Guard::all(Vec::new()));
        }
        truth(self.parse(text)?, text.whole_span())
    }

    /// None for `null`.
    pub(super) fn value(&self, text: &Text) -> Result<Option<Sum>> {
        match self.parse(text)? {
            Node::Null => Ok(None),
            node => number(node, text.whole_span()).map(Some),
        }
    }

    fn parse(&self, text: &Text) -> Result<Node> {
        let mut parser = Parser { text, at: 0, depth: 0, next: None, vocabulary: self };
        let node = parser.junction(false)?;
        match parser.peek() {
            ("", _) => Ok(node),
            ("=", span) => Err(Diagnostic::at(span, "expected an operator, found `=`").note("to compare, write `==`")),
            (token, span) => bail!(span, "expected an operator, found `{token}`"),
        }
    }

    pub(super) fn literal(&self, text: &str, span: Span) -> Result<Rational> {
        let value = numeral::parse(text.trim()).map_err(|cause| Diagnostic::at(span, cause))?;
        if !value.is_int() && self.sort != Some(Sort::Real) {
            bail!(span, "`{}` is not an integer, and the data are not reals", text.trim());
        }
        Ok(value)
    }
}

fn starts_number(first: char) -> bool {
    first.is_ascii_digit() || first == '.'
}

fn truth(node: Node, span: Span) -> Result<Guard> {
    if let Node::Truth(guard) = node { Ok(guard) } else { bail!(span, "expected a condition, found a value") }
}

fn number(node: Node, span: Span) -> Result<Sum> {
    match node {
        Node::Number(sum) => Ok(sum),
        Node::Truth(_) => bail!(span, "expected a value, found a condition"),
        Node::Null => bail!(span, "`null` can only be assigned, or compared with `==` and `!=`"),
    }
}

impl<'a> Parser<'a> {
    fn peek(&mut self) -> (&'a str, Span) {
        let token = self.next.filter(|&(at, _)| at == self.at).map_or_else(|| self.scan(), |(_, token)| token);
        self.next = Some((self.at, token));
        (token, self.text.span(self.at, self.at + token.len()))
    }

    fn scan(&mut self) -> &'a str {
        let rest = self.text.content[self.at..].trim_start();
        self.at = self.text.content.len() - rest.len();
        if let Some(name) = self.declared_name(rest) {
            return name;
        } else if rest.starts_with(starts_number) {
            return &rest[..numeral::length(rest)];
        } else if let Some(length) = rest.strip_prefix('\'').and_then(|quoted| quoted.find('\'')) {
            return &rest[..length + 2];
        }
        let word = rest.find(|next: char| !next.is_alphanumeric() && next != '_').unwrap_or(rest.len());
        let symbol = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)).map(|symbol| symbol.len());
        let length =
            symbol.or(Some(word).filter(|&word| word > 0)).unwrap_or(rest.chars().next().map_or(0, char::len_utf8));
        &rest[..length]
    }

    /// A declared name is taken whole, even if it looks like arithmetic, as `seq-1` does.
    fn declared_name(&self, rest: &'a str) -> Option<&'a str> {
        let (names, ends_name) =
            (&self.vocabulary.names, |next: char| next.is_whitespace() || "=!<>&|()".contains(next));
        let head = &rest[..rest.floor_char_boundary(LOOKAHEAD)];
        let length = head.find(ends_name).or((head == rest).then_some(rest.len())).or_else(|| {
            let is_next = |name: &&String| {
                rest.strip_prefix(name.as_str()).is_some_and(|after| after.is_empty() || after.starts_with(ends_name))
            };
            names.keys().filter(|name| name.len() >= head.len()).find(is_next).map(String::len)
        })?;
        Some(&rest[..length]).filter(|name| !name.is_empty() && names.contains_key(*name))
    }

    fn eat(&mut self, wanted: &[&str]) -> Option<(&'a str, Span)> {
        let token = Some(self.peek()).filter(|(text, _)| wanted.contains(text))?;
        self.at += token.0.len();
        Some(token)
    }

    fn needs_arithmetic(&self, (operator, span): (&str, Span)) -> Result<()> {
        if self.vocabulary.sort.is_none() {
            bail!(span, "`{operator}` needs `domain: int` or `domain: real`");
        }
        Ok(())
    }

    fn junction(&mut self, conjunctive: bool) -> Result<Node> {
        let operand = |this: &mut Self| if conjunctive { this.negation() } else { this.junction(true) };
        let (mut last, mut parts) = (operand(self)?, Vec::new());
        let mut operator = None;
        while let Some((_, span)) = self.eat(&[if conjunctive { "&&" } else { "||" }]) {
            parts.push(truth(std::mem::replace(&mut last, operand(self)?), span)?);
            operator = Some(span);
        }
        let Some(span) = operator else { return Ok(last) };
        parts.push(truth(last, span)?);
        Ok(Node::Truth(Guard::Junction { conjunctive, parts }))
    }

    fn nested(&mut self, rule: impl FnOnce(&mut Self) -> Result<Node>) -> Result<Node> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            bail!(self.peek().1, "the expression nests deeper than the limit of {MAX_NESTING}");
        }
        let node = rule(self);
        self.depth -= 1;
        node
    }

    fn negation(&mut self) -> Result<Node> {
        if let Some((_, span)) = self.eat(&["!"]) {
            return Ok(Node::Truth(Guard::Not(truth(self.nested(Self::negation)?, span)?.into())));
        }
        let left = self.sum()?;
        let Some(token @ (operator, span)) = self.eat(&["==", "!=", "<=", ">=", "<", ">"]) else { return Ok(left) };
        let guard = match (operator, left, self.sum()?) {
            ("==" | "!=", Node::Null, other) | ("==" | "!=", other, Node::Null) => Guard::IsEmpty(number(other, span)?),
            ("==" | "!=", left, right) => number(left, span)?.equals(&number(right, span)?),
            (_, left, right) => {
                self.needs_arithmetic(token)?;
                let (low, high) = if operator.starts_with('<') { (left, right) } else { (right, left) };
                let comparison = if operator.ends_with('=') { Comparison::Le } else { Comparison::Lt };
                Guard::Compare(number(low, span)?, comparison, number(high, span)?)
            }
        };
        Ok(Node::Truth(if operator == "!=" { Guard::Not(guard.into()) } else { guard }))
    }

    fn sum(&mut self) -> Result<Node> {
        let mut left = self.product()?;
        while let Some(token @ (operator, span)) = self.eat(&["+", "-"]) {
            self.needs_arithmetic(token)?;
            let sign = if operator == "+" { Rational::ONE } else { Rational::NEG_ONE };
            let (sum, other) = (number(left, span)?, number(self.product()?, span)?);
            left = Node::Number(sum.plus(other.scaled(&sign)));
        }
        Ok(left)
    }

    fn product(&mut self) -> Result<Node> {
        let left = self.factor()?;
        let Some(token @ (_, span)) = self.eat(&["*"]) else { return Ok(left) };
        self.needs_arithmetic(token)?;
        match (number(left, span)?, number(self.nested(Self::product)?, span)?) {
            (factor, sum) | (sum, factor) if factor.parts.is_empty() => Ok(Node::Number(sum.scaled(&factor.constant))),
            _ => bail!(span, "arithmetic must be linear: one side of `*` must be a constant"),
        }
    }

    /// After the word `fresh`, which is at `span`.
    fn fresh(&mut self, span: Span) -> Result<Guard> {
        match number(self.factor()?, span)?.as_operand() {
            Some(Operand::Parameter(at)) => Ok(Guard::Fresh(at)),
            _ => bail!(span, "`fresh` takes one parameter of the event"),
        }
    }

    fn factor(&mut self) -> Result<Node> {
        let token @ (text, span) = self.peek();
        self.at += text.len();
        Ok(match text {
            "(" => {
                let inner = self.nested(|this| this.junction(false))?;
                self.eat(&[")"]).ok_or_else(|| Diagnostic::at(span, "this `(` is never closed"))?;
                inner
            }
            "-" => {
                let inner = number(self.nested(Self::factor)?, span)?;
                if !inner.parts.is_empty() {
                    self.needs_arithmetic(token)?;
                }
                Node::Number(inner.scaled(&Rational::NEG_ONE))
            }
            "fresh" if self.vocabulary.has_fresh && self.peek().0 == "(" => Node::Truth(self.fresh(span)?),
            _ if self.vocabulary.names.contains_key(text) => Node::Number(self.vocabulary.names[text].clone()),
            "+" => Node::Number(number(self.nested(Self::factor)?, span)?),
            "true" | "True" | "TRUE" => Node::Truth(Guard::all(Vec::new())),
            "false" | "False" | "FALSE" => Node::Truth(Guard::any(Vec::new())),
            "null" => Node::Null,
            _ if text.starts_with(starts_number) => Node::Number(Sum::number(self.vocabulary.literal(text, span)?)),
            _ if text.starts_with(|first: char| first.is_alphabetic() || "_'".contains(first)) => {
                let known = self.vocabulary.names.keys();
                return Err(Diagnostic::unknown("register, parameter or constant", text, span, known));
            }
            "" => bail!(span, "expected a value, found the end"),
            _ => bail!(span, "expected a value, found `{text}`"),
        })
    }
}
