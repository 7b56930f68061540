//! UPPAAL's data language: the symbolic encoder against the interpreter, which evaluates constants.

use foada_import::Verdict;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::config;
use crate::support::query;

const OPERATORS: &[&str] =
    &["+", "-", "*", "/", "%", "<<", ">>", "<?", ">?", "&", "|", "^", "==", "!=", "<", ">=", "&&", "||", "**"];
/// Each ends a loop that counts `n` up, by a bound or by a fault.
const COUNTED_TESTS: &[&str] = &["n < b", "3 >= n && n > -2", "t[n] >= 0", "n <= 2 && t[n] == 0", "n++ < b && n < 2"];

fn expression() -> impl Strategy<Value = String> {
    let leaf = select(&["a", "b", "c", "t[0]", "0", "1", "2", "-3", "c++", "--b", "2147483647", "65536"][..])
        .prop_map(String::from);
    leaf.prop_recursive(3, 8, 3, |inner| {
        prop_oneof![
            6 => (inner.clone(), select(OPERATORS), inner.clone()).prop_map(|(left, operator, right)| format!("({left}){operator}({right})")),
            1 => [inner.clone(), inner.clone(), inner.clone()].prop_map(|[test, then, otherwise]| format!("(({test}) ? ({then}) : ({otherwise}))")),
            1 => inner.clone().prop_map(|index| format!("t[({index}) & 3]")),
            1 => inner.prop_map(|argument| format!("bump(c, {argument})")),
        ]
    })
}

fn statement() -> impl Strategy<Value = String> {
    let simple = (select(&["a =", "c +=", "t[a & 3] =", "t[b] ^=", "return"][..]), expression())
        .prop_map(|(start, value)| format!("{start} {value};"));
    simple.prop_recursive(2, 6, 3, |inner| {
        let block = vec(inner, 1..3).prop_map(|statements| format!("{{ {} }}", statements.join(" ")));
        prop_oneof![
            (expression(), block.clone(), block.clone())
                .prop_map(|(test, then, otherwise)| format!("if ({test}) {then} else {otherwise}")),
            (expression(), block.clone())
                .prop_map(|(test, body)| format!("{{ int n; while (n++ < 3 && ({test})) {body} }}")),
            (expression(), select(COUNTED_TESTS), block.clone()).prop_map(|(start, test, body)| format!(
                "{{ int n = ({start}) % 5; while ({test}) {{ {body} a += n * 6 / (n + 2); n++; }} a += n; }}"
            )),
            block.prop_map(|body| format!("for (i : int[1,2]) {body}")),
        ]
    })
}

/// Truth values, which the encoder keeps as formulas, compared and mixed with numbers.
fn condition() -> impl Strategy<Value = String> {
    const LEAVES: &[&str] =
        &["p", "q", "true", "false", "r.on", "s[p].on", "s[1].n", "a", "1", "flip(q)", "flip(s[q].on)"];
    select(LEAVES).prop_map(String::from).prop_recursive(2, 6, 3, |inner| {
        prop_oneof![
            4 => (inner.clone(), select(&["==", "!=", "&&", "||", "<", "+", "^"][..]), inner.clone()).prop_map(|(left, operator, right)| format!("({left}) {operator} ({right})")),
            1 => inner.clone().prop_map(|inner| format!("!({inner})")),
            1 => [inner.clone(), inner.clone(), inner].prop_map(|[test, then, otherwise]| format!("(({test}) ? ({then}) : ({otherwise}))")),
        ]
    })
}

fn statement_over_records() -> impl Strategy<Value = String> {
    const TARGETS: &[&str] = &["p", "q", "r.on", "s[q].on", "s[p].n", "(p ? r : s[0]).on", "a"];
    const WHOLE: &[&str] = &[
        "r = s[p];",
        "s[q] = r;",
        "swap(r, s[p]);",
        "swap(s[p], s[q]);",
        "p = r == s[q];",
        "if (!p) p = true;",
        "if (q) q = false;",
    ];
    let simple = prop_oneof![
        (select(TARGETS), condition()).prop_map(|(target, value)| format!("{target} = ({value});")),
        select(WHOLE).prop_map(String::from),
    ];
    simple.prop_recursive(2, 6, 3, |inner| {
        let block = vec(inner, 0..3).prop_map(|statements| format!("{{ {} }}", statements.join(" ")));
        (condition(), block.clone(), block)
            .prop_map(|(test, then, otherwise)| format!("if ({test}) {then} else {otherwise}"))
    })
}

/// `declarations` end with a function `f(a, b)`, which the encoder runs on variables and the interpreter on constants.
fn compare(declarations: &str, a: i32, b: i32) {
    let model = |constant: &str| {
        format!(
            "{declarations} {constant} int[-9,9] a, b; int32_t r;
            template P\n A -> B: _ | _ | a = {a}, b = {b}\n B -> C: _ | _ | r = f(a, b)"
        )
    };
    let with_constant =
        query(&model(&format!("const int K = f({a}, {b});")), "A[] (P.C imply r == K) && (P.B imply not deadlock)");
    if with_constant.verdict() != Verdict::Holds {
        // Then the constant could not be computed, and the run must meet the same fault.
        let direct = with_constant.error().unwrap_or_else(|| panic!("{}", with_constant.to_json())).message();
        let encoded = query(&model(""), "A[] true");
        let is_same = encoded.error().is_some_and(|fault| fault.message().starts_with(&direct));
        assert!(is_same && !direct.contains("on the edge"), "{direct} {}", encoded.to_json());
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_function_of_variables_has_the_value_that_it_has_of_constants(body in vec(statement(), 1..4), a in -4..5, b in -1..4) {
        let declarations = format!(
            "int bump(int &x, int by) {{ if (by > 1) return 0; x += by; return x; }}
             int f(int a, int[-5,5] b) {{ int c, t[4]; {} return a + 3 * b + 5 * c + t[0] - t[3]; }}",
            body.join(" ")
        );
        compare(&declarations, a, b);
    }

    #[test]
    fn so_has_one_over_booleans_records_and_references(body in vec(statement_over_records(), 2..6), a in 0..3, b in 0..4) {
        let declarations = format!(
            "typedef struct {{ bool on; int[0,2] n; }} pair_t;
             bool flip(bool &x) {{ x = !x; return x; }}
             void swap(pair_t &x, pair_t &y) {{ pair_t kept = x; x = y; y = kept; }}
             int f(int a, int b) {{
                 bool p = b > 1, q = b % 2; pair_t r = {{a == 1, 2}}, s[2]; {}
                 return (p == true) + 2 * (true == q) + 4 * r.on + 8 * s[0].on + 16 * s[1].on + 32 * a + 256 * s[0].n + 1024 * r.n;
             }}",
            body.join(" ")
        );
        compare(&declarations, a, b);
    }
}
