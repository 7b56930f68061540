//! A network as one side of a question: which of its channels are observed, and which are open.

use super::model::{ChannelId, Network};
use crate::text::{Diagnostic, Result};

/// What a file's edges could do with a channel, judged without running them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Usage {
    Unused,
    /// It has a sender and a receiver in two different processes.
    Paired,
    /// A broadcast that nobody listens to.
    Unheard,
    /// It has edges, but UPPAAL would never take one.
    Partnerless,
}

/// How one side treats a channel.
#[derive(Clone, Copy, Default)]
pub(super) struct Treatment {
    /// A step on the channel is an event.
    pub(super) is_observed: bool,
    /// Its edges fire without a partner.
    pub(super) is_open: bool,
}

pub(super) struct Side {
    pub(super) network: Network,
    /// By channel.
    pub(super) treatments: Vec<Treatment>,
    /// Whether a step that faults is dropped, where it would otherwise be an error.
    pub(super) discards_faults: bool,
}

/// Two of the processes that do something, which is enough to tell whether two different ones meet.
#[derive(Clone, Default)]
struct Users(Vec<usize>);

impl Network {
    /// By channel.
    pub(super) fn usages(&self) -> Vec<Usage> {
        let mut users = vec![[Users::default(), Users::default()]; self.channels.len()];
        for (number, process) in self.processes.iter().enumerate() {
            for synchronisation in process.edges().filter_map(|edge| edge.synchronisation.as_ref()) {
                for channel in &synchronisation.candidates {
                    let Users(known) = &mut users[channel.index()][usize::from(synchronisation.sends)];
                    known.extend((known.len() < 2 && !known.contains(&number)).then_some(number));
                }
            }
        }
        let usages = self.channels.iter().zip(users).map(|(channel, [Users(receivers), Users(senders)])| {
            if senders.iter().any(|sender| receivers.iter().any(|receiver| receiver != sender)) {
                Usage::Paired
            } else if channel.is_broadcast && !senders.is_empty() {
                Usage::Unheard
            } else if senders.is_empty() && receivers.is_empty() {
                Usage::Unused
            } else {
                Usage::Partnerless
            }
        });
        usages.collect()
    }
}

impl Side {
    pub(super) fn is_open(&self, channel: ChannelId) -> bool {
        self.treatments[channel.index()].is_open
    }

    /// Whether a step on this channel, or on none, goes unseen.
    pub(super) fn is_hidden(&self, channel: Option<ChannelId>) -> bool {
        channel.is_none_or(|channel| !self.treatments[channel.index()].is_observed)
    }

    /// For a specification, the most steps that it can take in a row without an event. Each such step moves its sender,
    /// or its only process, along a *silent* edge, so it is enough that those form no cycle in any process.
    pub(super) fn longest_silence(&self) -> Result<usize> {
        let mut total = 0;
        for process in &self.network.processes {
            let silent = process.edges().filter(|edge| match &edge.synchronisation {
                None => true,
                Some(sync) => {
                    let leads = |channel| self.is_hidden(Some(channel)) && (sync.sends || self.is_open(channel));
                    sync.candidates.iter().copied().any(leads)
                }
            });
            let graph: petgraph::graphmap::DiGraphMap<usize, _> =
                silent.map(|edge| (edge.source, edge.target, edge.span)).collect();
            let mut longest = vec![0; process.locations.len()];
            // Components come with their successors first.
            for component in petgraph::algo::tarjan_scc(&graph) {
                let inside = |from: usize| graph.edges(from).find(|(_, to, _)| component.contains(to));
                if let Some((start, ..)) = inside(component[0]) {
                    let mut walk = vec![start];
                    while let Some((_, next, span)) = inside(walk[walk.len() - 1]) {
                        if let Some(first) = walk.iter().position(|&visited| visited == next) {
                            let names: Vec<&str> =
                                walk[first..].iter().chain([&next]).map(|&at| &*process.locations[at].name).collect();
                            let message = format!(
                                "the specification has a cycle of edges without an observed event: {}",
                                names.join(" → ")
                            );
                            let error = Diagnostic::at(*span, message).note(format!("in the process {}", process.name));
                            return Err(error.in_source(&self.network.source));
                        }
                        walk.push(next);
                    }
                }
                longest[component[0]] = graph.neighbors(component[0]).map(|next| longest[next] + 1).max().unwrap_or(0);
            }
            total += longest.into_iter().max().unwrap_or(0);
        }
        Ok(total)
    }
}
