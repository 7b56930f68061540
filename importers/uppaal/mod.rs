//! UPPAAL's XML and text formats: networks of timed automata.
//!
//! `read` makes a `model` of a file. `ask` poses a question about it, as automata that `encode` makes. `tell` replays the
//! checker's words on the model, with `interpret`. For two files, `matching` pairs their parts, and `edits` lists what
//! differs and blames it for a run.

mod ask;
#[cfg(test)]
pub(crate) mod differential;
mod edits;
mod encode;
mod interpret;
mod matching;
mod model;
mod read;
mod tell;

pub(crate) use self::ask::{converse, diff, each_query, inclusion, inclusion_for_any, queries, queries_for_any};
pub(crate) use self::interpret::OVERFLOW;
pub(super) use self::read::tomte;
pub(crate) use self::read::xpath;

/// What to do about a step that puts a value out of range, uses a bad index or divides by zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum OnFault {
    /// Report the fault with a run that reaches it
    #[default]
    Error,
    /// Drop the step, as older UPPAAL did
    Discard,
}

/// How to read UPPAAL files.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UppaalOptions {
    /// Channels, variables and processes to observe besides the channels that the specification declares.
    pub observe: Vec<String>,
    /// Those to hide.
    pub hide: Vec<String>,
    /// Channels, variables, processes and locations of the first file, each with its name in the second.
    pub rename: Vec<(String, String)>,
    /// Hidden channels without a partner whose edges should fire alone, or `all`.
    pub open: Vec<String>,
    /// Observed channels without a partner whose edges should be blocked in a network, or `all`.
    pub closed: Vec<String>,
    /// Accepting locations, as `Process.location` or `Template.location`.
    pub accept: Vec<String>,
    /// Values for global constants, in both files.
    pub set: Vec<(String, i64)>,
    /// Global integer constants without a value. The answer is then for all of their values, or a run for some.
    pub any: Vec<String>,
    /// Expressions that those values must satisfy.
    pub assume: Vec<String>,
    /// Whether the time that passes after the last event is checked too.
    pub observe_delay: bool,
    /// What to do about faults.
    pub on_fault: OnFault,
    /// Whether liveness queries count only the runs in which time goes on for ever.
    pub non_zeno: bool,
    /// Whether to ask, as a further query, that time can go on for ever from every reachable state.
    pub timelocks: bool,
}
