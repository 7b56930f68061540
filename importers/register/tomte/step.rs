//! Runs the labels of one transition in order, on values that are sums of what the step starts with.

use dashu_int::ops::BitTest;

use crate::code::Operator;
use crate::ids::{OrderedMap, Set};
use crate::importers::register::model::{Comparison, Guard, Operand, Sum};
use crate::importers::uppaal::tomte::{Expr, ExprKind};
use crate::logic::Rational;
use crate::text::{Diagnostic, Result, Span, bail};

/// Each step could square a number, so that a short label would take all memory.
const MAX_BITS: usize = 1024;

pub(super) type Names<'a> = OrderedMap<&'a str, Sum>;

pub(super) struct Step<'s, 'a> {
    declared: &'s Names<'a>,
    /// The names for an input's values, which hide the declared ones.
    bound: Names<'a>,
    assigned: OrderedMap<usize, Sum>,
    /// The registers that it reads before it assigns them.
    pub(super) read: Set<usize>,
    /// The calls of `random()` so far. Each is the guess with its number.
    pub(super) draws: usize,
}

fn unsupported(span: Span) -> Diagnostic {
    Diagnostic::at(span, "this expression is not supported in Tomte's dialect")
        .note("values are linear sums and `random()`, and guards compare them")
}

fn arithmetic(operator: Operator, left: Sum, right: Sum, span: Span) -> Result<Sum> {
    let result = match operator {
        Operator::Add => left.plus(right),
        Operator::Sub => left.plus(right.scaled(&Rational::NEG_ONE)),
        Operator::Mul if left.parts.is_empty() => right.scaled(&left.constant),
        Operator::Mul if right.parts.is_empty() => left.scaled(&right.constant),
        _ => return Err(unsupported(span)),
    };
    let is_too_large = |number: &Rational| number.numerator().bit_len() > MAX_BITS;
    if is_too_large(&result.constant) || result.parts.iter().any(|(factor, _)| is_too_large(factor)) {
        bail!(span, "this needs a number of more than {MAX_BITS} bits, which is the limit");
    }
    Ok(result)
}

impl<'s, 'a> Step<'s, 'a> {
    pub(super) fn new(declared: &'s Names<'a>) -> Self {
        Step { declared, bound: Names::default(), assigned: OrderedMap::default(), read: Set::default(), draws: 0 }
    }

    pub(super) fn bind(&mut self, name: &'a str, position: usize, span: Span) -> Result<()> {
        if self.declared.get(name).is_some_and(|value| value.parts.is_empty()) {
            bail!(span, "`{name}` is a constant, and cannot name the input's value");
        } else if self.bound.insert(name, Sum::of(Operand::Parameter(position))).is_some() {
            bail!(span, "`{name}` names two values of the input");
        }
        Ok(())
    }

    pub(super) fn assignments(&self) -> Vec<(usize, Sum)> {
        self.assigned.clone().into_iter().collect()
    }

    fn declared(&self, name: &str, span: Span) -> Result<&'s Sum> {
        let known = self.declared.keys().chain(self.bound.keys());
        self.declared.get(name).ok_or_else(|| Diagnostic::unknown("variable or constant", name, span, known))
    }

    fn look_up(&mut self, name: &str, span: Span) -> Result<Sum> {
        if let Some(value) = self.bound.get(name) {
            return Ok(value.clone());
        }
        let declared = self.declared(name, span)?;
        if let Some(Operand::Register(register)) = declared.as_operand() {
            match self.assigned.get(&register) {
                Some(value) => return Ok(value.clone()),
                None => self.read.insert(register),
            };
        }
        Ok(declared.clone())
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Result<Sum> {
        match &expr.kind {
            ExprKind::Integer(number) => Ok(Sum::number((*number).into())),
            ExprKind::Name(name) => self.look_up(name, expr.span),
            ExprKind::Minus(inner) => Ok(self.value(inner)?.scaled(&Rational::NEG_ONE)),
            ExprKind::Binary(operator, left, right) => {
                arithmetic(*operator, self.value(left)?, self.value(right)?, expr.span)
            }
            ExprKind::Call(name, arguments) if name.text == "random" && arguments.is_empty() => {
                self.draws += 1;
                Ok(Sum::of(Operand::Guess(self.draws - 1)))
            }
            ExprKind::Call(name, _) => {
                bail!(name.span, "calling `{}` is not supported: Tomte's dialect has only `random()`", name.text)
            }
            _ => Err(unsupported(expr.span)),
        }
    }

    pub(super) fn guard(&mut self, expr: &Expr) -> Result<Guard> {
        let guard = self.condition(expr)?;
        if self.draws > 0 { bail!(expr.span, "a guard cannot call `random()`") } else { Ok(guard) }
    }

    fn condition(&mut self, expr: &Expr) -> Result<Guard> {
        use Operator::{Eq, Ge, Gt, Le, Lt, Ne};
        Ok(match &expr.kind {
            ExprKind::Not(inner) => Guard::Not(self.condition(inner)?.into()),
            ExprKind::Junction { conjunctive, parts } => {
                let parts = parts.iter().map(|part| self.condition(part)).collect::<Result<_>>()?;
                Guard::Junction { conjunctive: *conjunctive, parts }
            }
            ExprKind::Binary(operator @ (Eq | Ne | Lt | Le | Gt | Ge), left, right) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                match operator {
                    Eq => left.equals(&right),
                    Ne => left.differs(&right),
                    Lt => Guard::Compare(left, Comparison::Lt, right),
                    Le => Guard::Compare(left, Comparison::Le, right),
                    Gt => Guard::Compare(right, Comparison::Lt, left),
                    _ => Guard::Compare(right, Comparison::Le, left),
                }
            }
            // As in C, which makes `true` and `false` work.
            _ => self.value(expr)?.differs(&Sum::default()),
        })
    }

    pub(super) fn run(&mut self, statement: &Expr) -> Result<()> {
        let (operator, target, operand) = match &statement.kind {
            ExprKind::Assign(operator, target, value) => (*operator, target, self.value(value)?),
            ExprKind::Postfix(operator, target) => (Some(*operator), target, Sum::number(Rational::ONE)),
            _ => bail!(statement.span, "expected an assignment"),
        };
        let ExprKind::Name(name) = &target.kind else { bail!(target.span, "expected a variable") };
        let value = match operator {
            Some(operator) => arithmetic(operator, self.look_up(name, target.span)?, operand, statement.span)?,
            None => operand,
        };
        if let Some(bound) = self.bound.get_mut(&**name) {
            *bound = value;
        } else if let Some(Operand::Register(register)) = self.declared(name, target.span)?.as_operand() {
            self.assigned.insert(register, value);
        } else {
            bail!(target.span, "`{name}` is a constant, and cannot be assigned");
        }
        Ok(())
    }
}
