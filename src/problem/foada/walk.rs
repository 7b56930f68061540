//! Looks for a counterexample by reading random letters on the automata, before they are combined and trimmed.
//!
//! No solver is asked, so a word counts only where its values alone decide whether it is accepted.

use super::Automata;
use crate::automaton::{Automaton, EventId};
use crate::ids::{OrderedSet, Set};
use crate::limits::{Limits, Stop};
use crate::logic::{Rational, Sort, Term};
use crate::story::{Action, Word};
use crate::walks::{Random, Walks, random_length};

/// How many letters are drawn before a configuration counts as stuck.
const TRIES: usize = 12;
/// The work of building one subterm.
const SUBTERM: usize = 30;

struct Walk<'a> {
    limits: &'a Limits,
    /// Those in the rules, the configurations and the word so far.
    numbers: OrderedSet<Rational>,
}

impl Walk<'_> {
    /// Pays for rebuilding the term, which goes over it again for each quantifier, and notes its numbers.
    fn pay_for(&mut self, term: &Term) -> Result<(), Stop> {
        let (mut size, mut quantifiers) = (0, 0);
        term.walk(&mut Set::default(), &mut |part| {
            self.limits.charge(SUBTERM + part.args().len());
            self.numbers.extend(part.as_number().cloned());
            size += 1;
            quantifiers += usize::from(part.is_quantifier());
            !self.limits.is_spent()
        });
        self.limits.spend(size * quantifiers * SUBTERM / 4)
    }

    fn step(&mut self, automaton: &Automaton, from: &Term, event: EventId, data: &[Term]) -> Result<Term, Stop> {
        self.pay_for(from)?;
        for atom in from.atoms() {
            for rule in automaton.predicate_of(&atom).rules.get(&event).into_iter().flatten() {
                self.pay_for(&rule.body)?;
            }
        }
        automaton.run(from, event, data, self.limits)
    }

    fn draw_value(&self, sort: Sort, random: &mut Random) -> Term {
        if sort == Sort::Bool {
            return Term::bool(random.bool());
        }
        let known = random.choice(&self.numbers).cloned().unwrap_or_default();
        let halves = if random.bool() { 0 } else { random.i8(-4..=4) };
        let value = known + Rational::from(halves) / Rational::from(2);
        Term::number(if sort == Sort::Int { Rational::from(value.floor()) } else { value }, sort)
    }
}

impl Automata {
    /// Without rules on an event, an automaton does not know its inputs.
    fn inputs(&self, event: EventId) -> &[Term] {
        let own = &self.model.events[event];
        let theirs = self.specification.as_ref().and_then(|it| Some(&it.events[it.event_named(&own.name)?]));
        &theirs.filter(|_| own.inputs.is_empty()).unwrap_or(own).inputs
    }

    /// A letter that the model can read, and its configuration after that.
    fn draw_step(
        &self,
        walk: &mut Walk,
        from: &Term,
        random: &mut Random,
    ) -> Result<Option<(EventId, Vec<Term>, Term)>, Stop> {
        walk.pay_for(from)?;
        let atoms = from.atoms();
        for _ in 0..TRIES {
            let event = match random.choice(&atoms) {
                Some(atom) => random.choice(self.model.predicate_of(atom).rules.keys().copied()),
                None => random.choice(0..self.model.events.len()).map(EventId::new),
            };
            let Some(event) = event else { continue };
            walk.limits.spend(SUBTERM + self.specification.as_ref().map_or(0, |it| it.events.len()))?;
            let data: Vec<Term> =
                self.inputs(event).iter().map(|input| walk.draw_value(input.sort(), random)).collect();
            let next = walk.step(&self.model, from, event, &data)?;
            if !next.is_false() {
                return Ok(Some((event, data, next)));
            }
        }
        Ok(None)
    }
}

impl Walks for Automata {
    fn walk(&self, random: &mut Random, limits: &Limits) -> Result<Option<Word>, Stop> {
        let (mut walk, mut word) = (Walk { limits, numbers: OrderedSet::default() }, Word::default());
        let nothing = Automaton::default();
        let specification = self.specification.as_ref().unwrap_or(&nothing);
        // The values of a word alone do not tell where silent letters could go.
        if specification.silent_event().is_some() {
            return limits.spend(usize::MAX).map(|()| None);
        }
        let (mut own, mut theirs) = (self.model.initial.clone(), specification.initial.clone());
        for _ in 0..random_length(random) {
            walk.pay_for(&own)?;
            walk.pay_for(&theirs)?;
            if self.model.acceptance(&own).is_true() && specification.acceptance(&theirs).is_false() {
                return Ok(Some(word));
            }
            let Some((event, data, next)) = self.draw_step(&mut walk, &own, random)? else { break };
            let name = &self.model.events[event].name;
            own = next;
            theirs = match specification.event_named(name) {
                _ if self.hidden.contains(&**name) => theirs,
                Some(event) => walk.step(specification, &theirs, event, &data)?,
                None => theirs.map_atoms(|_| Term::bool(false)),
            };
            walk.numbers.extend(data.iter().filter_map(Term::as_number).cloned());
            let names = self.inputs(event).iter().map(|input| input.name().to_string());
            word.actions.push(Action { event: name.to_string(), data: names.zip(data).collect(), ..Action::default() });
        }
        Ok(None)
    }
}
