//! Looks for a counterexample on a random run of the model, which the specification follows along all of its runs.

use super::{Configuration, Data, Interpreter};
use crate::ids::OrderedSet;
use crate::importers::register::Files;
use crate::importers::register::model::{Guard, Initial, RegisterAutomaton, Transition};
use crate::limits::{Limits, Stop};
use crate::logic::{Rational, Sort, Term};
use crate::story::{Action, Word};
use crate::walks::{Random, Walks, random_length};

/// How many letters are drawn before a configuration counts as stuck.
const TRIES: usize = 12;
/// The work of evaluating one comparison, or of copying one register.
const OPERATION: usize = 25;

fn comparisons(guard: &Guard) -> usize {
    match guard {
        Guard::Not(inner) => comparisons(inner),
        Guard::Junction { parts, .. } => parts.iter().map(comparisons).sum(),
        _ => 1,
    }
}

/// The most cases into which unknowns can split a guard.
fn cases(guard: &Guard, wanted: bool) -> usize {
    match guard {
        Guard::Not(inner) => cases(inner, !wanted),
        Guard::Junction { conjunctive, parts } => {
            let each = parts.iter().map(|part| cases(part, wanted));
            if *conjunctive == wanted {
                each.fold(1, usize::saturating_mul)
            } else {
                each.fold(0, usize::saturating_add)
            }
        }
        _ => 1,
    }
}

fn collect_constants(guard: &Guard, constants: &mut Vec<Rational>) {
    match guard {
        Guard::Not(inner) => collect_constants(inner, constants),
        Guard::Junction { parts, .. } => parts.iter().for_each(|part| collect_constants(part, constants)),
        Guard::Compare(left, _, right) => constants.extend([left.constant.clone(), right.constant.clone()]),
        Guard::IsEmpty(_) | Guard::Fresh(_) => {}
    }
}

/// A value that is not among the used ones, and mostly another for each parameter.
fn unused(used: &OrderedSet<Rational>, parameter: usize) -> Rational {
    let mut candidates = (used.len() + parameter + 1..).map(Rational::from);
    candidates.find(|value| !used.contains(value)).expect("there is no last number")
}

/// The interpreter, with its work estimated and paid beforehand.
struct Metered<'a> {
    automaton: &'a RegisterAutomaton,
    sort: Sort,
    limits: &'a Limits,
}

impl<'a> Metered<'a> {
    fn pay_for(&self, guard: &Guard, has_unknowns: bool) -> Result<(), Stop> {
        let cases = if has_unknowns { cases(guard, true) } else { 1 };
        self.limits.spend(cases.saturating_mul(OPERATION * (1 + comparisons(guard))))
    }

    /// The interpreter polls its limits once for each configuration, and each time that it solves their constraints.
    fn run<T>(&self, constraints: usize, work: impl FnOnce(Interpreter) -> Result<T, Stop>) -> Result<T, Stop> {
        let price = OPERATION * (2 + self.automaton.registers.len() + 4 * constraints * constraints);
        work(Interpreter { automaton: self.automaton, sort: self.sort, limits: &self.limits.priced(price) })
    }

    fn initial(&self) -> Result<Vec<Configuration>, Stop> {
        let RegisterAutomaton { components, registers, assumption, .. } = self.automaton;
        let tuples = components.iter().map(|component| component.initial.len()).fold(OPERATION, usize::saturating_mul);
        self.limits.spend(tuples)?;
        let has_unknowns = registers.values().any(|initial| matches!(initial, Initial::Any));
        self.pay_for(assumption, has_unknowns)?;
        let constraints = if has_unknowns { comparisons(assumption) } else { 0 };
        Ok(self.run(constraints, |interpreter| interpreter.initial())?.into_keys().collect())
    }

    fn leaving(&self, from: &Configuration) -> Result<Vec<&'a Transition>, Stop> {
        let mut leaving = Vec::new();
        for (component, &state) in self.automaton.components.iter().zip(&from.states) {
            self.limits.spend(2 + component.transitions.len() / 2)?;
            leaving.extend(component.transitions.iter().filter(|transition| transition.from == state));
        }
        Ok(leaving)
    }

    fn successors(
        &self,
        from: &Configuration,
        step: usize,
        event: usize,
        data: Data,
    ) -> Result<Vec<Configuration>, Stop> {
        let holds_unknowns = from.registers.iter().flatten().any(|value| value.as_constant().is_none());
        let mut added = 0;
        for transition in self.leaving(from)?.into_iter().filter(|transition| transition.event == event) {
            let has_unknowns = holds_unknowns || transition.guesses > 0;
            self.pay_for(&transition.guard, has_unknowns)?;
            self.limits.spend(OPERATION * (from.registers.len() + from.constraints.len()))?;
            if has_unknowns {
                added = added.max(comparisons(&transition.guard));
            }
        }
        let found =
            self.run(from.constraints.len() + added, |interpreter| interpreter.successors(from, step, event, data))?;
        Ok(found.into_iter().map(|(next, _)| next).collect())
    }

    /// Mostly values that a guard could tell from others: those in registers, in the guard, and in the word so far.
    fn draw_data(
        &self,
        from: &Configuration,
        transition: &Transition,
        used: &OrderedSet<Rational>,
        random: &mut Random,
    ) -> Vec<Rational> {
        let mut near: Vec<Rational> = from.registers.iter().flatten().map(|value| value.constant.clone()).collect();
        collect_constants(&transition.guard, &mut near);
        let unit = if self.sort == Sort::Real { Rational::ONE / Rational::from(2) } else { Rational::ONE };
        let (mut data, asked) = (Vec::new(), transition.guard.fresh_parameters());
        for parameter in 0..self.automaton.events[transition.event].parameters.len() {
            let known = random.choice(&near).cloned().unwrap_or_default();
            let value = match random.u8(..8) {
                0 => unused(used, data.len()),
                4.. if asked.contains(&parameter) && random.bool() => unused(used, data.len()),
                1 => known + &unit,
                2 => known - &unit,
                3 if !used.is_empty() => used[random.usize(..used.len())].clone(),
                _ => known,
            };
            let value = if self.sort == Sort::Int { Rational::from(value.floor()) } else { value };
            near.push(value.clone());
            data.push(value);
        }
        data
    }

    /// An event with its data, and a configuration after it.
    fn draw_step(
        &self,
        from: &Configuration,
        step: usize,
        used: &OrderedSet<Rational>,
        random: &mut Random,
    ) -> Result<Option<(usize, Vec<Rational>, Configuration)>, Stop> {
        let leaving = self.leaving(from)?;
        for _ in 0..TRIES {
            let Some(transition) = random.choice(&leaving) else { break };
            let data = self.draw_data(from, transition, used, random);
            let successors = self.successors(from, step, transition.event, Data { values: &data, earlier: used })?;
            if let Some(next) = random.choice(successors) {
                return Ok(Some((transition.event, data, next)));
            }
        }
        Ok(None)
    }
}

impl Walks for Files {
    fn walk(&self, random: &mut Random, limits: &Limits) -> Result<Option<Word>, Stop> {
        let metered = |automaton| Metered { automaton, sort: self.sort, limits };
        let (model, specification) = (metered(&self.model), self.specification.as_ref().map(metered));
        let Some(mut here) = random.choice(model.initial()?) else { return Ok(None) };
        let mut possible = specification.as_ref().map_or(Ok(Vec::new()), Metered::initial)?;
        let (mut word, mut used, mut observed) = (Word::default(), OrderedSet::default(), OrderedSet::default());
        for step in 0..random_length(random) {
            let is_allowed =
                specification.as_ref().is_some_and(|it| possible.iter().any(|end| end.is_accepting(it.automaton)));
            if here.is_accepting(&self.model) && !is_allowed {
                return Ok(Some(word));
            }
            let Some((event, data, next)) = model.draw_step(&here, step, &used, random)? else { break };
            here = next;
            let (key, event) = self.model.events.get_index(event).expect("a transition has one of the events");
            if let Some(specification) = specification.as_ref().filter(|_| !self.is_hidden(key)) {
                let mut following = OrderedSet::default();
                if let Some(theirs) = specification.automaton.events.get_index_of(key) {
                    let data = Data { values: &data, earlier: &observed };
                    for from in &possible {
                        following.extend(specification.successors(from, step, theirs, data)?);
                    }
                }
                possible = following.into_iter().collect();
                observed.extend(data.iter().cloned());
            }
            let values = data.iter().map(|value| Term::number(value.clone(), self.sort));
            let named = event.parameters.iter().cloned().zip(values).collect();
            word.actions.push(Action { event: event.spelling.clone(), data: named, ..Action::default() });
            used.extend(data);
        }
        Ok(None)
    }
}
