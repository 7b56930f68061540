//! The covering search over the timed transition system.
//!
//! A node has exact values for its finite arguments and the exact zone of its path, so an accepting node is a real
//! counterexample, unless clocks stop or guards are ignored. What is lazy is the `Label`: it starts empty, learns from
//! disabled edges, and is pulled back from children to parents and from coverers to the leaves that they cover.

mod case;
mod catalogue;
mod coverers;
mod cycles;
mod unfolding;

use fixedbitset::FixedBitSet;

use self::coverers::{Leaf, Matcher};
use self::cycles::Caution;
pub(crate) use self::cycles::endless_run;
use self::unfolding::{Opened, State, Unfolding};
use super::matrix::{Label, Side};
use super::program::Timed;
use super::system::{Edge, Successors, Timing, timing};
use crate::check::certificate::Case;
use crate::check::search::{Domain, Visit};
use crate::check::tree::{NodeId, Tree};
use crate::limits::{Limits, Stop};

/// The work of visiting a node without clocks.
const VISIT: usize = 50;

pub(super) struct Zones<'a> {
    timed: &'a Timed<'a>,
    limits: &'a Limits,
    is_depth_first: bool,
    /// Set while cycles are looked for.
    caution: Option<&'a Caution>,
    successors: Successors<'a>,
    unfolding: Unfolding<'a>,
    /// Buffers, which carry nothing from one call to the next.
    matcher: Matcher,
    opened: Opened,
    state: State,
    label: Label,
}

impl<'a> Zones<'a> {
    /// `untracked` has the sides of the leader's arguments whose guards are ignored.
    pub(super) fn new(timed: &'a Timed, untracked: FixedBitSet, limits: &'a Limits) -> Self {
        Zones {
            timed,
            limits,
            is_depth_first: false,
            caution: None,
            successors: Successors::new(&timed.program, untracked, limits),
            unfolding: Unfolding::new(&timed.program),
            matcher: Matcher::default(),
            opened: Opened::default(),
            state: State::default(),
            label: Label::default(),
        }
    }

    pub(super) fn depth_first(self) -> Self {
        Zones { is_depth_first: true, ..self }
    }

    /// The expanded nodes for each cube.
    pub(super) fn crowding(&self) -> usize {
        self.unfolding.crowding()
    }
}

impl Domain for Zones<'_> {
    /// What the ignored guards that a path breaks bound, by the leader's arguments.
    type Blame = Vec<Side>;

    fn start(&mut self, tree: &mut Tree) -> Result<(), Stop> {
        self.unfolding.add_leaves(tree, None, self.successors.initial()?.edges());
        Ok(())
    }

    fn rank(&self, tree: &Tree, node: NodeId) -> usize {
        match self.unfolding.accepts(node) {
            true if self.is_depth_first => tree.depth(node) + 2,
            true => 0,
            false => tree.depth(node) + 1,
        }
    }

    fn is_depth_first(&self) -> bool {
        self.is_depth_first
    }

    fn visit(&mut self, tree: &mut Tree, node: NodeId) -> Result<Visit<Vec<Side>>, Stop> {
        let unfolding = &mut self.unfolding;
        if unfolding.accepts(node) {
            if self.caution.is_some_and(|caution| caution.recurrence.can_end) {
                return Ok(Visit::Infeasible);
            }
            let (effects, cubes) = unfolding.steps(&tree.path(node));
            return Ok(match timing(self.timed, &effects, &cubes, self.limits)? {
                Timing::Word(witness) => Visit::Accepted(witness),
                Timing::Spurious(culprits) => Visit::Spurious(culprits),
            });
        }
        let opened = unfolding.open(tree, node, &mut self.opened);
        let clocks = unfolding.leaf(opened).zone.origins.len();
        self.limits.charge(std::mem::take(&mut self.matcher.work) + VISIT + clocks * clocks / 2);
        let needs_equal = self.caution.is_some_and(|caution| caution.suspects(unfolding.cube_bytes(node)));
        if let Some(cover) = self.matcher.find(&unfolding.coverers, Leaf { needs_equal, ..unfolding.leaf(opened) }) {
            unfolding.justify(opened, cover.label)?;
            return Ok(Visit::Covered(unfolding.coverers.nodes[cover.by].node));
        }
        let state = unfolding.state(opened, &mut self.state);
        let expansion = self.successors.of(&state.cube, &state.zone)?;

        // Nothing has changed so far. The rest commits the expansion.
        let mut label = &expansion.label;
        if needs_equal {
            self.label.clone_from(label);
            for &guard in expansion.edges().iter().flat_map(|edge| &edge.effect.guards) {
                self.label.learn(guard);
            }
            label = &self.label;
        }
        let id = unfolding.add_expanded(opened, &state.zone, label)?;
        if self.is_depth_first {
            // The search starts with the last. The edges that wait least tend to lead to the largest zones.
            let mut edges: Vec<&Edge> = expansion.edges().iter().collect();
            edges.sort_by_cached_key(|edge| unfolding.haste(id, edge));
            unfolding.add_leaves(tree, Some(node), edges);
        } else {
            unfolding.add_leaves(tree, Some(node), expansion.edges());
        }
        Ok(Visit::Expanded)
    }

    fn next_strengthened(&mut self, tree: &Tree, between_ranks: bool) -> Result<Option<NodeId>, Stop> {
        if !between_ranks {
            return Ok(None);
        }
        let Some(id) = self.unfolding.pop_strengthened() else { return Ok(None) };
        let node = self.unfolding.coverers.nodes[id].node;
        self.unfolding.read_label(id, &mut self.label);
        let opened = self.unfolding.open(tree, node, &mut self.opened);
        self.unfolding.justify(opened, &self.label)?;
        Ok(Some(node))
    }

    fn still_covers(&mut self, tree: &Tree, coverer: NodeId, leaf: NodeId) -> Result<bool, Stop> {
        let unfolding = &mut self.unfolding;
        let opened = unfolding.open(tree, leaf, &mut self.opened);
        let (id, cube) = (unfolding.expanded(coverer), unfolding.cube_of(coverer));
        let needs_equal = self.caution.is_some_and(|caution| caution.suspects(unfolding.cube_bytes(leaf)));
        let Some(cover) =
            self.matcher.test(&unfolding.coverers, id, cube, Leaf { needs_equal, ..unfolding.leaf(opened) })
        else {
            return Ok(false);
        };
        unfolding.justify(opened, cover.label)?;
        Ok(true)
    }

    fn describe(&mut self, tree: &Tree, node: NodeId) -> Case {
        let opened = self.unfolding.open(tree, node, &mut self.opened);
        let state = self.unfolding.state(opened, &mut self.state);
        self.unfolding.read_label(self.unfolding.expanded(node), &mut self.label);
        case::of(self.timed, &state.cube, &state.zone, &self.label)
    }
}
