//! Automata that break what a domain would like to assume. It must be exact, or hand over to the next.

use foada_import::{Domain, Engine, Outcome, Problem, Source, Verdict};

use crate::certificates::is_valid;
use crate::support::{check, check_with, expect, expect_error, settings};

/// Each rule is a head, an event and a body. It reads the stamps `x` and `y`, the count `n`, and the times `now` and `t`.
fn timed(initial: &str, rules: &[(&str, &str, &str)]) -> Problem {
    let mut text = format!("(pred (p q done)) (event (a b)) (initial {initial}) (final (done))\n");
    for (head, event, body) in rules {
        let parameters = "(n Int) (x Real) (y Real) (now Real)";
        text += &format!("(trans ({head} ({parameters})) ({event} ((t Real))) (and (<= now t) {body}))\n");
    }
    Problem::foada(&Source::new("timed.foada", text), None).unwrap()
}

const START: &str = "(p 0 0.0 0.0 0.0)";

fn with_zones(problem: &Problem) -> Outcome {
    let mut settings = settings(Engine::Impact, Domain::Zones);
    settings.certificate = true;
    check_with(problem, &settings)
}

#[track_caller]
fn expect_proof_by_zones(problem: &Problem) {
    let outcome = with_zones(problem);
    expect(&outcome, Verdict::Empty);
    assert!(is_valid(&outcome.certificate().unwrap()));
}

#[test]
fn a_stamp_that_is_only_compared_with_the_time_may_lie_in_the_future() {
    let before_deadline = ("q", "b", "(< t x) done");
    for deadline in ["(+ t 5.0)", "(+ y 5.0)", "(ite (= n 0) (+ t 5.0) t)", "(+ t 1.0 (to_real n))", "5.0", "(* 2.0 t)"]
    {
        let set = format!("(q n {deadline} y t)");
        expect(&check(Ok(timed(START, &[("p", "a", &set), before_deadline]))), Verdict::Nonempty);
    }
    let swapped = timed("(p 0 0.0 5.0 0.0)", &[("p", "a", "(q n y x t)"), before_deadline]);
    expect(&check(Ok(swapped)), Verdict::Nonempty);
}

#[test]
fn a_stamp_that_is_moved_forward_but_stays_in_the_past_suits_zones() {
    let rules = [("p", "a", "(>= (- t x) 5.0) (q n (+ x 5.0) y t)"), ("q", "b", "(< t x) done")];
    expect_proof_by_zones(&timed(START, &rules));
}

/// `y` is never reset, so it grows by `gap` with each `a`.
fn ticks(count: u32, gap: &str, last_guard: &str) -> Problem {
    let tick = format!("(< n {count}) (>= (- t x) {gap}) (p (+ n 1) t y t)");
    timed(START, &[("p", "a", &tick), ("p", "b", &format!("(= n {count}) {last_guard} done"))])
}

#[test]
fn zones_give_up_before_a_bound_overflows() {
    let problem = ticks(100_000, "1000000000000.0", "(> (- t y) 1.0)");
    expect_error(&with_zones(&problem), "too large for the zones domain");
}

#[test]
fn large_constants_with_a_common_divisor_suit_zones() {
    let gap = "1000000000000000000000.0";
    expect(&with_zones(&ticks(3, gap, "(<= (- t y) 3000000000000000000000.0)")), Verdict::Nonempty);
    expect_proof_by_zones(&ticks(3, gap, "(< (- t y) 3000000000000000000000.0)"));
}

#[test]
fn a_clock_that_is_set_back_under_an_upper_bound_suits_zones() {
    let lap = ("p", "a", "(= (- t x) 3.0) (<= (- t y) 6.0) (p n t (+ y 3.0) t)");
    expect_proof_by_zones(&timed(START, &[lap, ("p", "b", "(<= (- t x) 1.0) (> (- t y) 2.0) done")]));
}

#[test]
fn bounds_that_grow_with_each_lap_are_left_to_the_solver() {
    let set_back = ("p", "a", "(= (- t x) 3.0) (p n t (+ y 3.0) t)");
    let pushed_apart = ("p", "a", "(p n (- x 1.0) y t)");
    let problems = [
        timed(START, &[set_back, ("p", "b", "(<= (- t x) 1.0) (> (- t y) 2.0) done")]),
        timed(START, &[pushed_apart, ("p", "b", "(> (- x y) 0.0) done")]),
    ];
    expect_error(&with_zones(&problems[0]), "shifted again and again");
    for problem in problems {
        expect(&check(Ok(problem)), Verdict::Empty);
    }
}

#[test]
fn a_certificate_says_that_each_side_has_the_same_now() {
    // `q` has a stopwatch, which stands at 0 only if its `now` is that of `p`.
    let rules = [
        ("p", "a", "(p n x y t)"),
        ("p", "b", "done"),
        ("q", "a", "(q n (+ x (- t now)) y t)"),
        ("q", "b", "(>= (- now x) 1.0)"),
    ];
    expect_proof_by_zones(&timed("(and (p 0 0.0 0.0 0.0) (q 0 0.0 0.0 0.0))", &rules));
}

#[test]
fn a_certificate_does_not_put_an_unread_stamp_in_the_past() {
    let rules = [("p", "a", "(>= (- t x) 2.0) (q n x (+ t 5.0) t)"), ("q", "b", "(< (- t x) 1.0) done")];
    expect_proof_by_zones(&timed(START, &rules));
}

#[test]
fn a_certificate_does_not_take_a_stale_now_for_the_time() {
    let rules = [("p", "a", "(>= (- t x) 2.0) (q 0 x t now) (q 1 x t t)"), ("q", "b", "(< (- t x) 1.0) (<= y t) done")];
    expect_proof_by_zones(&timed(START, &rules));
}
