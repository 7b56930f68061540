//! A direct interpreter of networks. It replays counterexamples and evaluates constants, and shares no code with the
//! encoder, so that a mistake in either shows up as a disagreement.

mod data;
mod follow;
mod steps;
mod timelock;
mod track;
mod turning;
mod walk;
mod zone;

pub(super) use data::{Evaluator, Memory, Trouble};
pub(super) use follow::{Expected, Finish, Followed, Follower, Knowledge, check_initial_state};
pub(super) use timelock::{Lock, find_timelock};
pub(super) use track::{Delay, Tracker};
pub(super) use walk::{Point, TICKS, Truth, Walker};
