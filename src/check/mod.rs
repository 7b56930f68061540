//! Decides whether an automaton is empty. The checker sees nothing but the automaton.

mod certificate;
mod dnf;
mod equality;
mod finite;
mod induction;
mod methods;
mod mirror;
mod packed;
mod relevance;
mod search;
mod smt;
mod symmetry;
mod timed;
mod tree;
mod zones;

use self::methods::decide;
use self::search::{Budget, Outcome};
pub(crate) use self::timed::is_timed;
use self::zones::Timed;
use crate::automaton::{Automaton, Recurrence, Unrolled, Unrolling, Witness};
use crate::limits::{Limits, Stop};
use crate::logic::Term;

/// The algorithm that searches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Engine {
    /// Lazy annotation, over the domains that fit the automaton
    Impact,
    /// Antichains: over bit sets without data, else with predicate abstraction
    Antichain,
    /// Incremental inductive coverability, without data or for a fixed number of threads
    Iic,
    /// All methods that fit take turns, and the one that needs the least work answers
    #[default]
    Auto,
}

impl Engine {
    pub(crate) fn allows_impact(self) -> bool {
        matches!(self, Engine::Auto | Engine::Impact)
    }
}

/// How [`Engine::Impact`] represents data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Domain {
    /// Those of equality, zones and smt that fit
    #[default]
    Auto,
    /// Names up to renaming, for data that are only compared for equality
    Equality,
    /// Difference-bound matrices, for timed automata
    Zones,
    /// Formulas and a solver, for any linear arithmetic
    Smt,
}

/// Which run is shown, where there are several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Trace {
    /// The first that is found
    #[default]
    Some,
    /// One with the fewest steps
    Shortest,
    /// One that takes the least time
    Fastest,
}

/// How to check.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The algorithm.
    pub engine: Engine,
    /// The domain of [`Engine::Impact`]. Naming one picks that engine, unless another is named.
    pub domain: Domain,
    /// Whether a proof of emptiness should come with a certificate.
    pub certificate: bool,
    /// Whether to tell processes apart even where model, specification and query treat them alike.
    pub no_symmetry: bool,
    /// Which run to show.
    pub trace: Trace,
    /// Whether many stamps of different atoms are expected to be the same. Zones then keep one clock for them.
    pub(crate) shares_clocks: bool,
}

pub(crate) enum Emptiness {
    /// With the certificate, if one was asked for.
    Empty(Option<String>),
    Accepts(Witness),
    /// A word that was found with some loops cut off, and which the automaton need not accept.
    MayAccept(Witness),
}

/// Gives up after expanding `max_nodes` nodes.
pub(crate) fn emptiness(
    automaton: &Automaton,
    settings: &Settings,
    limits: &Limits,
    max_nodes: usize,
) -> Result<Emptiness, Stop> {
    let Settings { certificate: wants_invariant, shares_clocks, .. } = *settings;
    // An invariant over sorted states is not inductive, nor is one with forgotten values.
    let (uses_symmetry, forgets_dead) = (!settings.no_symmetry && !wants_invariant, !wants_invariant);
    let budget =
        Budget { limits, max_nodes, wants_invariant, shows_progress: true, shares_clocks, uses_symmetry, forgets_dead };
    if automaton.is_plain() {
        return conclude(automaton, decide(automaton, settings, budget)?, limits);
    }
    // Only the zones domain runs code. The others get it unrolled, and so does a certificate.
    let mut unrolled = None;
    if settings.engine.allows_impact() && matches!(settings.domain, Domain::Auto | Domain::Zones) {
        limits.record(|stats| (stats.engine, stats.domain) = ("impact", "zones"));
        let method = if settings.domain == Domain::Zones { timed::only_zones } else { timed::zones_first };
        match method(automaton, budget) {
            Ok(proof @ Outcome::Empty(Some(_))) => match automaton.unrolled(limits)? {
                Unrolled { automaton, unrolling: Unrolling::Complete } => return conclude(&automaton, proof, limits),
                // The invariant does not say that no run is cut off.
                other => unrolled = Some(other),
            },
            Err(Stop::Shape(_)) if settings.domain == Domain::Auto => {}
            outcome => return conclude(automaton, outcome?, limits),
        }
    }
    let settings = match (settings.domain, &unrolled) {
        (Domain::Auto, None) if settings.engine.allows_impact() => Settings { domain: Domain::Smt, ..settings.clone() },
        _ => settings.clone(),
    };
    let Unrolled { automaton: plain, unrolling } = unrolled.map_or_else(|| automaton.unrolled(limits), Ok)?;
    match decide(&plain, &settings, budget)? {
        Outcome::Accepts(witness)
            if witness.word.iter().any(|letter| letter.event.index() >= automaton.events.len()) =>
        {
            Err(Stop::past_unrolling())
        }
        Outcome::Accepts(witness) if unrolling == Unrolling::Generous => Ok(Emptiness::MayAccept(witness)),
        outcome => conclude(&plain, outcome, limits),
    }
}

/// An infinite run, or an accepted word, as the recurrence says. Only zones can look for those.
pub(crate) fn endless_run(
    automaton: &Automaton,
    recurrence: Recurrence,
    limits: &Limits,
) -> Result<Option<Witness>, Stop> {
    let budget = Budget {
        limits,
        max_nodes: usize::MAX,
        wants_invariant: false,
        shows_progress: true,
        shares_clocks: false,
        uses_symmetry: false,
        forgets_dead: false,
    };
    limits.record(|stats| (stats.engine, stats.domain) = ("impact", "zones"));
    let found = Timed::of(automaton, budget).and_then(|timed| zones::endless_run(&timed, recurrence, budget));
    found.map_err(|stop| match stop {
        Stop::Shape(cause) if automaton.stopwatch().is_some() => Stop::Inexact(format!("stopwatches: {cause}")),
        Stop::Shape(cause) => Stop::Inexact(cause),
        other => other,
    })
}

fn conclude(automaton: &Automaton, outcome: Outcome, limits: &Limits) -> Result<Emptiness, Stop> {
    Ok(match outcome {
        Outcome::Accepts(witness) => Emptiness::Accepts(witness),
        Outcome::Empty(None) => Emptiness::Empty(None),
        Outcome::Empty(Some(invariant)) => Emptiness::Empty(Some(certificate::script(automaton, &invariant, limits)?)),
    })
}

/// Whether a configuration without free variables accepts.
pub(crate) fn accepts(automaton: &Automaton, configuration: &Term, limits: &Limits) -> Result<bool, Stop> {
    let formula = automaton.acceptance(configuration);
    match formula.as_bool() {
        Some(answer) => Ok(answer),
        None => crate::solver::with_solver(limits, |mut solver| {
            let closed = solver.eliminate_quantifiers(&formula)?;
            solver.is_satisfiable(&[closed])
        }),
    }
}
