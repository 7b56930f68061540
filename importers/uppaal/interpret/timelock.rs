//! Finds a reachable state from which time cannot go on for ever.
//!
//! There is none exactly if every reachable state can let one more unit pass ("Symbolic Model Checking for Real-Time
//! Systems"). A forward search collects the reachable *places*: locations with the values of variables. A backward one
//! then finds the clock values at each from which the clock `TIME` can get to 1. A place that the forward search had no
//! work left for counts as harmless, so what is found is real in any case.

use std::collections::VecDeque;

use super::steps::{Machine, State, TIME, dimension};
use super::zone::Zone;
use crate::ids::OrderedMap;
use crate::importers::uppaal::model::ClockId;
use crate::importers::uppaal::side::Side;
use crate::limits::{Limits, Stop};

/// States that are reachable, and stop time.
pub(in crate::importers::uppaal) struct Lock {
    pub(in crate::importers::uppaal) locations: Vec<usize>,
    pub(in crate::importers::uppaal) variables: Vec<i64>,
    /// The first clock less the second is below the number, or may equal it. None is zero.
    pub(in crate::importers::uppaal) bounds: Vec<(Option<ClockId>, Option<ClockId>, i64, bool)>,
}

/// The reachable zones of each place, with any value for `TIME`.
type Places = OrderedMap<(Vec<usize>, Vec<i64>), Vec<Zone>>;

/// A step, as seen from its target.
struct Arrival {
    source: usize,
    guard: Zone,
    resets: Vec<(usize, i128)>,
}

fn key(state: &State) -> (Vec<usize>, Vec<i64>) {
    (state.locations.clone(), state.variables.clone())
}

/// Zones that differ from a known one only above every bound so far are put off, as in `Follower::wait`.
fn explore(machine: &mut Machine, start: State, places: &mut Places) -> Result<(), Stop> {
    let (mut pending, mut put_off, mut ceiling) = (VecDeque::from([start]), Vec::new(), machine.ceiling());
    while let Some(state) = pending.pop_front() {
        let later = machine.drift(&state)?;
        for zone in machine.under_invariants(&later)?.unwrap_or_default() {
            let (zone, known) = (zone.freed(TIME), places.entry(key(&state)).or_default());
            machine.limits.spend((3 + known.len() / 4) * zone.work() + 6 * state.work())?;
            if known.iter().any(|other| zone.is_within(other)) {
                continue;
            } else if ceiling.is_some_and(|ceiling| known.iter().any(|other| zone.is_within_up_to(other, ceiling))) {
                put_off.push(later.within(zone));
                continue;
            }
            known.retain(|other| !other.is_within(&zone));
            known.push(zone.clone());
            pending.extend(machine.steps(&later.within(zone))?.into_iter().map(|step| step.target.settled()));
            machine.blocked.clear();
        }
        if machine.trouble.take().is_some() && !machine.side.discards_faults {
            return machine
                .limits
                .proceed()
                .and(Err(Stop::Inexact("the model can reach a fault, which `A[] true` shows".into())));
        } else if pending.is_empty() && ceiling != machine.ceiling() {
            (pending, ceiling) = (std::mem::take(&mut put_off).into(), machine.ceiling());
        }
    }
    Ok(())
}

/// By place, the valuations from which `TIME` can get to 1.
fn escapes(
    machine: &mut Machine,
    places: &Places,
    anything: &State,
    is_complete: bool,
) -> Result<Vec<Vec<Zone>>, Stop> {
    let mut arrivals: Vec<Vec<Arrival>> = places.iter().map(|_| Vec::new()).collect();
    let (mut pending, mut stays) = (VecDeque::new(), Vec::new());
    for (source, (locations, variables)) in places.keys().cloned().enumerate() {
        let state = State { locations, variables, ..anything.clone() };
        let allowed = machine.under_invariants(&state)?.unwrap_or_default();
        for zone in &allowed {
            pending.extend(zone.restricted(0, TIME, (-1, true)).map(|late| (source, late)));
            for step in machine.steps(&state.within(zone.clone()))? {
                let arrival = Arrival { source, guard: step.target.zone.clone(), resets: step.target.pinned.clone() };
                match places.get_index_of(&key(&step.target)) {
                    Some(target) => arrivals[target].push(arrival),
                    None => pending.extend((!is_complete).then_some((source, arrival.guard))),
                }
            }
        }
        machine.blocked.clear();
        stays.push(machine.urgency(&state)?.is_none().then_some(allowed));
    }
    let mut escapes = vec![Vec::<Zone>::new(); places.len()];
    while let Some((place, zone)) = pending.pop_front() {
        let before_delay =
            |allowed: &Vec<Zone>| allowed.iter().filter_map(|own| zone.clone().earlier().meet(own)).collect();
        for zone in stays[place].as_ref().map_or(vec![zone.clone()], before_delay) {
            machine.limits.spend((3 + escapes[place].len() / 4 + 8 * arrivals[place].len()) * zone.work())?;
            if escapes[place].iter().any(|known| zone.is_within(known)) {
                continue;
            }
            for Arrival { source, guard, resets } in &arrivals[place] {
                let unset =
                    |zone: Zone, &(clock, value): &(usize, i128)| Some(zone.at_exactly(clock, value)?.freed(clock));
                let before = resets.iter().rev().try_fold(zone.clone(), unset).and_then(|zone| zone.meet(guard));
                pending.extend(before.map(|zone| (*source, zone)));
            }
            escapes[place].retain(|known| !known.is_within(&zone));
            escapes[place].push(zone);
        }
    }
    Ok(escapes)
}

/// With a limit on `work`, None says nothing.
pub(in crate::importers::uppaal) fn find_timelock(
    side: &Side,
    limits: &Limits,
    work: Option<usize>,
) -> Result<Option<Lock>, Stop> {
    if side.network.has_stopwatches() {
        return Err(Stop::Inexact("stopwatches: zones cannot tell whether time can go on".into()));
    }
    // Going backwards costs more for each place than going forwards.
    let [forwards, backwards] = [4, 1].map(|part| work.map_or(limits.clone(), |work| limits.rationed(work / part)));
    let (size, mut machine) = (dimension(ClockId::new(side.network.clocks.len())), Machine::new(side, 1, &forwards));
    let (start, mut places) = (machine.initial().within(Zone::origin(size)).settled(), Places::default());
    let anything = start.within((1..size).fold(Zone::origin(size), Zone::freed));
    let is_complete = match explore(&mut machine, start, &mut places) {
        Err(Stop::Nodes) => false,
        result => result.map(|()| true)?,
    };
    let mut machine = Machine::new(side, 1, &backwards);
    let escapes = escapes(&mut machine, &places, &anything, is_complete)?;
    backwards.proceed()?;
    for (((locations, variables), zones), escapes) in places.into_iter().zip(escapes) {
        for zone in zones.iter().filter_map(|zone| zone.at_exactly(TIME, 0)) {
            let Some(locked) = machine.outside(zone, escapes.iter())?.pop() else { continue };
            let clocks = || {
                [(0, None)]
                    .into_iter()
                    .chain((0..side.network.clocks.len()).map(ClockId::new).map(|id| (dimension(id), Some(id))))
            };
            let pairs = clocks().flat_map(|a| clocks().map(move |b| (a, b))).filter(|(a, b)| a.0 != b.0);
            let bounds = pairs.filter_map(|(a, b)| {
                locked.limit(a.0, b.0).map(|(limit, is_closed)| (a.1, b.1, limit as i64, is_closed))
            });
            return Ok(Some(Lock { locations, variables, bounds: bounds.collect() }));
        }
    }
    Ok(None)
}
