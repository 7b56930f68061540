//! The part of a visit that changes nothing: it reads the unfolding, and writes down what is to be committed.

use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use super::coverers::{Leaf, Matcher};
use super::cycles::Caution;
use super::sheet::{Finding, Growth, GrowthId, LessonId, Sheet, Verdict};
use super::unfolding::{Lesson, Opened, State, Unfolding};
use crate::check::packed::{Draft, Packed};
use crate::check::search::Order;
use crate::check::tree::{NodeId, Tree};
use crate::check::zones::matrix::{Guarded, Label, Stored};
use crate::check::zones::program::Program;
use crate::check::zones::system::{Edge, Successors};
use crate::ids::Map;
use crate::limits::{Limits, Stop};

/// The work of visiting a node without clocks.
const VISIT: usize = 50;

/// How a search goes about its nodes.
#[derive(Clone)]
pub(super) struct Manner<'a> {
    pub(super) program: &'a Program,
    pub(super) limits: &'a Limits,
    /// The sides of the leader's arguments whose guards are ignored.
    pub(super) untracked: FixedBitSet,
    pub(super) order: Order,
    /// Set while cycles are looked for.
    pub(super) caution: Option<&'a Caution>,
}

/// A leaf that is to be expanded. It may cover those after it on its sheet.
struct Mate {
    node: NodeId,
    zone: Draft,
    label: Draft,
    /// The one before it with the same cube.
    previous: Option<usize>,
}

/// One thread's buffers. What it finds depends on none of them.
#[repr(align(128))]
pub(super) struct Examiner<'a> {
    manner: Manner<'a>,
    successors: Successors<'a>,
    matcher: Matcher,
    opened: Opened,
    state: State,
    label: Label,
    teacher: Teacher,
    mates: Vec<Mate>,
    last_mates: Map<Packed, usize>,
    /// The places of the leaves, in the order in which they are examined.
    order: Vec<usize>,
}

#[derive(Default)]
struct Teacher {
    label: Label,
    bytes: Vec<u8>,
}

impl Teacher {
    /// What the node's parent must learn for the node to have this label.
    fn lesson(
        &mut self,
        unfolding: &Unfolding,
        opened: &Opened,
        label: &Label,
        sheet: &mut Sheet,
    ) -> Result<Option<LessonId>, Stop> {
        let Some(pupil) = unfolding.pupil(opened, label, &mut self.label)? else { return Ok(None) };
        self.label.pack(&mut self.bytes);
        let after = unfolding.coverers.labels.draft(&self.bytes, &mut sheet.scratch);
        sheet.lessons.push(Lesson {
            pupil,
            depth: opened.depth - 1,
            before: unfolding.coverers.nodes[pupil].label,
            after,
        });
        Ok(Some(LessonId::new(sheet.lessons.len() - 1)))
    }
}

impl Manner<'_> {
    fn leaf<'b>(&self, unfolding: &'b Unfolding, node: NodeId, opened: &'b Opened) -> Leaf<'b> {
        let needs_equal = self.caution.is_some_and(|caution| caution.suspects(unfolding.cube_bytes(node)));
        Leaf { needs_equal, ..unfolding.leaf(opened) }
    }
}

/// Lower for an edge that waits longer in the zone.
fn haste(zone: Stored, edge: &Edge) -> i128 {
    let mut guarded = Guarded::default();
    guarded.assign(zone, &edge.effect.guards);
    guarded.lower.iter().map(|floor| i128::from(floor.bound.0)).sum()
}

impl<'a> Examiner<'a> {
    pub(super) fn new(manner: Manner<'a>) -> Self {
        let mut successors = Successors::new(manner.program, manner.untracked.clone(), manner.limits);
        successors.lists_implied_guards = manner.caution.is_some();
        let (matcher, opened, state, label, teacher, mates, last_mates, order) = Default::default();
        Examiner { manner, successors, matcher, opened, state, label, teacher, mates, last_mates, order }
    }

    /// The edges into the roots.
    pub(super) fn roots(&mut self, unfolding: &Unfolding) -> Result<Sheet, Stop> {
        let mut sheet = Sheet::default();
        for edge in self.successors.initial()?.edges() {
            sheet.edges.push(unfolding.catalogue.draft(
                edge,
                self.manner.program,
                &mut self.teacher.bytes,
                &mut sheet.scratch,
            ));
        }
        Ok(sheet)
    }

    /// Covers or expands each leaf. Only a single one may be crowded.
    pub(super) fn leaves(&mut self, unfolding: &Unfolding, tree: &Tree, leaves: &[NodeId], sheet: &mut Sheet) {
        self.arrange(unfolding, tree, leaves);
        sheet.findings.extend(leaves.iter().map(|&node| Finding { node, verdict: Verdict::Uncovered, lesson: None }));
        for turn in 0..leaves.len() {
            let at = self.order[turn];
            let found = self.leaf(unfolding, tree, leaves[at], sheet);
            sheet.findings[at] = sheet.finding(leaves[at], found);
        }
        for mate in self.mates.drain(..) {
            self.last_mates.remove(&unfolding.cube_of(mate.node));
        }
    }

    /// Sets the order of the leaves. Within a cube the larger zones go first, since the smaller may then need no expansion.
    fn arrange(&mut self, unfolding: &Unfolding, tree: &Tree, leaves: &[NodeId]) {
        self.order.clear();
        self.order.extend(0..leaves.len());
        if leaves.len() < 2 || !unfolding.has_surplus() {
            return;
        }
        let cube = |at: &usize| unfolding.cube_of(leaves[*at]);
        let mut by_cube = self.order.clone();
        by_cube.sort_by_key(cube);
        for places in by_cube.chunk_by(|first, second| cube(first) == cube(second)).filter(|places| places.len() > 1) {
            unfolding.guess_label(leaves[places[0]], &mut self.state.cube, &mut self.label);
            let mut by_size = SmallVec::<[usize; 8]>::from_slice(places);
            by_size.sort_by_cached_key(|&at| {
                let zone = unfolding.leaf(unfolding.open(tree, leaves[at], &mut self.opened)).zone;
                std::cmp::Reverse(self.label.extent(&zone))
            });
            places.iter().zip(by_size).for_each(|(&place, at)| self.order[place] = at);
        }
    }

    fn leaf(
        &mut self,
        unfolding: &Unfolding,
        tree: &Tree,
        node: NodeId,
        sheet: &mut Sheet,
    ) -> Result<(Verdict, Option<LessonId>), Stop> {
        let Examiner { manner, matcher, teacher, .. } = self;
        let opened = unfolding.open(tree, node, &mut self.opened);
        let (leaf, labels) = (manner.leaf(unfolding, node, opened), &unfolding.coverers.labels);
        manner.limits.spend(std::mem::take(&mut matcher.work) + VISIT + leaf.zone.origins.len().pow(2) / 2)?;
        let previous = self.last_mates.get(&leaf.id).copied();
        for mate in std::iter::successors(previous, |&at| self.mates[at].previous).map(|at| &self.mates[at]) {
            let zone = Stored::new(unfolding.zones.read(mate.zone, &sheet.scratch));
            if let Some(label) = matcher.test_draft(zone, labels.read(mate.label, &sheet.scratch), leaf) {
                return Ok((Verdict::Covered(mate.node), teacher.lesson(unfolding, opened, label, sheet)?));
            }
        }
        if let Some(cover) = matcher.find(&unfolding.coverers, leaf) {
            let coverer = unfolding.coverers.nodes[cover.by].node;
            return Ok((Verdict::Covered(coverer), teacher.lesson(unfolding, opened, cover.label, sheet)?));
        }

        let state = unfolding.state(opened, &mut self.state);
        let expansion = self.successors.of(&state.cube, &state.zone)?;
        let mut own = &expansion.label;
        if leaf.needs_equal {
            self.label.clone_from(own);
            expansion
                .edges()
                .iter()
                .flat_map(|edge| &edge.effect.guards)
                .for_each(|&guard| _ = self.label.learn(guard));
            own = &self.label;
        }
        let (lesson, bytes) = (teacher.lesson(unfolding, opened, own, sheet)?, &mut teacher.bytes);
        own.pack(bytes);
        let label = labels.draft(bytes, &mut sheet.scratch);
        state.zone.pack(bytes)?;
        let zone = unfolding.zones.draft(bytes, &mut sheet.scratch);
        let mut edges: SmallVec<[&Edge; 32]> = expansion.edges().iter().collect();
        if manner.order == Order::Deep {
            // The search starts with the last. The edges that wait least tend to lead to the largest zones.
            edges.sort_by_cached_key(|edge| haste(Stored::new(bytes), edge));
        }
        let first = sheet.edges.len();
        sheet.edges.extend(
            edges.iter().map(|edge| unfolding.catalogue.draft(edge, manner.program, bytes, &mut sheet.scratch)),
        );
        self.last_mates.insert(leaf.id, self.mates.len());
        self.mates.push(Mate { node, zone, label, previous });
        sheet.growths.push(Growth { zone, label, edges: first..sheet.edges.len() });
        Ok((Verdict::Expanded(GrowthId::new(sheet.growths.len() - 1)), lesson))
    }

    /// For each expanded node whose label has become stronger, looks at its parent, and at the leaves that it covers.
    pub(super) fn strengthened(&mut self, unfolding: &Unfolding, tree: &Tree, nodes: &[NodeId], sheet: &mut Sheet) {
        let (mut leaves, mut findings) = (Vec::new(), Vec::new());
        for &node in nodes {
            leaves.extend(tree.covered_by(node));
            while let Some(leaf) = leaves.pop() {
                let found = self.covered(unfolding, tree, node, leaf, sheet);
                findings.push(sheet.finding(leaf, found));
            }
            let mut verdict = Verdict::LosesLeaves;
            if findings.iter().all(|finding| matches!(finding.verdict, Verdict::Covered(_))) {
                findings.retain(|finding| finding.lesson.is_some());
                verdict = Verdict::KeepsLeaves(findings.len() as u32);
            }
            unfolding.read_label(unfolding.expanded(node), &mut self.label);
            let opened = unfolding.open(tree, node, &mut self.opened);
            let lesson = self.teacher.lesson(unfolding, opened, &self.label, sheet);
            let own = sheet.finding(node, lesson.map(|lesson| (verdict, lesson)));
            sheet.findings.push(own);
            sheet.findings.append(&mut findings);
        }
    }

    fn covered(
        &mut self,
        unfolding: &Unfolding,
        tree: &Tree,
        coverer: NodeId,
        node: NodeId,
        sheet: &mut Sheet,
    ) -> Result<(Verdict, Option<LessonId>), Stop> {
        let opened = unfolding.open(tree, node, &mut self.opened);
        let (id, cube) = (unfolding.expanded(coverer), unfolding.cube_of(coverer));
        Ok(match self.matcher.test(&unfolding.coverers, id, cube, self.manner.leaf(unfolding, node, opened)) {
            Some(cover) => (Verdict::Covered(coverer), self.teacher.lesson(unfolding, opened, cover.label, sheet)?),
            None => (Verdict::Uncovered, None),
        })
    }
}
