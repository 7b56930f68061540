//! From a formula and a model of it, a conjunction of linear constraints that the model satisfies and that implies the
//! formula. Interpolation and projection work on one such conjunction at a time.

use dashu_int::ops::DivRemEuclid;

use super::Model;
use crate::ids::{Map, OrderedSet, Set};
use crate::limits::Stop;
use crate::logic::{Constraint, Linear, Op, Rational, Relation, Sort, Term};

#[derive(Default)]
pub(super) struct Implicant {
    /// Boolean variables with their values.
    pub(super) flags: OrderedSet<(Term, bool)>,
    /// The unknowns are variables, and quotients by positive constants.
    pub(super) constraints: OrderedSet<Constraint>,
    /// The bounds that make each of those quotients what it is.
    pub(super) definitions: OrderedSet<Constraint>,
}

impl Implicant {
    pub(super) fn of(formulas: &[Term], model: &mut Model) -> Result<Implicant, Stop> {
        let mut builder = Builder { model, result: Implicant::default(), seen: Set::default(), forms: Map::default() };
        formulas.iter().try_for_each(|formula| builder.justify(formula))?;
        Ok(builder.result)
    }

    pub(super) fn literals(&self) -> Vec<Term> {
        let flags = self.flags.iter().map(|(flag, value)| flag.is(*value));
        flags.chain(self.constraints.iter().map(Constraint::to_term)).collect()
    }
}

struct Builder<'a> {
    model: &'a mut Model,
    result: Implicant,
    seen: Set<Term>,
    forms: Map<Term, Linear>,
}

impl Builder<'_> {
    fn truth(&mut self, formula: &Term) -> Result<bool, Stop> {
        self.model.value(formula).as_bool().ok_or_else(|| Stop::Solver("a term divides by zero".into()))
    }

    /// Adds what makes the formula have the value that it has in the model.
    fn justify(&mut self, formula: &Term) -> Result<(), Stop> {
        if !self.seen.insert(formula.clone()) {
            return Ok(());
        }
        let value = self.truth(formula)?;
        match (formula.op(), formula.args()) {
            (Op::Variable(..), _) => drop(self.result.flags.insert((formula.clone(), value))),
            (op @ (Op::And | Op::Or), parts) if (*op == Op::Or) == value => {
                let decides = |part: &&Term| self.model.value(part).as_bool() == Some(value);
                let deciding: Vec<&Term> = parts.iter().filter(decides).collect();
                self.justify(deciding.iter().find(|part| self.seen.contains(part)).unwrap_or(&deciding[0]))?;
            }
            (Op::Ite, [condition, then, otherwise]) => {
                self.justify(condition)?;
                let taken = if self.truth(condition)? { then } else { otherwise };
                self.justify(taken)?;
            }
            (op @ (Op::Eq | Op::Le | Op::Lt), [left, right]) if left.sort() != Sort::Bool => {
                let (relation, low, high) = match (op, value) {
                    (Op::Eq, true) => (Relation::Eq, left, right),
                    (Op::Eq, false) if self.truth(&left.lt(right))? => (Relation::Lt, left, right),
                    (Op::Le, true) => (Relation::Le, left, right),
                    (Op::Lt, true) => (Relation::Lt, left, right),
                    (Op::Lt, false) => (Relation::Le, right, left),
                    _ => (Relation::Lt, right, left),
                };
                let mut form = self.linear(low)?;
                form.add(&self.linear(high)?, &Rational::NEG_ONE);
                self.require(form, relation);
            }
            (_, parts) => parts.iter().try_for_each(|part| self.justify(part))?,
        }
        Ok(())
    }

    fn require(&mut self, form: Linear, relation: Relation) {
        if form.as_constant().is_none() {
            self.result.constraints.insert(Constraint::new(form, relation));
        }
    }

    /// Fixes a factor or a divisor at its value, which makes the term around it linear.
    fn pin(&mut self, term: &Term) -> Result<Rational, Stop> {
        let (value, mut form) = (self.model.number(term)?, self.linear(term)?);
        form.constant -= &value;
        self.require(form, Relation::Eq);
        Ok(value)
    }

    /// The term as a linear form, on the branches that the model takes.
    fn linear(&mut self, term: &Term) -> Result<Linear, Stop> {
        if let Some(known) = self.forms.get(term) {
            return Ok(known.clone());
        }
        let form = match (term.op(), term.args()) {
            (Op::Ite, [condition, then, otherwise]) => {
                self.justify(condition)?;
                let taken = if self.truth(condition)? { then } else { otherwise };
                self.linear(taken)?
            }
            (Op::Add | Op::ToReal, parts) => {
                let mut sum = Linear::default();
                for part in parts {
                    sum.add(&self.linear(part)?, &Rational::ONE);
                }
                sum
            }
            (Op::Mul, [left, right]) => {
                let factor = self.pin(left)?;
                self.linear(right)?.scaled(&factor)
            }
            (op @ (Op::Div | Op::Mod), [dividend, divisor]) => {
                self.model.number(term)?;
                let (mut dividend, divisor) = (self.linear(dividend)?, self.pin(divisor)?);
                let sign = divisor.signum();
                let quotient = self.quotient(&dividend, &(&divisor * &sign)).scaled(&sign);
                dividend.add(&quotient, &-divisor);
                if *op == Op::Div { quotient } else { dividend }
            }
            _ => Linear::of(term),
        };
        self.forms.insert(term.clone(), form.clone());
        Ok(form)
    }

    /// Divides by a positive constant. Multiples of it move out of the division, which projection relies on.
    fn quotient(&mut self, dividend: &Linear, divisor: &Rational) -> Linear {
        let (mut whole, mut rest) = (Linear::default(), Linear::default());
        let divide = |number: &Rational| {
            let (quotient, remainder) = number.numerator().div_rem_euclid(divisor.numerator());
            (Rational::from(quotient), Rational::from(remainder))
        };
        (whole.constant, rest.constant) = divide(&dividend.constant);
        for (unknown, coefficient) in &dividend.parts {
            let (quotient, remainder) = divide(coefficient);
            whole.add_term(unknown, &quotient);
            rest.add_term(unknown, &remainder);
        }
        if rest.as_constant().is_none() {
            let quotient = rest.to_term(Sort::Int).div(&Term::number(divisor.clone(), Sort::Int));
            whole.add_term(&quotient, &Rational::ONE);
            rest.add_term(&quotient, &-divisor);
            self.result.definitions.insert(Constraint::new(rest.scaled(&Rational::NEG_ONE), Relation::Le));
            rest.constant -= divisor;
            self.result.definitions.insert(Constraint::new(rest, Relation::Lt));
        }
        whole
    }
}
