//! The expanded nodes of the zone domain, and the search among them for one that covers a leaf.

use crate::check::packed::{Packed, Store};
use crate::check::tree::NodeId;
use crate::check::zones::matrix::{Label, Matrix, Origin, Stored, Successor, Zone};
use crate::check::zones::program::Program;
use crate::check::zones::system::{Cube, Member};
use crate::ids::{Map, id};

id! {
    /// An expanded node.
    ExpandedId => Expanded
}

/// Embeddings can be exponentially many, and missing one only costs an expansion.
const MAX_EMBEDDING_STEPS: usize = 2000;

pub(super) struct Expanded {
    pub(super) node: NodeId,
    pub(super) zone: Packed,
    pub(super) label: Packed,
    /// The node with the same cube that was expanded before this one; the first refers to itself.
    previous: ExpandedId,
}

#[derive(Default)]
pub(super) struct Coverers {
    pub(super) nodes: Vec<Expanded>,
    pub(super) labels: Store,
    /// By cube, the node that was expanded last.
    latest: Vec<Option<ExpandedId>>,
    /// The crowded cubes, by their leader.
    crowded: Map<Box<[u8]>, Vec<Packed>>,
    bytes: Vec<u8>,
}

/// Tests whether expanded nodes cover a leaf. Its fields are buffers.
#[derive(Default)]
pub(super) struct Matcher {
    /// The candidate's label and cube, and for each of its clocks the leaf's clock that plays it.
    label: Label,
    candidate: Cube,
    clocks: Vec<usize>,
    /// The label over the leaf's clocks.
    inherited: Label,
    /// What it has done since this was last taken.
    pub(super) work: usize,
}

/// A coverer, and the label that the leaf takes over from it.
pub(super) struct Cover<'a> {
    pub(super) by: ExpandedId,
    pub(super) label: &'a Label,
}

/// A leaf that looks for a coverer.
#[derive(Clone, Copy)]
pub(super) struct Leaf<'a> {
    pub(super) id: Packed,
    /// Unpacked only if it is crowded.
    pub(super) crowd: Option<&'a Cube>,
    pub(super) zone: Successor<'a>,
    pub(super) cubes: &'a Store,
    pub(super) zones: &'a Store,
    pub(super) program: &'a Program,
    /// Its coverer must in turn be simulated by it. It is not crowded.
    pub(super) needs_equal: bool,
}

impl Leaf<'_> {
    fn bytes(&self, member: &Member) -> &[u8] {
        &self.cubes.get(self.id)[member.bytes.clone()]
    }
}

impl Coverers {
    pub(super) fn add(&mut self, node: NodeId, zone: Packed, leaf: Leaf, label: &Label) -> ExpandedId {
        let id = ExpandedId::new(self.nodes.len());
        self.latest.resize(leaf.cubes.len(), None);
        let previous = self.latest[leaf.id.index()].replace(id);
        if let Some(crowd) = leaf.crowd.filter(|_| previous.is_none()) {
            self.crowded.entry(leaf.bytes(&crowd.members[0]).into()).or_default().push(leaf.id);
        }
        let label = self.intern(label);
        self.nodes.push(Expanded { node, zone, label, previous: previous.unwrap_or(id) });
        id
    }

    pub(super) fn intern(&mut self, label: &Label) -> Packed {
        label.pack(&mut self.bytes);
        self.labels.intern(&self.bytes)
    }
}

impl Matcher {
    pub(super) fn find(&mut self, coverers: &Coverers, leaf: Leaf) -> Option<Cover<'_>> {
        let id = match leaf.crowd {
            None => self.find_with_cube(coverers, leaf.id, leaf),
            Some(crowd) => {
                let leader = leaf.bytes(&crowd.members[0]);
                let with_leader = |other| leaf.cubes.find(&[leader, leaf.bytes(other)].concat());
                let others = if leaf.program.shares_clocks { &[] } else { &crowd.members[1..] };
                let mut cubes: Vec<Packed> = others.iter().filter_map(with_leader).collect();
                cubes.dedup();
                cubes.extend(coverers.crowded.get(leader).into_iter().flatten());
                cubes.into_iter().find_map(|cube| self.find_with_cube(coverers, cube, leaf))
            }
        };
        id.map(|id| self.cover(id))
    }

    /// Tests the expanded node `id`, whose cube is `cube`.
    pub(super) fn test(&mut self, coverers: &Coverers, id: ExpandedId, cube: Packed, leaf: Leaf) -> Option<Cover<'_>> {
        let covers = self.prepare(cube, leaf) && self.admits(coverers, id, leaf, &mut None);
        covers.then(|| self.cover(id))
    }

    /// The result, right after `admits` has held.
    fn cover(&mut self, by: ExpandedId) -> Cover<'_> {
        self.inherited.clear();
        self.inherited.learn_from(&self.label, |clock| Origin { clock: self.clocks[clock], offset: 0 });
        Cover { by, label: &self.inherited }
    }

    fn find_with_cube(&mut self, coverers: &Coverers, cube: Packed, leaf: Leaf) -> Option<ExpandedId> {
        let mut id = (*coverers.latest.get(cube.index())?)?;
        if !self.prepare(cube, leaf) {
            return None;
        }
        let mut unpacked = None;
        while !self.admits(coverers, id, leaf, &mut unpacked) {
            id = Some(coverers.nodes[id].previous).filter(|&previous| previous != id)?;
        }
        Some(id)
    }

    /// Returns whether the leaf has each atom of the cube, as far as finite arguments tell.
    fn prepare(&mut self, cube: Packed, leaf: Leaf) -> bool {
        self.clocks.clear();
        let Some(crowd) = leaf.crowd else {
            self.clocks.extend(0..leaf.zone.origins.len());
            return true;
        };
        self.candidate.unpack(leaf.cubes.get(cube), leaf.program);
        self.work += self.candidate.values.len() / 2 + self.candidate.members.len() + crowd.members.len();
        self.candidate.members.iter().all(|wanted| images(&self.candidate, wanted, crowd).next().is_some())
    }

    /// `unpacked` says which label `self.label` holds.
    fn admits(&mut self, coverers: &Coverers, id: ExpandedId, leaf: Leaf, unpacked: &mut Option<Packed>) -> bool {
        let Expanded { zone, label, .. } = coverers.nodes[id];
        if unpacked.replace(label) != Some(label) {
            self.label.unpack(coverers.labels.get(label));
        }
        let mut embedding = Embedding {
            label: &self.label,
            coverer: Stored::new(leaf.zones.get(zone)),
            cube: &self.candidate,
            leaf,
            clocks: &mut self.clocks,
            steps: 0,
        };
        let mut unmapped = &[][..];
        if leaf.crowd.is_some() {
            embedding.clocks.clear();
            embedding.clocks.push(0);
            unmapped = &self.candidate.members;
        }
        let covers = embedding.extend(unmapped) && (!leaf.needs_equal || embedding.holds_conversely());
        self.work +=
            embedding.steps * (4 + leaf.zone.origins.len() + leaf.crowd.map_or(0, |crowd| crowd.members.len()));
        covers
    }
}

fn images<'a>(cube: &'a Cube, wanted: &'a Member, leaf: &'a Cube) -> impl Iterator<Item = &'a Member> {
    leaf.members.iter().filter(|member| {
        member.predicate == wanted.predicate && leaf.values[member.values.clone()] == cube.values[wanted.values.clone()]
    })
}

/// A map from a coverer's atoms to a leaf's, under construction. Two atoms may have the same image.
struct Embedding<'a> {
    label: &'a Label,
    coverer: Stored<'a>,
    cube: &'a Cube,
    leaf: Leaf<'a>,
    clocks: &'a mut Vec<usize>,
    steps: usize,
}

impl Embedding<'_> {
    fn holds_conversely(&self) -> bool {
        let (own, clocks) = (&self.leaf.zone, &self.clocks[..]);
        self.label.admits_by_bounds(own, &self.coverer, clocks)
            && (self.label.diagonals().is_empty()
                || self.label.admits(
                    &Zone::from_fn(clocks.len(), |clock, minus| own.at(clock, minus)),
                    &self.coverer,
                    clocks,
                ))
    }

    fn extend(&mut self, unmapped: &[Member]) -> bool {
        self.steps += 1;
        if !self.label.admits_by_bounds(&self.coverer, &self.leaf.zone, self.clocks) {
            return false;
        }
        let Some(((wanted, rest), crowd)) = unmapped.split_first().zip(self.leaf.crowd) else {
            return self.label.diagonals().is_empty()
                || self.label.admits(&self.coverer.unpacked(), &self.leaf.zone, self.clocks);
        };
        images(self.cube, wanted, crowd).any(|image| {
            self.clocks.truncate(wanted.first_clock);
            // Stamps that share a clock in the coverer must do so in the leaf.
            let fits = self.cube.clocks(wanted).iter().zip(crowd.clocks(image)).all(|(&own, &theirs)| {
                self.clocks.extend((own == self.clocks.len()).then_some(theirs));
                self.clocks[own] == theirs
            });
            fits && self.steps < MAX_EMBEDDING_STEPS && self.extend(rest)
        })
    }
}
