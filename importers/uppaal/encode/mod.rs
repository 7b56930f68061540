//! Encodes a network as an automaton over letters `(event, time)`. docs/timed-encoding.md explains the rules.

mod automaton;
mod execute;
mod frame;
mod steps;
mod value;

pub(super) use automaton::{Encoding, Events, Layout};
