//! What is left of a rule once the finite arguments are known: a positive combination of guards and atoms.

use std::ops::Range;

use super::dbm::{Bound, Guard, Origin, in_range};
use super::stopwatch::Pause;
use crate::ids::id;
use crate::limits::Stop;
use crate::logic::PredicateId;

id! {
    /// A node of a `Residual`.
    PartId => Part
}

pub(super) const FALSE: PartId = PartId::new(0);
pub(super) const TRUE: PartId = PartId::new(1);
/// Quantified moments are numbered as clocks from here. Unlike real clocks, they may be negative.
pub(super) const FIRST_MOMENT: usize = 1 << 24;
/// Stopped clocks are numbered from here, in the order of `Residual::pauses`.
pub(super) const FIRST_PAUSE: usize = 1 << 30;
/// Bounds the disjunctive normal form under a quantifier.
const MAX_CASES: usize = 100_000;

#[derive(Clone)]
pub(super) enum Part {
    Guard(Guard),
    Atom(Atom),
    /// `parts` is a range in `Residual::children`.
    Junction {
        conjunctive: bool,
        has_atom: bool,
        parts: Range<usize>,
    },
}

/// An atom whose arguments are ranges in `Residual::values` and `Residual::origins`.
#[derive(Clone)]
pub(super) struct Atom {
    pub(super) predicate: PredicateId,
    pub(super) values: Range<usize>,
    pub(super) origins: Range<usize>,
}

/// Reused from node to node, so that expanding allocates nothing.
#[derive(Default)]
pub(super) struct Residual {
    pub(super) parts: Vec<Part>,
    pub(super) children: Vec<PartId>,
    pub(super) values: Vec<i64>,
    pub(super) origins: Vec<Origin>,
    pub(super) pauses: Vec<Pause>,
}

/// A conjunction, with only the tightest guard on each difference.
#[derive(Clone, Default)]
struct Case {
    guards: Vec<Guard>,
    atoms: Vec<Atom>,
}

impl Case {
    /// Returns false if the guard contradicts one that is already there.
    fn add(&mut self, guard: Guard) -> bool {
        match self.guards.iter_mut().find(|known| (known.clock, known.minus) == (guard.clock, guard.minus)) {
            Some(known) => known.bound = known.bound.min(guard.bound),
            None => self.guards.push(guard),
        }
        let opposes = |other: &Guard| (other.minus, other.clock) == (guard.clock, guard.minus);
        !self.guards.iter().any(|other| opposes(other) && other.bound.plus(guard.bound) < Bound::ZERO)
    }
}

pub(super) fn constant(value: bool) -> PartId {
    if value { TRUE } else { FALSE }
}

impl Residual {
    pub(super) fn clear(&mut self) {
        self.parts.clear();
        self.parts.extend([false, true].map(|conjunctive| Part::Junction {
            conjunctive,
            has_atom: false,
            parts: 0..0,
        }));
        self.children.clear();
        self.values.clear();
        self.origins.clear();
        self.pauses.clear();
    }

    /// What the number of a clock stands for, whether or not it is stopped.
    pub(super) fn pause(&self, clock: usize) -> Pause {
        clock.checked_sub(FIRST_PAUSE).map_or(Pause { clock, since: 0, until: 0 }, |at| self.pauses[at])
    }

    pub(super) fn add(&mut self, part: Part) -> PartId {
        self.parts.push(part);
        PartId::new(self.parts.len() - 1)
    }

    pub(super) fn guard(&mut self, guard: Guard) -> PartId {
        match (guard.clock, guard.minus) {
            (clock, minus) if clock == minus => constant(guard.bound >= Bound::ZERO),
            (0, ..FIRST_MOMENT) if guard.bound >= Bound::ZERO => TRUE,
            (..FIRST_MOMENT, 0) if guard.bound < Bound::ZERO => FALSE,
            _ => self.add(Part::Guard(guard)),
        }
    }

    pub(super) fn has_atom(&self, part: PartId) -> bool {
        matches!(self.parts[part], Part::Atom(_) | Part::Junction { has_atom: true, .. })
    }

    pub(super) fn junction(&mut self, conjunctive: bool, parts: &[PartId]) -> PartId {
        if parts.contains(&constant(!conjunctive)) {
            return constant(!conjunctive);
        }
        let start = self.children.len();
        self.children.extend(parts.iter().filter(|&&part| part != constant(conjunctive)));
        if self.children.len() <= start + 1 {
            return self.children.drain(start..).next().unwrap_or(constant(conjunctive));
        }
        let has_atom = parts.iter().any(|&part| self.has_atom(part));
        self.add(Part::Junction { conjunctive, has_atom, parts: start..self.children.len() })
    }

    /// Eliminates a quantified moment by Fourier–Motzkin. A `∀` is treated as the dual of an `∃`.
    pub(super) fn eliminate(&mut self, universal: bool, moment: usize, body: PartId) -> Result<PartId, Stop> {
        let mut alternatives = Vec::new();
        for case in self.cases(body, universal, vec![Case::default()])? {
            let above = || case.guards.iter().filter(|guard| guard.clock == moment);
            let below = || case.guards.iter().filter(|guard| guard.minus == moment);
            let joined = below().flat_map(|low| {
                above().map(|high| Guard { clock: low.clock, minus: high.minus, bound: low.bound.plus(high.bound) })
            });
            let others = case.guards.iter().copied().filter(|guard| guard.clock != moment && guard.minus != moment);
            let mut parts = Vec::new();
            for guard in others.chain(joined) {
                in_range(guard.bound.constant())?;
                parts.push(self.guard(if universal { guard.negated() } else { guard }));
            }
            let pinned = above()
                .find(|high| below().any(|low| low.clock == high.minus && low.bound.plus(high.bound) == Bound::ZERO))
                .map(|high| Origin { clock: high.minus, offset: high.bound.constant() });
            if !parts.contains(&constant(universal)) {
                for atom in &case.atoms {
                    parts.push(self.without_moment(atom, moment, pinned)?);
                }
            }
            alternatives.push(self.junction(!universal, &parts));
        }
        Ok(self.junction(universal, &alternatives))
    }

    fn without_moment(&mut self, atom: &Atom, moment: usize, pinned: Option<Origin>) -> Result<PartId, Stop> {
        let start = self.origins.len();
        for at in atom.origins.clone() {
            let mut origin = self.origins[at];
            if origin.clock == moment {
                let pinned = pinned.ok_or_else(|| {
                    Stop::shape("the zones domain cannot start a clock at a moment that is left open")
                })?;
                origin = Origin { clock: pinned.clock, offset: in_range(pinned.offset + origin.offset)? };
            }
            self.origins.push(origin);
        }
        Ok(self.add(Part::Atom(Atom { origins: start..self.origins.len(), ..atom.clone() })))
    }

    /// The disjunctive normal form of `context ∧ part`, with the dual of `part` if `dual` is set.
    fn cases(&self, part: PartId, dual: bool, mut context: Vec<Case>) -> Result<Vec<Case>, Stop> {
        match &self.parts[part] {
            Part::Guard(guard) => context.retain_mut(|case| case.add(if dual { guard.negated() } else { *guard })),
            Part::Atom(atom) => context.iter_mut().for_each(|case| case.atoms.push(atom.clone())),
            Part::Junction { conjunctive, parts, .. } if *conjunctive != dual => {
                for &child in &self.children[parts.clone()] {
                    context = self.cases(child, dual, context)?;
                }
            }
            Part::Junction { parts, .. } => {
                let before = std::mem::take(&mut context);
                for &child in &self.children[parts.clone()] {
                    context.extend(self.cases(child, dual, before.clone())?);
                    if context.len() > MAX_CASES {
                        return Err(Stop::shape("a quantified rule has too many cases for the zones domain"));
                    }
                }
            }
        }
        Ok(context)
    }
}
