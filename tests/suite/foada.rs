//! The `.foada` and `.ada` formats, and the smt domain.

use foada_import::{Domain, Engine, Outcome, Problem, Source, Verdict};

use crate::support::{check, check_with, converted, expect, expect_error, json, settings};

fn problem(text: &str) -> Result<Problem, foada_import::Diagnostic> {
    Problem::foada(&Source::new("test.foada", text), None)
}

fn emptiness(text: &str) -> Outcome {
    check(problem(text))
}

/// Example 1 of "Alternating Automata Modulo First Order Theories": two branches that must be looked at together.
pub const MIRRORED: &str = "(pred (q0 q1 q2 qf)) (event (a)) (initial (q0 0)) (final (qf))
    (trans (q0 ((y Int))) (a ((x Int))) (and (q1 (+ y x)) (q2 (- y x))))
    (trans (q1 ((y Int))) (a ((x Int))) (or (q1 (+ y x)) (and (> y 0) qf)))
    (trans (q2 ((y Int))) (a ((x Int))) (or (q2 (- y x)) (and (> y 0) qf)))";

/// Its Examples 2 to 4, whose formulas have `z ≥ y` where the rule is printed with `z ≤ y`.
pub const QUANTIFIED: &str =
    "(pred (q qf)) (event (a1 a2)) (initial (exists ((z Int)) (and (>= z 0) (q z)))) (final (qf))
    (trans (q ((y Int))) (a1 ((x Int))) (and (>= x 0) (forall ((z Int)) (=> (>= z y) (q (+ x z))))))
    (trans (q ((y Int))) (a2 ((x Int))) (and (< y 0) (qf (+ x y))))";

#[test]
fn the_examples_of_the_paper_are_empty() {
    for engine in [Engine::Impact, Engine::Antichain] {
        for example in [MIRRORED, QUANTIFIED, &QUANTIFIED.replace("(>= z y)", "(<= z y)")] {
            expect(&check_with(&problem(example).unwrap(), &settings(engine, Domain::Auto)), Verdict::Empty);
        }
    }
    expect(&emptiness(&MIRRORED.replace("(q2 (- y x))))", "(q2 (+ y x))))")), Verdict::Nonempty);
    expect(&emptiness(&QUANTIFIED.replace("(>= z y)", "(< z 0 y)")), Verdict::Nonempty);
}

#[test]
fn integers_are_not_reals() {
    let halves = "(pred (q)) (event (a)) (initial q) (final ()) (trans (q ()) (a ((x Int))) (= (* 2 x) 1))";
    expect(&emptiness(halves), Verdict::Empty);
    assert_eq!(json(&emptiness(&halves.replace("Int", "Real")))["counterexample"][0]["data"]["x"], "1/2");
    let stays_even = "(pred (q)) (event (a b)) (initial (q 0)) (final ())
        (trans (q ((n Int))) (a ((x Int))) (q (+ n (* 2 x))))
        (trans (q ((n Int))) (b ()) (exists ((k Int)) (= n (+ (* 2 k) 1))))";
    expect(&emptiness(stays_even), Verdict::Empty);
}

#[test]
fn numbers_are_exact_at_any_size() {
    let huge = "(pred (q)) (event (a)) (initial q) (final ()) (trans (q ()) (a ((x Real))) (= (* 3 x) (- 100000000000000000000000)))";
    assert_eq!(json(&emptiness(huge))["counterexample"][0]["data"]["x"], "-100000000000000000000000/3");
}

#[test]
fn an_event_that_the_specification_lacks_is_a_violation() {
    let over = |events: &str| {
        Source::new(
            "a.foada",
            format!("(pred (q)) (event ({events})) (initial q) (final (q)) (trans (q ()) ({} ()) q)", &events[..1]),
        )
    };
    expect(&check(Problem::foada(&over("a"), Some(&over("b")))), Verdict::Violated);
    expect(&check(Problem::foada(&over("a"), Some(&over("a b")))), Verdict::Holds);
}

#[test]
fn ada_values_start_arbitrary_but_shared() {
    let ada = |second: &str| {
        format!(
            "STATES p q f\nINITIAL (and p q)\nFINAL f\nSYMBOLS a\nVARIABLES x\nTRANSITIONS\na p (and f (= x0 5)) #\na q (and f {second}) #"
        )
    };
    expect(&check(Problem::foada(&Source::new("a.ada", ada("(> x0 4)")), None)), Verdict::Nonempty);
    expect(&check(Problem::foada(&Source::new("a.ada", ada("(< x0 4)")), None)), Verdict::Empty);
}

#[test]
fn any_name_survives_writing_and_reading() {
    let text = r"(pred (|and| |a\|b| x)) (event (|1| |; (|)) (initial (|and| 1)) (final (x)) ; a comment
        (trans (|and| ((|let| Int))) (|1| ((x Int))) (let ((y (+ x |let|))) (and (= y 3) |a\|b|)))
        (trans (|a\|b| ()) (|; (| ()) x)";
    let outcome = check(Ok(converted(&problem(text).unwrap())));
    assert_eq!(json(&outcome)["counterexample"][1]["event"], "; (");
}

#[test]
fn bad_files_name_their_fault() {
    let rule = |body: &str| {
        format!("(pred (q)) (event (a)) (initial (q 0)) (final ())\n(trans (q ((y Int))) (a ((x Int))) {body})")
    };
    let cases = [
        ("(not (q x))", "only positively"),
        ("(q true)", "must be Int"),
        ("q", "takes 1 arguments"),
        ("(q z)", "unknown variable"),
        ("(q x", "never closed"),
        ("(and x)", "cannot be applied"),
    ];
    for (body, cause) in cases {
        let outcome = emptiness(&rule(body));
        expect_error(&outcome, cause);
        assert_eq!(outcome.error().unwrap().position().unwrap().0, 2);
    }
    assert!(emptiness(&rule("(q x y)")).warnings()[0].message().contains("surplus"));
    expect_error(&check_with(&problem(MIRRORED).unwrap(), &settings(Engine::Iic, Domain::Auto)), "without data");
}

#[test]
fn a_run_without_atoms_survives_an_event_that_its_automaton_lacks() {
    let model = Source::new("model.foada", "(pred (p)) (event (a b)) (initial true) (final ())");
    let specification = Source::new("specification.foada", "(pred (p)) (event (a)) (initial true) (final ())");
    let problem = Problem::foada(&model, Some(&specification)).unwrap();
    assert_eq!(crate::support::replay(&problem, &serde_json::json!([{"event": "b"}])).verdict(), Verdict::Holds);
}

#[test]
fn a_section_of_rules_runs_its_functions() {
    let text = std::fs::read_to_string("samples/foada/triangle.foada").unwrap();
    expect(&emptiness(&text), Verdict::Nonempty);
    expect(&emptiness(&text.replace("10) done", "11) done")), Verdict::Empty);
    expect_error(&emptiness(&text.replace("(run add-up", "(run add")), "unknown function `add`");
    expect_error(&emptiness(&text.replace("(set sum +", "(set (at sum 9) +")), "past the");
}
