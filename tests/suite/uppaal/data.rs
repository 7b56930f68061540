//! Types, expressions and functions. Each case runs an update, and asks whether the result is the only one possible.

use foada_import::{Domain, Engine, OnFault, Settings, UppaalOptions, Verdict};

use crate::support::{check_with, expect, expect_error, query, query_problem, query_with, settings, timed_word};

/// `p`, `m`, `z` and `one` are variables that hold 7, -7, 0 and 1, so the encoder cannot fold them away.
fn model(declarations: &str, update: &str) -> String {
    format!(
        "int[-9,9] p, m, z, one; int r; {declarations}
         template P
         A -> B: _ | _ | p = 7, m = -7, z = 0, one = 1
         B -> C: _ | _ | {update}"
    )
}

#[track_caller]
fn yields(declarations: &str, update: &str, result: &str) {
    for formula in [format!("A[] P.C imply ({result})"), format!("E<> P.C && ({result})")] {
        let outcome = query(&model(declarations, update), &formula);
        assert_eq!(outcome.verdict(), Verdict::Holds, "{update}: {formula}: {}", outcome.to_json());
    }
}

#[test]
fn operators_have_their_values_and_precedences() {
    let cases = [
        ("m / 2", -3),
        ("m % 2", -1),
        ("p / -2", -3),
        ("m % (one - 5)", -3),
        ("p * m", -49),
        ("one + p * 2", 15),
        ("p - 2 - one", 4),
        ("-p ** 2", 49),
        ("2 ** p ** one", 128),
        ("one + one << 2", 8),
        ("m >> one", -4),
        ("p <? 2 + one", 3),
        ("m >? z <? p", 0),
        ("p <? 9 < 8", 1),
        ("p & 6 == 6", 1),
        ("m & 12", 8),
        ("m|p", -1),
        ("m ^ p & 3", -6),
        ("z && z || one", 1),
        ("one or z and z", 1),
        ("z imply z imply z", 0),
        ("one or z imply z", 0),
        ("p xor one", 0),
        ("(not p) == z", 1),
        ("!p + one", 1),
        ("p == true", 0),
        ("z ? 1 : one ? 2 : 3", 2),
        ("abs(m) + INT8_MAX", 134),
        ("010 + z", 10),
        ("z != 0 && p / z > 0", 0),
        ("sum (i : int[1,4]) i * one", 10),
        ("forall (i : int[0,6]) i < p", 1),
        ("exists (i : int[0,6]) i == p", 0),
    ];
    for (expression, value) in cases {
        yields("", &format!("r = ({expression})"), &format!("r == {value}"));
    }
}

#[test]
fn assignments_run_left_to_right_and_are_expressions() {
    yields("int a[2];", "r := p, r *= 2, r -= one, r %= 5, r <<= 2, r |= 1, r ^= 4, r &= 9, r /= 2", "r == 4");
    yields("int a[2];", "r = ++a[0] + a[1]--", "r == 1 && a[0] == 1 && a[1] == -1");
    yields("int a[2];", "a[z++] = a[1] = 5", "a[0] == 5 && a[1] == 5 && z == 1");
    yields("int a, b;", "(p > 0 ? a : b) = 3, (++a) += 2", "a == 6 && b == 0");
    yields("bool b;", "b = p, r = b + b", "r == 2");
    yields("meta int t;", "t = p, p = m, m = t", "p == -7 && m == 7");
}

#[test]
fn arrays_records_and_scalar_sets() {
    yields("int a[2][3] = {{1,2,3},{4,5,6}};", "r = a[one][one + 1], a[z] = a[one]", "r == 6 && a[0][1] == 5");
    yields("typedef int[5,7] T; const int a[T] = {1,2,3};", "r = a[p]", "r == 3");
    yields(
        "typedef struct { int a; bool b[2]; } R; R x = {3, {false, true}}, y[2];",
        "y[one] = x, x.a++",
        "y[1].a == 3 && y[1].b[1] && y[1] != x",
    );
    yields("struct { int a; int b; } x = {b: 1, a: 2};", "r = x.a", "r == 2");
    yields("typedef scalar[3] S; int a[S]; void f() { for (i : S) a[i] = 2; }", "f()", "forall (i : S) a[i] == 2");
}

#[test]
fn functions_have_every_statement() {
    yields("int f(int[0,9] n) { int s; while (n > 0) { s += n; n--; } return s; }", "r = f(p)", "r == 28 && p == 7");
    yields("int f(int n) { int s; do s++; while (s < n && s < 3); return s; }", "r = f(m) + 10 * f(p)", "r == 31");
    yields(
        "int f() { int i; for (i = 0; i < 9; i++) if (i * i > p) return i; else ; return -1; }",
        "r = f()",
        "r == 3",
    );
    yields(
        "void swap(int &a, int &b) { int t = a; a = b; b = t; } int a[2] = {1, 2};",
        "swap(a[z], a[one])",
        "a[0] == 2 && a[1] == 1",
    );
    yields("int a[2] = {1, 2}; int f(int b[2]) { b[0] = 9; return b[0] + b[1]; }", "r = f(a)", "r == 11 && a[0] == 1");
    yields(
        "typedef struct { int a; } R; R f(int a) { R x = {a}; return x; } int g(const R &x, R y) { return x.a - y.a; }",
        "r = g(f(p), f(2))",
        "r == 5",
    );
    yields(
        "int f(int a, int b) { return a - b; } const int N = f(5, 2); int a[N];",
        "r = f(f(p, one), f(one, z)), a[2] = N",
        "r == 5 && a[2] == 3",
    );
    yields("int f() { int s; for (i : int[0,2]) { int t; t++; s += t; } return s; }", "r = f()", "r == 3");
    yields("typedef int T[2]; T f(int a) { T x = {a, 0}; return x; }", "r = f(p)[f(one)[1]]", "r == 7");
    yields(
        "int f(int a) { return a; } int g(const int &a, const int &b) { return a - b; }",
        "r = g(f(p), f(one))",
        "r == 6",
    );
    yields("double d; void f() { d = sqrt(d) + r++; }", "f(), d = 0.5", "r == 1");
}

#[test]
fn zones_run_a_loop_that_is_past_its_unrolling() {
    let count = "int f(int n) { int i; while (i < n) i++; return i; }";
    yields(count, "r = p * 100, r = f(r)", "r == 700");
    let long = model(&format!("int big = 1; {count}"), "big *= 3000, r = f(big)");
    let problem = query_problem(&long, "E<> P.C && r == 3000");
    expect(&check_with(&problem, &Settings::default()), Verdict::Holds);
    expect(&check_with(&problem, &settings(Engine::Impact, Domain::Smt)), Verdict::Unknown);
}

#[test]
fn a_test_or_an_index_bounds_a_loop_over_a_plain_integer() {
    let skip = "const bool on[4] = {0, 0, 0, 1};";
    for test in ["i >= 0 && i < 3 && i != p", "!on[i]", "i < 9 && !on[i]"] {
        let declarations = format!("{skip} int f(int i) {{ while ({test}) i++; return i; }}");
        yields(&declarations, "r = one, r = f(r)", "r == 3");
        // Only an encoding without a cutoff can be converted for a query on deadlocks.
        assert!(query_problem(&model(&declarations, "r = f(r)"), "A[] not deadlock").to_foada().is_ok());
    }
}

#[test]
fn a_reachable_fault_is_an_error_with_its_run() {
    let faults = [
        ("", "p = p + 3", "the value 10 for `p` is outside the range from -9 to 9"),
        ("int a[3];", "a[p] = 1", "the index 7 is outside"),
        ("", "r = p % z", "division by zero"),
        ("", "r = one << m", "the shift count -7"),
        ("", "r = p ** 12 / 1000000", "32 bits"),
        ("clock x;", "x = m", "a clock cannot be set to -7"),
        ("void f(int[0,3] a) {}", "f(p)", "the value 7 is outside"),
        ("int[0,3] f() { return p; }", "r = f()", "the value 7 is outside"),
        ("int f() { if (z) return 1; }", "r = f()", "without returning"),
        ("void f() { assert(z); }", "f()", "assertion"),
    ];
    let mut discard = UppaalOptions::default();
    discard.on_fault = OnFault::Discard;
    for (declarations, update, cause) in faults {
        let outcome = query(&model(declarations, update), "E<> P.C");
        expect_error(&outcome, cause);
        expect_error(&outcome, "on the edge P: B → C");
        assert_eq!(timed_word(&outcome), "(tau)@0");
        expect(&query_with(&model(declarations, update), "A[] not P.C", &discard), Verdict::Holds);
    }
    let unreachable = "clock x; int[0,1] v;\n template P\n at A x <= 1\n A -> B: x > 1 | _ | v = 2";
    expect(&query(unreachable, "A[] P.A"), Verdict::Holds);
    expect_error(&query("int a[2], i = 2;\n template P\n A -> B: a[i] == 0 | _ | i = 0", "E<> P.B"), "the index 2");
    expect_error(&query("int a[2], i = 2;\n template P\n A -> A: _ | _ | i = 2", "E<> a[i] == 1"), "in the query");
}
