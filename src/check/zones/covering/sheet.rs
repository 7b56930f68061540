//! What has been found about some nodes, and waits to be committed. One thread reads what all have written, so the
//! findings are kept small, and their details apart.

use std::ops::Range;

use super::catalogue::DraftEdge;
use super::unfolding::Lesson;
use crate::check::packed::Draft;
use crate::check::tree::NodeId;
use crate::ids::id;
use crate::limits::Stop;

id! {
    /// The details of an expansion.
    GrowthId => Growth
}
id! {
    /// What a node's parent must learn.
    LessonId => Lesson
}
id! {
    /// Why a node could not be examined.
    FailureId => Stop
}

#[derive(Clone, Copy)]
pub(super) enum Verdict {
    Covered(NodeId),
    /// Its coverer has become too strong for it.
    Uncovered,
    Expanded(GrowthId),
    /// An expanded node whose stronger label still covers all its leaves. So many findings follow, which have lessons.
    KeepsLeaves(u32),
    /// One that has lost some. A finding follows for each of its leaves.
    LosesLeaves,
    Failed(FailureId),
}

#[derive(Clone, Copy)]
pub(super) struct Finding {
    pub(super) node: NodeId,
    pub(super) verdict: Verdict,
    pub(super) lesson: Option<LessonId>,
}

pub(super) struct Growth {
    pub(super) zone: Draft,
    pub(super) label: Draft,
    /// In `Sheet::edges`.
    pub(super) edges: Range<usize>,
}

/// Two threads that write different sheets share no cache line.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Sheet {
    /// In the order in which they are committed.
    pub(super) findings: Vec<Finding>,
    taken: usize,
    pub(super) lessons: Vec<Lesson>,
    pub(super) growths: Vec<Growth>,
    pub(super) failures: Vec<Stop>,
    pub(super) edges: Vec<DraftEdge>,
    pub(super) scratch: Vec<u8>,
}

impl Sheet {
    pub(super) fn clear(&mut self) {
        self.findings.clear();
        self.taken = 0;
        self.lessons.clear();
        self.growths.clear();
        self.failures.clear();
        self.edges.clear();
        self.scratch.clear();
    }

    pub(super) fn finding(&mut self, node: NodeId, found: Result<(Verdict, Option<LessonId>), Stop>) -> Finding {
        let (verdict, lesson) = found.unwrap_or_else(|stop| {
            self.failures.push(stop);
            (Verdict::Failed(FailureId::new(self.failures.len() - 1)), None)
        });
        Finding { node, verdict, lesson }
    }

    pub(super) fn take(&mut self) -> Finding {
        self.taken += 1;
        self.findings[self.taken - 1]
    }
}
