//! Feeds arbitrary bytes to the reader that the variable `READER` names. Whatever a reader accepts must convert to text
//! that reads back, and must be checked without an internal error.

#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use foada_import::{Diagnostic, Limits, Problem, Settings, Source, UppaalOptions};

static READER: LazyLock<String> = LazyLock::new(|| std::env::var("READER").expect("READER names a reader"));

fn import(bytes: &[u8]) -> Result<Problem, Diagnostic> {
    let (source, options) = (Source::new(&format!("input.{}", *READER), bytes), UppaalOptions::default());
    let sample = Source::new("fischer.xml", include_str!("../../../samples/uppaal/fischer.xml"));
    match READER.as_str() {
        "uppaal" | "xta" => Problem::uppaal(&source, Some(&source), &options),
        "q" => Problem::uppaal_queries(&sample, &[source], &options),
        "yaml" | "ralib" | "deq" | "tomte" => Problem::register(&source, Some(&source)),
        "pa" | "cfa" => Problem::predicate_automata(&source, None, None),
        "foada" | "ada" => Problem::foada(&source, None),
        other => panic!("there is no reader `{other}`"),
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let problem = match import(bytes) {
        Ok(problem) => problem,
        Err(error) => return drop(error.to_string()),
    };
    if let Ok(automaton) = problem.to_foada() {
        Problem::foada(&Source::new("converted.foada", automaton.to_string()), None).expect("converted text reads back");
    }
    let outcome = problem.check(&Settings::default(), &Limits::new(Some(Duration::from_millis(40)), None));
    assert!(!outcome.to_json().contains("internal error: the checker"), "{}", outcome.to_json());
    drop((outcome.to_string(), outcome.to_html()));
});
