//! Does my model do only what my specification allows?
//!
//! This crate reads UPPAAL models, register automata and predicate automata, encodes them as first-order alternating
//! data automata, and decides language inclusion between them.
//!
//! ```
//! use std::time::Duration;
//!
//! use foada_import::{Limits, Problem, Settings, Source, UppaalOptions, Verdict};
//!
//! // Import.
//! let model = Source::read("samples/uppaal/sender-hasty.xml")?;
//! let specification = Source::read("samples/uppaal/spaced.xml")?;
//! let problem = Problem::uppaal(&model, Some(&specification), &UppaalOptions::default())?;
//!
//! // Check. Another thread could stop this with a clone of `limits`.
//! let limits = Limits::new(Some(Duration::from_secs(60)), None);
//! let outcome = problem.check(&Settings::default(), &limits);
//! assert_eq!(outcome.verdict(), Verdict::Violated);
//!
//! // Explain: as text here, or with `to_json` and `to_html`.
//! assert!(outcome.to_string().contains("cannot follow"));
//!
//! // Combine. No word is both a counterexample and not one.
//! let counterexamples = problem.to_foada()?;
//! let contradiction = counterexamples.clone().intersection(counterexamples.complement())?;
//! assert_eq!(contradiction.into_problem()?.check(&Settings::default(), &limits).verdict(), Verdict::Empty);
//! # Ok::<(), foada_import::Diagnostic>(())
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

// The tests that the library shares with the suite name it as a user does.
#[cfg(test)]
extern crate self as foada_import;

mod automaton;
mod check;
mod code;
#[cfg(test)]
#[path = "../tests/generated/mod.rs"]
mod generated;
mod ids;
#[path = "../importers/mod.rs"]
mod importers;
mod limits;
mod logic;
#[cfg(test)]
#[path = "../tests/suite/notation.rs"]
mod notation;
mod problem;
mod report;
mod schedule;
mod sizes;
mod solver;
mod story;
#[cfg(test)]
#[expect(dead_code, reason = "some of it serves only the suite")]
#[path = "../tests/suite/support.rs"]
mod support;
mod text;
mod walks;

pub use check::{Domain, Engine, Settings, Trace};
pub use importers::uppaal::{OnFault, UppaalOptions};
pub use limits::{Limits, Stats};
pub use problem::{Foada, Outcome, Place, Problem, Verdict};
pub use text::{Diagnostic, Source};

/// The version of the Z3 library in use.
pub fn z3_version() -> String {
    solver::version()
}
