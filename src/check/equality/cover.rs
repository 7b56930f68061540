//! Covering by embedding: a state covers another if a one-to-one renaming puts its obligations among the other's.

use std::cmp::Reverse;

use smallvec::{SmallVec, smallvec};

use super::facts::{Facts, Value};
use super::state::State;
use crate::check::dnf::{Cube, cube, is_subset};
use crate::check::tree::NodeId;
use crate::limits::Limits;
use crate::sizes::Size;

/// The expanded nodes in a trie over the kinds of their atoms. Only nodes whose kinds a leaf has can embed in it.
#[derive(Default)]
pub(super) struct Index {
    nodes: Vec<NodeId>,
    /// Sorted by kind.
    children: Vec<(u32, Index)>,
}

/// The kinds of the state's atoms, sorted, each as often as it occurs.
pub(super) fn kinds(facts: &Facts, state: &State) -> Cube {
    let mut kinds: Cube = state.atoms.iter().map(|&atom| facts.kind(atom)).collect();
    kinds.sort_unstable();
    kinds
}

impl Index {
    pub(super) fn insert(&mut self, kinds: &[u32], node: NodeId) {
        let Some((kind, rest)) = kinds.split_first() else { return self.nodes.push(node) };
        let at = self.children.binary_search_by_key(kind, |(kind, _)| *kind).unwrap_or_else(|at| {
            self.children.insert(at, (*kind, Index::default()));
            at
        });
        self.children[at].1.insert(rest, node);
    }

    pub(super) fn find(&self, kinds: &[u32], limits: &Limits, covers: &impl Fn(NodeId) -> bool) -> Option<NodeId> {
        limits.charge(3 + kinds.len() / 2);
        self.nodes.iter().copied().find(|&node| covers(node)).or_else(|| {
            (0..kinds.len()).filter(|&at| at == 0 || kinds[at] != kinds[at - 1]).find_map(|at| {
                let child = self.children.binary_search_by_key(&kinds[at], |(kind, _)| *kind).ok()?;
                self.children[child].1.find(&kinds[at + 1..], limits, covers)
            })
        })
    }
}

/// An atom with many names leaves few choices for the others.
fn widest_first(facts: &Facts, atoms: &Cube) -> Cube {
    let mut atoms = atoms.clone();
    atoms.sort_by_key(|&atom| Reverse(facts.args(atom).len()));
    atoms
}

pub(super) fn embeds(facts: &Facts, coverer: &State, leaf: &State) -> bool {
    let mut embedding = Embedding { facts, coverer, leaf, images: smallvec![None; coverer.names as usize], steps: 0 };
    let fits = coverer.names <= leaf.names && embedding.map_atoms(&widest_first(facts, &coverer.atoms));
    facts.limits.charge(1 + embedding.steps * (2 + leaf.atoms.len() / 2));
    fits
}

struct Embedding<'a> {
    facts: &'a Facts<'a>,
    coverer: &'a State,
    leaf: &'a State,
    /// For each name of the coverer, a name of the leaf.
    images: SmallVec<[Option<u32>; 8]>,
    steps: usize,
}

impl Embedding<'_> {
    fn pair(&mut self, name: u32, image: u32) -> bool {
        if self.images[name as usize].is_none() && !self.images.contains(&Some(image)) {
            self.images[name as usize] = Some(image);
        }
        self.images[name as usize] == Some(image)
    }

    fn map_atoms(&mut self, unmapped: &[u32]) -> bool {
        self.steps += 1;
        let Some((&atom, rest)) = unmapped.split_first() else { return self.map_remaining_names() };
        let (facts, before) = (self.facts, self.images.clone());
        self.leaf.atoms.iter().filter(|&&image| facts.kind(image) == facts.kind(atom)).any(|&image| {
            self.images.clone_from(&before);
            self.steps < Size::ExactEmbeddingSteps.get()
                && facts.names(atom).zip(facts.names(image)).all(|(name, image)| self.pair(name, image))
                && self.map_atoms(rest)
        })
    }

    fn map_remaining_names(&mut self) -> bool {
        self.steps += 1;
        let Some(name) = self.images.iter().position(Option::is_none) else { return self.others_are_satisfied() };
        let before = self.images.clone();
        (0..self.leaf.names).any(|image| {
            self.images.clone_from(&before);
            self.steps < Size::ExactEmbeddingSteps.get() && self.pair(name as u32, image) && self.map_remaining_names()
        })
    }

    /// What the coverer asks of its unnamed values must follow for the leaf's, and for the leaf's further names.
    fn others_are_satisfied(&self) -> bool {
        let satisfied = |subject: Value, known: &[u32]| {
            let rename = |value| match value {
                Value::Name(name) => self.images[name as usize].map_or(value, Value::Name),
                Value::Anyone => subject,
                _ => value,
            };
            self.coverer.others.cubes().iter().any(|wanted| {
                self.facts.limits.charge(5 * wanted.len());
                let images: Option<Cube> = wanted.iter().map(|&atom| self.facts.find_renamed(atom, rename)).collect();
                images.is_some_and(|images| is_subset(&cube(images), known))
            })
        };
        let mut further = (0..self.leaf.names).filter(|name| !self.images.contains(&Some(*name)));
        self.coverer.others.is_true()
            || further.all(|name| satisfied(Value::Name(name), &self.leaf.atoms))
                && self.leaf.others.cubes().iter().all(|known| satisfied(Value::Anyone, known))
    }
}
