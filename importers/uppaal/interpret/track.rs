//! Takes given steps on zones, at given times or at any, while a formula stays true.
//!
//! Here the clock `TIME` restarts with each delay. So every point after a delay has one point that it came from, and a
//! formula has held throughout unless the point lies after one where it fails. One more clock times the rounds of a loop.

use super::follow::Expected;
use super::steps::{Machine, Split, State, TIME, dimension};
use super::zone::Zone;
use crate::ids::Set;
use crate::importers::Stretch;
use crate::importers::uppaal::model::{ClockId, Expr, Measured};
use crate::importers::uppaal::side::Side;
use crate::limits::{Limits, Stop};

/// Keeping only so many states can lose a run, and cannot invent one.
const MAX_STATES: usize = 256;
/// Above every bound, in any unit.
const AGES: i128 = 1 << 100;

#[derive(Clone, Copy)]
pub(in crate::importers::uppaal) enum Delay {
    Exactly(i128),
    Any,
}

pub(in crate::importers::uppaal) struct Tracker<'a> {
    machine: Machine<'a>,
    states: Vec<State>,
    /// The clocks that some step has set.
    were_set: Set<usize>,
}

impl<'a> Tracker<'a> {
    pub(in crate::importers::uppaal) fn new(side: &'a Side, scale: i128, limits: &'a Limits) -> Self {
        let mut tracker =
            Tracker { machine: Machine::new(side, scale, limits), states: Vec::new(), were_set: Set::default() };
        tracker.states.push(tracker.machine.initial().within(Zone::origin(tracker.lap() + 1)).settled());
        tracker
    }

    pub(in crate::importers::uppaal) fn fork(&self) -> Self {
        let Machine { side, scale, limits, .. } = self.machine;
        Tracker { machine: Machine::new(side, scale, limits), states: self.states.clone(), were_set: Set::default() }
    }

    /// The clock for rounds.
    fn lap(&self) -> usize {
        dimension(ClockId::new(self.machine.side.network.clocks.len()))
    }

    pub(in crate::importers::uppaal) fn is_lost(&self) -> bool {
        self.states.is_empty()
    }

    fn replace(&mut self, mut next: impl FnMut(&mut Self, &State) -> Result<Vec<State>, Stop>) -> Result<(), Stop> {
        let mut kept: Vec<State> = Vec::new();
        for state in std::mem::take(&mut self.states) {
            for new in next(self, &state)? {
                if kept.len() < MAX_STATES && !kept.iter().any(|old| new.is_like(old) && new.zone.is_within(&old.zone))
                {
                    kept.push(new);
                }
            }
        }
        self.states = kept;
        self.machine.blocked.clear();
        self.machine.limits.proceed()
    }

    fn split(&mut self, condition: &Expr, state: &State) -> Result<Split, Stop> {
        self.machine.split(condition, state, vec![state.zone.clone()], &|| "in the query".into())
    }

    /// After every delay, with stopped clocks still pinned.
    fn delays(&mut self, state: &State, hold: Option<&Expr>) -> Result<Vec<State>, Stop> {
        let mut start = state.clone();
        start.zone.set(TIME, 0);
        let (later, mut allowed) = (self.machine.drift(&start)?, Vec::new());
        for zone in self.machine.under_invariants(&later)?.unwrap_or_default() {
            let Split { holds, fails } = self.split(hold.unwrap_or(&Expr::Constant(1)), &later.within(zone))?;
            let spoilt: Vec<Zone> = fails.into_iter().map(Zone::delayed).collect();
            for zone in holds {
                allowed.extend(self.machine.outside(zone, spoilt.iter())?.into_iter().map(|zone| later.within(zone)));
            }
        }
        Ok(allowed)
    }

    pub(in crate::importers::uppaal) fn wait(&mut self, hold: Option<&Expr>, delay: Delay) -> Result<(), Stop> {
        let after = |later: State| match delay {
            Delay::Any => Some(later.settled()),
            Delay::Exactly(amount) => Some(later.within(later.zone.at_exactly(TIME, amount)?).settled()),
        };
        self.replace(|this, state| Ok(this.delays(state, hold)?.into_iter().filter_map(after).collect()))
    }

    pub(in crate::importers::uppaal) fn take(&mut self, expected: &Expected) -> Result<(), Stop> {
        self.replace(|this, state| {
            let steps = this.machine.steps(state)?.into_iter().filter(|step| expected.is_met_by(step));
            let targets: Vec<State> = steps.map(|step| step.target).collect();
            this.were_set.extend(targets.iter().flat_map(|target| &target.pinned).map(|(clock, _)| clock));
            Ok(targets.into_iter().map(State::settled).collect())
        })
    }

    pub(in crate::importers::uppaal) fn keep(&mut self, condition: &Expr) -> Result<(), Stop> {
        self.replace(|this, state| {
            Ok(this.split(condition, state)?.holds.into_iter().map(|zone| state.within(zone)).collect())
        })
    }

    /// The states must be points, here and for `is_stuck`.
    pub(in crate::importers::uppaal) fn can_idle(&mut self, hold: &Expr) -> Result<bool, Stop> {
        self.wait(Some(hold), Delay::Any)?;
        Ok(self.states.iter().any(|state| state.zone.limit(TIME, 0).is_none()))
    }

    pub(in crate::importers::uppaal) fn is_stuck(&mut self) -> Result<bool, Stop> {
        for state in self.states.clone() {
            let can_wait = self.delays(&state, None)?.iter().any(|later| later.zone.limit(TIME, 0) != Some((0, true)));
            if !can_wait && self.machine.steps(&state)?.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn go_round(&mut self, round: &[Expected], hold: &Expr, takes_time: bool) -> Result<(), Stop> {
        let lap = self.lap();
        self.states.iter_mut().for_each(|state| state.zone.set(lap, 0));
        for step in round {
            self.wait(Some(hold), Delay::Any)?;
            self.take(step)?;
        }
        self.replace(|_, state| {
            let zone = state.zone.restricted(0, lap, (-i128::from(takes_time), true));
            Ok(zone.map(|zone| state.within(zone.freed(lap).freed(TIME))).into_iter().collect())
        })
    }

    /// Whether the steps can be repeated for ever, if need be with some time in each round. They can once the states after
    /// a round include those after an earlier one.
    pub(in crate::importers::uppaal) fn can_repeat(
        mut self,
        round: &[Expected],
        hold: &Expr,
        takes_time: bool,
    ) -> Result<bool, Stop> {
        self.were_set.clear();
        for _ in 0..2 {
            self.go_round(round, hold, false)?;
        }
        // While time goes on, the clocks that the loop leaves alone pass every bound.
        for clock in
            (dimension(ClockId::new(0))..self.lap()).filter(|clock| takes_time && !self.were_set.contains(clock))
        {
            self.states.iter_mut().for_each(|state| state.zone.advance(clock, AGES));
        }
        let (mut earlier, mut rounds) = (self.states.clone(), 0usize);
        while !self.is_lost() {
            self.go_round(round, hold, takes_time)?;
            let ceiling = self.machine.largest.get();
            let recurs = |old: &State| {
                self.states.iter().any(|new| old.is_like(new) && old.zone.is_within_up_to(&new.zone, ceiling))
            };
            if earlier.iter().all(recurs) {
                return Ok(true);
            }
            rounds += 1;
            if rounds.is_power_of_two() {
                earlier.clone_from(&self.states);
            }
        }
        Ok(false)
    }

    pub(in crate::importers::uppaal) fn values(&self, measured: &Measured) -> Vec<Stretch> {
        let scale = self.machine.scale;
        let halves = |value: i128, inwards: i128| {
            let position = 2 * value.div_euclid(scale) + if value % scale == 0 { inwards } else { 1 };
            i64::try_from(position).unwrap_or(i64::MAX - 1)
        };
        let of = |state: &State| match measured {
            Measured::Integer(expr) => self.machine.evaluator(state).value(expr).ok().map(|value| value..=value),
            Measured::Clock(clock, _) => {
                let (low, has_low) = state.zone.limit(0, dimension(*clock))?;
                let high = state.zone.limit(dimension(*clock), 0);
                Some(
                    halves(-low, i128::from(!has_low))
                        ..=high.map_or(i64::MAX, |(high, has_high)| halves(high, -i128::from(!has_high))),
                )
            }
        };
        self.states.iter().filter_map(of).collect()
    }
}
