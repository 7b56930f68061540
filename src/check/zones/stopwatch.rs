//! Stopwatches in the zone domain.
//!
//! A stopped clock keeps the value that it had at the last letter. If another clock has run `since` then, that value is
//! the difference of the two, so a guard on it is exact. The valuations after the step need not form a zone, and are
//! widened to the smallest one. A proof of emptiness therefore stands, but a path counts only if the solver finds times.

use super::cube::Effect;
use super::dbm::{Bound, Guard, Origin};
use super::label::Label;
use crate::limits::{Limits, Stop};
use crate::logic::{Rational, Sort, Term};
use crate::solver::with_solver;

/// The value `clock − since + until`: a clock that has stood still between the moments at which the other two were zero.
#[derive(Clone, Copy)]
pub(super) struct Pause {
    pub(super) clock: usize,
    pub(super) since: usize,
    pub(super) until: usize,
}

impl Pause {
    /// Bounds this value less the other, if what doesn't cancel is a difference of clocks.
    pub(super) fn guard(self, other: Pause, bound: Bound) -> Option<Guard> {
        let (mut added, mut taken) = ([self.clock, self.until, other.since], [other.clock, other.until, self.since]);
        for clock in &mut added {
            if let Some(twin) = taken.iter_mut().find(|twin| *twin == clock) {
                (*clock, *twin) = (0, 0);
            }
        }
        let only = |mut clocks: [usize; 3]| {
            clocks.sort_unstable();
            (clocks[1] == 0).then_some(clocks[2])
        };
        Some(Guard { clock: only(added)?, minus: only(taken)?, bound })
    }
}

pub(super) fn beyond_zones() -> Stop {
    Stop::shape("the zones domain cannot compare a stopped clock with a running one")
}

/// What `Label::learn_across` does, for an edge with stopped clocks. Their values are those on entering the node, which
/// is when `since` is zero. A valuation can simulate such an entry only if it is one too.
pub(super) fn learn_across(label: &mut Label, child: &Label, effect: &Effect) -> Result<bool, Stop> {
    let Effect { guards, origins, since, .. } = effect;
    let is_mixed = |&Guard { clock, minus, .. }: &Guard| {
        since[clock] != since[minus] && origins[clock].clock != 0 && origins[minus].clock != 0
    };
    if child.diagonals().iter().any(is_mixed) {
        return Err(beyond_zones());
    }
    let entries = since.iter().map(|&clock| Guard { clock, minus: 0, bound: Bound::ZERO });
    let stronger = label.learn_from(child, |clock| origins[clock]);
    Ok(guards.iter().copied().chain(entries).fold(stronger, |stronger, guard| label.learn(guard) | stronger))
}

/// The time of each effect. The first one leads into the root, at time 0.
pub(super) fn schedule(effects: &[Effect], limits: &Limits) -> Result<Vec<Rational>, Stop> {
    let number = |value: i64| Term::number(value, Sort::Real);
    let times: Vec<Term> = effects.iter().map(|_| Term::fresh("time", Sort::Real)).collect();
    let mut constraints = vec![times[0].equals(&number(0))];
    constraints.extend(times.windows(2).map(|pair| pair[0].le(&pair[1])));
    // For each clock, the time at which it was zero.
    let mut stamps = vec![number(0)];
    for (effect, time) in effects.iter().zip(&times) {
        stamps[0] = time.clone();
        for &Guard { clock, minus, bound } in &effect.guards {
            let (gap, limit) = (stamps[minus].minus(&stamps[clock]), number(bound.constant()));
            constraints.push(if bound.is_strict() { gap.lt(&limit) } else { gap.le(&limit) });
        }
        let moved = |(at, &Origin { clock, offset }): (usize, &Origin)| {
            let pause = time.minus(&stamps[effect.since.get(at).copied().unwrap_or(0)]);
            stamps[clock].plus(&pause).minus(&number(offset))
        };
        stamps = effect.origins.iter().enumerate().map(moved).collect();
    }
    with_solver(limits, |mut solver| {
        let mut model = solver
            .model(&constraints)?
            .ok_or_else(|| Stop::shape("the zones domain is too coarse for these stopwatches"))?;
        times.iter().map(|time| model.number(time)).collect()
    })
}
