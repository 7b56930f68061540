//! The unfolding: a forest of nodes, who covers whom, and the work list.

use std::collections::VecDeque;

use crate::ids::id;

id! {
    /// A node of the unfolding. Nodes are numbered as they are added, and domains keep their own data by this number.
    NodeId
}

/// Stands for "no node", in half the space of an `Option`.
const NONE: NodeId = NodeId::new(u32::MAX as usize);

struct Node {
    parent: NodeId,
    depth: u32,
    /// Only expanded nodes cover and only leaves are covered, so one field holds the lists: in a coverer it is the first
    /// covered leaf, and in a covered leaf the next one.
    link: NodeId,
}

#[derive(Default)]
pub(super) struct Tree {
    nodes: Vec<Node>,
    /// The waiting nodes by rank. Lower ranks go first, and equal ones in order of arrival.
    waiting: Vec<VecDeque<NodeId>>,
    lowest_rank: usize,
    waiting_count: usize,
}

impl Tree {
    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn waiting(&self) -> usize {
        self.waiting_count
    }

    pub(super) fn add(&mut self, parent: Option<NodeId>) -> NodeId {
        let depth = parent.map_or(0, |parent| self.nodes[parent.index()].depth + 1);
        self.nodes.push(Node { parent: parent.unwrap_or(NONE), depth, link: NONE });
        NodeId::new(self.nodes.len() - 1)
    }

    pub(super) fn parent(&self, node: NodeId) -> Option<NodeId> {
        Some(self.nodes[node.index()].parent).filter(|&parent| parent != NONE)
    }

    pub(super) fn depth(&self, node: NodeId) -> usize {
        self.nodes[node.index()].depth as usize
    }

    /// The node, its parent, and so on up to a root.
    pub(super) fn ancestors(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(node), |&node| self.parent(node))
    }

    /// From a root down to the node.
    pub(super) fn path(&self, node: NodeId) -> Vec<NodeId> {
        let mut path: Vec<NodeId> = self.ancestors(node).collect();
        path.reverse();
        path
    }

    pub(super) fn cover(&mut self, leaf: NodeId, coverer: NodeId) {
        self.nodes[leaf.index()].link = std::mem::replace(&mut self.nodes[coverer.index()].link, leaf);
    }

    /// The leaves that an expanded node covers.
    pub(super) fn covered_by(&self, coverer: NodeId) -> impl Iterator<Item = NodeId> {
        let next = |holder: &NodeId| Some(self.nodes[holder.index()].link).filter(|&leaf| leaf != NONE);
        std::iter::successors(next(&coverer), next)
    }

    /// Ends the covering of every leaf by `coverer`, and hands the leaves over.
    pub(super) fn release(&mut self, coverer: NodeId, leaves: &mut Vec<NodeId>) {
        let mut holder = coverer;
        loop {
            holder = std::mem::replace(&mut self.nodes[holder.index()].link, NONE);
            if holder == NONE {
                return;
            }
            leaves.push(holder);
        }
    }

    pub(super) fn enqueue(&mut self, node: NodeId, rank: usize) {
        if rank >= self.waiting.len() {
            self.waiting.resize_with(rank + 1, VecDeque::new);
        }
        self.waiting[rank].push_back(node);
        self.lowest_rank = self.lowest_rank.min(rank);
        self.waiting_count += 1;
    }

    /// The rank of the node that `dequeue` would return.
    pub(super) fn next_rank(&mut self) -> Option<usize> {
        if self.waiting_count == 0 {
            return None;
        }
        while self.waiting[self.lowest_rank].is_empty() {
            self.waiting[self.lowest_rank].shrink_to_fit();
            self.lowest_rank += 1;
        }
        Some(self.lowest_rank)
    }

    /// The node that has come last among those of the highest rank.
    pub(super) fn dequeue_last(&mut self) -> Option<NodeId> {
        self.waiting_count = self.waiting_count.checked_sub(1)?;
        while self.waiting.pop_if(|rank| rank.is_empty()).is_some() {}
        self.waiting.last_mut()?.pop_back()
    }

    /// The waiting nodes of a rank, in the order in which `dequeue` would return them.
    pub(super) fn waiting_at(&self, rank: usize) -> impl Iterator<Item = NodeId> {
        self.waiting.get(rank).into_iter().flatten().copied()
    }

    /// The node that has come last among those of the lowest rank.
    pub(super) fn dequeue_newest(&mut self) -> Option<NodeId> {
        let rank = self.next_rank()?;
        self.waiting_count -= 1;
        self.waiting[rank].pop_back()
    }

    pub(super) fn dequeue(&mut self) -> Option<NodeId> {
        let rank = self.next_rank()?;
        self.waiting_count -= 1;
        self.waiting[rank].pop_front()
    }
}
