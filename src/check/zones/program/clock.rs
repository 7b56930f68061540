//! What a time stamp stands for while a rule is run.

use crate::check::zones::matrix::{Bound, Guard};
use crate::limits::Stop;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Clock {
    /// A clock of the node's zone.
    Running(u32),
    /// The time since a quantified moment, by the number of its variable. Unlike a clock, it may be negative.
    Moment(u32),
    /// A clock that has stood still, by its number in `Residual::pauses`.
    Stopped(u32),
    /// An atom's stamp that nothing reads before it is set again. Its node has no clock for it.
    Dead,
}

impl Clock {
    /// The time since the letter that is being read.
    pub(crate) const ZERO: Clock = Clock::Running(0);
}

impl Default for Clock {
    fn default() -> Self {
        Clock::ZERO
    }
}

/// The value `clock − since + until`: a clock that has stood still between the moments at which the other two were zero.
#[derive(Clone, Copy)]
pub(crate) struct Pause {
    pub(crate) clock: Clock,
    pub(crate) since: Clock,
    pub(crate) until: Clock,
}

impl Pause {
    /// Bounds this value less the other, if what doesn't cancel is a difference of clocks.
    pub(super) fn guard(self, other: Pause, bound: Bound) -> Option<Guard<Clock>> {
        let (mut added, mut taken) = ([self.clock, self.until, other.since], [other.clock, other.until, self.since]);
        for clock in &mut added {
            if let Some(twin) = taken.iter_mut().find(|twin| *twin == clock) {
                (*clock, *twin) = (Clock::ZERO, Clock::ZERO);
            }
        }
        let only = |mut clocks: [Clock; 3]| {
            clocks.sort_unstable();
            (clocks[1] == Clock::ZERO).then_some(clocks[2])
        };
        Some(Guard { clock: only(added)?, minus: only(taken)?, bound })
    }
}

pub(crate) fn beyond_zones() -> Stop {
    Stop::shape("the zones domain cannot compare a stopped clock with a running one")
}
