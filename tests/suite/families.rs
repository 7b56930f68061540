//! Automata of any size, for the tests and the benchmark.

/// The texts for 1 to `count`, one after the other.
pub fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (1..=count).map(|number| text(number) + "\n").collect()
}

/// A queue of up to `n` values.
pub fn queue(n: usize) -> String {
    let shift = (1..n).map(|i| format!("r{i}: r{}", i + 1)).collect::<Vec<_>>().join(", ");
    let level = |i| {
        format!(
            "- {{from: {0}, to: {i}, event: put, set: {{r{i}: v}}}}\n- {{from: {i}, to: {0}, event: get, guard: v == r1, set: {{{shift}, r{n}: 0}}}}",
            i - 1
        )
    };
    format!(
        "alphabet: {{put: [v], get: [v]}}\nregisters:\n{}initial: 0\ntransitions:\n{}",
        each(n, |i| format!("  r{i}: 0")),
        each(n, level)
    )
}

/// Stores `n` values, and then says whether it has a value. If it `turns`, two events change their order.
pub fn rotor(n: usize, turns: bool) -> String {
    let listed =
        |count: usize, joint: &str, item: &dyn Fn(usize) -> String| Vec::from_iter((1..=count).map(item)).join(joint);
    let put = |i: usize| {
        let is_new = listed(i - 1, "", &|j| format!(" && v != r{j}"));
        format!("- {{from: {}, to: {i}, event: put, guard: true{is_new}, set: {{r{i}: v}}}}", i - 1)
    };
    let sets = ["r1: r2, r2: r1".to_string(), listed(n, ", ", &|i| format!("r{i}: r{}", i % n + 1))];
    let [swap, turn] = sets.map(|set| if turns { set } else { String::new() });
    format!(
        "alphabet: {{put: [v], has: [v], swap: [], turn: []}}\nregisters:\n{}initial: 0\ntransitions:\n{}\
        - {{from: {n}, to: {n}, event: swap, set: {{{swap}}}}}\n- {{from: {n}, to: {n}, event: turn, set: {{{turn}}}}}\n\
        - {{from: {n}, to: {n}, event: has, guard: {}}}",
        each(n, |i| format!("  r{i}: null")),
        each(n, put),
        listed(n, " || ", &|i| format!("v == r{i}"))
    )
}

/// "The n-th letter from the end is `a`", which tracks up to 2ⁿ sets of positions.
pub fn nth_from_last(n: usize) -> String {
    let rules = each(n - 1, |i| ["a", "b"].map(|event| format!("(trans (q{i} ()) ({event} ()) q{})", i + 1)).concat());
    let head = format!("(pred (q0 {})) (event (a b)) (initial q0) (final (q{n}))", each(n, |i| format!("q{i}")));
    format!("{head}\n(trans (q0 ()) (a ()) (or q0 q1)) (trans (q0 ()) (b ()) q0)\n{rules}")
}
