//! Differential tests on generated problems, which shrink when they fail.
//!
//! They are part of the library's tests, since they give the sizes in `sizes.rs` other values, which users cannot.
//! `PROPTEST_CASES` and `PROPTEST_RNG_SEED` give a longer or another run.

mod code;
mod deq;
mod duet;
mod edits;
mod expressions;
mod foada;
mod forgetful;
mod instants;
mod mixed;
mod networks;
mod ralib;
mod regions;
mod register;
mod replicated;
mod silent;
mod silent_foada;
mod stopwatches;
mod symmetric;
mod timed;
mod timed_foada;
mod tomte;

use std::time::Duration;

use foada_import::{Domain, Engine, Limits, Outcome, Problem, Settings, Verdict};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

use crate::sizes::Size;
use crate::support::{answers, converted, converted_compactly, json, replay, settings};

fn config() -> Config {
    config_with(48)
}

fn config_with(cases: u32) -> Config {
    let mut config =
        Config { failure_persistence: None, max_shrink_time: 60_000, max_shrink_iters: 10_000, ..Config::default() };
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    config
}

/// The sizes that differ from the usual ones.
#[derive(Clone, Debug, Default)]
struct Sizes(Vec<(Size, usize)>);

impl Sizes {
    /// They hold on this thread until others are applied.
    fn apply(&self) {
        crate::sizes::set(&self.0);
    }
}

/// Some paths need several sizes to be small, and others need one to be as usual. So few, half or most are changed.
fn sizes() -> impl Strategy<Value = Sizes> {
    let changing = |share: f64| {
        let change = |&(size, values): &(Size, &'static [usize])| {
            prop::option::weighted(share, select(values).prop_map(move |value| (size, value)))
        };
        Size::ALL.iter().map(change).collect::<Vec<_>>()
    };
    prop_oneof![changing(0.15), changing(0.5), changing(0.85)]
        .prop_map(|changes| Sizes(changes.into_iter().flatten().collect()))
}

/// The same, without those that may turn an answer into `unknown`.
fn exact_sizes() -> impl Strategy<Value = Sizes> {
    let is_exact =
        |(size, _): &(Size, usize)| !matches!(size, Size::OpenRounds | Size::UnrollingWork | Size::ExactNodes);
    sizes().prop_map(move |Sizes(changes)| Sizes(changes.into_iter().filter(is_exact).collect()))
}

fn has_word(verdict: Verdict) -> bool {
    matches!(verdict, Verdict::Violated | Verdict::Nonempty)
}

/// What Z3 soon finds wrong with a certificate. Its count of steps cuts a check short at the same place on any machine.
/// The limit on time is for a check that it does not count.
pub(crate) fn objections(script: &str) -> Vec<String> {
    let lines = answers("z3", &["-in", "rlimit=300000", "-T:2"], script).into_iter();
    // A command that was cut short has not been carried out, so the checks after it say nothing.
    let whole = lines.take_while(|line| !line.contains("resource limit") && !line.contains("canceled"));
    whole.filter(|line| !matches!(line.as_str(), "unsat" | "unknown" | "timeout")).collect()
}

/// Checks with each method, and once more after a conversion. Those that end must agree, and a solver must not refute
/// a certificate. Inclusion is undecidable, so none needs to end.
fn agreed_verdict(problem: &Problem, methods: &[(Engine, Domain)]) -> Option<Verdict> {
    let check = |problem: &Problem, mut settings: Settings| {
        settings.certificate = true;
        let outcome = problem.check(&settings, &Limits::new(Some(Duration::from_secs(1)), None));
        // This engine takes only a finite automaton, which few are under the smallest limit on letters.
        if settings.engine == Engine::Iic
            && Size::FiniteLetters.get() < 100
            && outcome.error().is_some_and(|refusal| refusal.message().starts_with("this engine"))
        {
            return None;
        }
        assert_ne!(outcome.verdict(), Verdict::Error, "{}", outcome.to_json());
        if let Some(script) = outcome.certificate().filter(|script| script.len() < 100_000) {
            assert_eq!(objections(&script), [""; 0], "{settings:?}");
        }
        Some(outcome.verdict()).filter(|&verdict| verdict != Verdict::Unknown)
    };
    let verdicts: Vec<Verdict> =
        methods.iter().filter_map(|&(engine, domain)| check(problem, settings(engine, domain))).collect();
    assert!(verdicts.windows(2).all(|pair| pair[0] == pair[1]), "{verdicts:?}");
    let plain = problem.to_foada().is_ok().then(|| converted(problem));
    for converted in plain.into_iter().chain([converted_compactly(problem)]) {
        let after_conversion = check(&converted, Settings::default());
        assert!(verdicts.first().zip(after_conversion).is_none_or(|(&own, other)| has_word(own) == has_word(other)));
    }
    verdicts.first().copied()
}

/// Replays all words up to a length on the sources, leaving out those that continue a word which the model cannot
/// follow. None may be a counterexample unless the verdict says that there is one. `also` sees each word and whether it is.
fn search_by_brute_force(
    problem: &Problem,
    verdict: Option<Verdict>,
    length: usize,
    extend: &dyn Fn(&[Value]) -> Vec<Value>,
    also: &dyn Fn(&[Value], bool),
) {
    let mut pending = vec![Vec::new()];
    while let Some(word) = pending.pop() {
        let outcome = replay(problem, &word.clone().into());
        assert!(!matches!(outcome.verdict(), Verdict::Error | Verdict::Unknown), "{}", outcome.to_json());
        assert!(!has_word(outcome.verdict()) || verdict.is_none_or(has_word), "the checker missed {word:?}");
        also(&word, has_word(outcome.verdict()));
        if word.len() < length && !is_stuck(&outcome) {
            pending.extend(extend(&word).into_iter().map(|letter| [&word[..], &[letter]].concat()));
        }
    }
}

/// Whether the model cannot follow the replayed word.
fn is_stuck(outcome: &Outcome) -> bool {
    let result = json(outcome);
    result["accepts"]["model"] == false
        && result["explanation"][1].as_str().is_some_and(|line| line.contains("cannot follow"))
}
