//! Problems that only one of the default's methods gets through, and the choice among them.

use foada_import::{Domain, Engine, Limits, Problem, Settings, Source, Verdict};
use serde_json::Value;

use crate::families::{nth_from_last, queue, rotor};
use crate::support::{check_with, expect, json, settings};

fn registers(model: String, specification: String) -> Problem {
    Problem::register(&Source::new("model.yaml", model), Some(&Source::new("spec.yaml", specification))).unwrap()
}

/// The result without its time, which must be the same on one thread and on several.
fn result(problem: &Problem) -> Value {
    let [alone, shared] = [1, 4].map(|threads: usize| {
        let limits = Limits::default();
        limits.use_threads(threads.try_into().unwrap());
        let mut result = json(&problem.check(&Settings::default(), &limits));
        result["stats"]["seconds"].take();
        result
    });
    assert_eq!(alone, shared);
    alone
}

fn winner(problem: &Problem) -> String {
    let result = result(problem);
    [&result["verdict"], &result["stats"]["engine"], &result["stats"]["domain"]]
        .map(|text| text.as_str().unwrap())
        .join(" ")
}

#[test]
fn labels_keep_no_equality_that_no_guard_compares() {
    let outcome = check_with(&registers(queue(30), queue(31)), &settings(Engine::Auto, Domain::Equality));
    expect(&outcome, Verdict::Holds);
    assert_eq!(json(&outcome)["stats"]["nodes"], 31);
    assert_eq!(result(&registers(queue(31), queue(30)))["counterexample"].as_array().unwrap().len(), 31);
}

#[test]
fn permuted_registers_are_compared_as_groups() {
    let problem = registers(rotor(12, true), rotor(12, false));
    assert_eq!(winner(&problem), "holds bisimulation equality");
    expect(&check_with(&problem.equivalence().unwrap(), &Settings::default()), Verdict::Holds);
}

#[test]
fn equivalence_names_the_register_automaton_with_the_extra_word() {
    let outcome = check_with(&registers(queue(2), queue(3)).equivalence().unwrap(), &Settings::default());
    assert_eq!([&json(&outcome)["verdict"], &json(&outcome)["direction"]], ["violated", "specification"]);
}

#[test]
fn a_proof_mirrors_a_program_for_any_number_of_threads() {
    let program = "start: forall i. p(i).\nfinal: p.
        p(i) --( call : t )-> if i = t then (exists j. j != i /\\ waits(i, j)) else p(i).
        waits(i, j) --( call : t )-> i != t /\\ waits(i, j).
        waits(i, j) --( reply : t )-> if j = t then p(i) else waits(i, j).\n";
    let lenient = format!("{program}p(i) --( reply : t )-> p(i).");
    let problem = |program: &str, proof: &str| {
        Problem::predicate_automata(&Source::new("a.pa", program), Some(&Source::new("b.pa", proof)), None).unwrap()
    };
    assert_eq!(winner(&problem(&lenient, &lenient)), "holds mirror smt");
    expect(&check_with(&problem(program, &lenient), &Settings::default()), Verdict::Holds);
    expect(&check_with(&problem(&lenient, program), &Settings::default()), Verdict::Violated);
}

#[test]
fn the_default_picks_antichains_unless_an_engine_is_named() {
    let problem = |n| {
        let source = Source::new("nth.foada", nth_from_last(n));
        Problem::foada(&source, Some(&source)).unwrap()
    };
    assert_eq!(winner(&problem(40)), "holds antichain finite");
    assert_eq!(json(&check_with(&problem(11), &settings(Engine::Impact, Domain::Auto)))["stats"]["engine"], "impact");
}
