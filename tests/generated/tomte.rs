//! Tomte's dialect. Encoder and interpreter share its reader, so the words are also run here, from the format's rules.

use std::collections::BTreeSet;

use foada_import::{Domain, Engine, Problem, Source};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};

use super::{agreed_verdict, config_with, search_by_brute_force, sizes};

const CONSTANT: i64 = 2;
/// In words this short, no other value of `random()` makes a difference.
const DRAWS: std::ops::Range<i64> = -12..13;

/// The variables `a` and `b`, and the name `p`, which is a variable too unless an input binds it.
type Values = [i64; 3];
const A: usize = 0;
const B: usize = 1;
const P: usize = 2;

/// A text with what it does. A statement also gets a value for `random()`.
type Guard = (&'static str, fn(Values) -> bool);
type Statement = (&'static str, usize, fn(Values, i64) -> i64);
type Output = (&'static str, fn(Values) -> i64);

const GUARDS: &[Guard] = &[
    ("", |_| true),
    ("true", |_| true),
    ("p == a", |v| v[P] == v[A]),
    ("p != a + 1 and b <= p", |v| v[P] != v[A] + 1 && v[B] <= v[P]),
    ("!(p > K) || a >= b", |v| v[P] <= CONSTANT || v[A] >= v[B]),
    ("a imply p < 2 * b", |v| v[A] == 0 || v[P] < 2 * v[B]),
];
const STATEMENTS: &[Statement] = &[
    ("a = p", A, |v, _| v[P]),
    ("b := a", B, |v, _| v[A]),
    ("a++", A, |v, _| v[A] + 1),
    ("b -= a", B, |v, _| v[B] - v[A]),
    ("p = -b + K", P, |v, _| CONSTANT - v[B]),
];
const RANDOM: &[Statement] = &[("p = random()", P, |_, draw| draw), ("a = random()", A, |_, draw| draw)];
const OUTPUTS: &[Output] = &[("p", |v| v[P]), ("a", |v| v[A]), ("b + 1", |v| v[B] + 1), ("1", |_| 1)];

#[derive(Clone, Debug)]
struct Transition {
    from: usize,
    to: usize,
    /// None for an input, which binds `p`.
    output: Option<Output>,
    guard: Guard,
    statements: Vec<Statement>,
    separator: &'static str,
}

fn transition() -> impl Strategy<Value = Transition> {
    let statements = (vec(select(STATEMENTS), 0..3), prop::option::weighted(0.3, (select(RANDOM), 0..3usize)));
    let statements = statements.prop_map(|(mut statements, random)| {
        random.into_iter().for_each(|(statement, at)| statements.insert(at.min(statements.len()), statement));
        statements
    });
    (0..2usize, 0..2usize, prop::option::of(select(OUTPUTS)), select(GUARDS), statements, select(&[";", ","][..]))
        .prop_map(|(from, to, output, guard, statements, separator)| Transition {
            from,
            to,
            output,
            guard,
            statements,
            separator,
        })
}

impl Transition {
    fn xml(&self) -> String {
        let label = |kind: &str, text: &str| format!("<label kind='{kind}'><![CDATA[{text}]]></label>");
        let call = self.output.map_or("IPut(p)".into(), |(text, _)| format!("OGet({text})"));
        let statements = self.statements.iter().map(|(text, ..)| *text).collect::<Vec<_>>().join(self.separator);
        let labels = [label("guard", self.guard.0), label("synchronisation", &call), label("assignment", &statements)];
        format!(
            "<transition><source ref='l{}'/><target ref='l{}'/>{}</transition>\n",
            self.from,
            self.to,
            labels.concat()
        )
    }

    fn run(&self, start: Values, draw: i64) -> Values {
        let mut values = start;
        self.statements.iter().for_each(|&(_, target, value)| values[target] = value(values, draw));
        values
    }

    /// The variables after it, if it can carry the value and draw the other.
    fn fire(&self, before: Values, value: i64, draw: i64) -> Option<Values> {
        let start = if self.output.is_none() { [before[A], before[B], value] } else { before };
        let mut after = self.run(start, draw);
        let is_computed_from_draw =
            self.output.is_some_and(|(_, output)| output(after) != output(self.run(start, draw + 1)));
        let is_fresh =
            !before.contains(&draw) && ![CONSTANT, 3].contains(&draw) && (is_computed_from_draw || draw != value);
        let draws = self.statements.iter().any(|(text, ..)| text.contains("random"));
        let is_carried = self.output.is_none_or(|(_, output)| output(after) == value);
        if self.output.is_none() {
            after[P] = before[P];
        }
        ((self.guard.1)(start) && is_carried && (is_fresh || !draws)).then_some(after)
    }
}

fn source(transitions: &[Transition]) -> Source {
    let transitions: String = transitions.iter().map(Transition::xml).collect();
    let text = format!(
        "<nta><declaration>const int K = {CONSTANT}; constants = 3; int a, p; void IPut(int v) {{}} void OGet(int v) {{}}</declaration>
        <template><name>T</name><declaration>int b = K - 1;</declaration>
        <location id='l0'/><location id='l1'/><init ref='l0'/>{transitions}</template><system>system T;</system></nta>"
    );
    Source::new("generated.xml", text)
}

fn accepts(transitions: &[Transition], word: &[Value]) -> bool {
    let mut runs = BTreeSet::from([(0, [0, 1, 0])]);
    for letter in word {
        let (is_output, value) = (letter["event"] == "OGet", letter["data"]["v"].as_i64().unwrap());
        for (state, values) in std::mem::take(&mut runs) {
            for own in transitions.iter().filter(|own| own.from == state && own.output.is_some() == is_output) {
                runs.extend(DRAWS.filter_map(|draw| Some((own.to, own.fire(values, value, draw)?))));
            }
        }
    }
    !runs.is_empty()
}

proptest! {
    #![proptest_config(config_with(24))]

    #[test]
    fn inclusion_agrees_with_the_rules_of_the_format([model, specification] in [vec(transition(), 3..7), vec(transition(), 4..9)], sizes in sizes()) {
        sizes.apply();
        let problem = Problem::register(&source(&model), Some(&source(&specification))).unwrap();
        let verdict = agreed_verdict(&problem, &[(Engine::Auto, Domain::Auto)]);
        let letters = |_: &[Value]| {
            [0, 1, 3, 4].iter().flat_map(|v| ["IPut", "OGet"].map(|event| json!({"event": event, "data": {"v": v}}))).collect()
        };
        search_by_brute_force(&problem, verdict, 3, &letters, &|word, is_counterexample| {
            assert_eq!(accepts(&model, word) && !accepts(&specification, word), is_counterexample, "{word:?}");
        });
    }
}
