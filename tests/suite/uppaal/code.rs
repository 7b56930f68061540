//! What is run or resolved during the search, because listing it beforehand would be too much.

use std::time::Duration;

use foada_import::{Limits, Problem, Settings, Source, UppaalOptions, Verdict};

use crate::support::{
    check, check_with, converted_compactly, expect, expect_error, json, network, query, query_problem, timed_word,
};

/// The direct check and that of the compact file both find the state, or both do not.
#[track_caller]
fn reaches(model: &str, state: &str, is_reachable: bool) {
    let problem = query_problem(model, &format!("E<> {state}"));
    let verdicts = if is_reachable { [Verdict::Holds, Verdict::Nonempty] } else { [Verdict::Violated, Verdict::Empty] };
    expect(&check_with(&problem, &Settings::default()), verdicts[0]);
    expect(&check_with(&converted_compactly(&problem), &Settings::default()), verdicts[1]);
}

#[test]
fn a_sort_runs_on_the_values_at_hand() {
    let model = "int a[40];
        void fill(int step) { for (i : int[0,39]) a[i] = i * step % 41; }
        void swap(int &x, int &y) { int t = x; x = y; y = t; }
        void sort() { int i, j; for (i = 1; i < 40; i++) for (j = i; j > 0 && a[j - 1] > a[j]; j--) swap(a[j - 1], a[j]); }
        template P\n A -> B: _ | _ | fill(7)\n A -> B: _ | _ | fill(23)\n B -> C: _ | _ | sort()";
    reaches(model, "P.B && exists (i : int[0,38]) a[i] > a[i + 1]", true);
    reaches(model, "P.C && exists (i : int[0,38]) a[i] > a[i + 1]", false);
}

/// The count runs often enough to be remembered, on rows that agree in more and more places.
#[test]
fn a_remembered_run_depends_on_all_that_it_has_read() {
    let model = "bool on[8]; int[0,8] seen;
        int count() { int n; for (round : int[1,4]) for (i : int[0,7]) if (on[i]) n++; return n / 4; }
        template P\n A -> A: i : int[0,7] | !on[i] | _ | on[i] = true, seen = count()";
    reaches(model, "seen != sum (i : int[0,7]) on[i]", false);
    reaches(model, "seen == 8", true);
}

#[test]
fn a_loop_that_never_ends_is_a_fault() {
    let model = "int n; void spin() { while (n < 5) n = (n + 1) % 3; }\n template P\n A -> B: _ | _ | n = 1\n B -> C: _ | _ | spin()";
    let outcome = query(model, "E<> P.C");
    expect_error(&outcome, "this loop never ends");
    assert_eq!(timed_word(&outcome), "(tau)@0");
}

#[test]
fn a_limit_is_honoured_inside_a_loop() {
    let model =
        "int n; void toil() { for (a : int[0,30000]) for (b : int[0,30000]) for (c : int[0,30000]) n = (n + c) % 7; }
        template P\n A -> B: _ | _ | toil()";
    let limits = Limits::new(Some(Duration::from_millis(300)), None);
    expect(&query_problem(model, "E<> P.B").check(&Settings::default(), &limits), Verdict::Unknown);
}

#[test]
fn a_plain_conversion_that_cannot_be_exact_names_the_compact_one() {
    let long = "broadcast chan a; int n = 3000; bool big() { int i = 0; while (i < n) i++; return i > 10; }
        template S\n A -> A: big() | a! | n = n\n A -> A: _ | a! | n = 3001";
    let (model, specification) = (network("broadcast chan a;\n template M\n A -> A: a!"), network(long));
    let problem = Problem::uppaal(&model, Some(&specification), &UppaalOptions::default()).unwrap();
    let error = problem.to_foada().err().unwrap();
    assert!(error.to_string().contains("--compact"), "{error}");
    expect(&check_with(&converted_compactly(&problem), &Settings::default()), Verdict::Empty);
}

#[test]
fn queries_that_share_an_exploration_keep_their_own_answers() {
    let model = network("int[0,40] a, b;\n template P\n A -> A: a < 40 | _ | a++\n A -> A: b < 40 | _ | b++");
    let formulas = "A[] a + b <= 80\nE<> a == 39 && b == 7\nA[] a <= 40\nA[] a + b < 80\nE<> a > b + 40";
    let outcome =
        check(Problem::uppaal_queries(&model, &[Source::new("queries.q", formulas)], &UppaalOptions::default()));
    let verdicts: Vec<_> =
        json(&outcome)["queries"].as_array().unwrap().iter().map(|query| query["verdict"].clone()).collect();
    assert_eq!(verdicts, ["holds", "holds", "holds", "violated", "violated"]);
}

#[test]
fn many_senders_meet_many_receivers() {
    let mut model = "chan c[60]; int[0,59] sent, heard;\n template S".to_string();
    model.extend((0..60).map(|at| format!("\n A -> B: _ | c[{at}]! | sent = {at}")));
    model.push_str("\n template R");
    model.extend((0..60).map(|at| format!("\n A -> B: _ | c[(sent + {at}) % 60]? | heard = {at}")));
    reaches(&model, "R.B && sent == 41 && heard == 41", true);
    reaches(&model, "sent != heard", false);
}

/// They all drift into ringing at the same instant, in any order.
fn monks() -> String {
    let monk = |me: usize| {
        let start = me * 7 % 40;
        format!(
            "\n template M{me}\n at Sleep t{me} <= {start}\n at Pray t{me} <= 40 - h{me}
            Sleep -> Pray: t{me} >= {start} | _ | t{me} = 0
            Pray -> Pray: t{me} >= 40 - h{me} | bell! | t{me} = 0, h{me} = 0
            Pray -> Pray: t{me} > 20 && t{me} <= 39 - h{me} | bell? | h{me}++"
        )
    };
    let declarations: String = (1..=16).map(|me| format!("clock t{me}; int[0,40] h{me}; ")).collect();
    format!("broadcast chan bell; {declarations}{}", (1..=16).map(monk).collect::<String>())
}

#[test]
fn a_bound_that_each_receiver_keeps_by_its_guard_needs_no_exploration() {
    let outcome = query(&monks(), "A[] h1 <= 20");
    expect(&outcome, Verdict::Holds);
    assert_eq!(json(&outcome)["stats"]["domain"], "smt");
    expect(&query(&monks(), "A[] h1 <= 3"), Verdict::Violated);
}
