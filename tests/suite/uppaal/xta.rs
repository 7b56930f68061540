//! UPPAAL's text format.

use foada_import::{Outcome, Problem, Source, UppaalOptions, Verdict};

use crate::support::{check, expect, expect_error};

const MODEL: &str = "const int N = 2; chan go[N];
process Sender(const int id) {
    clock x; int twice(int v) { return 2 * v; }
    state A { x <= 3 }, B, C { ; 2 }, D;
    branchpoint Fork;
    commit B;
    urgent D;
    init A;
    trans A -> B { guard x >= twice(1); sync go[id]!; assign x = 0; },
          -u-> D { guard x > 3; },
          B -> Fork { }, Fork -> C { probability 1; };
}
int[0,N] heard;
process Receiver { state Idle; init Idle; trans Idle -> Idle { select i : int[0,N-1]; sync go[i]?; assign heard++; }; }
First = Sender(0); Second = Sender(1);
system First, Second, Receiver;";

fn query(model: &str, formula: &str) -> Outcome {
    check(Problem::uppaal_queries(
        &Source::new("model.xta", model),
        &[Source::new("query", formula)],
        &UppaalOptions::default(),
    ))
}

#[test]
fn every_part_of_a_process_is_read() {
    expect(&query(MODEL, "A<> First.C && Second.C && heard == 2"), Verdict::Holds);
    expect(&query(MODEL, "E<> First.D || First.B && First.x > 0"), Verdict::Violated);
}

#[test]
fn an_error_has_its_line() {
    for (right, wrong, cause, line) in [
        ("commit B", "commit E", "no location `E`", 6),
        ("assign x = 0", "assign y = 0", "unknown name `y`", 9),
        ("init A;", "", "expected `init`", 9),
        ("sync go[id]!; assign x = 0;", "assign x = 0; sync go[id]!;", "expected `}`", 9),
        ("int[0,N] heard", "int[0,M] heard", "unknown name `M`", 13),
    ] {
        let outcome = query(&MODEL.replace(right, wrong), "A[] true");
        expect_error(&outcome, cause);
        assert_eq!(outcome.error().unwrap().position().unwrap().0, line, "{cause}");
    }
}
