//! DEQ's XML. Encoder and interpreter share its reader, so the words are also run here, from the format's rules.

use foada_import::{Domain, Engine, Problem, Source};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};

use super::{agreed_verdict, config_with, search_by_brute_force, sizes};

/// By state.
const AVAILABLE: [&[usize]; 4] = [&[], &[1], &[1, 2], &[2]];

#[derive(Clone, Debug)]
struct Transition {
    from: usize,
    tag: &'static str,
    operation: &'static str,
    register: usize,
    to: usize,
}

impl Transition {
    fn is_well_formed(&self) -> bool {
        let (before, after) = (AVAILABLE[self.from], AVAILABLE[self.to]);
        let is_filled = |register: &usize| before.contains(register) || *register == self.register;
        after.iter().all(is_filled) && (self.operation.ends_with("Fresh") || before.contains(&self.register))
    }

    /// The registers after it. Those that are not available keep values that must not matter.
    fn fire(&self, mut registers: [i64; 3], value: i64, earlier: &[i64]) -> Option<[i64; 3]> {
        let is_possible = match self.operation {
            "LFresh" => AVAILABLE[self.from].iter().all(|&register| registers[register] != value),
            "GFresh" => !earlier.contains(&value),
            _ => registers[self.register] == value,
        };
        registers[self.register] = value;
        is_possible.then_some(registers)
    }
}

fn automaton() -> impl Strategy<Value = Vec<Transition>> {
    let operations = select(&["Read", "Stored", "LFresh", "LFresh", "GFresh", "GFresh"][..]);
    let transition = (0..4usize, select(&["a", "a", "b"][..]), operations, 1..3usize, 0..4usize)
        .prop_map(|(from, tag, operation, register, to)| Transition { from, tag, operation, register, to });
    vec(transition, 10..30).prop_map(|mut transitions| {
        transitions.retain(Transition::is_well_formed);
        // So that both files know both tags.
        transitions.extend(["a", "b"].map(|tag| Transition { from: 0, tag, operation: "GFresh", register: 1, to: 1 }));
        transitions
    })
}

fn source(transitions: &[Transition]) -> Source {
    let state = |(number, available): (usize, &&[usize])| {
        let registers: String = available.iter().map(|register| format!("<register>{register}</register>")).collect();
        format!("<state><id>q{number}</id><available-registers>{registers}</available-registers></state>")
    };
    let transition = |Transition { from, tag, operation, register, to }: &Transition| {
        let action = format!("<input>{tag}</input><op>{operation}</op><register>{register}</register>");
        format!("<transition><from>q{from}</from>{action}<to>q{to}</to></transition>\n")
    };
    let states: String = AVAILABLE.iter().enumerate().map(state).collect();
    let transitions: String = transitions.iter().map(transition).collect();
    let rest = format!("<initial-state>q0</initial-state><transitions>{transitions}</transitions>");
    Source::new("generated.xml", format!("<dra><states>{states}</states>{rest}</dra>"))
}

fn accepts(transitions: &[Transition], word: &[Value]) -> bool {
    let (mut runs, mut earlier) = (vec![(0, [-1; 3])], Vec::new());
    for letter in word {
        let value = letter["data"]["value"].as_i64().unwrap();
        let mut next = Vec::new();
        for (state, registers) in runs {
            let leaving = transitions.iter().filter(|own| own.from == state && letter["event"] == own.tag);
            next.extend(leaving.filter_map(|own| Some((own.to, own.fire(registers, value, &earlier)?))));
        }
        runs = next;
        earlier.push(value);
    }
    !runs.is_empty()
}

proptest! {
    #![proptest_config(config_with(24))]

    #[test]
    fn inclusion_agrees_with_the_rules_of_the_format([model, mut specification] in [automaton(), automaton()], shared in 0..30usize, sizes in sizes()) {
        sizes.apply();
        specification.extend(model.iter().take(shared).cloned());
        let problem = Problem::register(&source(&model), Some(&source(&specification))).unwrap();
        let verdict = agreed_verdict(&problem, &[(Engine::Auto, Domain::Auto)]);
        // Up to renaming, a letter has one of the earlier values or the next.
        let letters = |word: &[Value]| {
            let unused = word.iter().map(|letter| letter["data"]["value"].as_i64().unwrap() + 1).max().unwrap_or(0);
            (0..=unused).flat_map(|value| ["a", "b"].map(|tag| json!({"event": tag, "data": {"value": value}}))).collect()
        };
        search_by_brute_force(&problem, verdict, 4, &letters, &|word, is_counterexample| {
            assert_eq!(accepts(&model, word) && !accepts(&specification, word), is_counterexample, "{word:?}");
        });
    }
}
