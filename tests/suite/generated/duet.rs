//! Predicate automata with quantifiers, and control-flow graphs.

use foada_import::{Domain, Engine, Problem, Source};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};

use super::{agreed_verdict, config, search_by_brute_force};
use crate::support::{converted, has_word, replay};

const LETTERS: [&str; 3] = ["a", "b", "$"];

fn formula(leaves: &'static [&str]) -> impl Strategy<Value = String> {
    select(leaves).prop_map(String::from).prop_recursive(2, 4, 2, |inner| {
        (inner.clone(), select(&["\\/", "/\\"][..]), inner)
            .prop_map(|(left, joint, right)| format!("({left}) {joint} ({right})"))
    })
}

fn automaton() -> impl Strategy<Value = String> {
    const STARTS: &[&str] = &["n()", "forall k. p(k)", "exists k. q(k)", "forall k. q(k) \\/ n()"];
    const WITHOUT_ARGUMENT: &[&str] =
        &["n()", "n()", "true", "p(t)", "q(t)", "false", "exists k. k != t /\\ q(k)", "forall k. k = t \\/ p(k)"];
    const WITH_ARGUMENT: &[&str] = &["p(i)", "q(i)", "i = t", "i != t", "q(t)", "n()", "if i = t then q(i) else p(i)"];
    let rules = (vec(formula(WITHOUT_ARGUMENT), 3), vec(formula(WITH_ARGUMENT), 6));
    (formula(STARTS), select(&["none", "n", "q", "p, q", "n, p"][..]), rules).prop_map(
        |(start, finals, (nullary, unary))| {
            let heads = ["n()", "p(i)", "q(i)"]
                .iter()
                .flat_map(|head| LETTERS.map(|letter| format!("{head} --( {letter} : t )->")));
            let rules: String =
                heads.zip(nullary.iter().chain(&unary)).map(|(head, body)| format!("{head} {body}.\n")).collect();
            format!("start: {start}.\nfinal: {finals}.\n{rules}")
        },
    )
}

fn program() -> impl Strategy<Value = (&'static str, String)> {
    let edge =
        (0..3, select(&LETTERS[..2]), 0..3).prop_map(|(from, letter, to)| format!("{from} --( {letter} )-> {to}.\n"));
    prop_oneof![
        automaton().prop_map(|text| ("program.pa", text)),
        vec(edge, 1..5).prop_map(|edges| ("program.cfa", format!("start: 0.\n{}", edges.concat())))
    ]
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn inclusion_agrees_with_brute_force((name, program) in program(), proof in automaton(), threads in 1..4usize) {
        let import = |threads| Problem::predicate_automata(&Source::new(name, &program), Some(&Source::new("proof.pa", &proof)), threads).unwrap();
        let (fixed, arbitrary) = (import(Some(threads)), import(None));
        let verdict = agreed_verdict(&fixed, &[Engine::Impact, Engine::Antichain, Engine::Iic].map(|engine| (engine, Domain::Auto)));
        let for_all = agreed_verdict(&arbitrary, &[(Engine::Impact, Domain::Auto), (Engine::Impact, Domain::Smt)]);
        prop_assert!(!verdict.is_some_and(has_word) || for_all.is_none_or(has_word));

        let encoding = converted(&fixed);
        let letters = |_: &[Value]| LETTERS.iter().flat_map(|event| (1..=threads.min(2)).map(move |thread| json!({"event": event, "data": {"thread": thread}}))).collect();
        search_by_brute_force(&fixed, verdict, 3, &letters, &|word, is_counterexample| {
            assert_eq!(has_word(replay(&encoding, &word.into()).verdict()), is_counterexample, "{word:?}");
        });
    }
}
