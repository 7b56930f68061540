//! Globally fresh values, and the register automata of DEQ and Tomte.

use foada_import::{Outcome, Problem, Source, UppaalOptions, Verdict};
use serde_json::{Value, json};

use crate::support::{self, check, expect, expect_error, replay, warns};

/// The sample, with one piece of text replaced.
fn edited(name: &str, old: &str, new: &str) -> Source {
    let text = std::fs::read_to_string(format!("samples/register/{name}")).unwrap();
    assert!(text.contains(old), "{name} has no `{old}`");
    Source::new(name, text.replacen(old, new, 1))
}

fn alone(source: &Source) -> Outcome {
    check(Problem::register(source, None))
}

#[track_caller]
fn expect_refusals(name: &str, cases: &[(&str, &str, &str)]) {
    for (old, new, cause) in cases {
        let outcome = alone(&edited(name, old, new));
        expect_error(&outcome, cause);
        assert!(outcome.error().unwrap().position().is_some(), "{cause}");
    }
}

#[test]
fn only_a_parameter_can_be_fresh() {
    let cases = [
        ("id > last", "fresh(last)", "`fresh` takes one parameter"),
        ("id > last", "fresh(id + 1)", "`fresh` takes one parameter"),
        ("id > last", "fresh(di)", "did you mean `id`"),
        ("{last: id}", "{last: fresh(id)}", "expected a value"),
    ];
    expect_refusals("ids-counted.yaml", &cases);
    let named_so = "alphabet: {a: [fresh]}\ninitial: 0\naccepting: 1\ntransitions: [{from: 0, to: 1, event: a, guard: fresh(fresh) && fresh == 3}]";
    let outcome = alone(&Source::new("test.yaml", named_so));
    assert_eq!(support::json(&outcome)["counterexample"][0]["data"], json!({"fresh": 3}));
}

#[test]
fn a_hidden_letter_counts_only_for_the_model() {
    let file = |alphabet: &str, body: String| Source::new("test.yaml", format!("alphabet: {{{alphabet}}}\n{body}"));
    let once = |guard: &str| format!("{{from: 1, to: 2, event: show, guard: '{guard}'}}");
    let model = |guard: &str| {
        let transitions = format!("{{from: 0, to: 1, event: draw}}, {}", once(guard));
        file("draw: [v], show: [v]", format!("components: {{only: {{initial: 0, transitions: [{transitions}]}}}}"))
    };
    let specification = |guard: &str| file("show: [v]", format!("initial: 1\ntransitions: [{}]", once(guard)));
    let include = |own, theirs| check(Problem::register(&model(own), Some(&specification(theirs))));
    expect(&include("!fresh(v)", "fresh(v)"), Verdict::Holds);
    expect(&include("!fresh(v)", "!fresh(v)"), Verdict::Violated);
}

#[test]
fn deq_s_files_keep_its_rules_on_registers() {
    let cases = [
        ("<initial-state>start", "<initial-state>running", "no available registers"),
        ("<initial-state>start", "<initial-state>strat", "did you mean `start`"),
        ("<op>GFresh", "<op>Read", "register 1 is not available"),
        ("<op>GFresh", "<op>Fresh", "unknown operation `Fresh`"),
        ("GFresh</op><register>1", "GFresh</op><register>2", "nothing has filled it"),
        ("GFresh</op><register>1", "GFresh</op><register>0", "from 1 on"),
        ("<available-registers/>", "<available-registers>1</available-registers>", "expected a <register>"),
        ("<id>running", "<id>start", "declared twice"),
        ("<input>issue", "<input>", "<input> is empty"),
        ("</states>", "</states><final-state/>", "<final-state> is not supported"),
    ];
    expect_refusals("ids-deq.xml", &cases);
}

#[test]
fn tomte_s_dialect_refuses_what_it_cannot_mean() {
    let cases = [
        ("int challenge;", "clock challenge;", "other than plain `int`"),
        ("int challenge;", "int[0,5] challenge;", "other than plain `int`"),
        ("int challenge;", "int challenge[2];", "an array"),
        ("int challenge;", "int challenge, challenge;", "declared twice"),
        ("int challenge;", "const int challenge = 1;", "cannot be assigned"),
        ("OOpen() {}", "OOpen() { challenge = 0; }", "a body"),
        ("<name>shut</name>", "<urgent/>", "urgent or committed"),
        ("<name>shut</name>", "<label kind='invariant'>challenge == 0</label>", "an invariant"),
        ("kind=\"guard\">p == challenge + 1", "kind='select'>p : int[0,1]", "`select`"),
        ("challenge + 1", "challenge % 2", "not supported in Tomte's dialect"),
        ("challenge + 1", "challenge * p", "not supported in Tomte's dialect"),
        ("challenge + 1", "random()", "a guard cannot call"),
        ("challenge + 1", "chalenge", "did you mean `challenge`"),
        ("= random()", "= fresh()", "calling `fresh`"),
        (">IAnswer(p)", ">IAnswer(1)", "expected a name"),
        (">IAnswer(p)", ">IAnswer(p, q)", "has 1 parameters, but is given 2"),
        (">IAnswer(p)", ">IAnswr(p)", "did you mean `IAnswer`"),
        (">OOpen()<", "><", "without an event"),
        ("system Door;", "A = Door(); system A, Door;", "a second process"),
        ("system Door;", "system Gate;", "unknown process"),
    ];
    expect_refusals("door-tomte.xml", &cases);
    let growing = "challenge = 1000;".to_string() + &"challenge *= challenge;".repeat(50);
    expect_refusals("door-tomte.xml", &[("challenge = random();", &growing, "bits")]);
    let door = Source::read("samples/register/door-tomte.xml").unwrap();
    expect_error(&check(Problem::uppaal_queries(&door, &[], &UppaalOptions::default())), "Tomte");
}

#[test]
fn tomte_s_slips_draw_warnings() {
    let warned = |old, new, text| assert!(warns(&alone(&edited("door-tomte.xml", old, new)), text), "{text}");
    warned("OChallenge(int p)", "OChallenge()", "declared with 0 values, but emits 1");
    warned("<name>shut</name>", "<label kind='comments'>accepting</label>", "all locations accept");
    let stores = ("IKnock() {}", "IKnock(int p) {}");
    let text = std::fs::read_to_string("samples/register/door-tomte.xml").unwrap().replace(stores.0, stores.1);
    let hiding = Source::new("door.xml", text.replace(">IKnock()", ">IKnock(challenge)"));
    assert!(warns(&alone(&hiding), "does not store it in the variable `challenge`"));
    assert!(alone(&Source::new("door.xml", text)).warnings().is_empty());
}

#[test]
fn a_random_value_is_unlike_the_others_of_its_letter() {
    let text = std::fs::read_to_string("samples/register/door-tomte.xml").unwrap();
    let text = text.replace("OChallenge(int p)", "OChallenge(int p, int q)");
    for (second, [p, q], verdict) in [
        ("5", [6, 5], Verdict::Nonempty),
        ("5", [5, 5], Verdict::Empty),
        ("5", [0, 5], Verdict::Empty),
        ("challenge", [6, 6], Verdict::Nonempty),
        ("random()", [6, 7], Verdict::Nonempty),
        ("random()", [6, 6], Verdict::Empty),
    ] {
        let source = Source::new("door.xml", text.replace("(challenge)", &format!("(challenge, {second})")));
        let word: Value = json!([{"event": "IKnock"}, {"event": "OChallenge", "data": {"p": p, "q": q}}]);
        expect(&replay(&Problem::register(&source, None).unwrap(), &word), verdict);
    }
}

#[test]
fn relations_of_ralib_s_side_branch_are_refused_by_name() {
    let text = std::fs::read_to_string("samples/register/sessions.xml").unwrap();
    for relation in ["[next]", "[!next]", "[in_win]", "[!in_win]"] {
        expect_error(&alone(&Source::new("sessions.xml", text.replacen("==", relation, 1))), relation);
    }
}
