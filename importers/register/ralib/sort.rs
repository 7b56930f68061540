//! Chooses one sort for the values of all types.
//!
//! Values that are only compared for equality behave alike in any infinite domain. So integers can stand beside reals as
//! long as only one of the two kinds is ordered, and they never meet.

use crate::importers::register::model::{Comparison, Guard, Operand, Sum};
use crate::logic::{Rational, Sort};
use crate::text::{Result, Span, bail};

/// For each demand on the sort, the first place that makes it.
#[derive(Default)]
pub(super) struct Demands {
    integers: Option<Span>,
    reals: Option<Span>,
    /// An `int` is compared with, or assigned to or from, a value of another type.
    mixed: Option<Span>,
}

fn is_int(type_name: &str) -> bool {
    type_name.eq_ignore_ascii_case("int")
}

/// Whether it is one operand or one whole number, which any domain has.
fn is_plain(sum: &Sum) -> bool {
    sum.as_operand().is_some() || sum.parts.is_empty() && sum.constant.is_int()
}

impl Demands {
    pub(super) fn note_number(&mut self, number: &Rational, type_name: &str, span: Span) {
        if !number.is_int() {
            self.demand(is_int(type_name), span);
        }
    }

    pub(super) fn note_guard<'a>(&mut self, guard: &Guard, type_of: &impl Fn(Operand) -> &'a str, span: Span) {
        match guard {
            Guard::IsEmpty(sum) => self.note_guard(&sum.equals(sum), type_of, span),
            Guard::Fresh(_) => {}
            Guard::Not(inner) => self.note_guard(inner, type_of, span),
            Guard::Junction { parts, .. } => parts.iter().for_each(|part| self.note_guard(part, type_of, span)),
            Guard::Compare(left, comparison, right) => {
                let operands = left.parts.iter().chain(&right.parts);
                let are_int: Vec<bool> = operands.map(|&(_, operand)| is_int(type_of(operand))).collect();
                if are_int.contains(&true) && are_int.contains(&false) {
                    self.mixed.get_or_insert(span);
                }
                let has_fraction = !left.constant.is_int() || !right.constant.is_int();
                let is_numeric = *comparison != Comparison::Eq || !is_plain(left) || !is_plain(right);
                if has_fraction || is_numeric && !are_int.is_empty() {
                    self.demand(are_int.contains(&true), span);
                }
            }
        }
    }

    fn demand(&mut self, is_int: bool, span: Span) {
        let first = if is_int { &mut self.integers } else { &mut self.reals };
        first.get_or_insert(span);
    }

    /// None if equality is all that is used.
    pub(super) fn sort(&self) -> Result<Option<Sort>> {
        match (self.integers, self.reals, self.mixed) {
            (None, None, _) => Ok(None),
            (_, _, Some(span)) => bail!(span, "with order or arithmetic, `int` cannot be mixed with other types"),
            (Some(span), Some(_), _) => {
                bail!(span, "order or arithmetic on both `int` and another type is not supported")
            }
            (Some(_), None, _) => Ok(Some(Sort::Int)),
            (None, Some(_), _) => Ok(Some(Sort::Real)),
        }
    }
}
