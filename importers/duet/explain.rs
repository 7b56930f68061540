//! Says why a predicate automaton rejects a word.

use itertools::Itertools;

use super::interpret::{self, Atom, Rejection};
use super::model::{Letters, PredicateAutomaton};
use crate::story::{Backwards, cannot_follow};

const MAX_PENDING: usize = 6;

fn spell(automaton: &PredicateAutomaton, (predicate, threads): &Atom) -> String {
    let (name, _) = automaton.predicates.get_index(*predicate).expect("the atom is from a formula");
    format!("`{name}({})`", threads.iter().join(", "))
}

/// `next` is the letter that it cannot read, with its spelling.
fn cause(automaton: &PredicateAutomaton, atom: &Atom, next: Option<(usize, &str)>) -> String {
    let predicate = &automaton.predicates[atom.0];
    let Some((letter, spelling)) = next else { return "is not final".into() };
    match predicate.rule_spans.get(&letter) {
        None if predicate.rules.is_empty() => "has no rule at all".into(),
        None => format!("has no rule for `{spelling}`"),
        Some(&span) => {
            let (line, _) = automaton.source.position(span.range().start);
            format!("its rule for `{spelling}` in line {line} is false here")
        }
    }
}

pub(super) fn sentences(
    automaton: &PredicateAutomaton,
    Rejection { followed, pending }: &Rejection,
    word: interpret::Letters,
    letters: &Letters,
    backwards: Backwards,
) -> Vec<String> {
    let next = word.get(*followed).map(|&(letter, _)| (letter, &*letters.spellings[letter]));
    let mut sentences = vec![match (next, backwards.execution_step(*followed, word.len())) {
        (None, _) if pending.is_empty() => "Its start formula is false.".into(),
        (None, _) => "It reads the whole word, back to the start of the run.".into(),
        (Some(_), None) => cannot_follow(followed + 1, "the start of the loop") + ".",
        (Some((_, spelling)), Some(step)) => {
            let action = format!("`{spelling}` by thread {}", word[*followed].1);
            format!("{}, which is step {step} in execution order.", cannot_follow(followed + 1, &action))
        }
    }];
    let told = |atom| format!("{} is pending, and {}.", spell(automaton, atom), cause(automaton, atom, next));
    sentences.extend(pending.iter().take(MAX_PENDING).map(told));
    sentences.extend((pending.len() > MAX_PENDING).then(|| format!("So are {} more.", pending.len() - MAX_PENDING)));
    sentences
}
