//! Register automata and networks, with empty registers, guesses and order.

use foada_import::{Domain, Engine, Problem, Source};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};

use super::{agreed_verdict, config, search_by_brute_force};
use crate::support::{converted, has_word, replay};

fn component(domain: &str, size: usize) -> impl Strategy<Value = String> + use<> {
    const GUARDS: &[&str] = &[
        "true",
        "true",
        "v == r",
        "v != r",
        "v == s",
        "v != s && v != r",
        "r == s || v == 1",
        "r == null",
        "v < r",
        "v >= s + 1",
    ];
    const SETS: &[&str] = &["", "", "r: v", "s: v", "r: s, s: r", "s: null", "r: v", "r: any"];
    let guards = &GUARDS[..if domain == "equality" { 8 } else { 10 }];
    let transitions = vec((0..3, 0..3, select(&["a", "b"][..]), select(guards), select(SETS)), size..2 * size + 2);
    (transitions, select(&["[0, 1, 2]", "[0, 1]", "[2]"][..])).prop_map(|(transitions, accepting)| {
        let listed = transitions.iter().map(|(from, to, event, guard, set)| {
            format!("{{from: {from}, to: {to}, event: {event}, guard: \"{guard}\", set: {{{set}}}}}")
        });
        format!(
            "states: [0, 1, 2], initial: 0, accepting: {accepting}, transitions: [{}]",
            listed.collect::<Vec<_>>().join(", ")
        )
    })
}

fn file(domain: &'static str, size: usize) -> impl Strategy<Value = String> {
    (vec(component(domain, size), 1..3), select(&["null", "1", "any"][..])).prop_map(move |(components, initial)| {
        let body = if let [only] = &components[..] {
            only.clone()
        } else {
            format!("components: {{p: {{{}}}, q: {{{}}}}}", components[0], components[1])
        };
        format!("{{domain: {domain}, alphabet: {{a: [v], b: [v]}}, registers: {{r: null, s: {initial}}}, {body}}}")
    })
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn inclusion_agrees_with_brute_force((model, specification) in select(&["equality", "int", "real"][..]).prop_flat_map(|domain| (file(domain, 2), file(domain, 5)))) {
        let problem = Problem::register(&Source::new("model.yaml", model), Some(&Source::new("specification.yaml", specification))).unwrap();
        let methods = [(Engine::Auto, Domain::Auto), (Engine::Impact, Domain::Smt), (Engine::Antichain, Domain::Auto)];
        let (verdict, encoding) = (agreed_verdict(&problem, &methods), converted(&problem));
        let letters = |_: &[Value]| ["a", "b"].iter().flat_map(|event| (0..3).map(move |value| json!({"event": event, "data": {"v": value}}))).collect();
        search_by_brute_force(&problem, verdict, 3, &letters, &|word, is_counterexample| {
            assert_eq!(has_word(replay(&encoding, &word.into()).verdict()), is_counterexample, "{word:?}");
        });
    }
}
