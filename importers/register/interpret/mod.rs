//! A direct interpreter, which follows a word along every run. It shares no code with the encoder.
//!
//! A guessed value stays an unknown, and a configuration collects the constraints that its run has put on those.

mod walk;

use itertools::Itertools;

use super::model::{Comparison, Guard, Initial, Operand, RegisterAutomaton, Sum, Transition};
use crate::ids::{OrderedMap, OrderedSet};
use crate::limits::{Limits, Stop};
use crate::logic::simplex::{Feasibility, solve};
use crate::logic::{Constraint, Linear, Rational, Relation, Role, Sort, Term};
use crate::story::{Ending, Move, Run, Scene, cannot_follow};

/// The components that move in a step, each with the transition that it takes.
type Taken = Vec<(usize, usize)>;

/// Case splits in one search for values of the unknowns.
const MAX_SPLITS: usize = 10_000;
const MAX_EXPLAINED: usize = 4;
const MORE_RUNS: &str = "Its other runs fail too.";

/// A constraint, and whether it must hold or fail. Only equations are ever required to fail.
type Literal = (Constraint, bool);

#[derive(Clone, PartialEq, Eq, Hash)]
struct Configuration {
    states: Vec<usize>,
    registers: Vec<Option<Linear>>,
    constraints: Vec<Literal>,
}

impl Configuration {
    fn is_accepting(&self, automaton: &RegisterAutomaton) -> bool {
        automaton.components.iter().zip(&self.states).all(|(component, &state)| component.accepting[state])
    }
}

/// The configurations after some prefix, each with its predecessor and the transitions between them.
type Layer = OrderedMap<Configuration, (usize, Vec<(usize, usize)>)>;

pub(super) enum Expected<'a> {
    /// The event is missing if this automaton does not know it.
    Step {
        event: Option<usize>,
        data: &'a [Rational],
        description: String,
    },
    Unseen,
}

pub(super) struct Interpreter<'a> {
    pub(super) automaton: &'a RegisterAutomaton,
    pub(super) sort: Sort,
    pub(super) limits: &'a Limits,
}

fn constant(value: &Rational) -> Linear {
    Linear { constant: value.clone(), ..Linear::default() }
}

fn difference(mut left: Linear, right: &Linear) -> Linear {
    left.add(right, &Rational::NEG_ONE);
    left
}

/// The values of a letter, and those that the automaton has seen before it.
#[derive(Clone, Copy)]
struct Data<'a> {
    values: &'a [Rational],
    earlier: &'a OrderedSet<Rational>,
}

struct Scope<'a> {
    registers: &'a [Option<Linear>],
    data: Data<'a>,
    guess: &'a dyn Fn(usize) -> Linear,
}

impl Scope<'_> {
    fn value(&self, sum: &Sum) -> Option<Linear> {
        let mut total = constant(&sum.constant);
        for (factor, operand) in &sum.parts {
            let value = match *operand {
                Operand::Register(at) => self.registers[at].clone()?,
                Operand::Parameter(at) => constant(&self.data.values[at]),
                Operand::Guess(at) => (self.guess)(at),
            };
            total.add(&value, factor);
        }
        Some(total)
    }

    /// Extends each set of constraints in each way that gives the guard the wanted truth value.
    fn satisfy(&self, guard: &Guard, wanted: bool, mut cases: Vec<Vec<Literal>>) -> Vec<Vec<Literal>> {
        let truth = match guard {
            Guard::Not(inner) => return self.satisfy(inner, !wanted, cases),
            Guard::Junction { conjunctive, parts } if *conjunctive == wanted => {
                return parts.iter().fold(cases, |cases, part| self.satisfy(part, wanted, cases));
            }
            Guard::Junction { parts, .. } => {
                let ways: OrderedSet<_> =
                    parts.iter().flat_map(|part| self.satisfy(part, wanted, cases.clone())).collect();
                return ways.into_iter().collect();
            }
            Guard::IsEmpty(sum) => self.value(sum).is_none(),
            Guard::Fresh(at) => !self.data.earlier.contains(&self.data.values[*at]),
            Guard::Compare(left, comparison, right) => {
                match self.value(left).zip(self.value(right)).map(|(a, b)| difference(a, &b)) {
                    None => false,
                    Some(gap) if gap.parts.is_empty() => {
                        gap.constant.is_zero() && *comparison != Comparison::Lt
                            || gap.constant < Rational::ZERO && *comparison != Comparison::Eq
                    }
                    Some(gap) => {
                        let reversed = |relation| (Constraint::new(gap.scaled(&Rational::NEG_ONE), relation), true);
                        let literal = match (comparison, wanted) {
                            (Comparison::Eq, _) => (Constraint { form: gap, relation: Relation::Eq }, wanted),
                            (Comparison::Le, true) => (Constraint::new(gap, Relation::Le), true),
                            (Comparison::Lt, true) => (Constraint::new(gap, Relation::Lt), true),
                            (Comparison::Le, false) => reversed(Relation::Lt),
                            (Comparison::Lt, false) => reversed(Relation::Le),
                        };
                        for case in cases.iter_mut().filter(|case| !case.contains(&literal)) {
                            case.push(literal.clone());
                        }
                        wanted
                    }
                }
            }
        };
        if truth == wanted { cases } else { Vec::new() }
    }
}

/// Ends in `more` if any item is left out.
fn first_few<T>(mut items: impl Iterator<Item = T>, describe: impl Fn(T) -> String, more: &str) -> Vec<String> {
    let mut lines: Vec<String> = items.by_ref().take(MAX_EXPLAINED).map(describe).collect();
    lines.extend(items.next().map(|_| more.to_string()));
    lines
}

impl Interpreter<'_> {
    /// Runs that guess at the same point share the unknown, so that they can turn out to be the same.
    fn unknown(&self, name: String) -> Linear {
        Linear::of(&Term::variable(&name, Role::Input, self.sort))
    }

    /// Branch and bound, which also splits on the disequations that a solution violates.
    fn is_feasible(&self, literals: &[Literal]) -> Result<bool, Stop> {
        let holding = literals.iter().filter(|(_, holds)| *holds);
        let required = holding.map(|(constraint, _)| Constraint::new(constraint.form.clone(), constraint.relation));
        let mut pending = vec![required.collect::<Vec<_>>()];
        for _ in 0..MAX_SPLITS {
            self.limits.proceed()?;
            let Some(constraints) = pending.pop() else { return Ok(false) };
            let Feasibility::Solution(solution) = solve(&constraints) else { continue };
            let value = |form: &Linear| {
                form.parts.iter().fold(form.constant.clone(), |sum, (unknown, factor)| {
                    sum + solution.get(unknown).cloned().unwrap_or_default() * factor
                })
            };
            let fractional = solution.iter().find(|(_, value)| self.sort == Sort::Int && !value.is_int());
            let violated = || literals.iter().find(|(constraint, holds)| !holds && value(&constraint.form).is_zero());
            let zero = fractional
                .map(|(unknown, value)| difference(Linear::of(unknown), &constant(value)))
                .or_else(|| Some(violated()?.0.form.clone()));
            let Some(zero) = zero else { return Ok(true) };
            let sides =
                [Rational::ONE, Rational::NEG_ONE].map(|sign| Constraint::new(zero.scaled(&sign), Relation::Lt));
            pending.extend(sides.map(|side| [&constraints[..], &[side]].concat()));
        }
        Err(Stop::Inexact("the word cannot be replayed: no values were found for its guesses".into()))
    }

    /// None if the constraints have no solution. Otherwise unknowns with one possible value get it, and constraints
    /// that no longer bear on a register go.
    fn tidied(&self, mut configuration: Configuration) -> Result<Option<Configuration>, Stop> {
        if !self.is_feasible(&configuration.constraints)? {
            return Ok(None);
        }
        let Configuration { registers, constraints, .. } = &mut configuration;
        let pins = |(constraint, holds): &Literal| {
            *holds && constraint.relation == Relation::Eq && constraint.form.parts.len() == 1
        };
        while let Some(at) = constraints.iter().position(pins) {
            let Linear { parts, constant } = constraints.remove(at).0.form;
            let constrained = constraints.iter_mut().map(|(constraint, _)| &mut constraint.form);
            for form in registers.iter_mut().flatten().chain(constrained) {
                let factor = form.remove(&parts[0].0).unwrap_or_default();
                form.constant -= factor * &constant / &parts[0].1;
            }
        }
        let mut live: OrderedSet<Term> = registers.iter().flatten().flat_map(Linear::unknowns).cloned().collect();
        let mut known = 0;
        while std::mem::replace(&mut known, live.len()) < live.len() {
            for (constraint, _) in constraints.iter() {
                if constraint.form.unknowns().any(|unknown| live.contains(unknown)) {
                    live.extend(constraint.form.unknowns().cloned());
                }
            }
        }
        constraints.retain(|(constraint, _)| constraint.form.unknowns().any(|unknown| live.contains(unknown)));
        Ok(Some(configuration))
    }

    fn initial(&self) -> Result<Layer, Stop> {
        let start = |(name, initial): (&String, &Initial)| match initial {
            Initial::Empty => None,
            Initial::Value(value) => Some(constant(value)),
            Initial::Any => Some(self.unknown(format!("initial {name}"))),
        };
        let registers: Vec<_> = self.automaton.registers.iter().map(start).collect();
        let data = Data { values: &[], earlier: &OrderedSet::default() };
        let scope = Scope { registers: &registers, data, guess: &|_| Linear::default() };
        let cases = scope.satisfy(&self.automaton.assumption, true, vec![Vec::new()]);
        let initial = self.automaton.components.iter().map(|component| component.initial.iter().copied());
        let mut layer = Layer::default();
        for (states, constraints) in initial.multi_cartesian_product().cartesian_product(cases) {
            self.limits.proceed()?;
            let start = self.tidied(Configuration { states, registers: registers.clone(), constraints })?;
            layer.extend(start.map(|start| (start, (0, Vec::new()))));
        }
        Ok(layer)
    }

    fn leaving(
        &self,
        from: &Configuration,
        component: usize,
        event: usize,
    ) -> impl Iterator<Item = (usize, &Transition)> {
        let state = from.states[component];
        let transitions = self.automaton.components[component].transitions.iter().enumerate();
        transitions.filter(move |(_, it)| it.from == state && it.event == event)
    }

    fn successors(
        &self,
        from: &Configuration,
        step: usize,
        event: usize,
        data: Data,
    ) -> Result<Vec<(Configuration, Taken)>, Stop> {
        let mut partial = vec![(from.clone(), Vec::new())];
        for number in self.automaton.components.iter().positions(|component| component.events.contains(&event)) {
            let scope =
                Scope { registers: &from.registers, data, guess: &|at| self.unknown(format!("{step} {number} {at}")) };
            for (so_far, moves) in std::mem::take(&mut partial) {
                self.limits.proceed()?;
                let is_written = |register: usize| {
                    moves.iter().any(|&(other, at): &(usize, usize)| {
                        let transition = &self.automaton.components[other].transitions[at];
                        transition.assignments.iter().any(|(written, _)| *written == register)
                    })
                };
                for (at, transition) in self.leaving(from, number, event) {
                    let (mut next, mut agrees) = (so_far.clone(), true);
                    next.states[number] = transition.to;
                    for (register, value) in &transition.assignments {
                        let value = value.as_ref().and_then(|sum| scope.value(sum));
                        match (std::mem::replace(&mut next.registers[*register], value.clone()), value) {
                            _ if !is_written(*register) => {}
                            (Some(theirs), Some(ours)) => next
                                .constraints
                                .push((Constraint { form: difference(theirs, &ours), relation: Relation::Eq }, true)),
                            (theirs, ours) => agrees &= theirs == ours,
                        }
                    }
                    let cases = scope.satisfy(&transition.guard, true, vec![next.constraints.clone()]);
                    for constraints in cases.into_iter().filter(|_| agrees) {
                        let moves = [&moves[..], &[(number, at)]].concat();
                        partial.push((Configuration { constraints, ..next.clone() }, moves));
                    }
                }
            }
        }
        let mut found = Vec::new();
        for (next, moves) in partial.into_iter().filter(|(_, moves)| !moves.is_empty()) {
            found.extend(self.tidied(next)?.map(|next| (next, moves)));
        }
        Ok(found)
    }

    pub(super) fn follow(&self, word: &[Expected]) -> Result<Run, Stop> {
        let (mut layers, mut earlier) = (vec![self.initial()?], OrderedSet::default());
        for (step, expected) in word.iter().enumerate() {
            let mut next = Layer::default();
            for (origin, from) in layers[step].keys().enumerate() {
                let successors = match expected {
                    Expected::Unseen => vec![(from.clone(), Vec::new())],
                    Expected::Step { event: Some(event), data, .. } => {
                        self.successors(from, step, *event, Data { values: data, earlier: &earlier })?
                    }
                    Expected::Step { event: None, .. } => Vec::new(),
                };
                for (to, moves) in successors {
                    next.entry(to).or_insert((origin, moves));
                }
            }
            if let (true, Expected::Step { event, description, .. }) = (next.is_empty(), expected) {
                let headline = cannot_follow(step + 1, description) + ".";
                let reasons = first_few(layers[step].keys(), |from| self.explain(from, *event), MORE_RUNS);
                return Ok(self.run(&layers, 0, Ending::Rejects(std::iter::once(headline).chain(reasons).collect())));
            }
            if let Expected::Step { data, .. } = expected {
                earlier.extend(data.iter().cloned());
            }
            layers.push(next);
        }
        let last = &layers[word.len()];

        let reason = |end| format!("It ends in {}, which is not accepting.", self.describe(end));
        let reasons = first_few(last.keys(), reason, MORE_RUNS);
        Ok(match last.keys().position(|end| end.is_accepting(self.automaton)) {
            Some(end) => self.run(&layers, end, Ending::Accepts),
            None if last.is_empty() => {
                self.run(&layers, 0, Ending::Rejects(vec!["It has no initial configuration.".into()]))
            }
            None => self.run(&layers, 0, Ending::Rejects(reasons)),
        })
    }

    fn registers(&self, configuration: &Configuration) -> Vec<(String, String)> {
        let show = |value: &Option<Linear>| {
            value.as_ref().map_or("null".into(), |value| value.as_constant().map_or("?".into(), Rational::to_string))
        };
        self.automaton.registers.keys().cloned().zip(configuration.registers.iter().map(show)).collect()
    }

    fn describe(&self, configuration: &Configuration) -> String {
        let states = self.automaton.components.iter().zip(&configuration.states).map(|(component, &state)| {
            format!("{}{}{}", component.name, if component.name.is_empty() { "" } else { "." }, component.states[state])
        });
        let registers =
            self.registers(configuration).iter().map(|(name, value)| format!("{name} = {value}")).join(", ");
        let states = states.collect::<Vec<_>>().join(", ");
        if registers.is_empty() { states } else { format!("{states} with {registers}") }
    }

    fn explain(&self, from: &Configuration, event: Option<usize>) -> String {
        let causes = self.automaton.components.iter().enumerate().flat_map(|(number, component)| {
            let leaving = event.into_iter().flat_map(move |event| self.leaving(from, number, event));
            leaving
                .filter(|(_, it)| !it.guard_text.is_empty())
                .map(|(_, it)| format!("{} needs `{}`", component.describe(it), it.guard_text))
        });
        let causes = first_few(causes, |cause| cause, "and so on");
        let cause = if causes.is_empty() { "there is no transition for this event".into() } else { causes.join("; ") };
        format!("In {}: {cause}.", self.describe(from))
    }

    /// The run that ends in configuration number `last` of the last layer.
    fn run(&self, layers: &[Layer], mut last: usize, ending: Ending) -> Run {
        let components = &self.automaton.components;
        let mut scenes = Vec::new();
        for layer in layers.iter().rev() {
            let Some((configuration, (origin, moves))) = layer.get_index(last) else { continue };
            let tell = |&(process, at): &(usize, usize)| Move {
                process,
                text: components[process].describe(&components[process].transitions[at]),
                edges: vec![at],
            };
            let states = components.iter().zip(&configuration.states);
            let states = states.map(|(component, &state)| (component.title(), component.states[state].clone()));
            let nodes = configuration.states.iter().copied().enumerate().collect();
            let values = states.chain(self.registers(configuration)).collect();
            scenes.push(Scene { moves: moves.iter().map(tell).collect(), values, nodes, ..Scene::default() });
            last = *origin;
        }
        scenes.reverse();
        Run { scenes, ending, ..Run::default() }
    }
}
