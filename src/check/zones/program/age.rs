//! What the rules alone tell about how old each time stamp is.
//!
//! A node has a clock only for the stamps that it needs, and sees when one of those moves into the future. A stamp may go
//! without a clock, though it is compared with the time of the letter, only if it is shown here to lie in the past.

use crate::automaton::Automaton;
use crate::ids::{Map, OrderedSet};
use crate::logic::{Linear, Op, PredicateId, Rational, Role, Sort, Term};

/// How a stamp relates to the time of the last letter, in all runs whose time never decreases. Each includes the former.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Age {
    /// It is that time.
    Latest,
    /// It is no later.
    Past,
    Unknown,
}

/// For each predicate, the age of its real parameters.
pub(crate) struct Ages(Vec<Map<Term, Age>>);

impl Ages {
    pub(crate) fn of(automaton: &Automaton) -> Ages {
        let youngest = |parameters: &[Term]| {
            let stamps = parameters.iter().filter(|parameter| parameter.sort() == Sort::Real);
            stamps.map(|stamp| (stamp.clone(), Age::Latest)).collect()
        };
        let mut ages = Ages(automaton.predicates.iter().map(|predicate| youngest(&predicate.parameters)).collect());
        // None stands for the initial formula.
        let mut pending: OrderedSet<Option<PredicateId>> = automaton.predicate_ids().map(Some).chain([None]).collect();
        while let Some(source) = pending.pop() {
            let atoms = match source {
                Some(source) => automaton.predicates[source].bodies().flat_map(Term::atoms).collect(),
                None => automaton.initial.atoms(),
            };
            let mut known = Map::default();
            for (atom, target) in atoms.iter().filter_map(|atom| Some((atom, atom.predicate()?))) {
                let parameters = automaton.predicates[target].parameters.iter().enumerate();
                for (position, parameter) in parameters.filter(|(_, parameter)| parameter.sort() == Sort::Real) {
                    let age = ages.after_step(source, &atom.argument(position, Sort::Real), &mut known);
                    if age > ages.get(target, parameter) {
                        ages.0[target.index()].insert(parameter.clone(), age);
                        pending.insert(Some(target));
                    }
                }
            }
        }
        ages
    }

    pub(crate) fn get(&self, predicate: PredicateId, parameter: &Term) -> Age {
        self.0[predicate.index()].get(parameter).copied().unwrap_or(Age::Unknown)
    }

    /// Recognises `stamp ≤ time` and its negation in a rule of `owner`, for a stamp that is known to lie in the past.
    pub(crate) fn settle(&self, owner: PredicateId, comparison: &Term) -> bool {
        match (comparison.op(), comparison.args()) {
            (Op::Le, [stamp, time]) | (Op::Lt, [time, stamp]) => {
                matches!(time.op(), Op::Variable(_, Role::Input)) && self.get(owner, stamp) <= Age::Past
            }
            _ => false,
        }
    }

    /// The age of a term in a rule of `source`, once the letter is read.
    fn after_step(&self, source: Option<PredicateId>, stamp: &Term, known: &mut Map<Term, Age>) -> Age {
        if let Some(&age) = known.get(stamp) {
            return age;
        }
        let age = match (stamp.op(), stamp.args(), source) {
            (Op::Variable(_, Role::Input), ..) => Age::Latest,
            (Op::Variable(..), _, Some(source)) => self.get(source, stamp).max(Age::Past),
            // The initial formula is read at time 0.
            (Op::Number(time), _, None) if time.is_zero() => Age::Latest,
            (Op::Number(time), _, None) if *time < Rational::ZERO => Age::Past,
            (Op::Ite, [_, then, otherwise], _) => {
                self.after_step(source, then, known).max(self.after_step(source, otherwise, known))
            }
            (Op::Add, ..) => {
                let Linear { parts, constant } = Linear::of(stamp);
                match &parts[..] {
                    [(base, factor)] if factor.is_one() && constant <= Rational::ZERO => {
                        self.after_step(source, base, known).max(Age::Past)
                    }
                    _ => Age::Unknown,
                }
            }
            _ => Age::Unknown,
        };
        known.insert(stamp.clone(), age);
        age
    }
}
