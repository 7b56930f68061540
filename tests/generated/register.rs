//! Register automata and networks, with empty registers, guesses, order and fresh values.

use std::cell::Cell;
use std::time::Duration;

use foada_import::{Domain, Engine, Limits, Problem, Source, Verdict};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};

use super::{Sizes, agreed_verdict, config, has_word, search_by_brute_force, sizes};
use crate::support::{check_with, converted, settings};

/// A text with the names `v` and `w` for parameters, and whether it needs arithmetic.
type Piece = (&'static str, bool);

const GUARDS: &[Piece] = &[
    ("true", false),
    ("true", false),
    ("true", false),
    ("v == r", false),
    ("v != r", false),
    ("v == s", false),
    ("v != s && v != r", false),
    ("r == s || v == K", false),
    ("!(w == s || null != r)", false),
    ("r == null", false),
    ("v < r", true),
    ("v >= s + 1", true),
    ("!(r <= v) && !(s < w)", true),
    ("!(s <= v)", true),
    ("2 * r == v + s", true),
    ("-r + v * 3 > 0 || r - s == null", true),
];
const FRESH_GUARDS: &[Piece] = &[
    ("true", false),
    ("fresh(v)", false),
    ("fresh(v)", false),
    ("!fresh(v)", false),
    ("fresh(w) && !fresh(v)", false),
    ("fresh(v) || v == r", false),
    ("!fresh(v) && v != r && v != s", false),
    ("v != r", false),
    ("v == s", false),
    ("fresh(w) && v > r", true),
    ("v == s + 1", true),
];
const SETS: &[Piece] = &[
    ("", false),
    ("", false),
    ("r: v", false),
    ("r: v", false),
    ("s: v", false),
    ("r: s, s: r", false),
    ("s: null", false),
    ("r: any", false),
    ("r: w, s: any", false),
    ("r: K", false),
    ("r: s + 1", true),
    ("s: r - v", true),
];
/// With what `assume` says of it.
const STARTS: &[Piece] = &[
    ("null}", false),
    ("K}", false),
    ("any}", false),
    ("any}, assume: s != K", false),
    ("any}, assume: s == 0 || s == 2", false),
    ("any}, assume: 0 < 2 * s && s <= 2", true),
    ("K}, assume: s < K", true),
];
/// A specification may lack the last.
const EVENTS: &[(&str, &str)] = &[("a", "v"), ("b", "v, w"), ("c", "")];
/// If that is hidden, the model and the specification disagree about what is fresh.
const FRESH_EVENTS: &[(&str, &str)] = &[("a", "v"), ("b", "v, w"), ("c", "v")];

type Events = &'static [(&'static str, &'static str)];

fn piece(pieces: &[Piece], domain: &str) -> impl Strategy<Value = &'static str> + use<> {
    let fitting = pieces.iter().filter(|(_, has_arithmetic)| !has_arithmetic || domain != "equality");
    select(fitting.map(|(text, _)| *text).collect::<Vec<_>>())
}

fn component(domain: &str, size: usize, events: Events, guards: &[Piece]) -> impl Strategy<Value = String> + use<> {
    let transition = (0..3, 0..3, select([&events[..2], events].concat()), piece(guards, domain), piece(SETS, domain));
    let transition = transition.prop_map(|(from, to, (event, parameters), guard, set)| {
        // The constant stands in for a parameter that the event lacks.
        let fitted = |text: &str| text.replace(|name| "vw".contains(name) && !parameters.contains(name), "K");
        let (guard, set) = (fitted(guard).replace("fresh(K)", "true"), fitted(set));
        format!("{{from: {from}, to: {to}, event: {event}, guard: \"{guard}\", set: {{{set}}}}}")
    });
    let initial = prop_oneof![10 => Just("0"), 5 => select(&["[0, 1]", "[2, 0, 1]"][..]), 1 => Just("[]")];
    let accepting = select(&["null", "[0, 1, 2]", "[0, 1]", "[2]"][..]);
    (vec(transition, size..2 * size + 2), initial, accepting).prop_map(|(transitions, initial, accepting)| {
        let transitions = transitions.join(", ");
        format!("states: [0, 1, 2], initial: {initial}, accepting: {accepting}, transitions: [{transitions}]")
    })
}

fn file(domain: &'static str, size: usize, events: Events, guards: &[Piece]) -> impl Strategy<Value = String> + use<> {
    let parts = (vec(component(domain, size, events, guards), 1..3), piece(STARTS, domain), select(&["", "", "a"][..]));
    parts.prop_map(move |(components, start, known)| {
        let body = match &components[..] {
            [first, second] => format!("components: {{p: {{{first}}}, q: {{events: [{known}], {second}}}}}"),
            _ => components.concat(),
        };
        let alphabet: String = events.iter().map(|(event, parameters)| format!("{event}: [{parameters}], ")).collect();
        format!(
            "{{domain: {domain}, alphabet: {{{alphabet}}}, constants: {{K: 1}}, registers: {{r: null, s: {start}, {body}}}"
        )
    })
}

/// A model, and mostly a specification.
fn files(events: Events, guards: &'static [Piece]) -> impl Strategy<Value = (String, Option<String>)> {
    (select(&["equality", "int", "real"][..]), 2..4usize).prop_flat_map(move |(domain, known)| {
        (file(domain, 2, events, guards), prop::option::weighted(0.85, file(domain, 5, &events[..known], guards)))
    })
}

/// Each state has a transition for a guard on each event, and mostly one for its negation.
fn deterministic() -> impl Strategy<Value = String> {
    let sets = || select(&["", "r: v", "s: v", "r: v, s: r", "r: s, s: r", "s: null"][..]);
    let leaving = [(0, "a"), (0, "b"), (1, "a"), (1, "b")].map(|(from, event)| {
        let ways = [(0..2, sets()), (0..2, sets())];
        (piece(FRESH_GUARDS, "equality"), ways, prop::bool::weighted(0.8)).prop_map(
            move |(guard, ways, is_complete)| {
                let guard = if event == "a" { guard.replace('w', "v") } else { guard.to_string() };
                let guards = [guard.clone(), if is_complete { format!("!({guard})") } else { "false".into() }];
                let transition = |(guard, (to, set))| {
                    format!("- {{from: {from}, to: {to}, event: {event}, guard: \"{guard}\", set: {{{set}}}}}\n")
                };
                guards.into_iter().zip(ways).map(transition).collect::<String>()
            },
        )
    });
    let head = "alphabet: {a: [v], b: [v, w]}\nregisters: {r: null, s: null}\nstates: [0, 1]\ninitial: 0";
    leaving.prop_map(move |leaving| format!("{head}\ntransitions:\n{}", leaving.concat()))
}

fn import(model: &str, specification: Option<&str>) -> Problem {
    let specification = specification.map(|text| Source::new("specification.yaml", text));
    Problem::register(&Source::new("model.yaml", model), specification.as_ref()).unwrap()
}

/// Those with one value for each of the events, and a few of `b`.
fn letters(events: &[&str]) -> Vec<Value> {
    let single = events.iter().flat_map(|event| [0, 1, 2].map(|v| json!({"event": event, "data": {"v": v}})));
    single.chain([(0, 1), (2, 2)].map(|(v, w)| json!({"event": "b", "data": {"v": v, "w": w}}))).collect()
}

/// In the form of Kaminski and Francez, whose event has no name unless the other file gives it one.
fn classical() -> impl Strategy<Value = String> {
    let register = || select(&["1", "2"][..]);
    let transition =
        (0..2, 0..2, register()).prop_map(|(from, to, read)| format!("{{from: {from}, to: {to}, read: {read}}}"));
    let reassigned =
        [0, 1].map(|state| prop::option::weighted(0.8, register().prop_map(move |it| format!("{state}: {it}, "))));
    (vec(transition, 2..6), reassigned, select(&["null", "0"][..])).prop_map(|(transitions, reassigned, start)| {
        let (transitions, reassigned): (_, String) = (transitions.join(", "), reassigned.into_iter().flatten().collect());
        format!("registers: {{1: null, 2: {start}}}\nreassign: {{{reassigned}}}\nstates: [0, 1]\ninitial: 0\ntransitions: [{transitions}]")
    })
}

fn compare_with_brute_force(model: &str, specification: Option<&str>, methods: &[(Engine, Domain)], letters: &[Value]) {
    // Guesses become quantifiers, and it can take minutes to eliminate those of one word.
    let has_guess = model.contains("any") || specification.is_some_and(|text| text.contains("any"));
    let timeout = has_guess.then_some(Duration::from_secs(1));
    let problem = import(model, specification);
    let (verdict, encoding) = (agreed_verdict(&problem, methods), converted(&problem));
    let is_too_slow = Cell::new(false);
    search_by_brute_force(&problem, verdict, 3, &|_| letters.to_vec(), &|word, is_counterexample| {
        if is_too_slow.get() {
            return;
        }
        let file = Source::new("word.json", Value::from(word).to_string());
        let outcome = encoding.replay(&file, &Limits::new(timeout, None));
        match outcome.verdict() {
            Verdict::Unknown if has_guess => is_too_slow.set(true),
            verdict => assert_eq!(has_word(verdict), is_counterexample, "{word:?}: {}", outcome.to_json()),
        }
    });
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn inclusion_agrees_with_brute_force((model, specification) in files(EVENTS, GUARDS), sizes in sizes()) {
        sizes.apply();
        let methods = [(Engine::Auto, Domain::Auto), (Engine::Impact, Domain::Smt), (Engine::Antichain, Domain::Auto)];
        let letters = [vec![json!({"event": "c", "data": {}})], letters(&["a"])].concat();
        compare_with_brute_force(&model, specification.as_deref(), &methods, &letters);
    }

    /// The encoding's words have flags, so they are not compared one by one. A wrong flag would lose a word that is
    /// found here, or add one that does not replay.
    #[test]
    fn fresh_values_agree_with_brute_force((model, specification) in files(FRESH_EVENTS, FRESH_GUARDS), sizes in sizes()) {
        sizes.apply();
        let problem = import(&model, specification.as_deref());
        let verdict = agreed_verdict(&problem, &[(Engine::Auto, Domain::Auto)]);
        search_by_brute_force(&problem, verdict, 3, &|_| letters(&["a", "c"]), &|_, _| {});
    }

    #[test]
    fn deterministic_files_with_fresh_values_get_an_answer([model, other] in [deterministic(), deterministic()], changed in 0..16usize) {
        Sizes::default().apply();
        // Two files that differ in one state and event are often included, or differ only late.
        let mut lines: Vec<&str> = model.lines().collect();
        let pair = 5 + changed % 4 * 2..7 + changed % 4 * 2;
        lines[pair.clone()].copy_from_slice(&other.lines().collect::<Vec<_>>()[pair]);
        let problem = import(&model, Some(&if changed < 12 { lines.join("\n") } else { other.clone() }));
        let verdict = check_with(&problem, &settings(Engine::Impact, Domain::Equality)).verdict();
        prop_assert!(matches!(verdict, Verdict::Holds | Verdict::Violated), "{verdict}");
        search_by_brute_force(&problem, Some(verdict), 3, &|_| letters(&["a"]), &|_, _| {});
    }

    #[test]
    fn the_classical_form_agrees_with_brute_force(mut files in [classical(), classical()], named in 0..2usize, sizes in sizes()) {
        sizes.apply();
        files[named].push_str("\nalphabet: {a: [v]}");
        let letters = [0, 1, 2].map(|v| json!({"event": "a", "data": {"v": v}}));
        compare_with_brute_force(&files[0], Some(&files[1]), &[(Engine::Auto, Domain::Auto)], &letters);
    }
}
