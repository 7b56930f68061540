//! Rules compiled for the zone domain: a flat program over machine integers.
//!
//! Bool and Int arguments are *finite*: a node knows their values. Real arguments are time stamps, and stand for the
//! clock `time − stamp`. A rule may compare two stamps up to a finite amount, and pass a stamp on, shifted by one.
//!
//! Running a rule leaves a `Residual` of guards and atoms. Nothing here looks at a zone.

mod age;
mod clock;
mod compile;
mod evaluate;
mod residual;
mod shape;

pub(crate) use self::age::{Age, Ages};
pub(crate) use self::clock::{Clock, beyond_zones};
pub(crate) use self::evaluate::{Evaluator, Oracle};
pub(crate) use self::residual::{Atom, FALSE, Literal, Part, PartId, Residual, TRUE};
use crate::automaton::{Automaton, EventId};
use crate::ids::{Map, id};
use crate::limits::{Limits, Stop};
use crate::logic::{PredicateId, Rational};

/// An automaton that has been recognised as timed, and compiled.
pub(crate) struct Timed<'a> {
    pub(crate) automaton: &'a Automaton,
    /// For each predicate that keeps time, the position of the argument in which it does.
    pub(crate) timekeepers: Vec<Option<usize>>,
    pub(crate) ages: Ages,
    pub(crate) program: Program,
}

impl<'a> Timed<'a> {
    pub(crate) fn of(automaton: &'a Automaton, limits: &Limits) -> Result<Self, Stop> {
        let timekeepers = shape::timekeepers(automaton)?;
        let ages = Ages::of(automaton);
        let program = compile::compile(automaton, &ages, limits)?;
        Ok(Timed { automaton, timekeepers, ages, program })
    }

    pub(crate) fn has_stopwatches(&self) -> bool {
        self.program.has_stopwatches
    }
}

id! {
    /// One rule of the automaton.
    RuleId => Rule
}
id! {
    /// An expression over finite arguments.
    ValueId => Compiled<Value>
}
id! {
    /// An expression for a time stamp.
    StampId => Stamp
}
id! {
    /// A positive combination of tests, clock constraints and atoms.
    FormulaId => Compiled<Formula>
}

pub(crate) struct Compiled<T> {
    pub(crate) node: T,
    /// It has several users, so its result is worth remembering.
    pub(crate) is_shared: bool,
    /// It reads a quantified Boolean, so its result changes while the arguments stay the same.
    pub(crate) reads_choice: bool,
}

/// Truth values are 0 and 1.
pub(crate) enum Value {
    Constant(i64),
    Argument(usize),
    ArgumentIs(usize, i64),
    ArgumentIsNot(usize, i64),
    Choice(usize),
    Not(ValueId),
    Junction { conjunctive: bool, parts: Box<[ValueId]> },
    Quantified { universal: bool, choice: usize, body: ValueId },
    Ite(ValueId, ValueId, ValueId),
    Sum(Box<[(i64, ValueId)]>, i64),
    Binary(Operator, ValueId, ValueId),
}

#[derive(Clone, Copy)]
pub(crate) enum Operator {
    Eq,
    Le,
    Lt,
    Mul,
    Div,
    Mod,
}

pub(crate) enum Stamp {
    /// The time of the letter.
    Time,
    /// The atom's n-th relevant stamp.
    Argument(usize),
    /// The n-th quantified real.
    Moment(usize),
    Ite(ValueId, StampId, StampId),
    Later(StampId, ValueId),
    /// `stamp + until − since`, for two of the atom's stamps: a clock that has stood still since the last letter.
    Paused {
        stamp: usize,
        since: usize,
        until: StampId,
    },
}

pub(crate) enum Formula {
    Test(ValueId),
    /// `late − early` is less than `limit`, or at most that.
    Gap {
        late: StampId,
        early: StampId,
        limit: ValueId,
        strict: bool,
    },
    Junction {
        conjunctive: bool,
        parts: Box<[FormulaId]>,
    },
    Choose {
        universal: bool,
        choice: usize,
        body: FormulaId,
    },
    Wait {
        universal: bool,
        moment: usize,
        body: FormulaId,
    },
    /// With `keeps_values`, the atom has the rule's own predicate, and `values` lists only the arguments that change.
    Atom {
        predicate: PredicateId,
        keeps_values: bool,
        values: Box<[(usize, ValueId)]>,
        stamps: Box<[StampId]>,
    },
}

#[derive(Default)]
pub(crate) struct Predicate {
    /// The positions of the relevant finite arguments, and of the relevant stamps.
    pub(crate) values: Vec<usize>,
    pub(crate) stamps: Vec<usize>,
    pub(crate) is_final: bool,
    /// All rules on one event, as a single formula.
    pub(crate) by_event: Map<EventId, FormulaId>,
    /// For the atom that leads a step: the rules that need an argument to have some value, such as the edges that leave
    /// a location, and the others.
    pub(crate) index: Vec<(usize, Map<i64, Vec<RuleId>>)>,
    pub(crate) unindexed: Vec<RuleId>,
}

#[derive(Clone, Copy)]
pub(crate) struct Rule {
    pub(crate) event: EventId,
    pub(crate) body: FormulaId,
}

pub(crate) struct Program {
    pub(crate) values: Vec<Compiled<Value>>,
    pub(crate) stamps: Vec<Stamp>,
    pub(crate) formulas: Vec<Compiled<Formula>>,
    pub(crate) predicates: Vec<Predicate>,
    pub(crate) rules: Vec<Rule>,
    pub(crate) initial: FormulaId,
    /// The number of quantified variables.
    pub(crate) bound: usize,
    pub(crate) has_stopwatches: bool,
    /// The program counts time in units of `1 / scale`, which makes all its constants whole.
    pub(crate) scale: Rational,
}

impl Program {
    pub(crate) fn predicate(&self, id: PredicateId) -> &Predicate {
        &self.predicates[id.index()]
    }
}

impl Predicate {
    /// The rules that the index does not rule out, in the order of the automaton.
    pub(crate) fn candidates(&self, values: &[i64], found: &mut Vec<RuleId>) {
        found.clone_from(&self.unindexed);
        for (argument, by_value) in &self.index {
            found.extend(by_value.get(&values[*argument]).into_iter().flatten());
        }
        found.sort_unstable();
    }
}
