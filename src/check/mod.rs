//! Decides whether an automaton is empty. The checker sees nothing but the automaton.

mod certificate;
mod dnf;
mod equality;
mod finite;
mod induction;
mod packed;
mod relevance;
mod search;
mod smt;
mod symmetry;
mod tree;
mod zones;

use self::finite::Finite;
use self::search::{Budget, Outcome};
use self::zones::Timed;
use crate::automaton::{Automaton, Recurrence, Unrolled, Unrolling, Witness};
use crate::limits::{Limits, Setback, Stop};
use crate::logic::Term;

/// The first turn of the zones domain, where another method has one after it.
const ZONES_BEFORE_INDUCTION: usize = 500;
const ZONES_BEFORE_SMT: usize = 5000;
const SMT_BETWEEN_ZONES: usize = 30;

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
    /// The domain of [`Engine::Impact`].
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
    if settings.engine == Engine::Impact && matches!(settings.domain, Domain::Auto | Domain::Zones) {
        limits.record(|stats| (stats.engine, stats.domain) = ("impact", "zones"));
        let method = if settings.domain == Domain::Zones { only_zones } else { timed };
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
        (Domain::Auto, None) if settings.engine == Engine::Impact => {
            Settings { domain: Domain::Smt, ..settings.clone() }
        }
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

type Method = fn(&Automaton, Budget) -> Result<Outcome, Stop>;

fn decide(automaton: &Automaton, settings: &Settings, budget: Budget) -> Result<Outcome, Stop> {
    let impact: [(&str, Method); 3] = [("equality", equality::check), ("zones", timed), ("smt", smt::impact)];
    let zones: [(&str, Method); 1] = [("zones", only_zones)];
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

fn only_zones(automaton: &Automaton, budget: Budget) -> Result<Outcome, Stop> {
    zones::check(&Timed::of(automaton, budget)?, budget)
}

/// Whether the automaton reads only letters with a time, which starts at 0 or later and never decreases.
pub(crate) fn is_timed(automaton: &Automaton) -> bool {
    zones::timekeepers(automaton).is_ok()
}

/// Leaves a note for the user if zones hand a timed automaton over to a slower domain.
fn timed(automaton: &Automaton, budget: Budget) -> Result<Outcome, Stop> {
    let outcome = timed_with_help(automaton, budget);
    if let Err(Stop::Shape(cause)) = &outcome
        && is_timed(automaton)
    {
        let setback = match automaton.stopwatch() {
            Some(clock) => Setback {
                cause: format!("The slower smt domain took over, since `{}` can stop, and {cause}", clock.name()),
                advice: "let that clock run on, or ask without `deadlock` and without comparing it to others".into(),
            },
            None => Setback {
                cause: format!("The slower smt domain took over, since {cause}"),
                advice: "keep clock bounds small, and compare clocks only with integers or by their difference".into(),
            },
        };
        budget.limits.record(|stats| (stats.setback, stats.symmetry) = (Some(setback), None));
    }
    outcome
}

/// Where zones may not end soon, the solver gets a short turn after their first, unless it would have to unroll code.
fn timed_with_help(automaton: &Automaton, budget: Budget) -> Result<Outcome, Stop> {
    let (timed, limits) = (Timed::of(automaton, budget)?, budget.limits);
    let aside: Option<(usize, Method)> = if timed.has_stopwatches() {
        // Zones only over-approximate them.
        Some((ZONES_BEFORE_SMT, |plain, budget| smt::impact(plain, Budget { max_nodes: SMT_BETWEEN_ZONES, ..budget })))
    } else if !budget.wants_invariant && induction::has_many_cases(automaton) {
        Some((ZONES_BEFORE_INDUCTION, by_induction))
    } else {
        None
    };
    if let Some((first_turn, aside)) = aside.filter(|(turn, _)| budget.max_nodes > *turn && !automaton.runs_code()) {
        match zones::check(&timed, Budget { max_nodes: first_turn, ..budget }) {
            Err(Stop::Nodes) => limits.record(|stats| stats.domain = "smt"),
            outcome => return outcome,
        }
        match automaton.unrolled(limits).and_then(|unrolled| aside(&unrolled.automaton, budget)) {
            Err(Stop::Nodes | Stop::Solver(_) | Stop::Inexact(_)) => limits.record(|stats| stats.domain = "zones"),
            outcome => return outcome,
        }
    }
    zones::check(&timed, budget)
}

fn by_induction(automaton: &Automaton, budget: Budget) -> Result<Outcome, Stop> {
    if induction::shows_emptiness(automaton, budget.limits)? { Ok(Outcome::Empty(None)) } else { Err(Stop::Nodes) }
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
