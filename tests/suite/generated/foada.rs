//! Automata over the integers: the Boolean operations, and the engines of the smt domain.

use foada_import::{Domain, Engine, Foada, Problem, Source};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};

use super::{agreed_verdict, config, search_by_brute_force};
use crate::support::{has_word, replay};

fn automaton() -> impl Strategy<Value = String> {
    const LEAVES: &[&str] = &[
        "(p x)",
        "(q y)",
        "(p (+ y 1))",
        "(q (- x y))",
        "(< x y)",
        "(= x (+ y 1))",
        "(>= (* 2 x) 1)",
        "(= (mod y 2) 0)",
        "(distinct x y)",
        "(forall ((z Int)) (=> (< y z x) (p z)))",
        "(exists ((z Int)) (and (> (* 2 z) x) (q z)))",
    ];
    let body = select(LEAVES).prop_map(String::from).prop_recursive(2, 5, 2, |inner| {
        (select(&["and", "or"][..]), inner.clone(), inner)
            .prop_map(|(joint, left, right)| format!("({joint} {left} {right})"))
    });
    let rule = (select(&["p", "q"][..]), select(&["a", "b"][..]), body)
        .prop_map(|(head, event, body)| format!("(trans ({head} ((y Int))) ({event} ((x Int))) {body})\n"));
    (vec(rule, 2..6), select(&["", "p", "q"][..])).prop_map(|(rules, finals)| {
        let idle = "(trans (q ((y Int))) (a ((x Int))) (and (> y 9) (p y)))\n(trans (p ((y Int))) (b ((x Int))) (and (> y 9) (q y)))";
        format!("(pred (p q)) (event (a b)) (initial (and (p 0) (q 1))) (final ({finals}))\n{}{idle}", rules.concat())
    })
}

fn import(text: &str) -> Problem {
    Problem::foada(&Source::new("generated.foada", text), None).unwrap()
}

fn letter(event: &str, value: i32) -> Value {
    json!({"event": event, "data": {"x": value}})
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn boolean_operations_accept_the_right_words(first in automaton(), second in automaton(), words in vec(vec((select(&["a", "b"][..]), -1..4), 0..4), 12)) {
        let [left, right] = [&first, &second].map(|text| import(text).to_foada().unwrap());
        let combined = [left.clone().complement(), left.clone().intersection(right.clone()).unwrap(), left.union(right).unwrap()];
        let problems: Vec<Problem> = [import(&first), import(&second)].into_iter().chain(combined.map(|automaton| Foada::into_problem(automaton).unwrap())).collect();
        for word in words {
            let word: Value = word.into_iter().map(|(event, value)| letter(event, value)).collect();
            let accepts: Vec<bool> = problems.iter().map(|problem| has_word(replay(problem, &word).verdict())).collect();
            prop_assert_eq!(&accepts[2..], [!accepts[0], accepts[0] && accepts[1], accepts[0] || accepts[1]]);
        }
    }

    #[test]
    fn emptiness_agrees_with_brute_force(text in automaton()) {
        let problem = import(&text);
        let verdict = agreed_verdict(&problem, &[(Engine::Impact, Domain::Smt), (Engine::Antichain, Domain::Auto)]);
        let letters = |_: &[Value]| ["a", "b"].iter().flat_map(|event| (-1..3).map(|value| letter(event, value))).collect();
        search_by_brute_force(&problem, verdict, 2, &letters, &|_, _| ());
    }
}
