//! Runs a `Program` on the finite arguments of one atom, which leaves a `Residual`.

use super::clock::{Clock, Pause, beyond_zones};
use super::residual::{Atom, Literal, Part, PartId, Residual, constant};
use super::{Formula, FormulaId, Operator, Program, Stamp, StampId, Value, ValueId};
use crate::check::zones::matrix::{Bound, Guard, Origin, in_range};
use crate::limits::{Limits, Stop};

/// Asking the oracle makes labels learn early, so it starts only at so many open constraints from choices. Once it has
/// paid off, every choice asks.
const OPEN_CHOICES: usize = 4;

/// Whoever knows the zone. Each receiver of a broadcast with a clock guard doubles the cases of a rule, though a zone
/// allows few of them, so deep inside such choices the evaluator asks before it goes on.
pub(crate) trait Oracle {
    fn can_hold_together(&mut self, residual: &Residual, literals: &[Literal]) -> Result<bool, Stop>;
}

/// Where in a rule the evaluation is.
#[derive(Default)]
struct Position {
    /// Unless all of these hold, the part being evaluated makes no difference.
    context: Vec<Literal>,
    /// The length of the context outside all choices, while inside one.
    outside: Option<usize>,
    /// How many quantified moments are in scope. The oracle knows nothing about them.
    moments: usize,
    /// How often a case has been abandoned. A result that depends on that is valid only in its context.
    abandoned: u64,
}

pub(crate) struct Evaluator<'a, O> {
    program: &'a Program,
    limits: &'a Limits,
    pub(crate) residual: Residual,
    pub(crate) oracle: O,
    position: Position,
    arguments: Vec<i64>,
    /// The number of the atom's first clock in its node.
    first_clock: usize,
    choices: Vec<i64>,
    /// Results of shared nodes, with the epoch in which they were computed.
    values: Vec<(u64, i64)>,
    formulas: Vec<(u64, PartId)>,
    /// The epoch in which the arguments were set, and the latest one, in which a choice may have changed.
    epochs: [u64; 2],
    operands: Vec<PartId>,
    /// Kept here and not in each result, so that the inner loops return plain numbers.
    failure: Option<Stop>,
}

impl<'a, O: Oracle> Evaluator<'a, O> {
    pub(crate) fn new(program: &'a Program, oracle: O, limits: &'a Limits) -> Self {
        Evaluator {
            program,
            limits,
            residual: Residual::default(),
            oracle,
            position: Position::default(),
            arguments: Vec::new(),
            first_clock: 1,
            choices: vec![0; program.bound],
            values: vec![(0, 0); program.values.len()],
            formulas: vec![(0, constant(false)); program.formulas.len()],
            epochs: [0; 2],
            operands: Vec::new(),
            failure: None,
        }
    }

    /// Sets the atom whose rules are run next. Needed again after the residual is cleared.
    pub(crate) fn enter(&mut self, arguments: &[i64], first_clock: usize) {
        self.arguments.clear();
        self.arguments.extend_from_slice(arguments);
        self.first_clock = first_clock;
        self.epochs = [self.epochs[1] + 1; 2];
    }

    pub(crate) fn run(&mut self, formula: FormulaId) -> Result<PartId, Stop> {
        let part = self.formula(formula);
        self.failure.take().map_or(Ok(part), Err)
    }

    /// Returns false if the evaluation should be abandoned.
    fn choose(&mut self, choice: usize, value: i64) -> bool {
        self.choices[choice] = value;
        self.epochs[1] += 1;
        self.failure.is_none() && self.limits.proceed().map_err(|stop| self.failure = Some(stop)).is_ok()
    }

    #[inline]
    fn checked(&mut self, result: Option<i64>) -> i64 {
        result.unwrap_or_else(|| {
            self.failure = Some(Stop::shape("a number is undefined or too large for the zones domain"));
            0
        })
    }

    /// Most operands are leaves, and a call would cost more than reading one.
    #[inline(always)]
    fn value(&mut self, id: ValueId) -> i64 {
        let compiled = &self.program.values[id];
        match compiled.node {
            Value::Constant(value) => value,
            Value::Argument(at) => self.arguments[at],
            Value::ArgumentIs(at, value) => i64::from(self.arguments[at] == value),
            Value::ArgumentIsNot(at, value) => i64::from(self.arguments[at] != value),
            _ if !compiled.is_shared => self.compute(&compiled.node),
            _ => {
                if self.values[id.index()].0 != self.epochs[usize::from(compiled.reads_choice)] {
                    let value = self.compute(&compiled.node);
                    self.values[id.index()] = (self.epochs[usize::from(compiled.reads_choice)], value);
                }
                self.values[id.index()].1
            }
        }
    }

    fn compute(&mut self, node: &Value) -> i64 {
        match *node {
            Value::Constant(_) | Value::Argument(_) | Value::ArgumentIs(..) | Value::ArgumentIsNot(..) => {
                unreachable!("leaves are read directly")
            }
            Value::Choice(choice) => self.choices[choice],
            Value::Not(inner) => 1 - self.value(inner),
            Value::Junction { conjunctive, ref parts } => {
                let neutral = i64::from(conjunctive);
                if parts.iter().all(|&part| self.value(part) == neutral) { neutral } else { 1 - neutral }
            }
            Value::Quantified { universal, choice, body } => {
                let neutral = i64::from(universal);
                if (0..2).all(|value| self.choose(choice, value) && self.value(body) == neutral) {
                    neutral
                } else {
                    1 - neutral
                }
            }
            Value::Ite(condition, then, otherwise) => {
                let taken = if self.value(condition) != 0 { then } else { otherwise };
                self.value(taken)
            }
            Value::Sum(ref parts, constant) => {
                let sum = parts
                    .iter()
                    .try_fold(constant, |sum, &(factor, part)| sum.checked_add(factor.checked_mul(self.value(part))?));
                self.checked(sum)
            }
            Value::Binary(operator, left, right) => {
                let (left, right) = (self.value(left), self.value(right));
                match operator {
                    Operator::Eq => i64::from(left == right),
                    Operator::Le => i64::from(left <= right),
                    Operator::Lt => i64::from(left < right),
                    Operator::Mul => self.checked(left.checked_mul(right)),
                    Operator::Div => self.checked(left.checked_div_euclid(right)),
                    Operator::Mod => self.checked(left.checked_rem_euclid(right)),
                }
            }
        }
    }

    /// An amount of time plus `offset`, if zones can hold that.
    fn duration(&mut self, id: ValueId, offset: i64) -> i64 {
        let sum = self.value(id).checked_add(offset);
        self.checked(sum.and_then(|sum| in_range(sum).ok()))
    }

    fn own_clock(&self, stamp: usize) -> Clock {
        Clock::Running((self.first_clock + stamp) as u32)
    }

    /// The clock that a stamp stands for.
    #[inline]
    fn stamp(&mut self, id: StampId) -> Origin<Clock> {
        match self.program.stamps[id] {
            Stamp::Time => Origin::default(),
            Stamp::Argument(at) => Origin { clock: self.own_clock(at), offset: 0 },
            Stamp::Moment(moment) => Origin { clock: Clock::Moment(moment as u32), offset: 0 },
            Stamp::Ite(condition, then, otherwise) => {
                let taken = if self.value(condition) != 0 { then } else { otherwise };
                self.stamp(taken)
            }
            Stamp::Later(base, amount) => {
                let base = self.stamp(base);
                Origin { offset: -self.duration(amount, -base.offset), ..base }
            }
            Stamp::Paused { stamp, since, until } => {
                let until = self.stamp(until).clock;
                let number = self.residual.pauses.len() as u32;
                self.residual.pauses.push(Pause { clock: self.own_clock(stamp), since: self.own_clock(since), until });
                Origin { clock: Clock::Stopped(number), offset: 0 }
            }
        }
    }

    fn fail(&mut self, stop: Stop) -> PartId {
        self.failure = Some(stop);
        constant(false)
    }

    /// Whether each stopped clock of an atom stands still up to the letter, and is not set back.
    fn can_pass_on(&self, origins: &[Origin<Clock>]) -> bool {
        let mut stopped = origins.iter().filter(|origin| matches!(origin.clock, Clock::Stopped(_)));
        stopped.all(|origin| origin.offset >= 0 && self.residual.pause(origin.clock).until == Clock::ZERO)
    }

    #[inline(always)]
    fn formula(&mut self, id: FormulaId) -> PartId {
        let compiled = &self.program.formulas[id];
        if let Formula::Test(test) = compiled.node {
            return constant(self.value(test) != 0);
        }
        if !compiled.is_shared {
            return self.reduce(&compiled.node);
        }
        if self.formulas[id.index()].0 != self.epochs[usize::from(compiled.reads_choice)] {
            let abandoned = self.position.abandoned;
            let part = self.reduce(&compiled.node);
            if self.position.abandoned != abandoned {
                return part;
            }
            self.formulas[id.index()] = (self.epochs[usize::from(compiled.reads_choice)], part);
        }
        self.formulas[id.index()].1
    }

    fn reduce(&mut self, node: &Formula) -> PartId {
        match *node {
            Formula::Test(_) => unreachable!("tests are run directly"),
            Formula::Gap { late, early, limit, strict } => {
                let (late, early) = (self.stamp(late), self.stamp(early));
                let bound = Bound::new(self.duration(limit, late.offset - early.offset), strict);
                if !matches!((early.clock, late.clock), (Clock::Stopped(_), _) | (_, Clock::Stopped(_))) {
                    return self.residual.guard(Guard { clock: early.clock, minus: late.clock, bound });
                }
                match self.residual.pause(early.clock).guard(self.residual.pause(late.clock), bound) {
                    Some(guard) => self.residual.guard(guard),
                    None => self.fail(beyond_zones()),
                }
            }
            Formula::Junction { conjunctive, ref parts } => {
                if self.program.bound == 0 {
                    return self.junction(conjunctive, parts.len(), |this, at| this.formula(parts[at]));
                }
                let outer = self.position.context.len();
                let whole = self.junction(conjunctive, parts.len(), |this, at| {
                    let part = this.formula(parts[at]);
                    if part != constant(conjunctive) && !this.residual.has_atom(part) {
                        this.position.context.push((part, conjunctive));
                    }
                    part
                });
                self.position.context.truncate(outer);
                whole
            }
            Formula::Choose { universal, choice, body } => self.both_choices(universal, choice, body),
            Formula::Wait { universal, moment, body } => {
                self.position.moments += 1;
                let body = self.formula(body);
                self.position.moments -= 1;
                self.residual
                    .eliminate(universal, Clock::Moment(moment as u32), body)
                    .unwrap_or_else(|stop| self.fail(stop))
            }
            Formula::Atom { predicate, keeps_values, ref values, ref stamps } => {
                let (first_value, first_origin) = (self.residual.values.len(), self.residual.origins.len());
                if keeps_values {
                    self.residual.values.extend_from_slice(&self.arguments);
                } else {
                    self.residual.values.resize(first_value + values.len(), 0);
                }
                for &(at, value) in values {
                    self.residual.values[first_value + at] = self.value(value);
                }
                for &stamp in stamps {
                    let origin = self.stamp(stamp);
                    self.residual.origins.push(origin);
                }
                if self.program.has_stopwatches && !self.can_pass_on(&self.residual.origins[first_origin..]) {
                    return self.fail(beyond_zones());
                }
                let (values, origins) =
                    (first_value..self.residual.values.len(), first_origin..self.residual.origins.len());
                self.residual.add(Part::Atom(Atom { predicate, values, origins }))
            }
        }
    }

    fn abandons(&mut self) -> Result<bool, Stop> {
        let Position { context, outside, moments, abandoned } = &mut self.position;
        let is_deep = outside.is_some_and(|outside| context.len() >= outside + OPEN_CHOICES);
        let is_worth_asking = *moments == 0 && (is_deep || *abandoned > 0);
        let is_impossible = is_worth_asking && !self.oracle.can_hold_together(&self.residual, context)?;
        *abandoned += u64::from(is_impossible);
        Ok(is_impossible)
    }

    fn both_choices(&mut self, universal: bool, choice: usize, body: FormulaId) -> PartId {
        match self.abandons() {
            Ok(false) => {}
            Ok(true) => return constant(universal),
            Err(stop) => return self.fail(stop),
        }
        let outside = self.position.outside;
        self.position.outside.get_or_insert(self.position.context.len());
        let whole = self.junction(universal, 2, |this, value| {
            if this.choose(choice, value as i64) { this.formula(body) } else { constant(!universal) }
        });
        self.position.outside = outside;
        whole
    }

    #[inline]
    fn junction(
        &mut self,
        conjunctive: bool,
        count: usize,
        mut operand: impl FnMut(&mut Self, usize) -> PartId,
    ) -> PartId {
        let start = self.operands.len();
        for at in 0..count {
            let part = operand(self, at);
            if part == constant(!conjunctive) {
                self.operands.truncate(start);
                return part;
            } else if part != constant(conjunctive) {
                self.operands.push(part);
            }
        }
        let part = self.residual.junction(conjunctive, &self.operands[start..]);
        self.operands.truncate(start);
        part
    }
}
