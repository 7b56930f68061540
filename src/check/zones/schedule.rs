//! Finds exact times for a feasible path: each step as early as it can be.

use super::cube::Effect;
use super::dbm::{Bound, Origin};
use crate::limits::{Limits, Stop};
use crate::logic::Rational;

/// The time of step `late` minus that of step `early` is within `bound`.
struct Gap {
    late: usize,
    early: usize,
    bound: Bound,
}

/// The time of each effect. The first one leads into the root, at time 0.
pub(super) fn schedule(effects: &[Effect], limits: &Limits) -> Result<Vec<Rational>, Stop> {
    let gaps = gaps(effects);
    // Whole units, and a number of infinitesimals for the strict bounds.
    let mut times = vec![(0i64, 0i64); effects.len()];
    let mut moved = true;
    while std::mem::take(&mut moved) {
        limits.proceed()?;
        for gap in gaps.iter().chain(gaps.iter().rev()) {
            let (units, infinitesimals) = times[gap.late];
            let earliest = (units - gap.bound.constant(), infinitesimals + i64::from(gap.bound.is_strict()));
            if times[gap.early] < earliest {
                (times[gap.early], moved) = (earliest, true);
            }
        }
        assert_eq!(times[0], (0, 0), "zones are exact, so each path of the tree is feasible");
    }
    // The coarsest fraction that can stand in for the infinitesimal.
    let needed = gaps.iter().filter_map(|gap| {
        let room = gap.bound.constant() - (times[gap.late].0 - times[gap.early].0);
        let excess = times[gap.late].1 - times[gap.early].1;
        (excess > 0).then(|| (excess - i64::from(!gap.bound.is_strict())) / room + 1)
    });
    let parts = Rational::from(needed.max().unwrap_or(1));
    Ok(times
        .into_iter()
        .map(|(units, infinitesimals)| Rational::from(units) + Rational::from(infinitesimals) / &parts)
        .collect())
}

fn gaps(effects: &[Effect]) -> Vec<Gap> {
    let mut gaps = Vec::new();
    // For each clock, the step at which it was set, and the value that it got.
    let mut started = vec![(0, 0)];
    for (step, effect) in effects.iter().enumerate() {
        started[0] = (step, 0);
        gaps.push(Gap { late: step.saturating_sub(1), early: step, bound: Bound::ZERO });
        for guard in &effect.guards {
            let ((early, value), (late, minus)) = (started[guard.clock], started[guard.minus]);
            gaps.push(Gap { late, early, bound: guard.bound.shifted(minus - value) });
        }
        started = effect
            .origins
            .iter()
            .map(|&Origin { clock, offset }| (started[clock].0, started[clock].1 + offset))
            .collect();
    }
    gaps
}
