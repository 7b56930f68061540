//! Reads `.pa` and `.cfa` files. What a name may contain depends on where it stands, so there is no separate lexer.

use super::model::{Formula, Graph, LOOP_MARKER, Letters, Predicate, PredicateAutomaton};
use crate::ids::OrderedMap;
use crate::text::{Diagnostic, Result, Span, bail};

const MAX_NESTING: usize = 10_000;

pub(super) struct Parser<'a> {
    text: &'a str,
    at: usize,
    letters: &'a mut Letters,
    predicates: OrderedMap<String, Predicate>,
    scope: Vec<&'a str>,
    depth: usize,
}

fn is_variable_character(character: char) -> bool {
    character.is_alphanumeric() || "_:'#".contains(character)
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a str, letters: &'a mut Letters) -> Self {
        Parser { text, at: 0, letters, predicates: OrderedMap::default(), scope: Vec::new(), depth: 0 }
    }

    /// The text after any white space and comments.
    fn rest(&mut self) -> Result<&'a str> {
        loop {
            let rest = self.text[self.at..].trim_start();
            self.at = self.text.len() - rest.len();
            if !rest.starts_with("(*") {
                return Ok(rest);
            }
            let (mut depth, mut length) = (1, 2);
            while depth > 0 {
                (depth, length) = match rest.as_bytes()[length..] {
                    [] => bail!(Span::new(self.at, self.at + 2), "this comment is never closed"),
                    [b'(', b'*', ..] => (depth + 1, length + 2),
                    [b'*', b')', ..] => (depth - 1, length + 2),
                    _ => (depth, length + 1),
                };
            }
            self.at += length;
        }
    }

    fn eat(&mut self, token: &str) -> Result<bool> {
        let is_keyword = token.ends_with(char::is_alphabetic);
        let matches = self
            .rest()?
            .strip_prefix(token)
            .is_some_and(|after| !is_keyword || !after.starts_with(|next: char| next.is_alphanumeric() || next == '_'));
        self.at += if matches { token.len() } else { 0 };
        Ok(matches)
    }

    fn unexpected<T>(&mut self, expected: &str) -> Result<T> {
        let found: String = self.rest()?.split_whitespace().next().unwrap_or_default().chars().take(30).collect();
        let span = Span::new(self.at, self.at + found.len());
        if found.is_empty() {
            bail!(span, "expected {expected}, found the end")
        } else {
            bail!(span, "expected {expected}, found `{found}`")
        }
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token)? { Ok(()) } else { self.unexpected(&format!("`{token}`")) }
    }

    /// A name in brackets, or a word of the allowed characters.
    fn name(&mut self, what: &str, allowed: fn(char) -> bool) -> Result<(&'a str, Span)> {
        let rest = self.rest()?;
        let balanced = |open: u8, close: u8| {
            let mut depth = 0;
            rest.bytes().position(|byte| {
                depth += i32::from(byte == open) - i32::from(byte == close);
                depth == 0
            })
        };
        // Between angles there may be comparisons, so the name ends at the first `>` that something plausible follows.
        let ends_name = |&(at, _): &(usize, &str)| {
            let after = rest[at + 1..].trim_start();
            after.starts_with(['(', ',', '.', ')']) || after.starts_with("--(") || after.is_empty()
        };
        let length = match rest.as_bytes().first() {
            Some(b'{') => balanced(b'{', b'}').map(|last| last + 1),
            Some(b'[') => balanced(b'[', b']').map(|last| last + 1),
            Some(b'<') => rest.match_indices('>').find(ends_name).map(|(last, _)| last + 1),
            _ => Some(
                rest.char_indices()
                    .find(|&(at, next)| !allowed(next) || rest[at..].starts_with("--("))
                    .map_or(rest.len(), |(at, _)| at),
            ),
        };
        let Some(length) = length.filter(|&length| length > 0) else { return self.unexpected(what) };
        self.at += length;
        Ok((&rest[..length], Span::new(self.at - length, self.at)))
    }

    fn word(&mut self, what: &str) -> Result<(&'a str, Span)> {
        self.name(what, |next| !next.is_whitespace() && !"(),./\\".contains(next))
    }

    fn variable(&mut self) -> Result<(&'a str, Span)> {
        self.name("a variable", is_variable_character)
    }

    fn bound_variable(&mut self) -> Result<usize> {
        let (name, span) = self.variable()?;
        self.scope
            .iter()
            .rposition(|other| *other == name)
            .ok_or_else(|| Diagnostic::at(span, format!("the variable `{name}` is not bound")))
    }

    /// Items separated by commas, and the closing parenthesis.
    fn arguments<T>(&mut self, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(")")? {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn predicate(&mut self, (name, span): (&str, Span), arity: Option<usize>) -> Result<usize> {
        let entry = self.predicates.entry(name.split_whitespace().collect::<Vec<_>>().join(" "));
        let (number, predicate) = (entry.index(), entry.or_default());
        if let (Some(known), Some(arity)) = (predicate.arity, arity)
            && known != arity
        {
            bail!(span, "`{name}` has {arity} arguments here, but {known} earlier");
        }
        predicate.arity = predicate.arity.or(arity);
        Ok(number)
    }

    /// The text between `--(` and `)->`.
    fn arrow(&mut self) -> Result<(&'a str, Span)> {
        self.expect("--(")?;
        let (start, rest) = (self.at, &self.text[self.at..]);
        let Some(length) =
            rest.find(")->").filter(|&length| !rest[..length].contains("--(") && !rest[..length].trim().is_empty())
        else {
            bail!(Span::new(start - 3, start), "expected a letter and `)->` after this")
        };
        self.at += length + 3;
        Ok((rest[..length].trim(), Span::new(start, start + length)))
    }

    pub(super) fn automaton(mut self) -> Result<PredicateAutomaton> {
        ["start", ":"].iter().try_for_each(|token| self.expect(token))?;
        let start = self.junction(false)?;
        [".", "final", ":"].iter().try_for_each(|token| self.expect(token))?;
        let mut has_more = !self.eat("none")? && !self.rest()?.starts_with('.');
        while has_more {
            let name = self.word("a predicate")?;
            let number = self.predicate(name, None)?;
            self.predicates[number].is_final = true;
            has_more = self.eat(",")?;
        }
        self.expect(".")?;
        while !self.rest()?.is_empty() {
            self.rule()?;
        }
        Ok(PredicateAutomaton { start, predicates: self.predicates })
    }

    fn rule(&mut self) -> Result<()> {
        let name = self.word("a predicate")?;
        self.expect("(")?;
        self.scope = self.arguments(|this| Ok(this.variable()?.0))?;
        let predicate = self.predicate(name, Some(self.scope.len()))?;
        let (inside, span) = self.arrow()?;
        let Some((letter, thread)) = split_thread(inside) else {
            bail!(span, "expected a letter and its thread, as in `x++ : i`")
        };
        self.scope.push(thread);
        if let Some(at) = (1..self.scope.len()).find(|&at| self.scope[..at].contains(&self.scope[at])) {
            bail!(name.1.to(span), "the variable `{}` is bound twice", self.scope[at]);
        }
        let (letter, body) = (self.letters.add(letter), self.junction(false)?);
        self.predicates[predicate].rules.entry(letter).or_default().push(body);
        self.expect(".")
    }

    fn junction(&mut self, conjunctive: bool) -> Result<Formula> {
        let mut parts = Vec::new();
        while parts.is_empty() || self.eat(if conjunctive { "/\\" } else { "\\/" })? {
            parts.push(if conjunctive { self.operand()? } else { self.junction(true)? });
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { Formula::Junction { conjunctive, parts } })
    }

    fn operand(&mut self) -> Result<Formula> {
        self.depth += 1;
        if self.depth + self.scope.len() > MAX_NESTING {
            bail!(Span::new(self.at, self.at + 1), "the formula nests deeper than the limit of {MAX_NESTING}");
        }
        let formula = self.unnested_operand();
        self.depth -= 1;
        formula
    }

    /// A quantifier's body and an `else` reach as far to the right as they can.
    fn unnested_operand(&mut self) -> Result<Formula> {
        if self.eat("(")? {
            let inner = self.junction(false)?;
            return self.expect(")").map(|()| inner);
        }
        for (keyword, existential) in [("exists", true), ("forall", false)] {
            if self.eat(keyword)? {
                let outer = self.scope.len();
                while self.scope.len() == outer || !self.eat(".")? {
                    let (name, _) = self.variable()?;
                    self.scope.push(name);
                    self.eat(",")?;
                }
                let body = self.junction(false)?;
                return Ok(self
                    .scope
                    .drain(outer..)
                    .fold(body, |body, _| Formula::Quantified { existential, body: body.into() }));
            }
        }
        if self.eat("if")? {
            let (left, right, holds) = self.comparison()?;
            let mut branch = |keyword, holds| {
                self.expect(keyword)?;
                Ok(Formula::Junction {
                    conjunctive: true,
                    parts: vec![Formula::Same { left, right, holds }, self.junction(false)?],
                })
            };
            return Ok(Formula::Junction {
                conjunctive: false,
                parts: vec![branch("then", holds)?, branch("else", !holds)?],
            });
        }
        let start = self.at;
        let name = self.word("a formula")?;
        if self.eat("(")? {
            let arguments = self.arguments(Self::bound_variable)?;
            return Ok(Formula::Atom(self.predicate(name, Some(arguments.len()))?, arguments));
        }
        if let Ok(conjunctive) = name.0.parse() {
            return Ok(Formula::Junction { conjunctive, parts: Vec::new() });
        }
        self.at = start;
        self.comparison().map(|(left, right, holds)| Formula::Same { left, right, holds })
    }

    fn comparison(&mut self) -> Result<(usize, usize, bool)> {
        let left = self.bound_variable()?;
        let holds = !self.eat("!=")?;
        if holds {
            self.expect("=")?;
        }
        Ok((left, self.bound_variable()?, holds))
    }

    pub(super) fn graph(mut self) -> Result<Graph> {
        ["start", ":"].iter().try_for_each(|token| self.expect(token))?;
        let mut graph =
            Graph { locations: [self.word("a location")?.0.to_string()].into_iter().collect(), edges: Vec::new() };
        self.expect(".")?;
        while !self.rest()?.is_empty() {
            let ((source, _), (letter, span), (target, _)) =
                (self.word("a location")?, self.arrow()?, self.word("a location")?);
            if letter == LOOP_MARKER {
                bail!(span, "`{LOOP_MARKER}` marks the loop of a lasso, and cannot be a statement");
            }
            let [source, target] = [source, target].map(|name| graph.locations.insert_full(name.to_string()).0);
            graph.edges.push((source, self.letters.add(letter), target));
            self.expect(".")?;
        }
        Ok(graph)
    }
}

/// Splits `letter : thread`. Both may contain colons, as in `<3 : x=1> : i:1` or `a : {anon:1}`.
fn split_thread(inside: &str) -> Option<(&str, &str)> {
    let (before, last) = inside.rsplit_once(':')?;
    let is_numbered = last.starts_with(|first: char| first.is_ascii_digit()) && !before.ends_with(char::is_whitespace);
    let (letter, _) = if is_numbered { before.rsplit_once(':')? } else { (before, last) };
    let thread = inside[letter.len() + 1..].trim();
    let is_variable = !thread.is_empty() && (thread.starts_with('{') || thread.chars().all(is_variable_character));
    Some((letter.trim(), thread)).filter(|(letter, _)| is_variable && !letter.is_empty())
}
