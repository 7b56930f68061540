//! Predicate automata and control-flow graphs, as their files describe them.

use crate::ids::{Map, OrderedMap, OrderedSet};

/// The letter between the stem and the loop of a lasso.
pub(super) const LOOP_MARKER: &str = "$";

/// Variables are numbered by scope: a rule's arguments, then the letter's thread, then those of quantifiers.
#[derive(Debug)]
pub(super) enum Formula {
    Atom(usize, Vec<usize>),
    Same { left: usize, right: usize, holds: bool },
    Junction { conjunctive: bool, parts: Vec<Formula> },
    Quantified { existential: bool, body: Box<Formula> },
}

#[derive(Default)]
pub(super) struct Predicate {
    /// Unknown while it has only been listed as final.
    pub(super) arity: Option<usize>,
    pub(super) is_final: bool,
    /// By letter. Several are alternatives.
    pub(super) rules: OrderedMap<usize, Vec<Formula>>,
}

pub(super) struct PredicateAutomaton {
    pub(super) start: Formula,
    pub(super) predicates: OrderedMap<String, Predicate>,
}

pub(super) struct Graph {
    pub(super) locations: OrderedSet<String>,
    /// A source, a letter and a target. The start is location 0.
    pub(super) edges: Vec<(usize, usize, usize)>,
}

pub(super) enum Program {
    Automaton(PredicateAutomaton),
    Graph(Graph),
}

/// The letters of both files. Duet wraps lines anywhere, so white space does not tell letters apart.
#[derive(Default)]
pub(super) struct Letters {
    pub(super) spellings: Vec<String>,
    numbers: Map<String, usize>,
}

fn normalised(spelling: &str) -> String {
    spelling.split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Letters {
    pub(super) fn add(&mut self, spelling: &str) -> usize {
        *self.numbers.entry(normalised(spelling)).or_insert_with_key(|normal| {
            self.spellings.push(if spelling.contains('\n') { normal.clone() } else { spelling.to_string() });
            self.spellings.len() - 1
        })
    }

    pub(super) fn find(&self, spelling: &str) -> Option<usize> {
        self.numbers.get(&normalised(spelling)).copied()
    }
}
