//! The discrete side of the zone domain: cubes with their finite arguments, and the edges between them, packed.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::branch::Branch;
use super::dbm::{Bound, Guard, Matrix, Origin, Zone};
use super::program::Program;
use super::residual::{Atom, FIRST_PAUSE, Residual};
use super::stopwatch::Pause;
use crate::automaton::EventId;
use crate::check::packed::{Numbers, Packed, Store, put};
use crate::ids::OrderedSet;
use crate::logic::PredicateId;

/// The atoms of a node, sorted. The first is the *leader*: in an inclusion, the model. Clocks are numbered from 1, in
/// the order of the atoms.
#[derive(Default)]
pub(super) struct Cube {
    pub(super) members: Vec<Member>,
    pub(super) values: Vec<i64>,
}

#[derive(Clone)]
pub(super) struct Member {
    pub(super) predicate: PredicateId,
    pub(super) values: Range<usize>,
    pub(super) clocks: Range<usize>,
    /// Its predicate and finite arguments within the packed cube.
    pub(super) bytes: Range<usize>,
}

impl Cube {
    pub(super) fn unpack(&mut self, bytes: &[u8], program: &Program) {
        self.members.clear();
        self.values.clear();
        let mut numbers = Numbers(bytes);
        let (mut clock, mut byte) = (1, 0);
        while let Some(predicate) = numbers.next() {
            let rules = &program.rules[predicate as usize];
            let first_value = self.values.len();
            self.values.extend(numbers.by_ref().take(rules.values.len()));
            let (clocks, bytes) = (clock..clock + rules.stamps.len(), byte..bytes.len() - numbers.0.len());
            (clock, byte) = (clocks.end, bytes.end);
            let predicate = PredicateId::new(predicate as usize);
            self.members.push(Member { predicate, values: first_value..self.values.len(), clocks, bytes });
        }
    }
}

/// What an edge does to the clocks.
#[derive(Default)]
pub(super) struct Effect {
    /// None on the way into a root.
    pub(super) event: Option<EventId>,
    pub(super) guards: Vec<Guard>,
    pub(super) ignored: Vec<Guard>,
    /// For each clock of the target, clock 0 included.
    pub(super) origins: Vec<Origin>,
    /// Empty unless some clock is stopped. Then, for each origin, the clock whose value is taken off it.
    pub(super) since: Vec<usize>,
}

/// How a node is reached from its parent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Edge {
    pub(super) cube: Packed,
    effect: Packed,
}

#[derive(Default)]
pub(super) struct Catalogue {
    pub(super) cubes: Store,
    /// The cubes whose atoms are all final, and those with more than two atoms. The latter may hold several copies of
    /// a specification, of which a coverer needs only some.
    pub(super) accepting: FixedBitSet,
    pub(super) crowded: FixedBitSet,
    effects: Store,
    /// Few guards and few patterns of resets occur, so effects refer to them by number.
    guards: OrderedSet<Guard>,
    origins: OrderedSet<Vec<Origin>>,
    pauses: OrderedSet<Vec<usize>>,
    atoms: Vec<Atom>,
    clocks: Vec<Origin>,
    bytes: Vec<u8>,
}

impl Catalogue {
    pub(super) fn add(
        &mut self,
        event: Option<EventId>,
        branch: &Branch,
        residual: &Residual,
        zone: &Zone,
        program: &Program,
    ) -> Edge {
        let finite = |atom: &Atom| (atom.predicate, &residual.values[atom.values.clone()]);
        let origins = |atom: &Atom| &residual.origins[atom.origins.clone()];
        self.atoms.clone_from(&branch.atoms);
        self.atoms.sort_by_key(|atom| (finite(atom), origins(atom)));
        // Copies whose clocks agree throughout the zone are one obligation.
        let agree = |(a, b): (&Origin, &Origin)| {
            let [(a, pause), (b, other)] = [a, b].map(|origin| {
                let Pause { clock, since, .. } = residual.pause(origin.clock);
                (Origin { clock, ..*origin }, since)
            });
            pause == other
                && zone.at(a.clock, b.clock).shifted(a.offset - b.offset) == Bound::ZERO
                && zone.at(b.clock, a.clock).shifted(b.offset - a.offset) == Bound::ZERO
        };
        self.bytes.clear();
        self.clocks.clear();
        self.clocks.push(Origin::default());
        let mut kept = 0;
        for (at, atom) in self.atoms.iter().enumerate() {
            let mut alike = self.atoms[..at].iter().rev().take_while(|earlier| finite(earlier) == finite(atom));
            if !alike.any(|earlier| origins(earlier).iter().zip(origins(atom)).all(agree)) {
                put(&mut self.bytes, atom.predicate.index() as i64);
                finite(atom).1.iter().for_each(|&value| put(&mut self.bytes, value));
                self.clocks.extend_from_slice(origins(atom));
                kept += 1;
            }
        }
        let cube = self.cubes.intern(&self.bytes);
        self.accepting.extend(
            self.atoms.iter().all(|atom| program.rules[atom.predicate.index()].is_final).then_some(cube.index()),
        );
        self.crowded.extend((kept > 2).then_some(cube.index()));

        self.bytes.clear();
        put(&mut self.bytes, event.map_or(-1, |event| event.index() as i64));
        let pauses = program.has_stopwatches.then(|| self.take_pauses(residual)).flatten();
        put(&mut self.bytes, pauses.map_or(-1, |number| number as i64));
        let origins =
            self.origins.get_index_of(&self.clocks).unwrap_or_else(|| self.origins.insert_full(self.clocks.clone()).0);
        put(&mut self.bytes, origins as i64);
        put(&mut self.bytes, branch.guards.len() as i64);
        for &guard in branch.guards.iter().chain(&branch.ignored) {
            put(&mut self.bytes, self.guards.insert_full(guard).0 as i64);
        }
        Edge { cube, effect: self.effects.intern(&self.bytes) }
    }

    /// Replaces the stopped clocks among the origins by plain ones, and returns the number of what is taken off them.
    fn take_pauses(&mut self, residual: &Residual) -> Option<usize> {
        self.clocks.iter().any(|origin| origin.clock >= FIRST_PAUSE).then(|| {
            let take = |origin: &mut Origin| {
                let Pause { clock, since, .. } = residual.pause(origin.clock);
                origin.clock = clock;
                since
            };
            self.pauses.insert_full(self.clocks.iter_mut().map(take).collect()).0
        })
    }

    pub(super) fn unpack(&self, edge: Edge, effect: &mut Effect) {
        let mut numbers = Numbers(self.effects.get(edge.effect));
        effect.event = usize::try_from(numbers.number()).ok().map(EventId::new);
        effect.since.clear();
        if let Ok(number) = usize::try_from(numbers.number()) {
            effect.since.extend(&self.pauses[number]);
        }
        effect.origins.clone_from(&self.origins[numbers.index()]);
        let (count, guard) = (numbers.index(), |number: i64| self.guards[number as usize]);
        effect.guards.clear();
        effect.guards.extend(numbers.by_ref().take(count).map(guard));
        effect.ignored.clear();
        effect.ignored.extend(numbers.map(guard));
    }
}
