//! The zone domain, for timed automata. Its search makes no solver calls.
//!
//! The main search is exact and breadth-first. Two helpers run beside it on a second thread, and whichever finishes first has the
//! answer. They meet after each turn, and turns are counted in nodes, so nothing depends on timing.
//!
//! - Many properties depend on few of the model's clocks, while the orders among the others make up most of the zones.
//!   The *coarse* search ignores the guards on the model's clocks, and heeds the upper or the lower bounds on a clock
//!   only once they have been to blame for a spurious path.
//! - Where short paths lead to small zones and long ones to large, breadth-first piles up zones that are later subsumed.
//!   Once there are many zones for each cube, a *depth-first* search joins in.

mod age;
mod branch;
mod compile;
mod cover;
mod cube;
mod dbm;
mod domain;
mod evaluate;
mod foresight;
mod label;
mod program;
mod residual;
mod schedule;
mod shape;
mod stopwatch;
mod successors;

use std::ops::Range;

use fixedbitset::FixedBitSet;

use self::age::Ages;
use self::dbm::Side;
pub(super) use self::domain::Timed;
use self::domain::Zones;
use super::search::{Budget, Outcome, Search};
use crate::automaton::Automaton;
use crate::limits::{Limits, Stop, alongside};

/// The leaves that a search visits in its first turn, and in its longest. Each turn is longer than the one before.
const FIRST_TURN: usize = 256;
const LONGEST_TURN: usize = 4096;
/// For so many turns the helpers get as much as the main search. After that, they get one in so many of its turns.
const EQUAL_TURNS: usize = 24;
const LATER_SHARE: usize = 16;
const DEEP_SHARE: usize = 4;
/// The zones for each cube at which the depth-first search joins.
const CROWDED: usize = 4;

impl<'a> Timed<'a> {
    pub(super) fn of(automaton: &'a Automaton, limits: &Limits) -> Result<Self, Stop> {
        let timekeepers = shape::timekeepers(automaton)?;
        let ages = Ages::of(automaton);
        let program = compile::compile(automaton, &ages, limits)?;
        Ok(Timed { automaton, timekeepers, ages, program })
    }

    pub(super) fn has_stopwatches(&self) -> bool {
        self.program.has_stopwatches
    }
}

pub(super) fn check(timed: &Timed, budget: Budget) -> Result<Outcome, Stop> {
    let exact = || Zones::new(timed, FixedBitSet::new(), budget.limits);
    let quiet = Budget { shows_progress: false, ..budget };
    // Only a path without stopwatches can say which ignored guards are to blame.
    let mut coarse = (!timed.has_stopwatches()).then(|| Coarse::new(timed, quiet)).transpose()?;
    let (mut main, mut deep) = (Search::new(exact(), budget)?, None);
    let (mut turn, mut deep_has_joined) = (0, false);
    loop {
        turn += 1;
        let length = LONGEST_TURN.min(turn * FIRST_TURN);
        if !deep_has_joined && main.domain.crowding() >= CROWDED {
            deep = Some(Search::new(exact().depth_first(), quiet)?);
            deep_has_joined = true;
        }
        // Small problems end within the first turn, and need no second thread.
        let has_turn = |share: usize| turn > 1 && (turn <= EQUAL_TURNS || turn % share == 0);
        let coarse_turn = coarse.as_mut().filter(|_| has_turn(LATER_SHARE));
        let deep_turn = deep.as_mut().filter(|_| has_turn(DEEP_SHARE));
        let helpers = (coarse_turn.is_some() || deep_turn.is_some()).then_some(|| {
            (
                coarse_turn.map(|search| search.advance(0..length)),
                deep_turn.map(|search| search.advance(&mut (0..length))),
            )
        });
        let (own, helped) = alongside(|| main.advance(&mut (0..length)), helpers);
        let (from_coarse, from_deep) = helped.unwrap_or_default();
        if let Some(outcome) = own? {
            return Ok(outcome);
        }
        // Its long paths may leave the range of the bounds where the main search's do not.
        if matches!(from_deep, Some(Err(_))) {
            deep = None;
        }
        match (from_coarse, from_deep, &coarse, &deep) {
            (Some(Ok(Some(outcome))), _, Some(Coarse { search, .. }), _)
            | (_, Some(Ok(Some(outcome))), _, Some(search)) => {
                search.publish();
                return Ok(outcome);
            }
            // If that was for a limit, the main search reports it.
            (Some(Err(_)), ..) => coarse = None,
            _ => {}
        }
    }
}

/// The search that ignores some guards.
struct Coarse<'a> {
    timed: &'a Timed<'a>,
    budget: Budget<'a>,
    untracked: FixedBitSet,
    /// With so few untracked sides left, the search would be little different from the exact one.
    too_few: usize,
    search: Search<'a, Zones<'a>>,
}

impl<'a> Coarse<'a> {
    fn new(timed: &'a Timed, budget: Budget<'a>) -> Result<Self, Stop> {
        let arguments = timed.program.rules.iter().flat_map(|rules| &rules.stamps);
        let untracked: FixedBitSet = arguments.flat_map(|&argument| Side::both(argument)).map(Side::bit).collect();
        let search = Search::new(Zones::new(timed, untracked.clone(), budget.limits), budget)?;
        Ok(Coarse { timed, budget, too_few: untracked.count_ones(..) * 2 / 5, untracked, search })
    }

    fn advance(&mut self, mut turn: Range<usize>) -> Result<Option<Outcome>, Stop> {
        while self.untracked.count_ones(..) > self.too_few {
            let outcome = self.search.advance(&mut turn)?;
            let Some(culprits) = self.search.domain.culprits.take() else { return Ok(outcome) };
            culprits.into_iter().for_each(|side| self.untracked.remove(side.bit()));
            self.search = Search::new(Zones::new(self.timed, self.untracked.clone(), self.budget.limits), self.budget)?;
        }
        Err(Stop::Nodes)
    }
}
