//! What the covering search stores: the edge into each node, and the zone and the label of each expanded one.

use std::collections::BinaryHeap;

use fixedbitset::FixedBitSet;

use super::catalogue::{Catalogue, StoredEdge};
use super::coverers::{Coverers, ExpandedId, Leaf};
use crate::check::packed::{Packed, Store};
use crate::check::tree::{NodeId, Tree};
use crate::check::zones::matrix::{Guarded, Label, Stored, Zone};
use crate::check::zones::program::Program;
use crate::check::zones::system::{Arrival, Cube, Edge, Effect};
use crate::limits::Stop;

/// The first stored zone, from which the roots are reached.
const ORIGIN: Packed = Packed::new(0);

struct Node {
    edge: StoredEdge,
    /// Meaningless until the node is expanded.
    expanded: ExpandedId,
}

/// One node, unpacked. Leaves store no zone: it is computed from the parent's as far as needed.
pub(super) struct Opened {
    node: NodeId,
    parent: Option<ExpandedId>,
    /// The parent's zone.
    from: Packed,
    arrival: Arrival,
    /// The node's cube, if it is crowded.
    crowd: Cube,
}

impl Default for Opened {
    fn default() -> Self {
        Opened { node: NodeId::new(0), parent: None, from: ORIGIN, arrival: Arrival::default(), crowd: Cube::default() }
    }
}

/// A node's cube and zone, written out.
#[derive(Default)]
pub(super) struct State {
    pub(super) cube: Cube,
    pub(super) zone: Zone,
    /// The parent's zone, and which stored zone that is. Siblings come one after the other.
    from: Zone,
    unpacked: Option<Packed>,
}

pub(super) struct Unfolding<'a> {
    program: &'a Program,
    nodes: Vec<Node>,
    catalogue: Catalogue,
    zones: Store,
    pub(super) coverers: Coverers,
    /// Labels flow towards the roots, so taking the youngest node first handles most nodes only once.
    strengthened: BinaryHeap<ExpandedId>,
    is_strengthened: FixedBitSet,
    bytes: Vec<u8>,
    parent_label: Label,
}

impl<'a> Unfolding<'a> {
    pub(super) fn new(program: &'a Program) -> Self {
        let (mut zones, mut bytes) = (Store::default(), Vec::new());
        Zone::without_clocks().pack(&mut bytes).expect("a zone without clocks is small");
        zones.intern(&bytes);
        Unfolding {
            program,
            nodes: Vec::new(),
            catalogue: Catalogue::default(),
            zones,
            coverers: Coverers::default(),
            strengthened: BinaryHeap::new(),
            is_strengthened: FixedBitSet::new(),
            bytes,
            parent_label: Label::default(),
        }
    }

    /// The expanded nodes for each cube.
    pub(super) fn crowding(&self) -> usize {
        self.coverers.nodes.len() / self.catalogue.cubes.len().max(1)
    }

    pub(super) fn cube_of(&self, node: NodeId) -> Packed {
        self.nodes[node.index()].edge.cube
    }

    pub(super) fn expanded(&self, node: NodeId) -> ExpandedId {
        self.nodes[node.index()].expanded
    }

    pub(super) fn accepts(&self, node: NodeId) -> bool {
        self.catalogue.accepts(self.cube_of(node))
    }

    fn zone(&self, id: Packed) -> Stored<'_> {
        Stored::new(self.zones.get(id))
    }

    pub(super) fn read_label(&self, id: ExpandedId, label: &mut Label) {
        label.unpack(self.coverers.labels.get(self.coverers.nodes[id].label));
    }

    pub(super) fn open<'b>(&self, tree: &Tree, node: NodeId, buffer: &'b mut Opened) -> &'b Opened {
        let edge = self.nodes[node.index()].edge;
        buffer.node = node;
        buffer.parent = tree.parent(node).map(|parent| self.expanded(parent));
        buffer.from = buffer.parent.map_or(ORIGIN, |parent| self.coverers.nodes[parent].zone);
        buffer.arrival.assign(self.zone(buffer.from), |effect| self.catalogue.unpack(edge, effect));
        if self.catalogue.is_crowded(edge.cube) {
            buffer.crowd.unpack(self.catalogue.cubes.get(edge.cube), self.program);
        }
        buffer
    }

    pub(super) fn leaf<'b>(&'b self, opened: &'b Opened) -> Leaf<'b> {
        leaf(opened, self.cube_of(opened.node), &self.catalogue, &self.zones, self.program)
    }

    pub(super) fn state<'b>(&self, opened: &Opened, buffer: &'b mut State) -> &'b State {
        if buffer.unpacked.replace(opened.from) != Some(opened.from) {
            buffer.from.unpack(self.zone(opened.from));
        }
        opened.arrival.write_zone(&buffer.from, &mut buffer.zone);
        buffer.cube.unpack(self.catalogue.cubes.get(self.cube_of(opened.node)), self.program);
        buffer
    }

    pub(super) fn cube_bytes(&self, node: NodeId) -> &[u8] {
        self.catalogue.cubes.get(self.cube_of(node))
    }

    /// The effect that leads into each node, and its cube.
    pub(super) fn steps(&self, nodes: &[NodeId]) -> (Vec<Effect>, Vec<Cube>) {
        let unpack = |node: NodeId| {
            let (edge, mut effect, mut cube) = (self.nodes[node.index()].edge, Effect::default(), Cube::default());
            self.catalogue.unpack(edge, &mut effect);
            cube.unpack(self.catalogue.cubes.get(edge.cube), self.program);
            (effect, cube)
        };
        nodes.iter().copied().map(unpack).unzip()
    }

    pub(super) fn add_leaves<'b>(
        &mut self,
        tree: &mut Tree,
        parent: Option<NodeId>,
        edges: impl IntoIterator<Item = &'b Edge>,
    ) {
        for edge in edges {
            tree.add(parent);
            self.nodes.push(Node { edge: self.catalogue.add(edge, self.program), expanded: ExpandedId::new(0) });
        }
    }

    /// Makes a leaf an expanded node, with its zone and its first label.
    pub(super) fn add_expanded(&mut self, opened: &Opened, zone: &Zone, label: &Label) -> Result<ExpandedId, Stop> {
        zone.pack(&mut self.bytes)?;
        let zone = self.zones.intern(&self.bytes);
        let leaf = leaf(opened, self.cube_of(opened.node), &self.catalogue, &self.zones, self.program);
        let id = self.coverers.add(opened.node, zone, leaf, label);
        self.nodes[opened.node.index()].expanded = id;
        self.is_strengthened.grow(self.coverers.nodes.len());
        self.justify(opened, label)?;
        Ok(id)
    }

    /// Strengthens the node's parent as far as it takes for the node to have this label.
    pub(super) fn justify(&mut self, opened: &Opened, label: &Label) -> Result<(), Stop> {
        let Some(parent) = opened.parent.filter(|_| !label.is_empty()) else { return Ok(()) };
        self.parent_label.unpack(self.coverers.labels.get(self.coverers.nodes[parent].label));
        if opened.arrival.pull_back(Stored::new(self.zones.get(opened.from)), label, &mut self.parent_label)? {
            self.coverers.nodes[parent].label = self.coverers.intern(&self.parent_label);
            if !self.is_strengthened.put(parent.index()) {
                self.strengthened.push(parent);
            }
        }
        Ok(())
    }

    pub(super) fn pop_strengthened(&mut self) -> Option<ExpandedId> {
        let id = self.strengthened.pop()?;
        self.is_strengthened.set(id.index(), false);
        Some(id)
    }

    /// Lower for an edge that waits longer in the expanded node.
    pub(super) fn haste(&self, id: ExpandedId, edge: &Edge) -> i128 {
        let mut guarded = Guarded::default();
        guarded.assign(self.zone(self.coverers.nodes[id].zone), &edge.effect.guards);
        guarded.lower.iter().map(|floor| i128::from(floor.bound.0)).sum()
    }
}

fn leaf<'a>(
    opened: &'a Opened,
    cube: Packed,
    catalogue: &'a Catalogue,
    zones: &'a Store,
    program: &'a Program,
) -> Leaf<'a> {
    let crowd = catalogue.is_crowded(cube).then_some(&opened.crowd);
    let zone = opened.arrival.view(Stored::new(zones.get(opened.from)));
    Leaf { id: cube, crowd, zone, cubes: &catalogue.cubes, zones, program, needs_equal: false }
}
