//! The zone domain, for timed automata. It makes no solver calls.
//!
//! A node has exact values for its finite arguments and the exact zone of its path, so an accepting node is a real
//! counterexample. What is lazy is the label (see `label`): it starts empty, learns from disabled edges, and is pulled
//! back from children to parents and from coverers to the leaves that they cover.

mod branch;
mod compile;
mod cover;
mod cube;
mod dbm;
mod evaluate;
mod label;
mod program;
mod residual;
mod schedule;
mod shape;
mod successors;

use std::collections::BinaryHeap;

use fixedbitset::FixedBitSet;

use self::cover::{Coverers, ExpandedId, Leaf};
use self::cube::{Catalogue, Cube, Edge, Effect};
use self::dbm::{Bound, Guarded, Origin, Stored, Zone};
use self::label::Label;
use self::program::Program;
use self::successors::Successors;
use super::packed::Packed;
use super::search::{Budget, Domain, Outcome, Visit, search};
use super::tree::{NodeId, Tree};
use crate::automaton::{Automaton, Hint, Letter, Witness};
use crate::limits::{Limits, Stop};
use crate::logic::{Sort, Term};

pub(super) fn check(automaton: &Automaton, budget: Budget) -> Result<Outcome, Stop> {
    let timekeepers = shape::timekeepers(automaton)?;
    let program = compile::compile(automaton, budget.limits)?;
    let mut zones = Zones {
        automaton,
        program: &program,
        timekeepers,
        limits: budget.limits,
        successors: Successors::new(&program, budget.limits),
        catalogue: Catalogue::default(),
        coverers: Coverers::default(),
        nodes: Vec::new(),
        accepting: FixedBitSet::new(),
        strengthened: BinaryHeap::new(),
        is_strengthened: FixedBitSet::new(),
        step: Step::default(),
    };
    search(&mut zones, budget)
}

struct Node {
    edge: Edge,
    /// Meaningless until the node is expanded.
    expanded: ExpandedId,
}

/// The edge into one node, unpacked. Leaves store no zone: it is computed from the parent's when needed.
#[derive(Default)]
struct Step {
    parent: Option<ExpandedId>,
    /// The parent's zone, and which stored zone that is.
    from: Zone,
    unpacked: Option<Packed>,
    effect: Effect,
    guarded: Guarded,
    zone: Zone,
    cube: Cube,
    /// The node's label, and its parent's.
    label: Label,
    parent_label: Label,
}

struct Zones<'a> {
    automaton: &'a Automaton,
    program: &'a Program,
    timekeepers: Vec<Option<usize>>,
    limits: &'a Limits,
    successors: Successors<'a>,
    catalogue: Catalogue,
    coverers: Coverers,
    nodes: Vec<Node>,
    /// By cube.
    accepting: FixedBitSet,
    /// Labels flow towards the roots, so taking the youngest node first handles most nodes only once.
    strengthened: BinaryHeap<ExpandedId>,
    is_strengthened: FixedBitSet,
    step: Step,
}

fn origin_of_time() -> Zone {
    Zone::from_fn(1, |_, _| Bound::ZERO)
}

impl Zones<'_> {
    fn add_successors(&mut self, tree: &mut Tree, parent: Option<NodeId>) {
        for cube in self.accepting.len()..self.catalogue.cubes.len() {
            self.step.cube.unpack(self.catalogue.cubes.get(Packed::new(cube)), self.program);
            self.accepting.grow(cube + 1);
            self.accepting.set(
                cube,
                self.step.cube.members.iter().all(|member| self.program.rules[member.predicate.index()].is_final),
            );
        }
        for &edge in &self.successors.edges {
            tree.add(parent);
            self.nodes.push(Node { edge, expanded: ExpandedId::new(0) });
        }
    }

    /// Unpacks the edge into a node, and applies its guards to the parent's zone.
    fn load_edge(&mut self, tree: &Tree, node: NodeId) {
        let step = &mut self.step;
        step.parent = tree.parent(node).map(|parent| self.nodes[parent.index()].expanded);
        let stored = step.parent.map(|parent| self.coverers.nodes[parent].zone);
        match stored {
            None => step.from = origin_of_time(),
            Some(_) if step.unpacked == stored => {}
            Some(zone) => step.from.unpack(Stored::new(self.coverers.zones.get(zone))),
        }
        step.unpacked = stored;
        self.catalogue.unpack(self.nodes[node.index()].edge, &mut step.effect);
        step.guarded.assign(&step.from, &step.effect.guards);
    }

    fn load_leaf(&mut self, tree: &Tree, leaf: NodeId) -> Packed {
        self.load_edge(tree, leaf);
        let (step, cube) = (&mut self.step, self.nodes[leaf.index()].edge.cube);
        step.zone.assign_successor(&step.from, &step.guarded, &step.effect.origins);
        step.cube.unpack(self.catalogue.cubes.get(cube), self.program);
        cube
    }

    /// Strengthens the parent of the loaded node so that it justifies `step.label`.
    fn pull_into_parent(&mut self) {
        let Step { parent: Some(parent), from, effect, guarded, label, parent_label, .. } = &mut self.step else {
            return;
        };
        if label.is_empty() {
            return;
        }
        parent_label.unpack(self.coverers.labels.get(self.coverers.nodes[*parent].label));
        if parent_label.learn_across(label, from, &effect.guards, guarded, &effect.origins) {
            self.coverers.nodes[*parent].label = self.coverers.intern(parent_label);
            if !self.is_strengthened.put(parent.index()) {
                self.strengthened.push(*parent);
            }
        }
    }

    /// After a successful covering test, the loaded leaf takes over its coverer's label.
    fn adopt_label(&mut self) {
        self.step.label.clear();
        self.step
            .label
            .learn_from(&self.coverers.label, |clock| Origin { clock: self.coverers.clocks[clock], offset: 0 });
        self.pull_into_parent();
    }

    fn witness(&mut self, tree: &Tree, node: NodeId) -> Result<Witness, Stop> {
        let (mut effects, mut hints) = (Vec::new(), Vec::new());
        for node in tree.path(node) {
            let (edge, mut effect, cube) = (self.nodes[node.index()].edge, Effect::default(), &mut self.step.cube);
            self.catalogue.unpack(edge, &mut effect);
            effects.push(effect);
            cube.unpack(self.catalogue.cubes.get(edge.cube), self.program);
            let hint = |member: &cube::Member| {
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
        let times = schedule::schedule(&effects, self.limits)?;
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
        if self.accepting[self.nodes[node.index()].edge.cube.index()] { 0 } else { tree.depth(node) + 1 }
    }

    fn visit(&mut self, tree: &mut Tree, node: NodeId) -> Result<Visit, Stop> {
        if self.accepting[self.nodes[node.index()].edge.cube.index()] {
            return self.witness(tree, node).map(Visit::Accepted);
        }
        let id = self.load_leaf(tree, node);
        let leaf = Leaf {
            id,
            cube: &self.step.cube,
            zone: &self.step.zone,
            cubes: &self.catalogue.cubes,
            program: self.program,
        };
        if let Some(coverer) = self.coverers.find(leaf) {
            self.adopt_label();
            return Ok(Visit::Covered(self.coverers.nodes[coverer].node));
        }
        self.successors.of(&self.step.cube, &self.step.zone, &mut self.catalogue)?;
        let leaf = Leaf {
            id,
            cube: &self.step.cube,
            zone: &self.step.zone,
            cubes: &self.catalogue.cubes,
            program: self.program,
        };
        self.nodes[node.index()].expanded = self.coverers.add(node, leaf, &self.successors.label);
        self.is_strengthened.grow(self.coverers.nodes.len());
        std::mem::swap(&mut self.step.label, &mut self.successors.label);
        self.pull_into_parent();
        self.add_successors(tree, Some(node));
        Ok(Visit::Expanded)
    }

    fn next_strengthened(&mut self, tree: &Tree, between_ranks: bool) -> Result<Option<NodeId>, Stop> {
        let Some(id) = between_ranks.then(|| self.strengthened.pop()).flatten() else { return Ok(None) };
        self.is_strengthened.set(id.index(), false);
        let node = self.coverers.nodes[id].node;
        self.load_edge(tree, node);
        self.step.label.unpack(self.coverers.labels.get(self.coverers.nodes[id].label));
        self.pull_into_parent();
        Ok(Some(node))
    }

    fn still_covers(&mut self, tree: &Tree, coverer: NodeId, leaf: NodeId) -> Result<bool, Stop> {
        let id = self.load_leaf(tree, leaf);
        let leaf = Leaf {
            id,
            cube: &self.step.cube,
            zone: &self.step.zone,
            cubes: &self.catalogue.cubes,
            program: self.program,
        };
        let coverer = &self.nodes[coverer.index()];
        let covers = self.coverers.covers(coverer.expanded, coverer.edge.cube, leaf);
        if covers {
            self.adopt_label();
        }
        Ok(covers)
    }

    fn describe(&mut self, tree: &Tree, node: NodeId) -> Term {
        self.load_leaf(tree, node);
        let Step { cube, zone, label, .. } = &mut self.step;
        label.unpack(self.coverers.labels.get(self.coverers.nodes[self.nodes[node.index()].expanded].label));
        let (mut atoms, mut stamps, mut now) = (Vec::new(), Vec::new(), None);
        for member in &cube.members {
            let (rules, parameters) = (
                &self.program.rules[member.predicate.index()],
                &self.automaton.predicates[member.predicate].parameters,
            );
            let mut args: Vec<Term> = parameters.iter().map(Term::fresh_copy).collect();
            for (&at, &value) in rules.values.iter().zip(&cube.values[member.values.clone()]) {
                args[at] = Term::constant(value, parameters[at].sort());
            }
            stamps.extend(rules.stamps.iter().map(|&at| args[at].clone()));
            now = now.or(self.timekeepers[member.predicate.index()].map(|at| args[at].clone()));
            atoms.push(Term::atom(member.predicate, args));
        }
        let mut formula = Term::all(atoms);
        let variables = formula.free_variables();
        // Without a timekeeper the run is over, and the clocks no longer matter.
        if let Some(now) = now {
            let clocks: Vec<Term> = std::iter::once(&now).chain(&stamps).map(|stamp| now.minus(stamp)).collect();
            let past = variables.iter().filter(|variable| variable.sort() == Sort::Real).map(|stamp| stamp.le(&now));
            formula = Term::all(past.chain([label.to_formula(zone, &clocks, &self.program.scale), formula]));
        }
        Term::exists(&variables, formula)
    }
}
