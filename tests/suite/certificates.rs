//! Certificates of every engine and domain, checked by the `z3` command.

use crate::support::{run, z3};

fn certificate(arguments: &str) -> Option<String> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("proof.smt2");
    run(&format!("{arguments} --certificate {}", file.display()));
    std::fs::read_to_string(file).ok()
}

pub fn is_valid(script: &str) -> bool {
    let answers = z3(script);
    assert!(answers.iter().all(|answer| answer == "sat" || answer == "unsat"), "{answers:?}");
    answers.len() == script.matches("(check-sat)").count() && answers.iter().all(|answer| answer == "unsat")
}

/// One `sat` is enough. The solver may not finish the other checks of a wrong script.
fn is_refuted(script: &str) -> bool {
    let answers = z3(&format!("(set-option :rlimit 2000000)\n{script}"));
    assert!(answers.iter().all(|answer| !answer.contains("unknown constant")), "{answers:?}");
    answers.iter().any(|answer| answer == "sat")
}

#[test]
fn z3_accepts_the_certificate_of_each_sample_that_has_one() {
    let others = [
        "pa samples/duet/workers.cfa samples/duet/pile-shrinks.pa --threads 2 --engine iic",
        "pa samples/duet/workers.cfa samples/duet/pile-shrinks.pa --threads 2 --engine antichain",
        "register samples/register/relay.yaml samples/register/relay-order.yaml --engine antichain",
        "uppaal samples/uppaal/sender.xml samples/uppaal/spaced.xml --domain smt",
        "uppaal samples/uppaal/fischer.xml --query A[]!deadlock",
    ];
    for (arguments, verdict) in crate::samples::checks().chain(others.map(|arguments| (arguments.to_string(), "holds")))
    {
        assert_eq!(
            certificate(&arguments).map(|script| is_valid(&script)),
            matches!(verdict, "holds" | "empty").then_some(true),
            "{arguments}"
        );
    }
}

#[test]
fn z3_accepts_certificates_with_families_of_obligations() {
    let mut settings = foada_import::Settings::default();
    settings.certificate = true;
    for example in [crate::foada::MIRRORED, crate::foada::QUANTIFIED] {
        let problem = foada_import::Problem::foada(&foada_import::Source::new("example.foada", example), None).unwrap();
        assert!(is_valid(&crate::support::check_with(&problem, &settings).certificate().unwrap()));
    }
}

#[test]
fn a_doctored_invariant_fails() {
    let checks = [
        "uppaal samples/uppaal/sender.xml samples/uppaal/spaced.xml",
        "register samples/register/sessions.yaml samples/register/token-policy.yaml",
        "foada samples/foada/rising.foada samples/foada/above-count.foada",
    ];
    for arguments in checks {
        let script = certificate(arguments).unwrap();
        let start = script.find("(define-fun case0").unwrap();
        let body = start + script[start..].find(") Bool").unwrap();
        let end = body + ["\n(define-fun", "\n;"].iter().filter_map(|next| script[body..].find(next)).min().unwrap();
        for doctored in ["false", "true"] {
            assert!(is_refuted(&format!("{}) Bool {doctored}){}", &script[..body], &script[end..])), "{arguments}");
        }
    }
    // The invariant stays, and the sender rests one unit less.
    let script = certificate(checks[0]).unwrap();
    assert!(script.contains("(<= 3.0 (- ") && is_refuted(&script.replace("(<= 3.0 (- ", "(<= 2.0 (- ")));
}
