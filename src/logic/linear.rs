//! Linear forms and constraints. An unknown is any numeric term that is not itself a sum or a multiple.

use dashu_int::UBig;
use dashu_int::ops::{Gcd, UnsignedAbs};
use smallvec::SmallVec;

use super::{Op, Rational, Sort, Term, common_denominator};

/// A constant plus multiples of unknowns, in order of first occurrence. No coefficient is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Linear {
    pub(crate) parts: SmallVec<[(Term, Rational); 2]>,
    pub(crate) constant: Rational,
}

impl Linear {
    pub(crate) fn of(term: &Term) -> Linear {
        let mut form = Linear::default();
        form.add_term(term, &Rational::ONE);
        form
    }

    pub(crate) fn difference(left: &Term, right: &Term) -> Linear {
        let mut form = Linear::of(left);
        form.add_term(right, &Rational::NEG_ONE);
        form
    }

    pub(crate) fn add_term(&mut self, term: &Term, factor: &Rational) {
        match (term.op(), term.args().first().and_then(Term::as_number)) {
            (Op::Number(value), _) => self.constant += value * factor,
            (Op::Add | Op::ToReal, _) => term.args().iter().for_each(|part| self.add_term(part, factor)),
            (Op::Mul, Some(multiple)) => self.add_term(&term.args()[1], &(multiple * factor)),
            _ => match self.parts.iter().position(|(unknown, _)| unknown == term) {
                Some(at) => {
                    self.parts[at].1 += factor;
                    if self.parts[at].1.is_zero() {
                        self.parts.remove(at);
                    }
                }
                None if factor.is_zero() => {}
                None => self.parts.push((term.clone(), factor.clone())),
            },
        }
    }

    pub(crate) fn add(&mut self, other: &Linear, factor: &Rational) {
        other.parts.iter().for_each(|(unknown, coefficient)| self.add_term(unknown, &(coefficient * factor)));
        self.constant += &other.constant * factor;
    }

    pub(crate) fn scaled(&self, factor: &Rational) -> Linear {
        let mut result = Linear::default();
        result.add(self, factor);
        result
    }

    /// Takes an unknown out of the form, and returns its coefficient.
    pub(crate) fn remove(&mut self, unknown: &Term) -> Option<Rational> {
        let at = self.parts.iter().position(|(other, _)| other == unknown)?;
        Some(self.parts.remove(at).1)
    }

    pub(crate) fn as_constant(&self) -> Option<&Rational> {
        self.parts.is_empty().then_some(&self.constant)
    }

    pub(crate) fn unknowns(&self) -> impl Iterator<Item = &Term> {
        self.parts.iter().map(|(unknown, _)| unknown)
    }

    pub(crate) fn is_over_integers(&self) -> bool {
        self.unknowns().all(|unknown| unknown.sort() == Sort::Int)
    }

    /// For `Sort::Int`, the unknowns and the coefficients must be integers.
    pub(crate) fn to_term(&self, sort: Sort) -> Term {
        let multiple = |(unknown, coefficient): &(Term, Rational)| {
            let unknown = if sort == Sort::Real { unknown.to_real() } else { unknown.clone() };
            if coefficient.is_one() {
                return unknown;
            }
            Term::intern(Op::Mul, vec![Term::number(coefficient.clone(), sort), unknown], sort)
        };
        let mut parts: Vec<Term> = self.parts.iter().map(multiple).collect();
        if parts.is_empty() || !self.constant.is_zero() {
            parts.push(Term::number(self.constant.clone(), sort));
        }
        if parts.len() == 1 { parts.remove(0) } else { Term::intern(Op::Add, parts, sort) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Relation {
    Le,
    Lt,
    Eq,
}

/// `form ≤ 0`, `form < 0` or `form = 0`, with coprime integer coefficients. Over integers it is never strict.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Constraint {
    pub(crate) form: Linear,
    pub(crate) relation: Relation,
}

impl Constraint {
    pub(crate) fn new(form: Linear, relation: Relation) -> Constraint {
        if form.parts.is_empty() {
            return Constraint { form, relation };
        }
        let scale = common_denominator(form.parts.iter().map(|(_, coefficient)| coefficient));
        let whole = form.parts.iter().map(|(_, coefficient)| (coefficient * &scale).numerator().unsigned_abs());
        let factor = &scale / Rational::from(whole.reduce(|a, b| a.gcd(b)).unwrap_or(UBig::ONE));
        let mut form = if factor.is_one() { form } else { form.scaled(&factor) };
        if !form.is_over_integers() {
            return Constraint { form, relation };
        }
        match relation {
            Relation::Eq if form.constant.is_int() => return Constraint { form, relation },
            Relation::Eq => form = Linear { constant: Rational::ONE, ..Linear::default() },
            Relation::Le => form.constant = form.constant.ceil().into(),
            Relation::Lt => form.constant = Rational::from(form.constant.floor()) + Rational::ONE,
        }
        Constraint { form, relation: Relation::Le }
    }

    /// The constraint that a comparison of numbers states.
    pub(crate) fn of(comparison: &Term) -> Option<Constraint> {
        let relation = match comparison.op() {
            Op::Le => Relation::Le,
            Op::Lt => Relation::Lt,
            Op::Eq if comparison.args()[0].sort() != Sort::Bool => Relation::Eq,
            _ => return None,
        };
        Some(Constraint::new(Linear::difference(&comparison.args()[0], &comparison.args()[1]), relation))
    }

    /// Equal constraints give the same term, whatever the order of their named unknowns.
    pub(crate) fn to_term(&self) -> Term {
        let whole = self.form.is_over_integers() && self.form.constant.is_int();
        let sort = if whole { Sort::Int } else { Sort::Real };
        let mut unknowns = Linear { parts: self.form.parts.clone(), constant: Rational::ZERO };
        unknowns.parts.sort_by(|(a, _), (b, _)| a.name().cmp(b.name()));
        let (left, right) = (unknowns.to_term(sort), Term::number(-&self.form.constant, sort));
        match self.relation {
            Relation::Le => left.le(&right),
            Relation::Lt => left.lt(&right),
            Relation::Eq => left.equals(&right),
        }
    }
}
