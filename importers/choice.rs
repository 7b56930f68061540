//! A choice among finitely many options, written in Booleans. Every domain can enumerate those, under either quantifier.

use crate::logic::{Sort, Term};

pub(super) struct Choice {
    /// The bits of the option's number, lowest first.
    pub(super) variables: Vec<Term>,
}

impl Choice {
    pub(super) fn among(options: usize, chooser: &str) -> Choice {
        let bits = options.next_power_of_two().ilog2();
        Choice { variables: (0..bits).map(|bit| Term::fresh(&format!("{chooser}.choice{bit}"), Sort::Bool)).collect() }
    }

    pub(super) fn is(&self, option: usize) -> Term {
        Term::all(self.variables.iter().enumerate().map(|(bit, variable)| variable.is(option >> bit & 1 == 1)))
    }
}
