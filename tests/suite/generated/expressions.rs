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
    let leaf = select(&["a", "b", "c", "t[0]", "0", "1", "2", "-3", "c++", "--b"][..]).prop_map(String::from);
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

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_function_of_variables_has_the_value_that_it_has_of_constants(body in vec(statement(), 1..4), a in -4..5, b in -1..4) {
        let function = format!(
            "int bump(int &x, int by) {{ if (by > 1) return 0; x += by; return x; }}
             int f(int a, int[-5,5] b) {{ int c, t[4]; {} return a + 3 * b + 5 * c + t[0] - t[3]; }}",
            body.join(" ")
        );
        let model = |constant: &str| format!("{function} {constant} int[-9,9] a, b; int r;\n template P\n A -> B: _ | _ | a = {a}, b = {b}\n B -> C: _ | _ | r = f(a, b)");
        let with_constant = query(&model(&format!("const int K = f({a}, {b});")), "A[] (P.C imply r == K) && (P.B imply not deadlock)");
        if with_constant.verdict() != Verdict::Holds {
            // Then the constant could not be computed, and the run must meet the same fault.
            let (direct, encoded) = (with_constant.error().unwrap().message(), query(&model(""), "A[] true"));
            prop_assert!(!direct.contains("on the edge") && encoded.error().is_some_and(|fault| fault.message().starts_with(&direct)), "{direct} {}", encoded.to_json());
        }
    }
}
