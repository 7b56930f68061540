//! Maximal runs, bounds, stopped time, and what is shown of a run.

use foada_import::{Problem, Settings, Trace, UppaalOptions, Verdict};
use serde_json::{Value, json};

use crate::support::{
    check, check_with, expect, expect_error, json, network, query, query_problem, query_with, timed_word,
};

const JOB: &str = "clock x, t; int[0,9] n;\n template P\n at A x <= 2\n at B x <= 5\n at Done urgent
    A -> B: x >= 1 | _ | x = 0, n += 2\n B -> Done: x > 3 | _ | _";
const CYCLE: &str =
    "clock x, t;\n template P\n at A x <= 3\n at B x <= 3\n A -> B: x == 3 | _ | x = 0\n B -> A: x >= 1 | _ | x = 0";

fn answer(model: &str, formula: &str) -> Value {
    json(&query(model, formula))["queries"][0].clone()
}

fn values(model: &str, formula: &str) -> Vec<String> {
    let answer = answer(model, formula);
    let values = answer["values"].as_array().unwrap_or_else(|| panic!("{answer}"));
    values.iter().map(|entry| entry["value"].as_str().unwrap().to_string()).collect()
}

#[test]
fn a_maximal_run_loops_waits_or_is_stuck() {
    let looping = answer(CYCLE, "E[] true");
    assert_eq!((&looping["ending"], &looping["loop"]), (&json!("loop"), &json!(0)));
    assert_eq!(answer("template P\n A -> B", "A<> P.B")["ending"], "idle");
    assert_eq!(answer(JOB, "P.B --> P.A")["ending"], "stuck");
    expect(&query(JOB, "P.A --> P.Done"), Verdict::Holds);
}

#[test]
fn a_formula_must_hold_during_delays_too() {
    expect(&query(CYCLE, "E[] x < 1 || x > 2"), Verdict::Violated);
    expect(&query(CYCLE, "A<> t > 100"), Verdict::Holds);
}

#[test]
fn a_cycle_that_only_covering_makes_is_no_run() {
    let shrinking =
        "clock x, t;\n template P\n at A x <= 1\n A -> A: x == 1 && t <= 40 | _ | x = 0\n A -> B: t > 40 | _ | _";
    expect(&query(shrinking, "A<> P.B"), Verdict::Holds);
}

#[test]
fn a_zeno_run_is_named_and_can_be_left_out() {
    let model = "clock t;\n template P\n at A t <= 2\n A -> A\n A -> B: t == 2 | _ | _";
    assert!(query(model, "A<> P.B").to_string().contains("This run is Zeno"));
    assert!(!query(CYCLE, "E[] true").to_string().contains("Zeno"));
    let mut options = UppaalOptions::default();
    options.non_zeno = true;
    expect(&query_with(model, "A<> P.B", &options), Verdict::Holds);
}

#[test]
fn a_cycle_with_stopwatches_is_unknown_and_a_fault_is_an_error() {
    let model = CYCLE.replace("at B x <= 3", "at B x <= 3 && t' == 0").replace("x == 3", "x == 3 && t >= 1");
    expect(&query(&model, "E[] true"), Verdict::Unknown);
    expect_error(
        &query("int[0,3] n;\n template P\n at A urgent\n A -> A: _ | _ | n++", "A<> n > 5"),
        "outside the range",
    );
}

#[test]
fn liveness_has_no_conversion() {
    assert!(query_problem(CYCLE, "E[] true").to_foada().unwrap_err().to_string().contains("liveness"));
}

#[test]
fn bounds_are_exact_and_strict_where_they_must_be() {
    assert_eq!(values(JOB, "sup{P.Done}: t, n, -n"), ["<= 7", "<= 2", "<= -2"]);
    assert_eq!(values(JOB, "inf{P.Done}: t"), ["> 4"]);
    assert_eq!(values(JOB, "bounds{!P.B}: t, n"), ["[0,2] (4,7]", "[0,0] [2,2]"]);
    assert_eq!(values(JOB, "sup{n == 1}: t"), ["none"]);
    assert_eq!(values(CYCLE, "sup{P.B}: t, x"), ["unbounded", "<= 3"]);
    let long = CYCLE.replace("x == 3", "x == 3 && t <= 300").replace("x >= 1", "x == 3");
    assert_eq!(values(&long, "sup: t"), ["<= 303"]);
    expect_error(&query(JOB, "sup: t - x"), "one fixed clock");
}

#[test]
fn an_inclusion_that_holds_because_time_stops_draws_a_warning() {
    let server = |guard: &str| {
        format!(
            "chan ask, reply; clock x;\n template M\n A -> B: _ | ask! | x = 0\n at B x <= 1\n B -> B\n B -> A: {guard} | reply! | _"
        )
    };
    let deadline =
        network("chan ask, reply; clock y;\n template S\n A -> B: _ | ask? | y = 0\n at B y <= 5\n B -> A: reply?");
    let mut options = UppaalOptions::default();
    options.observe_delay = true;
    for (guard, warnings) in [("x >= 9", 1), ("x >= 1", 0)] {
        let outcome = check(Problem::uppaal(&network(&server(guard)), Some(&deadline), &options));
        expect(&outcome, Verdict::Holds);
        assert_eq!(
            outcome.warnings().iter().filter(|warning| warning.message().contains("stop time after ask")).count(),
            warnings
        );
    }
}

#[test]
fn a_run_ends_in_the_state_that_settles_the_query() {
    assert_eq!(answer(CYCLE, "E<> P.B && t == 5")["state"], json!({"P": "B", "x": "2", "t": "5"}));
    let stuck = "clock x;\n template P\n at A x <= 4\n A -> B: x > 4 | _ | _";
    let explanation = answer(stuck, "A[] not deadlock")["explanation"].to_string();
    assert!(
        explanation.contains("P.A has the invariant `x <= 4`") && explanation.contains("A → B needs `x > 4`"),
        "{explanation}"
    );
    let wide = query(
        "int a[40], b, c;\n template P\n A -> B: _ | _ | a[7] = 1, b = 0, c = 0\n B -> C: b > 0 | _ | a[b] = 1",
        "E<> P.B && c == 0",
    );
    assert!(wide.to_string().contains("P=B, a[7]=1, c=0, and 40 more as at the start"), "{wide}");
}

#[test]
fn a_trace_can_be_the_shortest_or_the_fastest() {
    let model = "clock t;\n template P\n A -> B: t >= 1 | _ | _\n B -> C: t >= 2 | _ | _\n C -> Goal: t >= 3 | _ | _\n A -> Goal: t >= 50 | _ | _";
    for (trace, word) in [(Trace::Shortest, "(tau)@50"), (Trace::Fastest, "(tau)@1 (tau)@2 (tau)@3")] {
        let mut settings = Settings::default();
        settings.trace = trace;
        assert_eq!(timed_word(&check_with(&query_problem(model, "A[] not P.Goal"), &settings)), word);
    }
}
