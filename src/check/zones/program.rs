//! Rules compiled for the zone domain: a flat program over machine integers.
//!
//! Bool and Int arguments are *finite*: a node knows their values. Real arguments are time stamps, and stand for the
//! clock `time − stamp`. A rule may compare two stamps up to a finite amount, and pass a stamp on, shifted by one.

use crate::automaton::EventId;
use crate::ids::{Map, id};
use crate::logic::{PredicateId, Rational};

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

pub(super) struct Compiled<T> {
    pub(super) node: T,
    /// It has several users, so its result is worth remembering.
    pub(super) is_shared: bool,
    /// It reads a quantified Boolean, so its result changes while the arguments stay the same.
    pub(super) reads_choice: bool,
}

/// Truth values are 0 and 1.
pub(super) enum Value {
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
pub(super) enum Operator {
    Eq,
    Le,
    Lt,
    Mul,
    Div,
    Mod,
}

pub(super) enum Stamp {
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

pub(super) enum Formula {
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
pub(super) struct Rules {
    /// The positions of the relevant finite arguments, and of the relevant stamps.
    pub(super) values: Vec<usize>,
    pub(super) stamps: Vec<usize>,
    pub(super) is_final: bool,
    /// All rules on one event, as a single formula.
    pub(super) by_event: Map<EventId, FormulaId>,
    /// The same rules one by one, for the atom that leads a step.
    pub(super) alternatives: Vec<(EventId, FormulaId)>,
    /// Finds the alternatives that need an argument to have some value, such as the edges that leave a location.
    pub(super) index: Vec<(usize, Map<i64, Vec<u32>>)>,
    pub(super) unindexed: Vec<u32>,
}

pub(super) struct Program {
    pub(super) values: Vec<Compiled<Value>>,
    pub(super) stamps: Vec<Stamp>,
    pub(super) formulas: Vec<Compiled<Formula>>,
    /// By predicate.
    pub(super) rules: Vec<Rules>,
    pub(super) initial: FormulaId,
    /// The number of quantified variables.
    pub(super) bound: usize,
    pub(super) has_stopwatches: bool,
    /// The program counts time in units of `1 / scale`, which makes all its constants whole.
    pub(super) scale: Rational,
}

impl Rules {
    /// The alternatives that the index does not rule out, in the order of the automaton.
    pub(super) fn candidates(&self, values: &[i64], found: &mut Vec<u32>) {
        found.clone_from(&self.unindexed);
        for (argument, by_value) in &self.index {
            found.extend(by_value.get(&values[*argument]).into_iter().flatten());
        }
        found.sort_unstable();
    }
}
