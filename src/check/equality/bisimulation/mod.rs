//! Shows that a deterministic model and a deterministic specification are equivalent, and so that their difference is
//! empty. See "Polynomial-Time Equivalence Testing for Deterministic Fresh-Register Automata".
//!
//! The automaton must start with two atoms, and each atom must step to at most one. The first is to accept just what the
//! second rejects. Pairs that follow from earlier ones are skipped, which is sound since agreeing on all words up to some
//! length has the closure properties of a `Relation`. Each other pair joins two classes, removes a point or at least
//! doubles a group, so there are polynomially many. If the two differ, this method has no answer.

mod group;
mod relation;

use std::collections::VecDeque;

use smallvec::SmallVec;

use self::relation::{Pair, Relation};
use super::Sliced;
use super::facts::{Fact, Facts, Value, Values};
use crate::automaton::EventId;
use crate::check::dnf::Dnf;
use crate::check::search::{Budget, Outcome};
use crate::ids::{Map, OrderedSet};
use crate::limits::Stop;

/// A side of a pair, whose names are numbered as they first occur.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum State {
    /// It accepts all words, or none.
    Sink(bool),
    Atom {
        fact: u32,
        is_negated: bool,
    },
}

/// A state by its number, with what each of its names was called before.
type Arrival = (usize, SmallVec<[u32; 8]>);

struct Prover<'a> {
    facts: Facts<'a>,
    states: OrderedSet<State>,
    names: Vec<u32>,
    relation: Relation,
    /// By state and letter.
    arrivals: Map<(usize, usize), Arrival>,
}

fn no_answer() -> Stop {
    Stop::shape("the two automata are not deterministic and equivalent")
}

/// The number of a name among those seen, to which it is added if need be.
fn number_among(seen: &mut SmallVec<[u32; 8]>, name: u32) -> u32 {
    let number = seen.iter().position(|&known| known == name).unwrap_or(seen.len());
    seen.extend((number == seen.len()).then_some(name));
    number as u32
}

fn pair((first, own): &Arrival, (second, theirs): &Arrival) -> Pair {
    let mut places = vec![None; theirs.iter().max().map_or(0, |&last| last as usize + 1)];
    theirs.iter().enumerate().for_each(|(place, &name)| places[name as usize] = Some(place));
    Pair {
        states: [*first, *second],
        shared: own.iter().map(|&name| places.get(name as usize).copied().flatten()).collect(),
    }
}

pub(in crate::check) fn bisimulation(sliced: &Sliced, budget: Budget) -> Result<Outcome, Stop> {
    let (states, names, relation, arrivals) = Default::default();
    let facts = Facts::new(&sliced.automaton, &sliced.signature, budget.limits);
    let mut prover = Prover { facts, states, names, relation, arrivals };
    let initial = prover.facts.dnf(&sliced.automaton.initial)?;
    // The relation is too large to be written out as a certificate.
    let ([start], false) = (initial.cubes(), budget.wants_invariant) else { return Err(no_answer()) };
    let &[first, second] = &start[..] else { return Err(no_answer()) };
    let [first, second] =
        [(first, false), (second, true)].map(|(fact, is_negated)| (Dnf::of_cube([fact][..].into()), is_negated));
    let mut pending = VecDeque::from([pair(&prover.arrive(&first.0, first.1)?, &prover.arrive(&second.0, second.1)?)]);
    let mut pairs = 0;
    while let Some(next) = pending.pop_front() {
        budget.limits.spend(next.shared.len())?;
        if prover.relation.contains(&next, budget.limits) {
            continue;
        } else if prover.accepts(next.states[0]) != prover.accepts(next.states[1]) {
            return Err(no_answer());
        }
        prover.relation.add(&next, budget.limits)?;
        prover.add_successors(&next, &mut pending)?;
        pairs += 1;
        budget.limits.record(|stats| (stats.nodes, stats.waiting) = (pairs, pending.len()));
    }
    Ok(Outcome::Empty(None))
}

impl Prover<'_> {
    fn accepts(&self, state: usize) -> bool {
        match self.states[state] {
            State::Sink(accepts) => accepts,
            State::Atom { fact, is_negated } => self.facts.is_final(fact) != is_negated,
        }
    }

    fn arrive(&mut self, formula: &Dnf, is_negated: bool) -> Result<Arrival, Stop> {
        let mut names = SmallVec::new();
        let state = match formula.cubes() {
            [] => State::Sink(is_negated),
            [only] if only.is_empty() => State::Sink(!is_negated),
            [only] if only.len() == 1 && matches!(self.facts.get(only[0]), Fact::Atom(..)) => {
                self.facts.names(only[0]).for_each(|name| _ = number_among(&mut names, name));
                let numbers: Map<Value, Value> =
                    (0..).zip(&names).map(|(new, &old)| (Value::Name(old), Value::Name(new))).collect();
                State::Atom {
                    fact: self.facts.renamed(only[0], |value| *numbers.get(&value).unwrap_or(&value)),
                    is_negated,
                }
            }
            _ => return Err(no_answer()),
        };
        let (number, is_new) = self.states.insert_full(state);
        if is_new {
            self.names.push(names.len() as u32);
            self.relation.add_state(names.len());
        }
        Ok((number, names))
    }

    /// The letter and the result are over the pair's names, and `own` has those of the state.
    fn step(&mut self, state: usize, own: &[u32], event: EventId, data: &Values) -> Result<Arrival, Stop> {
        let State::Atom { fact, is_negated } = self.states[state] else { return Ok((state, SmallVec::new())) };
        let mut names = SmallVec::from_slice(own);
        let rename = |&value: &Value| {
            if let Value::Name(name) = value { Value::Name(number_among(&mut names, name)) } else { value }
        };
        let letter = self.facts.letter(event, &data.iter().map(rename).collect());
        if !self.arrivals.contains_key(&(state, letter)) {
            let successor = self.facts.rule(fact, letter)?;
            let arrival = self.arrive(&successor, is_negated)?;
            self.arrivals.insert((state, letter), arrival);
        }
        let (next, kept) = &self.arrivals[&(state, letter)];
        Ok((*next, kept.iter().map(|&name| names[name as usize]).collect()))
    }

    fn add_successors(&mut self, from: &Pair, pending: &mut VecDeque<Pair>) -> Result<(), Stop> {
        let [first, second] = from.states;
        let mut unused = self.names[second]..;
        let own: Vec<u32> =
            from.shared.iter().filter_map(|shared| shared.map(|name| name as u32).or_else(|| unused.next())).collect();
        let theirs = Vec::from_iter(0..self.names[second]);
        for event in self.facts.automaton.event_ids() {
            for (data, _) in self.facts.tuples(event, unused.start)? {
                self.facts.limits.spend(2 * unused.start as usize)?;
                let next = pair(&self.step(first, &own, event, &data)?, &self.step(second, &theirs, event, &data)?);
                if !self.relation.contains(&next, self.facts.limits) {
                    pending.push_back(next);
                }
            }
        }
        Ok(())
    }
}
