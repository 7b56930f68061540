//! Following one edge from a zone: forwards to the zone that it reaches, and backwards for a label.

use super::edge::Effect;
use super::stopwatch;
use crate::check::zones::matrix::{Guarded, Label, Origin, Stored, Successor, Zone};
use crate::limits::Stop;

/// An edge with its guards applied to the zone that it leaves. Each method must be given that same zone.
#[derive(Default)]
pub(crate) struct Arrival {
    effect: Effect,
    guarded: Guarded,
    /// With stopped clocks, `guarded` is over the target's clocks, and these origins leave them as they are.
    unchanged: Vec<Origin>,
}

impl Arrival {
    /// Becomes the arrival along the effect that `fill` writes.
    #[inline]
    pub(crate) fn assign(&mut self, from: Stored, fill: impl FnOnce(&mut Effect)) {
        fill(&mut self.effect);
        let Effect { guards, origins, since, .. } = &self.effect;
        self.guarded.assign(from, guards);
        if !since.is_empty() {
            self.guarded.take_differences(from, origins, since);
            self.unchanged = (0..origins.len()).map(|clock| Origin { clock, offset: 0 }).collect();
        }
    }

    fn origins(&self) -> &[Origin] {
        if self.effect.since.is_empty() { &self.effect.origins } else { &self.unchanged }
    }

    /// The zone that is reached, to be read entry by entry.
    pub(crate) fn view<'a>(&'a self, from: Stored<'a>) -> Successor<'a> {
        Successor { from, guarded: &self.guarded, origins: self.origins() }
    }

    /// Writes out the zone that is reached.
    pub(crate) fn write_zone(&self, from: &Zone, target: &mut Zone) {
        target.assign_successor(from, &self.guarded, self.origins());
    }

    /// Strengthens the label of the source so that it justifies that of the target. Returns whether it has changed.
    pub(crate) fn pull_back(&self, from: Stored, target: &Label, source: &mut Label) -> Result<bool, Stop> {
        let is_stronger = match self.effect.since.is_empty() {
            true => source.learn_across(target, &self.effect.guards, self.view(from)),
            false => stopwatch::learn_across(source, target, &self.effect),
        };
        if is_stronger {
            source.check_drift()?;
        }
        Ok(is_stronger)
    }
}
