//! Craig interpolants for linear arithmetic.
//!
//! Take an implicant of each side, separate the two by one half-space, and repeat until both sides are exhausted. The
//! half-space comes from Farkas' lemma. Where the two implicants meet in the rationals but not in the integers, a
//! projection of the second takes its place.

use super::implicant::Implicant;
use super::{Model, Solver};
use crate::ids::Set;
use crate::limits::Stop;
use crate::logic::simplex::{Feasibility, solve};
use crate::logic::{Constraint, Linear, Relation, Term};

/// With non-linear terms, the enumeration need not end.
const MAX_ROUNDS: usize = 5000;

impl Solver<'_> {
    /// A formula over the shared variables that `before` implies and that contradicts `after`.
    /// The two conjunctions must contradict each other.
    pub(crate) fn interpolate(&mut self, before: &[Term], after: &[Term]) -> Result<Term, Stop> {
        let mut interpolant = Term::bool(false);
        let mut opponents: Vec<(Implicant, Model)> = Vec::new();
        let mut rounds = 0..MAX_ROUNDS;
        while let Some(mut model) = self.model(&[before, &[interpolant.not()]].concat())? {
            let own = Implicant::of(before, &mut model)?;
            let mut separators = Term::bool(true);
            for next in 0.. {
                rounds.next().ok_or_else(|| Stop::Solver("no interpolant was found".into()))?;
                if next == opponents.len() {
                    let Some(mut model) = self.model(&[after, &[separators.clone()]].concat())? else { break };
                    opponents.push((Implicant::of(after, &mut model)?, model));
                }
                let (opponent, model) = &mut opponents[next];
                if model.satisfies(&separators) {
                    separators = separators.and(&self.separate(&own, opponent, model)?);
                }
            }
            interpolant = interpolant.or(&separators);
        }
        Ok(interpolant)
    }

    /// Follows from `own`, and is false in `model`, which satisfies `opponent`.
    fn separate(&mut self, own: &Implicant, opponent: &Implicant, model: &mut Model) -> Result<Term, Stop> {
        if let Some((flag, value)) =
            own.flags.iter().find(|(flag, value)| opponent.flags.contains(&(flag.clone(), !value)))
        {
            return Ok(flag.is(*value));
        }
        let rows = |side: &Implicant| side.constraints.iter().chain(&side.definitions).cloned().collect::<Vec<_>>();
        let ours = rows(own);
        if let Feasibility::Contradiction(weights) = solve(&[&ours[..], &rows(opponent)].concat()) {
            let (mut sum, mut relation) = (Linear::default(), Relation::Le);
            for (row, weight) in weights.iter().filter_map(|(row, weight)| Some((ours.get(*row)?, weight))) {
                sum.add(&row.form, weight);
                relation = if row.relation == Relation::Lt { Relation::Lt } else { relation };
            }
            return Ok(Constraint::new(sum, relation).to_term());
        }
        let (own, opponent) = (Term::all(own.literals()), Term::all(opponent.literals()));
        let shared: Set<Term> = own.free_variables().into_iter().collect();
        let private: Vec<Term> =
            opponent.free_variables().into_iter().filter(|variable| !shared.contains(variable)).collect();
        let mut core = super::project::project(&opponent, &private, model)?;
        for at in (0..core.len()).rev() {
            let literal = std::mem::replace(&mut core[at], own.clone());
            core[at] = if self.is_satisfiable(&core)? { literal } else { Term::bool(true) };
        }
        Ok(Term::all(core).not())
    }
}
