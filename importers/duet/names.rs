//! Where a name ends. What Duet's lexer takes for a name is one here; the names that Duet only prints are wider.

/// Whether the character continues a word in Duet's lexer.
fn continues_identifier(character: char) -> bool {
    character.is_ascii_lowercase() || character.is_ascii_digit() || "_=-+".contains(character)
}

pub(super) fn is_variable_character(character: char) -> bool {
    character.is_alphanumeric() || "_:'#".contains(character)
}

fn is_word_character(character: char) -> bool {
    !character.is_whitespace() && !"(),./\\".contains(character)
}

fn run(text: &str, allowed: impl Fn(char) -> bool) -> usize {
    text.find(|next| !allowed(next)).unwrap_or(text.len())
}

/// The length of the name that Duet's lexer would find at the start of the text: the longest one.
pub(super) fn identifier(text: &str) -> Option<usize> {
    let closed_by = |close: char| text.find(close).map(|last| last + 1);
    match text.chars().next()? {
        '{' => closed_by('}'),
        '[' => closed_by(']'),
        '<' => closed_by('>'),
        first if first.is_ascii_alphabetic() || "_$".contains(first) => {
            let letters = run(text, |next| next.is_ascii_lowercase());
            let digits = text[letters..].strip_prefix(':').map_or(0, |after| run(after, |next| next.is_ascii_digit()));
            Some(if digits > 0 { letters + 1 + digits } else { 1 + run(&text[1..], continues_identifier) })
        }
        _ => None,
    }
}

/// Whether the text starts with the keyword, and not with a longer name such as `if-set`.
pub(super) fn starts_with_keyword(text: &str, keyword: &str) -> bool {
    let starts_token = |next: char| !is_word_character(next) || "{[<$".contains(next);
    text.strip_prefix(keyword).is_some_and(|after| after.chars().next().is_none_or(starts_token))
}

fn bracketed(text: &str) -> Option<usize> {
    let balanced = |open: u8, close: u8| {
        let mut depth = 0;
        text.bytes().position(|byte| {
            depth += i32::from(byte == open) - i32::from(byte == close);
            depth == 0
        })
    };
    // Between angles there may be comparisons, so the name ends at the first `>` that something plausible follows.
    let ends_name = |&at: &usize| {
        let after = text[at + 1..].trim_start();
        after.starts_with(['(', ',', '.', ')']) || after.starts_with("--(") || after.is_empty()
    };
    let last = match text.chars().next()? {
        '{' => balanced(b'{', b'}'),
        '[' => balanced(b'[', b']'),
        '<' => text.match_indices('>').map(|(at, _)| at).find(ends_name),
        _ => return None,
    };
    last.map(|last| last + 1).or_else(|| identifier(text)).or(Some(0))
}

pub(super) fn predicate(text: &str) -> usize {
    bracketed(text).unwrap_or_else(|| run(text, is_word_character))
}

/// Unlike a predicate, a location can have an arrow right behind it.
pub(super) fn location(text: &str) -> usize {
    let length = predicate(text);
    if text[..length].ends_with("--") && text[length..].starts_with('(') { length - 2 } else { length }
}

/// A variable without the signs that Duet allows in it, so that `i=j` can be a comparison.
pub(super) fn short_variable(text: &str) -> usize {
    run(text, is_variable_character)
}

pub(super) fn variable(text: &str) -> usize {
    if text.starts_with(['{', '[', '<']) {
        return identifier(text).unwrap_or(0);
    }
    identifier(text).unwrap_or(0).max(short_variable(text))
}

/// The names that Duet's lexer makes of a variable. It starts a new one at each capital.
pub(super) fn identifiers(mut variable: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let (first, rest) = variable.split_at(identifier(variable)?);
        variable = rest;
        Some(first)
    })
}
