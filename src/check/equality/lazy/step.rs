//! Runs the rules of a node on its pattern, and splits cases only on the comparisons that they make.
//!
//! Taking a condition for true can only add words. So a label needs the reasons why a condition is false, and no others.

use std::rc::Rc;

use super::pattern::{Context, Literal, Operand, Pattern};
use crate::automaton::EventId;
use crate::check::equality::Sliced;
use crate::ids::{Map, OrderedSet};
use crate::limits::{Limits, Stop};
use crate::logic::{Op, PredicateId, Sort, Term};

/// The work of looking at a term.
const TERM: usize = 2;

/// How a node is reached from its parent.
pub(super) struct Edge {
    /// None on the way into a root.
    pub(super) letter: Option<(EventId, Vec<Operand>)>,
    pub(super) assumed: Rc<[Literal]>,
    /// For each slot.
    pub(super) sources: Vec<Operand>,
}

pub(super) struct Child {
    pub(super) edge: Edge,
    /// Sorted.
    pub(super) predicates: Vec<PredicateId>,
    pub(super) pattern: Pattern,
}

type Atom = (PredicateId, Rc<[Operand]>);

enum Status {
    False,
    True,
    /// A disjunction of conjunctions.
    Atoms(Vec<Vec<Atom>>),
    /// It depends on this literal, at least.
    Open(Literal),
}

/// Something that is decided, or else a literal on which it depends.
type Decided<T> = Result<T, Literal>;

pub(super) struct Stepper<'a> {
    sliced: &'a Sliced<'a>,
    limits: &'a Limits,
    /// By predicate, of each parameter.
    positions: &'a [Map<Term, u32>],
    predicates: &'a [PredicateId],
    context: Context<'a>,
    letter: Option<(EventId, Vec<Operand>)>,
    /// The predicate and the first slot of the atom whose rules are run, and the quantified variables around the term.
    atom: Option<(PredicateId, u32)>,
    bindings: Vec<(Term, Operand)>,
    /// The guesses, each by the place of its atom, its quantifier, and the values of the variables around that.
    guesses: OrderedSet<(usize, Term, Vec<Operand>)>,
    place: usize,
    /// Of the latest evaluation: why parts are false, and the literals without which all would be.
    reasons: Vec<Literal>,
    forced: Vec<Literal>,
    is_beyond: bool,
    pub(super) label: Vec<Literal>,
    pub(super) children: Vec<Child>,
}

impl<'a> Stepper<'a> {
    pub(super) fn new(
        sliced: &'a Sliced,
        positions: &'a [Map<Term, u32>],
        predicates: &'a [PredicateId],
        pattern: &'a Pattern,
        limits: &'a Limits,
    ) -> Self {
        let (letter, atom, bindings, guesses, place, reasons, forced, is_beyond, label, children) = Default::default();
        let context = Context::new(pattern, &[]);
        Stepper {
            sliced,
            limits,
            positions,
            predicates,
            context,
            letter,
            atom,
            bindings,
            guesses,
            place,
            reasons,
            forced,
            is_beyond,
            label,
            children,
        }
    }

    pub(super) fn read(&mut self, event: EventId, mut data: Vec<Operand>) -> Result<(), Stop> {
        let choices = match self.sliced.automaton.events[event].inputs.get(data.len()).map(Term::sort) {
            Some(Sort::Bool) => vec![Operand::Constant(0), Operand::Constant(1)],
            Some(_) => vec![Operand::Unknown(data.len() as u32)],
            None => {
                self.letter = Some((event, data));
                return self.split();
            }
        };
        for choice in choices {
            data.push(choice);
            self.read(event, data.clone())?;
            data.pop();
        }
        Ok(())
    }

    /// Adds the children for the letter, or for the initial formula before there is any.
    pub(super) fn split(&mut self) -> Result<(), Stop> {
        let (status, before) = (self.evaluate(), self.context.assumed.len());
        self.limits.proceed()?;
        if self.is_beyond {
            return Err(Stop::shape(
                "lazy labels cannot follow a `forall` over data, or a quantifier inside a condition",
            ));
        }
        match status {
            Status::False => self.label.append(&mut self.reasons),
            Status::True => self.add_children(vec![Vec::new()]),
            Status::Atoms(cubes) => self.add_children(cubes),
            Status::Open(_) if !self.forced.is_empty() => {
                self.label.append(&mut self.reasons);
                if std::mem::take(&mut self.forced).into_iter().all(|literal| self.force(literal)) {
                    self.split()?;
                }
            }
            Status::Open(literal) => {
                for case in [literal, literal.negated()] {
                    self.context.assume(case);
                    self.split()?;
                    self.context.retract(before);
                }
            }
        }
        self.context.retract(before);
        Ok(())
    }

    /// Returns whether the literal is possible.
    fn force(&mut self, literal: Literal) -> bool {
        self.reasons.clear();
        match self.context.compare(literal.high, literal.low, &mut self.reasons) {
            None => self.context.assume(literal),
            Some(is_equal) if is_equal == literal.is_equal => {}
            Some(_) => {
                self.label.append(&mut self.reasons);
                return false;
            }
        }
        true
    }

    fn add_children(&mut self, cubes: Vec<Vec<Atom>>) {
        self.label.append(&mut self.reasons);
        let assumed: Rc<[Literal]> = self.context.assumed[..].into();
        for mut atoms in cubes {
            let key =
                |(predicate, args): &Atom| (*predicate, Vec::from_iter(args.iter().map(|&arg| self.context.root(arg))));
            atoms.sort_by_cached_key(key);
            atoms.dedup_by(|first, second| first.0 == second.0 && key(first) == key(second));
            let sources: Vec<Operand> = atoms.iter().flat_map(|(_, args)| args.iter().copied()).collect();
            self.limits.charge(100 + sources.len() * (10 + sources.len() / 64));
            let (predicates, pattern) = (atoms.iter().map(|atom| atom.0).collect(), self.context.project(&sources));
            let edge = Edge { letter: self.letter.clone(), assumed: assumed.clone(), sources };
            self.children.push(Child { edge, predicates, pattern });
        }
    }

    fn evaluate(&mut self) -> Status {
        self.reasons.clear();
        self.forced.clear();
        let (automaton, predicates) = (&self.sliced.automaton, self.predicates);
        let Some(&(event, _)) = self.letter.as_ref() else { return self.formula(&automaton.initial, true) };
        let mut first_slot = 0;
        self.junction(true, predicates.iter().enumerate(), |this, (place, &id)| {
            (this.place, this.atom) = (place, Some((id, first_slot)));
            first_slot += automaton.predicates[id].parameters.len() as u32;
            let rules = automaton.predicates[id].rules.get(&event).into_iter().flatten();
            this.junction(false, rules, |this, rule| this.formula(&rule.body, true))
        })
    }

    fn junction<T>(
        &mut self,
        conjunctive: bool,
        parts: impl IntoIterator<Item = T>,
        mut run: impl FnMut(&mut Self, T) -> Status,
    ) -> Status {
        let (reasons, forced) = (self.reasons.len(), self.forced.len());
        let (mut open, mut cubes, mut undecided) = (None, None::<Vec<Vec<Atom>>>, 0);
        for part in parts {
            let own_reasons = self.reasons.len();
            match run(self, part) {
                Status::False if conjunctive => {
                    self.reasons.drain(reasons..own_reasons);
                    self.forced.truncate(forced);
                    return Status::False;
                }
                Status::True if !conjunctive => {
                    self.reasons.truncate(reasons);
                    self.forced.truncate(forced);
                    return Status::True;
                }
                Status::False | Status::True => continue,
                Status::Open(literal) => open = open.or(Some(literal)),
                Status::Atoms(own) => cubes = Some(self.combined(conjunctive, cubes, own)),
            }
            undecided += 1;
        }
        if !conjunctive && undecided > 1 && open.is_some() {
            self.reasons.truncate(reasons);
            self.forced.truncate(forced);
        }
        match (open, cubes) {
            (Some(literal), _) => Status::Open(literal),
            (None, Some(cubes)) => Status::Atoms(cubes),
            (None, None) if conjunctive => Status::True,
            (None, None) => Status::False,
        }
    }

    /// Gives up, with any result, once a limit is hit.
    fn combined(&self, conjunctive: bool, first: Option<Vec<Vec<Atom>>>, second: Vec<Vec<Atom>>) -> Vec<Vec<Atom>> {
        match first {
            None => second,
            Some(first) if !conjunctive => [first, second].concat(),
            Some(first) => {
                let pairs = first.iter().flat_map(|left| second.iter().map(move |right| [&left[..], right].concat()));
                pairs.take_while(|cube| self.limits.spend(cube.len()).is_ok()).collect()
            }
        }
    }

    /// The formula if `positive`, else its negation.
    fn formula(&mut self, term: &Term, positive: bool) -> Status {
        if self.limits.spend(TERM).is_err() {
            return Status::False;
        }
        let decided = match (term.op(), term.args()) {
            (Op::Not, [inner]) => return self.formula(inner, !positive),
            (op @ (Op::And | Op::Or), parts) => {
                return self.junction((*op == Op::And) == positive, parts, |this, part| this.formula(part, positive));
            }
            (Op::Exists | Op::Forall, _) => return self.quantified(term, positive),
            (Op::Atom(predicate), args) => {
                let args: Decided<_> = args.iter().map(|arg| self.value(arg)).collect();
                args.map(|args| Status::Atoms(vec![vec![(*predicate, args)]]))
            }
            (Op::Ite, [condition, then, otherwise]) => {
                self.holds(condition).map(|holds| self.formula(if holds { then } else { otherwise }, positive))
            }
            (Op::Eq, [left, right]) => self.equation(left, right, positive),
            _ => self.equation(term, &Term::bool(true), positive),
        };
        decided.unwrap_or_else(Status::Open)
    }

    fn equation(&mut self, left: &Term, right: &Term, positive: bool) -> Decided<Status> {
        let before = self.reasons.len();
        let literal = Literal::new(self.value(left)?, self.value(right)?, positive);
        Ok(match self.context.compare(literal.high, literal.low, &mut self.reasons) {
            Some(is_equal) if is_equal != positive => Status::False,
            Some(_) => {
                self.reasons.truncate(before);
                Status::True
            }
            None => {
                self.forced.push(literal);
                Status::Open(literal)
            }
        })
    }

    fn quantified(&mut self, quantifier: &Term, positive: bool) -> Status {
        let (variable, body, universal) =
            (&quantifier.args()[0], &quantifier.args()[1], (*quantifier.op() == Op::Forall) == positive);
        let values = if variable.sort() == Sort::Bool {
            vec![Operand::Constant(0), Operand::Constant(1)]
        } else {
            self.is_beyond |= universal;
            let around = self.bindings.iter().map(|&(_, value)| value).collect();
            let guess = self.guesses.insert_full((self.place, quantifier.clone(), around)).0;
            vec![Operand::Unknown((self.letter.as_ref().map_or(0, |(_, data)| data.len()) + guess) as u32)]
        };
        self.junction(universal, values, |this, value| {
            this.bindings.push((variable.clone(), value));
            let status = this.formula(body, positive);
            this.bindings.pop();
            status
        })
    }

    /// Here either answer needs its reasons: those for which the other is false.
    fn holds(&mut self, condition: &Term) -> Decided<bool> {
        self.is_beyond |= condition.has_quantifier();
        let forced = self.forced.len();
        let status = self.formula(condition, true);
        self.forced.truncate(forced);
        match status {
            Status::Open(literal) => Err(literal),
            Status::False => Ok(false),
            Status::True | Status::Atoms(_) => {
                self.formula(condition, false);
                Ok(true)
            }
        }
    }

    fn value(&mut self, term: &Term) -> Decided<Operand> {
        self.limits.charge(TERM);
        Ok(match (term.op(), term.args()) {
            (Op::Bool(value), _) => Operand::Constant(u32::from(*value)),
            (Op::Number(number), _) => {
                let constant =
                    self.sliced.signature.constants.get_index_of(number).expect("the signature has every numeral");
                Operand::Constant(2 + constant as u32)
            }
            (Op::Variable(..), _) => self.variable(term),
            (Op::Ite, [condition, then, otherwise]) => {
                let taken = if self.holds(condition)? { then } else { otherwise };
                self.value(taken)?
            }
            _ => Operand::Constant(self.holds(term)?.into()),
        })
    }

    fn variable(&self, variable: &Term) -> Operand {
        let bound = || self.bindings.iter().rev().find(|(own, _)| own == variable).map(|&(_, value)| value);
        let parameter = || {
            let (predicate, first_slot) = self.atom?;
            Some(Operand::Slot(first_slot + self.positions[predicate.index()].get(variable)?))
        };
        let input = || {
            let (event, data) = self.letter.as_ref()?;
            Some(data[self.sliced.automaton.events[*event].inputs.iter().position(|own| own == variable)?])
        };
        bound().or_else(parameter).or_else(input).expect("a rule has no other variables")
    }
}
