//! The families of register automata, predicate automata and finite automata, by default and under each engine that ends.

use crate::Case;
use crate::families::{each, nth_from_last, queue, rotor};

const PRIMES: [usize; 15] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47];

/// samples/register/relay.yaml and its specification, with `n` workers.
fn relay(n: usize) -> Vec<(&'static str, String)> {
    let head = format!("domain: int\nalphabet:\n  init: [v]\n{}", each(n, |i| format!("  a{i}: [v]")));
    let worker = |i| {
        let work =
            format!("event: a{i}, guard: {} * delta <= x && x < {i} * delta && v == {i}, set: {{x: x + 1}}", i - 1);
        format!(
            "  w{i}: {{initial: off, transitions: [{{from: off, to: on, event: init, guard: v == 1}}, {{from: on, to: on, {work}}}]}}"
        )
    };
    let stage = |i| {
        let start = if i == 1 { "event: init".to_string() } else { format!("event: a{i}, guard: v == last + 1") };
        format!(
            "- {{from: {}, to: {i}, {start}, set: {{last: v}}}}\n- {{from: {i}, to: {i}, event: a{i}, guard: v == last}}",
            i - 1
        )
    };
    vec![
        (
            "model.yaml",
            format!("{head}registers: {{x: 0, delta: any}}\nassume: delta >= 1\ncomponents:\n{}", each(n, worker)),
        ),
        ("spec.yaml", format!("{head}registers: {{last: 0}}\ninitial: 0\ntransitions:\n{}", each(n, stage))),
    ]
}

/// A conjunction of cycles, each with its length and the position at which it accepts, if any.
fn cycles(cycles: impl Iterator<Item = (usize, Option<usize>)>) -> Vec<(&'static str, String)> {
    let [mut states, mut initial, mut finals, mut rules]: [String; 4] = Default::default();
    for (cycle, (length, accepting)) in cycles.enumerate() {
        states += &each(length, |i| format!("c{cycle}_{}", i - 1));
        initial += &format!(" c{cycle}_0");
        finals.extend(accepting.map(|at| format!(" c{cycle}_{at}")));
        rules += &each(length, |i| format!("(trans (c{cycle}_{} ()) (a ()) c{cycle}_{})", i - 1, i % length));
    }
    vec![(
        "cycles.foada",
        format!("(pred ({states})) (event (a)) (initial (and{initial})) (final ({finals}))\n{rules}"),
    )]
}

pub fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    let mut add =
        |name: &str, subcommand, files: Vec<(&'static str, String)>, options: &str, expected, engines: &[&str]| {
            cases.extend(["auto"].iter().chain(engines).map(|engine| Case {
                name: format!("{name} {engine}"),
                subcommand,
                files: files.clone(),
                options: format!("--engine {engine} {options}"),
                expected,
                peer: None,
            }));
        };
    let all = ["impact", "antichain", "iic"];
    let samples = |files: [(&'static str, &str); 2]| files.map(|(name, text)| (name, text.to_string())).to_vec();
    let twice = |text: String| vec![("model.foada", text.clone()), ("spec.foada", text)];
    let workers = samples([
        ("program.cfa", include_str!("../../samples/duet/workers.cfa")),
        ("proof.pa", include_str!("../../samples/duet/pile-shrinks.pa")),
    ]);
    let fischer = samples([
        ("model.yaml", include_str!("../../samples/register/fischer.yaml")),
        ("spec.yaml", include_str!("../../samples/register/mutex.yaml")),
    ]);
    add("queue-7", "register", vec![("model.yaml", queue(7)), ("spec.yaml", queue(8))], "", "holds", &all[..2]);
    add("queue-50", "register", vec![("model.yaml", queue(50)), ("spec.yaml", queue(51))], "", "holds", &all[..2]);
    add(
        "rotor-30",
        "register",
        vec![("model.yaml", rotor(30, true)), ("spec.yaml", rotor(30, false))],
        "",
        "holds",
        &[],
    );
    add("relay-10", "register", relay(10), "", "holds", &all[..2]);
    add("symbolic-fischer", "register", fischer, "", "holds", &all[..2]);
    add("workers-any", "pa", workers.clone(), "", "holds", &all[..1]);
    add("workers-5", "pa", workers, "--threads 5", "holds", &all);
    add("nth-from-last-16", "foada", twice(nth_from_last(16)), "", "holds", &all);
    add("nth-from-last-200", "foada", twice(nth_from_last(200)), "", "holds", &all[1..]);
    // As in the Primes(n) of "Incremental Inductive Coverability", one cycle never accepts.
    add(
        "primes-15",
        "foada",
        cycles(PRIMES.iter().map(|&length| (length, (length != 23).then_some(length - 1)))),
        "",
        "empty",
        &all,
    );
    // Here every cycle accepts, but one only after an odd and another only after an even number of steps.
    add(
        "parity-6",
        "foada",
        cycles(PRIMES[..6].iter().map(|&length| (length, Some(length - 1))).chain([(4, Some(2))])),
        "",
        "empty",
        &all,
    );
    add(
        "parity-15",
        "foada",
        cycles(PRIMES.iter().map(|&length| (length, Some(length - 1))).chain([(4, Some(2))])),
        "",
        "empty",
        &all[2..],
    );
    cases
}
