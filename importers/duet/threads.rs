//! Gives quantifiers Duet's meaning: they range over a finite, non-empty set of threads that has every thread of the word.

use super::encode::{parameters, thread};
use crate::automaton::{Automaton, Event, EventId, Meaning, Predicate};
use crate::logic::{Op, Substitution, Term};
use crate::text::{Diagnostic, Result};

/// Instances of one formula's innermost quantifier, for a fixed number of threads.
const MAX_INSTANCES: usize = 1_000_000;

/// Rewrites each quantifier, innermost first. `restrict` gets whether it is existential, its variable and its body.
fn restricted(formula: &Term, restrict: &impl Fn(bool, &Term, Term) -> Term) -> Term {
    let go = |part: &Term| restricted(part, restrict);
    match (formula.op(), formula.args()) {
        _ if !formula.has_quantifier() => formula.clone(),
        (Op::Exists | Op::Forall, [variable, body]) => restrict(*formula.op() == Op::Exists, variable, go(body)),
        // A restriction may add atoms, which cannot stand under a negation.
        (Op::Not, [inner]) if inner.is_quantifier() => {
            restrict(*inner.op() == Op::Forall, &inner.args()[0], go(&inner.args()[1].not()))
        }
        (Op::Not, [inner]) => Term::junction(*inner.op() == Op::Or, inner.args().iter().map(|part| go(&part.not()))),
        (_, parts) => formula.with_args(parts.iter().map(go).collect()),
    }
}

fn nesting(formula: &Term) -> u32 {
    let inner = formula.args().iter().filter(|part| part.has_quantifier()).map(nesting).max().unwrap_or(0);
    inner + u32::from(formula.is_quantifier())
}

/// The threads are 1 to `count`.
pub(super) fn fixed(mut automaton: Automaton, count: usize) -> Result<Automaton> {
    let deepest = automaton.formulas().map(nesting).max().unwrap_or(0);
    if count.saturating_pow(deepest.max(1)) > MAX_INSTANCES {
        return Err(Diagnostic::new(format!(
            "with {count} threads, a formula has more instances than the limit of {MAX_INSTANCES}"
        )));
    }
    let threads: Vec<Term> = (1..=count as i64).map(Term::int).collect();
    let expand = |existential: bool, variable: &Term, body: Term| {
        Term::junction(!existential, threads.iter().map(|thread| Substitution::of([variable], [thread]).apply(&body)))
    };
    automaton.rewrite(|formula| restricted(formula, &expand));
    let range_check = automaton.add_helper("threads", Vec::new(), true);
    let stays = Term::any(threads.iter().map(|known| thread().equals(known))).and(&Term::atom(range_check, Vec::new()));
    automaton.event_ids().for_each(|event| automaton.add_rule(range_check, event, stays.clone(), None));
    automaton.initial = automaton.initial.and(&Term::atom(range_check, Vec::new()));
    Ok(automaton)
}

/// Any set of threads. The word ends by announcing threads with the event `announcement`, and the set is that of all
/// threads in the word. `∀j. φ` becomes `∀j. absent(j) ∨ φ`, and `∃j. φ` becomes `∃j. member(j) ∧ φ`.
pub(super) fn arbitrary(mut automaton: Automaton, announcement: &str) -> Automaton {
    if !automaton.formulas().any(Term::has_quantifier) {
        return automaton;
    }
    let quantifies_later = automaton.predicates.iter().flat_map(Predicate::bodies).any(Term::has_quantifier);
    let letters: Vec<EventId> = automaton.event_ids().collect();
    automaton.ignore(&Event { name: announcement.into(), inputs: vec![thread()], meaning: Meaning::Step });
    let announce = EventId::new(letters.len());
    let [absent, member, running, announcing] =
        [("absent", 1, true), ("member", 1, false), ("running", 0, false), ("announcing", 0, true)]
            .map(|(name, arity, is_final)| automaton.add_helper(name, parameters(arity), is_final));
    let of = |predicate, thread: &Term| Term::atom(predicate, vec![thread.clone()]);
    let relativise = |existential: bool, variable: &Term, body: Term| {
        let body = if existential { of(member, variable).and(&body) } else { of(absent, variable).or(&body) };
        Term::quantified(existential, variable, body)
    };
    automaton.rewrite(|formula| restricted(formula, &relativise));

    let own = parameters(1).remove(0);
    let is_own = own.equals(&thread());
    // A quantifier in a rule must see threads that have already had their last step, so those are announced again.
    let remembered = if quantifies_later { of(member, &thread()) } else { Term::bool(true) };
    for &letter in &letters {
        automaton.add_rule(absent, letter, is_own.not().and(&of(absent, &own)), None);
        automaton.add_rule(member, letter, of(member, &own), None);
        automaton.add_rule(running, letter, remembered.and(&Term::atom(running, Vec::new())), None);
    }
    automaton.add_rule(absent, announce, is_own.not().and(&of(absent, &own)), None);
    automaton.add_rule(member, announce, is_own.or(&of(member, &own)), None);
    [running, announcing]
        .into_iter()
        .for_each(|phase| automaton.add_rule(phase, announce, Term::atom(announcing, Vec::new()), None));
    automaton.initial = automaton.initial.and(&Term::atom(running, Vec::new()));
    automaton
}
