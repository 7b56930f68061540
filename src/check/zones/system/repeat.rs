//! Whether a loop of edges can be taken for ever.
//!
//! It can if some round ends in a zone that simulates the zone of an earlier round: whatever the earlier one could do,
//! which includes those rounds, the later one can do again. See "Multi-core Emptiness Checking of Timed Büchi Automata
//! Using Inclusion Abstraction".

use super::edge::Effect;
use crate::check::zones::matrix::{Bound, Label, Matrix, Origin, Zone};
use crate::limits::{Limits, Stop};

/// A loop that has shown no such pair by then is given up.
const MAX_ROUNDS: usize = 256;

fn after(mut zone: Zone, effects: &[Effect]) -> Option<Zone> {
    for Effect { guards, origins, .. } in effects {
        for &guard in guards {
            zone = zone.allows(guard).then(|| zone.constrained(guard))?;
        }
        zone = Zone::from_fn(origins.len(), |clock, minus| match (origins[clock], origins[minus]) {
            _ if minus == 0 && clock != 0 => Bound::NONE,
            (first, second) => zone.at(first.clock, second.clock).shifted(first.offset - second.offset),
        });
    }
    Some(zone)
}

/// The constraints that matter before the effects, if those of `later` do after them.
fn before(effects: &[Effect], later: Label) -> Label {
    effects.iter().rev().fold(later, |later, effect| {
        let mut label = Label::default();
        label.learn_from(&later, |clock| effect.origins[clock]);
        for &guard in &effect.guards {
            label.learn(guard);
        }
        label
    })
}

/// Also demands that `exit` can follow, after more rounds than any given number. The effects must list all their guards,
/// and stop no clock.
pub(crate) fn can_repeat(stem: &[Effect], round: &[Effect], exit: &[Effect], limits: &Limits) -> Result<bool, Stop> {
    let mut label = before(exit, Label::default());
    while label.learn_from(&before(round, label.clone()), |clock| Origin { clock, offset: 0 }) {
        label.check_drift()?;
    }
    let Some(mut zone) = after(Zone::without_clocks(), stem) else { return Ok(false) };
    let (clocks, mut earlier) = (Vec::from_iter(0..zone.size), zone.clone());
    for number in 1..=MAX_ROUNDS {
        limits.proceed()?;
        let Some(next) = after(zone, round) else { return Ok(false) };
        zone = next;
        // This checks that the next round cannot overflow.
        zone.pack(&mut Vec::new())?;
        if label.admits(&zone, &earlier, &clocks) && after(earlier.clone(), exit).is_some() {
            return Ok(true);
        } else if number.is_power_of_two() {
            earlier = zone.clone();
        }
    }
    Ok(false)
}
