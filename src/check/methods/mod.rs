//! The methods, and the kinds of automata on which each is an attempt.

#[cfg(test)]
mod tests;

use super::equality::{self, Sliced};
use super::finite::{self, Finite};
use super::search::{Budget, Outcome};
use super::settings::{Domain, Engine, Settings};
use super::zones::{self, Timed};
use super::{guesses, induction, mirror, named, smt};
use crate::automaton::Automaton;
use crate::limits::{Limits, Setback, Stop};
use crate::schedule::{self, Attempt, Share};
use crate::sizes::Size;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// Perhaps only finitely many letters occur.
    Finite,
    /// Data are only compared for equality.
    Equality,
    Timed,
    /// Timed, but zones only over-approximate it.
    Stopwatches,
    /// Timed, but zones would meet a great many cases of one rule.
    ManyCases,
    Arithmetic,
    /// The same, with an initial formula that names some of any number of processes.
    Processes,
}

/// What a method takes.
#[derive(Clone, Copy)]
enum Entry {
    Whole(fn(&Automaton, Budget) -> Result<Outcome, Stop>),
    Sliced(fn(&Sliced, Budget) -> Result<Outcome, Stop>),
    Finite(fn(&Finite, Budget) -> Result<Outcome, Stop>),
}

type Name = &'static str;

struct Method {
    engine: Name,
    domain: Name,
    /// The operations between two of its looks at the limits, apart from what it charges for.
    price: usize,
    entry: Entry,
    shares: &'static [(Kind, Share)],
}

const fn row(engine: Name, domain: Name, price: usize, entry: Entry, shares: &'static [(Kind, Share)]) -> Method {
    Method { engine, domain, price, entry, shares }
}

/// The first that takes part has its progress shown, and wins a tie.
#[rustfmt::skip]
const METHODS: &[Method] = {
    use Kind::*;
    const MAIN: Share = Share::MAIN;
    const RIVAL: Share = Share::RIVAL;
    const OUTSIDER: Share = Share::OUTSIDER;
    const ON_TIMED: Share = Share::SOLVER_ON_TIMED;
    &[
        row("impact", "zones", 1, Entry::Whole(over_zones), &[(Timed, MAIN), (Stopwatches, MAIN), (ManyCases, MAIN)]),
        row("impact", "smt", 100, Entry::Whole(unrolled_impact), &[(Stopwatches, ON_TIMED)]),
        row("impact", "smt", 100, Entry::Whole(induction::check), &[(ManyCases, ON_TIMED)]),
        row("impact", "equality", 30, Entry::Sliced(equality::exact), &[(Finite, MAIN), (Equality, MAIN)]),
        row("antichain", "finite", 30, Entry::Finite(finite::antichain::check), &[(Finite, RIVAL)]),
        row("iic", "finite", 30, Entry::Finite(finite::iic::check), &[(Finite, RIVAL)]),
        row("impact", "equality", 1, Entry::Sliced(equality::lazy), &[(Finite, OUTSIDER), (Equality, RIVAL)]),
        row("bisimulation", "equality", 30, Entry::Sliced(equality::bisimulation), &[(Finite, OUTSIDER), (Equality, RIVAL)]),
        row("impact", "guesses", 1, Entry::Whole(guesses::check), &[(Equality, OUTSIDER), (Processes, MAIN)]),
        row("impact", "equality", 30, Entry::Whole(named::over_equality), &[(Equality, Share::LATE_RIVAL)]),
        row("impact", "smt", 100, Entry::Whole(smt::impact), &[(Finite, OUTSIDER), (Equality, RIVAL), (Arithmetic, MAIN), (Processes, Share::BESIDE_GUESSES)]),
        row("impact", "smt", 100, Entry::Whole(named::over_smt), &[(Processes, RIVAL)]),
        row("antichain", "smt", 100, Entry::Whole(smt::antichain), &[(Arithmetic, RIVAL), (Processes, OUTSIDER)]),
        row("mirror", "smt", 100, Entry::Whole(mirror::check), &[(Finite, RIVAL), (Equality, RIVAL), (Arithmetic, RIVAL), (Processes, OUTSIDER)]),
    ]
};

/// Whether the automaton reads only letters with a time, which starts at 0 or later and never decreases.
pub(crate) fn is_timed(automaton: &Automaton) -> bool {
    zones::timekeepers(automaton).is_ok()
}

fn over_zones(automaton: &Automaton, budget: Budget) -> Result<Outcome, Stop> {
    zones::check(&Timed::of(automaton, budget)?, budget)
}

fn unrolled_impact(automaton: &Automaton, budget: Budget) -> Result<Outcome, Stop> {
    smt::impact(&automaton.unrolled(budget.limits)?.automaton, budget)
}

impl Method {
    fn share_on(&self, kind: Kind) -> Option<Share> {
        self.shares.iter().find(|(own, _)| *own == kind).map(|&(_, share)| share)
    }

    fn uses_solver(&self) -> bool {
        matches!(self.domain, "smt" | "guesses")
    }

    fn is_allowed_by(&self, settings: &Settings) -> bool {
        match (settings.engine, settings.domain) {
            (Engine::Antichain, _) => self.engine == "antichain",
            (Engine::Iic, _) => self.engine == "iic",
            (Engine::Auto, Domain::Auto) => true,
            (Engine::Impact, Domain::Auto) => self.engine == "impact",
            (_, Domain::Equality) => (self.engine, self.domain) == ("impact", "equality"),
            (_, Domain::Zones) => self.domain == "zones",
            (_, Domain::Smt) => (self.engine, self.domain) == ("impact", "smt"),
        }
    }

    /// Names the method in the statistics, and returns the limits for it.
    fn start(&self, limits: &Limits) -> Limits {
        limits.record(|stats| (stats.engine, stats.domain) = (self.engine, self.domain));
        limits.priced(self.price)
    }
}

/// An automaton, and what is known of it before any method starts.
struct Prepared<'a> {
    automaton: &'a Automaton,
    sliced: Result<Sliced<'a>, Stop>,
    budget: Budget<'a>,
}

impl Prepared<'_> {
    /// `methods` is one method, or all those that share the finite automaton.
    fn run(&self, methods: &[&'static Method], limits: &Limits) -> Result<Outcome, Stop> {
        let limits = &methods[0].start(limits);
        match methods[0].entry {
            Entry::Whole(run) => run(self.automaton, Budget { limits, ..self.budget }),
            Entry::Sliced(run) => run(self.sliced.as_ref().map_err(Stop::clone)?, Budget { limits, ..self.budget }),
            Entry::Finite(_) => {
                let finite = &Finite::of(self.automaton, limits)?;
                let attempt = |&method: &&'static Method| {
                    let Entry::Finite(run) = method.entry else { unreachable!("they were grouped by that") };
                    Attempt::new(Share::MAIN, move |limits| {
                        run(finite, Budget { limits: &method.start(limits), ..self.budget })
                    })
                };
                schedule::run(methods.iter().map(attempt).collect(), limits)
            }
        }
    }

    fn decide(&self, kind: Kind, settings: &Settings) -> Result<Outcome, Stop> {
        let takes_part = |method: &&Method| method.is_allowed_by(settings) && method.share_on(kind).is_some();
        let methods: Vec<&Method> = METHODS.iter().filter(takes_part).collect();
        let groups = methods.chunk_by(|a, b| matches!((a.entry, b.entry), (Entry::Finite(_), Entry::Finite(_))));
        let mut attempts = Vec::new();
        for group in groups {
            let starts_solver = group[0].uses_solver() && !methods[0].uses_solver();
            attempts.push(Attempt::new(group[0].share_on(kind).expect("it takes part"), move |limits| {
                limits.spend(if starts_solver { Size::SolverStart.get() + self.automaton.pass_work() } else { 0 })?;
                self.run(group, limits)
            }));
        }
        schedule::run(attempts, self.budget.limits)
    }
}

/// For a plain automaton. Where it proves to be beyond the methods for its kind, those for any arithmetic take over.
pub(super) fn decide(automaton: &Automaton, settings: &Settings, budget: Budget) -> Result<Outcome, Stop> {
    let is_open = settings.engine.allows_impact() && settings.domain == Domain::Auto;
    let has_rules = automaton.predicates.iter().any(|predicate| !predicate.rules.is_empty());
    let is_timed = is_open && has_rules && is_timed(automaton);
    let may_slice = is_open && !is_timed || settings.engine.allows_impact() && settings.domain == Domain::Equality;
    budget.limits.spend(if may_slice { automaton.pass_work() } else { 0 })?;
    let sliced = if may_slice { Sliced::of(automaton) } else { Err(Stop::shape("")) };
    let prepared = Prepared { automaton, sliced, budget };
    let outcome = match (settings.engine, settings.domain) {
        (Engine::Antichain, _) => prepared.decide(Kind::Finite, settings),
        (Engine::Iic, _) => return prepared.decide(Kind::Finite, settings),
        (_, Domain::Equality) => return prepared.decide(Kind::Equality, settings),
        (_, Domain::Zones) => return decide_timed(automaton, settings, budget),
        _ if is_timed => decide_timed(automaton, settings, budget),
        _ if prepared.sliced.is_err() && automaton.initial.has_quantifier() => {
            return prepared.decide(Kind::Processes, settings);
        }
        _ if prepared.sliced.is_err() => return prepared.decide(Kind::Arithmetic, settings),
        _ if finite::may_be_finite(automaton, budget.limits) => return prepared.decide(Kind::Finite, settings),
        _ => return prepared.decide(Kind::Equality, settings),
    };
    if matches!(outcome, Err(Stop::Shape(_))) { prepared.decide(Kind::Arithmetic, settings) } else { outcome }
}

/// The automaton may run code. Leaves a note for the user if zones hand it over to a slower domain.
pub(super) fn decide_timed(automaton: &Automaton, settings: &Settings, budget: Budget) -> Result<Outcome, Stop> {
    // The solver is no help if it would have to unroll code.
    let kind = match automaton.stopwatch() {
        _ if automaton.runs_code() => Kind::Timed,
        Some(_) => Kind::Stopwatches,
        None if !budget.wants_invariant && induction::has_many_cases(automaton) => Kind::ManyCases,
        None => Kind::Timed,
    };
    let outcome = Prepared { automaton, sliced: Err(Stop::shape("")), budget }.decide(kind, settings);
    if let Err(Stop::Shape(cause)) = &outcome
        && settings.domain == Domain::Auto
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
        budget
            .limits
            .record(|stats| (stats.setback, stats.symmetry, stats.partial_order) = (Some(setback), None, false));
    }
    outcome
}
