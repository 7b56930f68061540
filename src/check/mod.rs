//! Decides whether an automaton is empty. The checker sees nothing but the automaton.

mod certificate;
mod dnf;
mod equality;
mod finite;
mod packed;
mod relevance;
mod search;
mod smt;
mod tree;
mod zones;

use self::finite::Finite;
use self::search::{Budget, Outcome};
use self::zones::Timed;
use crate::automaton::{Automaton, Witness};
use crate::limits::{Limits, Stop};
use crate::logic::Term;

const SMT_NODES_BEFORE_ZONES: usize = 30;

/// The algorithm that searches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Engine {
    /// Lazy annotation, over the domain that fits the automaton
    #[default]
    Impact,
    /// Antichains: over bit sets without data, else with predicate abstraction
    Antichain,
    /// Incremental inductive coverability, without data or for a fixed number of threads
    Iic,
}

/// How [`Engine::Impact`] represents data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Domain {
    /// The first of equality, zones and smt that fits
    #[default]
    Auto,
    /// Names up to renaming, for data that are only compared for equality
    Equality,
    /// Difference-bound matrices, for timed automata
    Zones,
    /// Formulas and a solver, for any linear arithmetic
    Smt,
}

/// How to check.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The algorithm.
    pub engine: Engine,
    /// The domain of [`Engine::Impact`].
    pub domain: Domain,
    /// Whether a proof of emptiness should come with a certificate.
    pub certificate: bool,
}

pub(crate) enum Emptiness {
    /// With the certificate, if one was asked for.
    Empty(Option<String>),
    Accepts(Witness),
}

/// Gives up after expanding `max_nodes` nodes.
pub(crate) fn emptiness(
    automaton: &Automaton,
    settings: &Settings,
    limits: &Limits,
    max_nodes: usize,
) -> Result<Emptiness, Stop> {
    let budget = Budget { limits, max_nodes, wants_invariant: settings.certificate, shows_progress: true };
    Ok(match decide(automaton, settings, budget)? {
        Outcome::Accepts(witness) => Emptiness::Accepts(witness),
        Outcome::Empty(invariant) => {
            Emptiness::Empty(invariant.map(|invariant| certificate::script(automaton, &invariant, limits)).transpose()?)
        }
    })
}

type Method = fn(&Automaton, Budget) -> Result<Outcome, Stop>;

fn decide(automaton: &Automaton, settings: &Settings, budget: Budget) -> Result<Outcome, Stop> {
    let impact: [(&str, Method); 3] = [("equality", equality::check), ("zones", timed), ("smt", smt::impact)];
    let zones: [(&str, Method); 1] =
        [("zones", |automaton, budget| zones::check(&Timed::of(automaton, budget.limits)?, budget))];
    let antichain: [(&str, Method); 2] = [
        ("finite", |automaton, budget| finite::antichain::check(&Finite::of(automaton, budget.limits)?, budget)),
        ("smt", smt::antichain),
    ];
    let iic: [(&str, Method); 1] =
        [("finite", |automaton, budget| finite::iic::check(&Finite::of(automaton, budget.limits)?, budget))];
    let (engine, methods) = match (settings.engine, settings.domain) {
        (Engine::Impact, Domain::Auto) => ("impact", &impact[..]),
        (Engine::Impact, Domain::Equality) => ("impact", &impact[..1]),
        (Engine::Impact, Domain::Zones) => ("impact", &zones[..]),
        (Engine::Impact, Domain::Smt) => ("impact", &impact[2..]),
        (Engine::Antichain, _) => ("antichain", &antichain[..]),
        (Engine::Iic, _) => ("iic", &iic[..]),
    };
    // A domain may find out only on the way that the automaton is beyond it. The next one then starts afresh.
    let mut outcome = Err(Stop::shape(""));
    for (domain, method) in methods {
        budget.limits.record(|stats| (stats.engine, stats.domain) = (engine, domain));
        outcome = method(automaton, budget);
        if !matches!(outcome, Err(Stop::Shape(_))) {
            break;
        }
    }
    outcome
}

/// Zones only over-approximate stopwatches, so those go to the smt domain first, and back to it if zones are too coarse.
fn timed(automaton: &Automaton, budget: Budget) -> Result<Outcome, Stop> {
    let timed = Timed::of(automaton, budget.limits)?;
    if timed.has_stopwatches() {
        budget.limits.record(|stats| stats.domain = "smt");
        match smt::impact(automaton, Budget { max_nodes: budget.max_nodes.min(SMT_NODES_BEFORE_ZONES), ..budget }) {
            Err(Stop::Nodes | Stop::Solver(_)) => budget.limits.record(|stats| stats.domain = "zones"),
            outcome => return outcome,
        }
    }
    zones::check(&timed, budget)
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
