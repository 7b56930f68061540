//! Runs each method for equality alone, since the first would win every problem as small as these.
//!
//! A specification is its model with the registers renamed, and in half of the cases with one change.

use fastrand::Rng;

use super::*;
use crate::automaton::Witness;
use crate::check::{accepts, certificate};
use crate::generated::objections;
use crate::limits::Work;
use crate::{Problem, Source, sizes};

/// For each method on each problem.
const WORK: Work = Work::of(3_000_000);

const GUARDS: &[&str] =
    &["v == A", "v == B", "v == A || v == B || v == C", "v == A || v == B", "A == B", "v == 1", "C == null", "true"];
const FRESH_GUARDS: &[&str] =
    &["fresh(v)", "fresh(v) || v == A", "!fresh(v) && v != B", "v != A", "v != A && v != B", "true"];
const SETS: &[&str] =
    &["", "A: v", "B: v", "C: v", "A: B, B: A", "A: B, B: C, C: A", "A: v, B: A", "C: null", "B: A", "A: 1", "B: any"];
const RULES: &[&str] = &[
    "p(i)",
    "q(i) \\/ p(t)",
    "i != t /\\ q(i)",
    "if i = t then q(i) else p(i)",
    "i = t",
    "exists k. k != i /\\ p(k)",
    "forall k. k = t \\/ q(k)",
    "p(i) /\\ q(t)",
];

fn cases() -> u64 {
    std::env::var("PROPTEST_CASES").map_or(300, |cases| cases.parse().unwrap())
}

/// The same choices twice, or with one of them drawn afresh.
fn choices(random: &mut Rng) -> [Vec<usize>; 2] {
    let own: Vec<usize> = (0..48).map(|_| random.usize(..1 << 20)).collect();
    let mut theirs = own.clone();
    if random.bool() {
        theirs[random.usize(..30)] = random.usize(..1 << 20);
    }
    [own, theirs]
}

/// Each state has a transition for a guard on each event, and perhaps one for the negation or for any letter.
fn registers(choices: &[usize], names: [&str; 3], domain: &str, guards: &[&str]) -> Source {
    let mut choices = choices.iter();
    let mut pick = |among: usize| choices.next().unwrap() % among;
    let is_deterministic = pick(4) > 0;
    let sets = &SETS[..SETS.len() - usize::from(is_deterministic)];
    let mut text = format!("accepting: {}\ntransitions:\n", ["[0, 1]", "[1]"][pick(2)]);
    for (from, event) in [(0, "a"), (0, "b"), (1, "a"), (1, "b")] {
        let guard = guards[pick(guards.len())];
        let other = [format!("!({guard})"), format!("!({guard})"), "false".into(), "true".into()];
        for guard in [guard, &other[pick(if is_deterministic { 3 } else { 4 })]] {
            let (to, set) = (pick(2), sets[pick(sets.len())]);
            text += &format!("- {{from: {from}, to: {to}, event: {event}, guard: \"{guard}\", set: {{{set}}}}}\n");
        }
    }
    let text = text.replace('A', names[0]).replace('B', names[1]).replace('C', names[2]);
    let head = "alphabet: {a: [v], b: [v]}\nregisters: {x: null, y: null, z: null}\nstates: [0, 1]\ninitial: 0\n";
    Source::new("automaton.yaml", format!("domain: {domain}\n{head}{text}"))
}

fn predicates(choices: &[usize]) -> Source {
    let pick = |at: usize, among: &[&'static str]| among[choices[4 * at..][..4].iter().sum::<usize>() % among.len()];
    let start = pick(0, &["forall k. p(k)", "exists k. p(k)", "exists k. q(k) /\\ (forall l. p(l))"]);
    let mut text = format!("start: {start}.\nfinal: {}.\n", pick(1, &["p", "q", "p, q"]));
    for (at, (predicate, letter)) in (2..).zip([("p", "a"), ("p", "b"), ("q", "a"), ("q", "b")]) {
        text += &format!("{predicate}(i) --( {letter} : t )-> {}.\n", pick(at, RULES));
    }
    Source::new("automaton.pa", text)
}

fn is_accepted(automaton: &Automaton, witness: &Witness) -> bool {
    let step = |before, letter: &crate::automaton::Letter| automaton.step(&before, letter.event, &letter.data);
    accepts(automaton, &witness.word.iter().fold(automaton.initial.clone(), step), &Limits::default()).unwrap()
}

/// Whether the method finds a word, if it ends. Its word or its certificate is checked.
fn has_word(method: &'static Method, automaton: &Automaton, wants_invariant: bool) -> Option<bool> {
    let limits = &Limits::default().limited_to(WORK);
    let budget = Budget::unreduced(limits, wants_invariant);
    match (Prepared { automaton, sliced: Sliced::of(automaton), budget }).run(&[method], limits).ok()? {
        Outcome::Accepts(witness) => {
            assert!(is_accepted(automaton, &witness), "{witness:?}");
            Some(true)
        }
        Outcome::Empty(invariant) => {
            let small = invariant.filter(|invariant| invariant.cases.len() < 20);
            let script = small.map(|invariant| certificate::script(automaton, &invariant, &Limits::default()).unwrap());
            assert_eq!(script.map_or(Vec::new(), |script| objections(&script)), [""; 0]);
            Some(false)
        }
    }
}

/// Those that end must agree. Each must prove a tenth of the problems, or the test would show little.
fn compare(methods: Vec<&'static Method>, cases: u64, problem: impl Fn([Vec<usize>; 2]) -> Problem) {
    let mut proofs = vec![0; methods.len()];
    for seed in 0..cases {
        let mut random = Rng::with_seed(seed);
        let choices = choices(&mut random);
        let mut changes = Vec::new();
        for &(size, values) in Size::ALL {
            changes.extend(random.choice(values).filter(|_| random.bool()).map(|&value| (size, value)));
        }
        sizes::set(&changes);
        let text = problem(choices).to_foada().unwrap().to_string();
        let automaton = crate::automaton::read::foada(&text).unwrap().automaton;
        let answers: Vec<_> = methods.iter().map(|method| has_word(method, &automaton, seed % 16 == 0)).collect();
        assert!(!(answers.contains(&Some(true)) && answers.contains(&Some(false))), "seed {seed}: {answers:?}\n{text}");
        proofs.iter_mut().zip(answers).for_each(|(count, answer)| *count += u64::from(answer == Some(false)));
    }
    assert!(proofs.iter().all(|&count| count > cases / 10), "{proofs:?}");
}

#[test]
fn the_methods_agree_on_register_automata() {
    let is_for_equality = |method: &&Method| matches!(method.entry, Entry::Sliced(_)) || method.engine == "mirror";
    compare(METHODS.iter().filter(is_for_equality).collect(), cases(), |[own, theirs]| {
        let names = if own[47] % 2 == 0 { ["x", "y", "z"] } else { ["z", "x", "y"] };
        let model = registers(&own, ["x", "y", "z"], "equality", GUARDS);
        Problem::register(&model, Some(&registers(&theirs, names, "equality", GUARDS))).unwrap()
    });
}

/// With `domain: int` the encoding is that for arithmetic, but the files use none, and so the exact search takes them.
#[test]
fn proofs_for_named_values_agree_with_the_exact_search() {
    let exact = METHODS.iter().find(|method| method.domain == "equality");
    let named = METHODS.iter().find(|method| matches!(method.shares, [(Kind::Processes, _)]));
    compare(vec![exact.unwrap(), named.unwrap()], cases() / 6, |choices| {
        let [model, specification] = choices.map(|own| registers(&own, ["x", "y", "z"], "int", FRESH_GUARDS));
        Problem::register(&model, Some(&specification)).unwrap()
    });
}

#[test]
fn the_methods_agree_on_predicate_automata() {
    let exact = METHODS.iter().find(|method| method.domain == "equality");
    let others = METHODS.iter().filter(|method| method.domain != "smt" || method.engine == "mirror");
    let others =
        others.filter(|method| matches!(method.entry, Entry::Whole(_)) && method.share_on(Kind::Equality).is_some());
    compare(exact.into_iter().chain(others).collect(), cases(), |[own, theirs]| {
        Problem::predicate_automata(&predicates(&own), Some(&predicates(&theirs)), None).unwrap()
    });
}
