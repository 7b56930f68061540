//! Guesses which arguments tell whether another is dead, from the rules that write it.

use crate::check::zones::program::{Formula, FormulaId, Program, Stamp, StampId, Value, ValueId};
use crate::ids::{OrderedMap, Set};
use crate::logic::PredicateId;

const MAX_LOCATIONS: usize = 2;
const MAX_INDICES: usize = 2;
/// A larger condition is no index into an array.
const MAX_CONDITION: usize = 24;

/// What one rule does.
#[derive(Default)]
struct Survey {
    /// The arguments for which it demands one value.
    locations: Vec<usize>,
    /// With the new value, unless it is a stamp.
    writes: Vec<(usize, Option<ValueId>)>,
    seen: Set<FormulaId>,
}

impl Survey {
    fn formula(&mut self, program: &Program, predicate: PredicateId, id: FormulaId, is_demanded: bool) {
        if !self.seen.insert(id) {
            return;
        }
        match &program.formulas[id].node {
            Formula::Test(test) if is_demanded => self.test(program, *test),
            Formula::Junction { conjunctive, parts } => {
                parts.iter().for_each(|&part| self.formula(program, predicate, part, is_demanded && *conjunctive));
            }
            Formula::Choose { body, .. } | Formula::Wait { body, .. } => {
                self.formula(program, predicate, *body, is_demanded)
            }
            Formula::Atom { predicate: target, values, stamps, .. } if *target == predicate => {
                self.writes.extend(values.iter().map(|&(at, value)| (at, Some(value))));
                let is_set = |&(at, stamp): &(usize, &StampId)| !matches!(program.stamps[*stamp], Stamp::Argument(own) if own == at);
                let first = program.predicate(predicate).values.len();
                self.writes.extend(stamps.iter().enumerate().filter(is_set).map(|(at, _)| (first + at, None)));
            }
            _ => {}
        }
    }

    fn test(&mut self, program: &Program, test: ValueId) {
        match &program.values[test].node {
            Value::ArgumentIs(at, _) => self.locations.push(*at),
            Value::Junction { conjunctive: true, parts } => parts.iter().for_each(|&part| self.test(program, part)),
            _ => {}
        }
    }
}

/// The arguments that decide whether `written` gets a new value at all.
fn indices(program: &Program, written: usize, value: ValueId) -> Option<Vec<usize>> {
    let is_old = |id: &ValueId| matches!(program.values[*id].node, Value::Argument(at) if at == written);
    let Value::Ite(condition, then, otherwise) = program.values[value].node else { return None };
    let (mut pending, mut found) =
        (Vec::from_iter([then, otherwise].iter().any(is_old).then_some(condition)), Vec::new());
    for _ in 0..MAX_CONDITION {
        let Some(id) = pending.pop() else { return Some(found) };
        match &program.values[id].node {
            Value::Constant(_) => {}
            Value::Argument(at) | Value::ArgumentIs(at, _) | Value::ArgumentIsNot(at, _) => found.push(*at),
            Value::Not(inner) => pending.push(*inner),
            Value::Junction { parts, .. } => pending.extend(parts),
            Value::Ite(condition, then, otherwise) => pending.extend([condition, then, otherwise]),
            Value::Sum(parts, _) => pending.extend(parts.iter().map(|&(_, part)| part)),
            Value::Binary(_, left, right) => pending.extend([left, right]),
            Value::Choice(_) | Value::Quantified(..) | Value::Get(..) | Value::Fails(_) => return None,
        }
    }
    None
}

/// Sets of controls, each with the arguments to watch under it.
pub(super) fn choose(
    program: &Program,
    predicate: PredicateId,
    rules: &[FormulaId],
) -> OrderedMap<Vec<usize>, Vec<usize>> {
    // By argument: the locations that all its writers demand, and the indices of any.
    let mut clues: OrderedMap<usize, (Vec<usize>, Vec<usize>)> = OrderedMap::default();
    for &rule in rules {
        let mut survey = Survey::default();
        survey.formula(program, predicate, rule, true);
        for &(written, value) in &survey.writes {
            let (locations, known) = clues.entry(written).or_insert_with(|| (survey.locations.clone(), Vec::new()));
            locations.retain(|location| survey.locations.contains(location));
            known.extend(value.and_then(|value| indices(program, written, value)).into_iter().flatten());
        }
    }
    let mut groups: OrderedMap<Vec<usize>, Vec<usize>> = OrderedMap::default();
    for (written, (mut controls, mut indices)) in clues {
        // A location is hardly ever dead: its own edges read it.
        if controls.contains(&written) {
            continue;
        }
        controls.truncate(MAX_LOCATIONS);
        indices.sort_unstable();
        indices.dedup();
        controls.extend(indices.iter().filter(|_| indices.len() <= MAX_INDICES));
        controls.retain(|&control| control != written);
        controls.sort_unstable();
        controls.dedup();
        groups.entry(controls).or_default().push(written);
    }
    groups
}
