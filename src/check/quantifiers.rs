//! Removes the quantifiers of a positive formula. The result is satisfiable by any atoms that satisfy the formula.

use crate::limits::{Limits, Stop};
use crate::logic::{Op, Sort, Term};

/// With a fresh variable for each existential quantifier that no other kind has in its scope.
pub(super) fn opened(formula: &Term) -> Term {
    match formula.op() {
        _ if !formula.has_quantifier() => formula.clone(),
        Op::And | Op::Or => formula.with_args(formula.args().iter().map(opened).collect()),
        Op::Exists => opened(&formula.instance(&formula.args()[0].fresh_copy())),
        _ => formula.clone(),
    }
}

/// With each universal quantifier demanded only of those terms that have its sort.
pub(super) fn instantiated(formula: &Term, terms: &[Term], limits: &Limits) -> Result<Term, Stop> {
    if !formula.has_quantifier() {
        return Ok(formula.clone());
    }
    limits.spend(100)?;
    let (conjunctive, parts): (bool, Vec<Term>) = match formula.op() {
        Op::And | Op::Or => (*formula.op() == Op::And, formula.args().to_vec()),
        Op::Exists => (true, vec![opened(formula)]),
        Op::Forall => {
            let (sort, truths) = (formula.args()[0].sort(), [Term::bool(false), Term::bool(true)]);
            let values = if sort == Sort::Bool { &truths[..] } else { terms };
            (true, values.iter().filter(|value| value.sort() == sort).map(|value| formula.instance(value)).collect())
        }
        _ => (true, Vec::new()),
    };
    let parts = parts.iter().map(|part| instantiated(part, terms, limits));
    Ok(Term::junction(conjunctive, parts.collect::<Result<Vec<_>, _>>()?))
}

/// With each universal quantifier demanded only of the numbers that the formula names.
pub(super) fn for_named(formula: &Term, limits: &Limits) -> Result<Term, Stop> {
    let formula = opened(formula);
    instantiated(&formula, &formula.free_variables(), limits)
}
