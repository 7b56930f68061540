//! For tests: zones over two clocks with small constants, as plain lists of valuations.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Bound, Guard, Guarded, Matrix, Origin, Stored, Successor, Zone};

const SIZE: usize = 3;
/// Values count in sixths. Thirds meet every region of two clocks, and sixths leave room between two thirds.
pub(super) const UNIT: i64 = 6;
const LARGEST_CONSTANT: i64 = 2;
/// Past every bound that a few guards and a step can add up to.
const HORIZON: i64 = 12 * UNIT;

/// The value of each clock, clock 0 included.
pub(super) type Point = [i64; SIZE];

pub(super) fn config() -> Config {
    Config { cases: 200, failure_persistence: None, rng_seed: RngSeed::Fixed(1), ..Config::default() }
}

fn every(spacing: usize) -> impl Iterator<Item = Point> {
    let values = move || (0..=HORIZON).step_by(spacing);
    values().flat_map(move |x| values().map(move |y| [0, x, y]))
}

/// Some in each region.
pub(super) fn all_points() -> impl Iterator<Item = Point> {
    every(2)
}

/// Whether any valuation that it can come from, or be simulated by, has a stand-in within the horizon.
pub(super) fn is_small(point: &Point) -> bool {
    point.iter().all(|&value| value <= HORIZON / 2)
}

pub(super) fn points(zone: &Zone) -> Vec<Point> {
    all_points().filter(|point| contains(zone, point)).collect()
}

pub(super) fn fine_points(zone: &Zone) -> Vec<Point> {
    every(1).filter(|point| contains(zone, point)).collect()
}

pub(super) fn satisfies(point: &Point, Guard { clock, minus, bound }: Guard) -> bool {
    let gap = point[clock] - point[minus];
    bound == Bound::NONE || gap + i64::from(bound.is_strict()) <= bound.constant() * UNIT
}

fn pairs() -> impl Iterator<Item = (usize, usize)> {
    (0..SIZE).flat_map(|clock| (0..SIZE).map(move |minus| (clock, minus)))
}

pub(super) fn contains(zone: &Zone, point: &Point) -> bool {
    pairs().all(|(clock, minus)| satisfies(point, Guard { clock, minus, bound: zone.at(clock, minus) }))
}

pub(super) fn is_tight(zone: &Zone) -> bool {
    pairs().all(|(from, to)| (0..SIZE).all(|via| zone.at(from, to) <= zone.at(from, via).plus(zone.at(via, to))))
}

pub(super) fn moved(point: &Point, origins: &[Origin]) -> Point {
    std::array::from_fn(|clock| point[origins[clock].clock] + origins[clock].offset * UNIT)
}

pub(super) fn is_delay_of(later: &Point, earlier: &Point) -> bool {
    later[1] >= earlier[1] && later[1] - earlier[1] == later[2] - earlier[2]
}

pub(super) fn guard() -> impl Strategy<Value = Guard> {
    (0..SIZE, 1..SIZE, 0..=LARGEST_CONSTANT, any::<bool>()).prop_map(|(clock, turn, constant, strict)| {
        let constant = if clock == 0 { -constant } else { constant };
        Guard { clock, minus: (clock + turn) % SIZE, bound: Bound::new(constant, strict) }
    })
}

/// Leaves out the guards that would make it empty.
fn under(mut zone: Zone, guards: &mut Vec<Guard>) -> Zone {
    guards.retain(|&guard| {
        let is_allowed = zone.allows(guard);
        if is_allowed {
            zone = zone.clone().constrained(guard);
        }
        is_allowed
    });
    zone
}

pub(super) fn zone() -> impl Strategy<Value = Zone> {
    let anything = |clock, minus| if clock == 0 || clock == minus { Bound::ZERO } else { Bound::NONE };
    vec(guard(), 0..5).prop_map(move |mut guards| under(Zone::from_fn(SIZE, anything), &mut guards))
}

/// Like those of nodes, in which time has passed.
pub(super) fn delayed_zone() -> impl Strategy<Value = Zone> {
    zone().prop_map(|zone| {
        Zone::from_fn(SIZE, |clock, minus| if minus == 0 && clock != 0 { Bound::NONE } else { zone.at(clock, minus) })
    })
}

#[derive(Clone, Debug)]
pub(super) struct Step {
    pub(super) from: Zone,
    pub(super) guards: Vec<Guard>,
    pub(super) origins: Vec<Origin>,
}

pub(super) fn step() -> impl Strategy<Value = Step> {
    let origin = (0..SIZE, 0..2i64).prop_map(|(clock, offset)| Origin { clock, offset });
    (delayed_zone(), vec(guard(), 0..3), vec(origin, SIZE - 1)).prop_map(|(from, mut guards, mut origins)| {
        under(from.clone(), &mut guards);
        origins.insert(0, Origin::default());
        Step { from, guards, origins }
    })
}

impl Step {
    pub(super) fn with_view<T>(&self, work: impl FnOnce(Successor) -> T) -> T {
        let (mut bytes, mut guarded) = (Vec::new(), Guarded::default());
        self.from.pack(&mut bytes).unwrap();
        guarded.assign(Stored::new(&bytes), &self.guards);
        work(Successor { from: Stored::new(&bytes), guarded: &guarded, origins: &self.origins })
    }
}
