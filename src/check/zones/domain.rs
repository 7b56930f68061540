//! The nodes of the zone domain.
//!
//! A node has exact values for its finite arguments and the exact zone of its path, so an accepting node is a real
//! counterexample (but see `stopwatch`). What is lazy is the label (see `label`): it starts empty, learns from disabled
//! edges, and is pulled back from children to parents and from coverers to the leaves that they cover.

use std::collections::BinaryHeap;

use fixedbitset::FixedBitSet;

use super::age::{Age, Ages};
use super::cover::{Coverers, ExpandedId, Leaf};
use super::cube::{Catalogue, Cube, Edge, Effect, Member};
use super::dbm::{Bound, Guarded, Origin, Side, Stored, Successor, Zone};
use super::label::Label;
use super::program::Program;
use super::schedule::{Schedule, schedule};
use super::stopwatch;
use super::successors::Successors;
use crate::automaton::{Automaton, Hint, Letter, Witness};
use crate::check::certificate::Case;
use crate::check::packed::{Packed, Store};
use crate::check::search::{Domain, Visit};
use crate::check::tree::{NodeId, Tree};
use crate::limits::{Limits, Stop};
use crate::logic::{Sort, Term};

/// An automaton that has been recognised as timed, and compiled.
pub(in crate::check) struct Timed<'a> {
    pub(super) automaton: &'a Automaton,
    pub(super) timekeepers: Vec<Option<usize>>,
    pub(super) ages: Ages,
    pub(super) program: Program,
}

struct Node {
    edge: Edge,
    /// Meaningless until the node is expanded.
    expanded: ExpandedId,
}

/// The edge into one node, unpacked. Leaves store no zone: it is computed from the parent's as far as needed.
struct Step {
    parent: Option<ExpandedId>,
    /// The parent's zone.
    from: Packed,
    effect: Effect,
    guarded: Guarded,
    /// With stopped clocks, `guarded` is over the target's clocks, and these origins leave them as they are.
    unchanged: Vec<Origin>,
    target: Packed,
    /// The target, unpacked if it is crowded or the node is about to be expanded.
    cube: Cube,
}

impl Step {
    fn origins(&self) -> &[Origin] {
        if self.effect.since.is_empty() { &self.effect.origins } else { &self.unchanged }
    }

    fn zone<'s>(&'s self, zones: &'s Store) -> Successor<'s> {
        Successor { from: Stored::new(zones.get(self.from)), guarded: &self.guarded, origins: self.origins() }
    }

    fn leaf<'s>(&'s self, catalogue: &'s Catalogue, zones: &'s Store, program: &'s Program) -> Leaf<'s> {
        let crowd = catalogue.crowded.contains(self.target.index()).then_some(&self.cube);
        Leaf { id: self.target, crowd, zone: self.zone(zones), cubes: &catalogue.cubes, zones, program }
    }
}

/// Buffers that each node reuses.
#[derive(Default)]
struct Scratch {
    /// A parent's zone, and which stored zone that is.
    from: Zone,
    unpacked: Option<Packed>,
    zone: Zone,
    bytes: Vec<u8>,
    /// A node's label, and its parent's.
    label: Label,
    parent_label: Label,
}

/// The first stored zone, from which the roots are reached.
const ORIGIN: Packed = Packed::new(0);

pub(super) struct Zones<'a> {
    automaton: &'a Automaton,
    program: &'a Program,
    timekeepers: &'a [Option<usize>],
    ages: &'a Ages,
    limits: &'a Limits,
    successors: Successors<'a>,
    catalogue: Catalogue,
    coverers: Coverers,
    nodes: Vec<Node>,
    zones: Store,
    /// Labels flow towards the roots, so taking the youngest node first handles most nodes only once.
    strengthened: BinaryHeap<ExpandedId>,
    is_strengthened: FixedBitSet,

    step: Step,
    scratch: Scratch,
    is_depth_first: bool,
    /// If the accepting path exists only because guards were ignored, what those bound, by the leader's arguments.
    pub(super) culprits: Option<Vec<Side>>,
}

fn origin_of_time() -> Zone {
    Zone::from_fn(1, |_, _| Bound::ZERO)
}

impl<'a> Zones<'a> {
    /// `untracked` has the sides of the leader's arguments whose guards are ignored.
    pub(super) fn new(
        Timed { automaton, timekeepers, ages, program }: &'a Timed,
        untracked: FixedBitSet,
        limits: &'a Limits,
    ) -> Self {
        let (mut zones, mut scratch, effect, guarded, cube): (Store, Scratch, _, _, _) = Default::default();
        origin_of_time().pack(&mut scratch.bytes).expect("a zone without clocks is small");
        zones.intern(&scratch.bytes);
        Zones {
            automaton,
            program,
            timekeepers,
            ages,
            limits,
            successors: Successors::new(program, untracked, limits),
            catalogue: Catalogue::default(),
            coverers: Coverers::default(),
            nodes: Vec::new(),
            zones,
            strengthened: BinaryHeap::new(),
            is_strengthened: FixedBitSet::new(),

            step: Step { parent: None, from: ORIGIN, effect, guarded, unchanged: Vec::new(), target: ORIGIN, cube },
            scratch,
            is_depth_first: false,
            culprits: None,
        }
    }

    pub(super) fn depth_first(self) -> Self {
        Zones { is_depth_first: true, ..self }
    }

    /// The expanded nodes for each cube.
    pub(super) fn crowding(&self) -> usize {
        self.coverers.nodes.len() / self.catalogue.cubes.len().max(1)
    }

    /// Puts last, where a depth-first search starts, the edges that wait least. They tend to lead to the largest zones.
    fn sort_successors(&mut self, zone: Packed) {
        let (mut effect, mut guarded) = (Effect::default(), Guarded::default());
        self.successors.edges.sort_by_cached_key(|&edge| {
            self.catalogue.unpack(edge, &mut effect);
            guarded.assign(Stored::new(self.zones.get(zone)), &effect.guards);
            guarded.lower.iter().map(|floor| i128::from(floor.bound.0)).sum::<i128>()
        });
    }

    fn add_successors(&mut self, tree: &mut Tree, parent: Option<NodeId>) {
        for &edge in &self.successors.edges {
            tree.add(parent);
            self.nodes.push(Node { edge, expanded: ExpandedId::new(0) });
        }
    }

    /// Unpacks the edge into a node, and applies its guards to the parent's zone.
    fn load(&mut self, tree: &Tree, node: NodeId) {
        let (step, edge) = (&mut self.step, self.nodes[node.index()].edge);
        step.parent = tree.parent(node).map(|parent| self.nodes[parent.index()].expanded);
        step.from = step.parent.map_or(ORIGIN, |parent| self.coverers.nodes[parent].zone);
        step.target = edge.cube;
        self.catalogue.unpack(edge, &mut step.effect);
        let (from, Effect { guards, origins, since, .. }) = (Stored::new(self.zones.get(step.from)), &step.effect);
        step.guarded.assign(from, guards);
        if !since.is_empty() {
            step.guarded.take_differences(from, origins, since);
            step.unchanged = (0..origins.len()).map(|clock| Origin { clock, offset: 0 }).collect();
        }
        if self.catalogue.crowded.contains(edge.cube.index()) {
            step.cube.unpack(self.catalogue.cubes.get(edge.cube), self.program);
        }
    }

    /// Writes out the whole cube and zone of the loaded node.
    fn materialise(&mut self) {
        let (step, Scratch { from, unpacked, zone, .. }) = (&mut self.step, &mut self.scratch);
        if unpacked.replace(step.from) != Some(step.from) {
            from.unpack(Stored::new(self.zones.get(step.from)));
        }
        zone.assign_successor(from, &step.guarded, step.origins());
        step.cube.unpack(self.catalogue.cubes.get(step.target), self.program);
    }

    /// Strengthens the parent of the loaded node so that it justifies `scratch.label`.
    fn pull_into_parent(&mut self) -> Result<(), Stop> {
        let Scratch { label, parent_label, .. } = &mut self.scratch;
        let Some(parent) = self.step.parent.filter(|_| !label.is_empty()) else { return Ok(()) };
        parent_label.unpack(self.coverers.labels.get(self.coverers.nodes[parent].label));
        let is_stronger = if self.step.effect.since.is_empty() {
            parent_label.learn_across(label, &self.step.effect.guards, self.step.zone(&self.zones))
        } else {
            stopwatch::learn_across(parent_label, label, &self.step.effect)?
        };
        if is_stronger {
            parent_label.check_drift()?;
            self.coverers.nodes[parent].label = self.coverers.intern(parent_label);
            if !self.is_strengthened.put(parent.index()) {
                self.strengthened.push(parent);
            }
        }
        Ok(())
    }

    /// After a successful covering test, the loaded leaf takes over its coverer's label.
    fn adopt_label(&mut self) -> Result<(), Stop> {
        self.scratch.label.clear();
        self.scratch
            .label
            .learn_from(&self.coverers.label, |clock| Origin { clock: self.coverers.clocks[clock], offset: 0 });
        self.pull_into_parent()
    }

    /// Says that some atom, not necessarily of the node's own, forbids any letter before `now`.
    fn some_timekeeper(&self, now: &Term) -> Term {
        Term::any(self.automaton.predicate_ids().filter_map(|id| {
            let predicate = &self.automaton.predicates[id];
            let variables: Vec<Term> = predicate.parameters.iter().map(Term::fresh_copy).collect();
            let mut args = variables.clone();
            if !predicate.rules.is_empty() {
                args[self.timekeepers[id.index()]?] = now.clone();
            }
            Some(Term::exists(&variables, Term::atom(id, args)))
        }))
    }

    fn accepts(&self, node: NodeId) -> bool {
        self.catalogue.accepting.contains(self.nodes[node.index()].edge.cube.index())
    }

    fn witness(&mut self, tree: &Tree, node: NodeId) -> Result<Witness, Stop> {
        let (mut effects, mut hints, mut leaders) = (Vec::new(), Vec::new(), Vec::new());
        for node in tree.path(node) {
            let (edge, mut effect, cube) = (self.nodes[node.index()].edge, Effect::default(), &mut self.step.cube);
            self.catalogue.unpack(edge, &mut effect);
            effects.push(effect);
            cube.unpack(self.catalogue.cubes.get(edge.cube), self.program);
            leaders.push(cube.members.first().map(|leader| &self.program.rules[leader.predicate.index()]));
            let hint = |member: &Member| {
                let predicate = &self.automaton.predicates[member.predicate];
                let mut args = vec![None; predicate.parameters.len()];
                let positions = &self.program.rules[member.predicate.index()].values;
                positions
                    .iter()
                    .zip(&cube.values[member.values.clone()])
                    .for_each(|(&at, &value)| args[at] = Some(value));
                Hint { predicate: predicate.name.clone(), args }
            };
            hints.push(cube.members.iter().map(hint).collect());
        }
        let schedule = if self.program.has_stopwatches {
            Schedule::Times(stopwatch::schedule(&effects, self.limits)?)
        } else {
            schedule(&effects, self.limits)?
        };
        let times = match schedule {
            Schedule::Times(times) => times,
            Schedule::Impossible(guards) => {
                let culprits = guards.iter().flat_map(|(step, guard)| guard.sides().map(|side| (step, side)));
                let of_argument = |(step, Side { clock, is_upper }): (&usize, Side)| {
                    Some(Side { clock: *leaders[step - 1]?.stamps.get(clock.checked_sub(1)?)?, is_upper })
                };
                self.culprits = Some(culprits.filter_map(of_argument).collect());
                return Ok(Witness::default());
            }
        };
        let letter = |(effect, time): (&Effect, _)| {
            Some(Letter { event: effect.event?, data: vec![Term::number(time / &self.program.scale, Sort::Real)] })
        };
        Ok(Witness { word: effects.iter().zip(&times).filter_map(letter).collect(), hints: hints.split_off(1) })
    }
}

impl Domain for Zones<'_> {
    fn start(&mut self, tree: &mut Tree) -> Result<(), Stop> {
        self.successors.initial(&origin_of_time(), &mut self.catalogue)?;
        self.add_successors(tree, None);
        Ok(())
    }

    fn rank(&self, tree: &Tree, node: NodeId) -> usize {
        match self.accepts(node) {
            true if self.is_depth_first => tree.depth(node) + 2,
            true => 0,
            false => tree.depth(node) + 1,
        }
    }

    fn is_depth_first(&self) -> bool {
        self.is_depth_first
    }

    fn visit(&mut self, tree: &mut Tree, node: NodeId) -> Result<Visit, Stop> {
        if self.accepts(node) {
            return self.witness(tree, node).map(Visit::Accepted);
        }
        self.load(tree, node);
        if let Some(coverer) = self.coverers.find(self.step.leaf(&self.catalogue, &self.zones, self.program)) {
            self.adopt_label()?;
            return Ok(Visit::Covered(self.coverers.nodes[coverer].node));
        }
        self.materialise();
        self.successors.of(&self.step.cube, &self.scratch.zone, &mut self.catalogue)?;
        self.scratch.zone.pack(&mut self.scratch.bytes)?;
        let zone = self.zones.intern(&self.scratch.bytes);
        let leaf = self.step.leaf(&self.catalogue, &self.zones, self.program);
        self.nodes[node.index()].expanded = self.coverers.add(node, zone, leaf, &self.successors.label);
        self.is_strengthened.grow(self.coverers.nodes.len());
        std::mem::swap(&mut self.scratch.label, &mut self.successors.label);
        self.pull_into_parent()?;
        if self.is_depth_first {
            self.sort_successors(zone);
        }
        self.add_successors(tree, Some(node));
        Ok(Visit::Expanded)
    }

    fn next_strengthened(&mut self, tree: &Tree, between_ranks: bool) -> Result<Option<NodeId>, Stop> {
        let Some(id) = between_ranks.then(|| self.strengthened.pop()).flatten() else { return Ok(None) };
        self.is_strengthened.set(id.index(), false);
        let node = self.coverers.nodes[id].node;
        self.load(tree, node);
        self.scratch.label.unpack(self.coverers.labels.get(self.coverers.nodes[id].label));
        self.pull_into_parent()?;
        Ok(Some(node))
    }

    fn still_covers(&mut self, tree: &Tree, coverer: NodeId, leaf: NodeId) -> Result<bool, Stop> {
        self.load(tree, leaf);
        let (coverer, leaf) =
            (&self.nodes[coverer.index()], self.step.leaf(&self.catalogue, &self.zones, self.program));
        let covers = self.coverers.covers(coverer.expanded, coverer.edge.cube, leaf);
        if covers {
            self.adopt_label()?;
        }
        Ok(covers)
    }

    fn describe(&mut self, tree: &Tree, node: NodeId) -> Case {
        self.load(tree, node);
        self.materialise();
        let expanded = self.nodes[node.index()].expanded;
        self.scratch.label.unpack(self.coverers.labels.get(self.coverers.nodes[expanded].label));
        let (cube, now) = (&self.step.cube, Term::fresh("now", Sort::Real));
        let (mut atoms, mut clocks, mut past) = (Vec::new(), vec![Term::number(0, Sort::Real)], Vec::new());
        let (mut is_over, mut keeps_time) = (false, false);
        for member in &cube.members {
            let (id, predicate) = (member.predicate, &self.automaton.predicates[member.predicate]);
            let (rules, parameters) = (&self.program.rules[id.index()], &predicate.parameters);
            let age = |at: usize| self.ages.get(id, &parameters[at]);
            let variable = |at| if age(at) == Age::Latest { now.clone() } else { parameters[at].fresh_copy() };
            let mut args: Vec<Term> = (0..parameters.len()).map(variable).collect();
            for (&at, &value) in rules.values.iter().zip(&cube.values[member.values.clone()]) {
                args[at] = Term::constant(value, parameters[at].sort());
            }
            clocks.extend(rules.stamps.iter().map(|&at| now.minus(&args[at])));
            let is_past = |at: &usize| age(*at) == Age::Past || rules.stamps.contains(at);
            past.extend((0..args.len()).filter(is_past).map(|at| args[at].le(&now)));
            is_over |= predicate.rules.is_empty();
            keeps_time |= self.timekeepers[id.index()].is_some_and(|at| age(at) == Age::Latest);
            atoms.push(Term::atom(id, args));
        }
        let mut formula = Term::all(atoms);
        // Once an atom has no rules, the clocks no longer matter.
        if !is_over {
            let timekeeper = (!keeps_time).then(|| self.some_timekeeper(&now));
            let bounds = self.scratch.label.to_formula(&self.scratch.zone, &clocks, &self.program.scale);
            formula = Term::all(past.into_iter().chain([bounds, formula]).chain(timekeeper));
        }
        Case::closed(Term::exists(&formula.free_variables(), formula))
    }
}
