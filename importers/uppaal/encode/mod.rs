//! Encodes a network as an automaton over letters `(event, time)`. docs/timed-encoding.md explains the rules.

mod automaton;
mod delay;
mod execute;
mod frame;
mod meetings;
mod priorities;
mod steps;
mod troubles;
mod value;

pub(super) use automaton::{Encoding, Events, Layout};
