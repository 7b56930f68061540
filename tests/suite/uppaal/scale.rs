//! Models that only an index of zones, a random walk, a guided search or exact labels get through.

use foada_import::{Domain, Engine, Limits, Settings, Verdict};

use crate::support::{check_with, expect, json, query, query_problem, settings};

#[test]
fn one_cube_may_have_thousands_of_zones() {
    let model = "clock x, slow;\n template Tick\n at A x <= 2\n A -> A: x == 2 | _ | x = 0
        template Day\n at A slow <= 9001\n at B urgent\n A -> B: slow == 9001 | _ | _";
    expect(&query(model, "A[] Day.B imply x == 1"), Verdict::Holds);
    expect(&query(model, "A[] Day.B imply x == 0"), Verdict::Violated);
}

#[test]
fn a_walk_finds_a_run_that_is_too_deep_for_the_search() {
    let counters: String = (0..12).map(|at| format!("\n A -> A: n[{at}] < {} | _ | n[{at}]++", 9 + at)).collect();
    let outcome =
        query(&format!("int[0,30] n[12];\n template P{counters}"), "E<> forall (i : int[0,11]) n[i] == 9 + i");
    expect(&outcome, Verdict::Holds);
    assert_eq!(json(&outcome)["queries"][0]["counterexample"].as_array().unwrap().len(), (9..21).sum::<usize>());
}

#[test]
fn a_guided_search_brings_many_processes_to_their_goals() {
    let model = "template P(const int[1,30] id)\n A -> B: _ | _ | _\n B -> C: _ | _ | _\n B -> A: _ | _ | _\n C -> A: _ | _ | _";
    let mut settings = Settings::default();
    settings.no_symmetry = true;
    let outcome = check_with(&query_problem(model, "E<> forall (i : int[1,30]) P(i).C"), &settings);
    expect(&outcome, Verdict::Holds);
    assert_eq!(json(&outcome)["queries"][0]["counterexample"].as_array().unwrap().len(), 60);
}

#[test]
fn zones_decide_a_deadlock_among_stopwatches() {
    let tasks = |limit: usize| {
        format!(
            "clock t, u, e, f; bool busy;
            template High\n at Idle t <= 5 && e' == 0\n at Run e <= 1\n Idle -> Run: t == 5 | _ | t = 0, e = 0, busy = true
            Run -> Idle: e == 1 | _ | busy = false
            template Low\n at Idle u <= 10 && f' == 0\n at Run f <= 6 && f' == !busy && u <= {limit}
            Idle -> Run: u == 10 | _ | u = 0, f = 0\n Run -> Idle: f == 6 | _ | _"
        )
    };
    let verdict =
        |limit| check_with(&query_problem(&tasks(limit), "A[] not deadlock"), &settings(Engine::Impact, Domain::Zones));
    expect(&verdict(8), Verdict::Holds);
    expect(&verdict(7), Verdict::Violated);
}

#[test]
fn a_large_search_has_the_same_nodes_and_run_on_any_number_of_threads() {
    let model = "int[0,9] a, b, c, d, e; clock x;\n template P\n at A x <= 2
        A -> A: a < 9 | _ | a++\n A -> A: b < 9 && x > 1 | _ | b++, x = 0\n A -> A: c < 9 | _ | c++
        A -> A: d < 9 | _ | d++\n A -> A: e < 9 | _ | e++";
    for formula in ["E<> a == 9 && b == 0 && c == 8 && d == 1 && e == 7", "A[] a + b + c + d + e < 45 || x <= 2"] {
        let problem = query_problem(model, formula);
        let results = [1, 2, 4].map(|threads: usize| {
            let limits = Limits::default();
            limits.use_threads(threads.try_into().unwrap());
            let result = json(&problem.check(&Settings::default(), &limits))["queries"][0].take();
            [&result["verdict"], &result["counterexample"], &result["stats"]["nodes"]].map(Clone::clone)
        });
        assert!(results[0][0] == "holds" && results.iter().all(|result| *result == results[0]), "{results:?}");
    }
}
