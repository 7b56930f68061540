//! Runs three covering searches, and takes the answer of the first to finish.
//!
//! The main search is exact and breadth-first. Two helpers run beside it on a second thread. They meet after each turn,
//! and turns are counted in nodes, so nothing depends on timing.
//!
//! - Many properties depend on few of the model's clocks, while the orders among the others make up most of the zones.
//!   The *coarse* search ignores the guards on the model's clocks, and heeds the upper or the lower bounds on a clock
//!   only once they have been to blame for a spurious path.
//! - Where short paths lead to small zones and long ones to large, breadth-first piles up zones that are later subsumed.
//!   Once there are many zones for each cube, a *deep* search joins in, which is depth-first.

use fixedbitset::FixedBitSet;

use super::covering::Zones;
use super::matrix::Side;
use super::program::Timed;
use crate::check::search::{Budget, Outcome, Progress, Search};
use crate::limits::{Stop, alongside};

/// The leaves that a search visits in its first turn, and in its longest. Each turn is longer than the one before.
const FIRST_TURN: usize = 256;
const LONGEST_TURN: usize = 4096;
/// For so many turns the helpers get as much as the main search. After that, they get one in so many of its turns.
const EQUAL_TURNS: usize = 24;
const COARSE_SHARE: usize = 16;
const DEEP_SHARE: usize = 4;
/// The zones for each cube at which the deep search joins.
const CROWDED: usize = 4;

pub(crate) fn check(timed: &Timed, budget: Budget) -> Result<Outcome, Stop> {
    let exact = |limits| Zones::new(timed, FixedBitSet::new(), limits);
    let for_helpers = budget.limits.forked();
    let quiet = Budget { limits: &for_helpers, shows_progress: false, ..budget };
    let mut main = Search::new(exact(budget.limits), budget)?;
    let mut helpers = Vec::new();
    // Only a path without stopwatches can say which ignored guards are to blame.
    if !timed.has_stopwatches() {
        helpers.push(Helper::coarse(timed, quiet)?);
    }
    let (mut turn, mut deep_has_joined) = (0, false);
    loop {
        turn += 1;
        let length = LONGEST_TURN.min(turn * FIRST_TURN);
        if !deep_has_joined && main.domain.crowding() >= CROWDED {
            let deep = Search::new(exact(quiet.limits).depth_first(), quiet);
            helpers.extend(deep.map(|search| Helper::deep(timed, search, quiet)));
            deep_has_joined = true;
        }
        let has_help = helpers.iter().any(|helper| helper.is_due(turn));
        let help = has_help.then_some(|| help(&mut helpers, turn, length));
        let (own, helped) = alongside(|| main.advance(&mut (0..length)), help);
        match own? {
            Progress::Ongoing => {}
            Progress::Decided(outcome) => return Ok(outcome),
            Progress::Spurious(_) => unreachable!("the main search ignores no guard"),
        }
        if let Some((outcome, winner)) = helped.flatten() {
            winner.search.publish();
            return Ok(outcome);
        }
    }
}

/// Gives each helper that is due its turn. Returns the first outcome, with the helper that found it.
fn help<'a>(helpers: &mut Vec<Helper<'a>>, turn: usize, length: usize) -> Option<(Outcome, Helper<'a>)> {
    for mut helper in std::mem::take(helpers) {
        let progress = if helper.is_due(turn) { helper.advance(length) } else { Ok(None) };
        match progress {
            Ok(Some(outcome)) => return Some((outcome, helper)),
            Ok(None) => helpers.push(helper),
            // It drops out. If that was for a limit, the main search reports it.
            Err(_) => {}
        }
    }
    None
}

struct Helper<'a> {
    timed: &'a Timed<'a>,
    budget: Budget<'a>,
    search: Search<'a, Zones<'a>>,
    share: usize,
    /// The sides of the leader's arguments whose guards it ignores.
    untracked: FixedBitSet,
    /// With fewer of those, it would be little different from the main search.
    least_untracked: usize,
}

impl<'a> Helper<'a> {
    fn coarse(timed: &'a Timed, budget: Budget<'a>) -> Result<Self, Stop> {
        let arguments = timed.program.predicates.iter().flat_map(|predicate| &predicate.stamps);
        let untracked: FixedBitSet = arguments.flat_map(|&argument| Side::both(argument)).map(Side::bit).collect();
        let search = Search::new(Zones::new(timed, untracked.clone(), budget.limits), budget)?;
        let least_untracked = untracked.count_ones(..) * 2 / 5 + 1;
        Ok(Helper { timed, budget, search, share: COARSE_SHARE, untracked, least_untracked })
    }

    fn deep(timed: &'a Timed, search: Search<'a, Zones<'a>>, budget: Budget<'a>) -> Self {
        Helper { timed, budget, search, share: DEEP_SHARE, untracked: FixedBitSet::new(), least_untracked: 0 }
    }

    /// Small problems end within the first turn, and need no second thread.
    fn is_due(&self, turn: usize) -> bool {
        turn > 1 && (turn <= EQUAL_TURNS || turn.is_multiple_of(self.share))
    }

    /// Visits so many leaves, and starts again after each spurious path. None means that there is more to do.
    fn advance(&mut self, length: usize) -> Result<Option<Outcome>, Stop> {
        let mut turn = 0..length;
        while self.untracked.count_ones(..) >= self.least_untracked {
            match self.search.advance(&mut turn)? {
                Progress::Ongoing => return Ok(None),
                Progress::Decided(outcome) => return Ok(Some(outcome)),
                Progress::Spurious(culprits) => culprits.into_iter().for_each(|side| self.untracked.remove(side.bit())),
            }
            self.search = Search::new(Zones::new(self.timed, self.untracked.clone(), self.budget.limits), self.budget)?;
        }
        Err(Stop::Nodes)
    }
}
