//! The cubes and the edges that a search has met, each stored once and packed.

use fixedbitset::FixedBitSet;

use crate::check::packed::{Numbers, Packed, Store, put};
use crate::check::zones::matrix::{Guard, Origin};
use crate::check::zones::program::{Program, RuleId};
use crate::check::zones::system::{Edge, Effect};
use crate::ids::OrderedSet;

#[derive(Clone, Copy)]
pub(super) struct StoredEdge {
    pub(super) cube: Packed,
    effect: Packed,
}

#[derive(Default)]
pub(super) struct Catalogue {
    pub(super) cubes: Store,
    accepting: FixedBitSet,
    crowded: FixedBitSet,
    effects: Store,
    /// Few guards and few patterns of resets occur, so effects refer to them by number.
    guards: OrderedSet<Guard>,
    origins: OrderedSet<Vec<Origin>>,
    pauses: OrderedSet<Vec<usize>>,
    bytes: Vec<u8>,
}

fn number_of<T: Clone + Eq + std::hash::Hash>(known: &mut OrderedSet<T>, item: &T) -> i64 {
    known.get_index_of(item).unwrap_or_else(|| known.insert_full(item.clone()).0) as i64
}

/// Stands for no rule, or no stopped clock.
const NONE: i64 = -1;

impl Catalogue {
    pub(super) fn add(&mut self, edge: &Edge, program: &Program) -> StoredEdge {
        let cube = self.cubes.intern(&edge.cube);
        self.accepting.extend(edge.accepts.then_some(cube.index()));
        self.crowded.extend((edge.atoms > if program.shares_clocks { 1 } else { 2 }).then_some(cube.index()));

        let Effect { rule, guards, ignored, origins, since } = &edge.effect;
        self.bytes.clear();
        put(&mut self.bytes, rule.map_or(NONE, |rule| rule.index() as i64));
        put(&mut self.bytes, if since.is_empty() { NONE } else { number_of(&mut self.pauses, since) });
        put(&mut self.bytes, number_of(&mut self.origins, origins));
        put(&mut self.bytes, guards.len() as i64);
        for guard in guards.iter().chain(ignored) {
            put(&mut self.bytes, number_of(&mut self.guards, guard));
        }
        StoredEdge { cube, effect: self.effects.intern(&self.bytes) }
    }

    pub(super) fn unpack(&self, edge: StoredEdge, effect: &mut Effect) {
        let mut numbers = Numbers(self.effects.get(edge.effect));
        effect.rule = usize::try_from(numbers.number()).ok().map(RuleId::new);
        effect.since.clear();
        if let Ok(number) = usize::try_from(numbers.number()) {
            effect.since.extend(&self.pauses[number]);
        }
        effect.origins.clone_from(&self.origins[numbers.index()]);
        let count = numbers.index();
        let guard = |number: i64| self.guards[number as usize];
        effect.guards.clear();
        effect.guards.extend(numbers.by_ref().take(count).map(guard));
        effect.ignored.clear();
        effect.ignored.extend(numbers.map(guard));
    }

    pub(super) fn accepts(&self, cube: Packed) -> bool {
        self.accepting.contains(cube.index())
    }

    /// Whether it has more than two atoms. It may then hold several copies of a specification, of which a coverer needs
    /// only some. Where clocks are shared two atoms are a crowd too, since a coverer may share fewer.
    pub(super) fn is_crowded(&self, cube: Packed) -> bool {
        self.crowded.contains(cube.index())
    }
}
