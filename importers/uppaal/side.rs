//! A network as one side of a question: which of its channels are observed, and which of those are open.

use super::model::{ChannelId, Network};
use crate::text::{Diagnostic, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exposure {
    Hidden,
    /// A synchronisation on the channel is an event.
    Observed,
    /// Observed, and nothing in the file could synchronise on it. Its edges take part in the event without a partner.
    Open,
}

pub(super) struct Side {
    pub(super) network: Network,
    exposure: Vec<Exposure>,
    /// Whether a step that faults is dropped, where it would otherwise be an error.
    pub(super) discards_faults: bool,
}

/// Two of the processes that do something, which is enough to tell whether two different ones meet.
#[derive(Clone, Default)]
struct Users(Vec<usize>);

impl Side {
    pub(super) fn new(network: Network, is_observed: impl Fn(&str) -> bool, discards_faults: bool) -> Side {
        let mut users = vec![[Users::default(), Users::default()]; network.channels.len()];
        for (number, process) in network.processes.iter().enumerate() {
            for synchronisation in process.edges().filter_map(|edge| edge.synchronisation.as_ref()) {
                for channel in &synchronisation.candidates {
                    let Users(known) = &mut users[channel.index()][usize::from(synchronisation.sends)];
                    known.extend((known.len() < 2 && !known.contains(&number)).then_some(number));
                }
            }
        }
        let exposure = network.channels.iter().zip(users).map(|(channel, [Users(receivers), Users(senders)])| {
            let can_meet = senders
                .iter()
                .any(|sender| channel.is_broadcast || receivers.iter().any(|receiver| receiver != sender));
            match is_observed(&channel.name) {
                false => Exposure::Hidden,
                true if can_meet => Exposure::Observed,
                true => Exposure::Open,
            }
        });
        Side { exposure: exposure.collect(), network, discards_faults }
    }

    pub(super) fn exposure(&self, channel: ChannelId) -> Exposure {
        self.exposure[channel.index()]
    }

    /// Whether a step on this channel, or on none, goes unseen.
    pub(super) fn is_hidden(&self, channel: Option<ChannelId>) -> bool {
        channel.is_none_or(|channel| self.exposure(channel) == Exposure::Hidden)
    }

    /// For a specification, the most steps that it can take in a row without an event. Each such step moves its sender,
    /// or its only process, along a *silent* edge, so it is enough that those form no cycle in any process.
    pub(super) fn longest_silence(&self) -> Result<usize> {
        let mut total = 0;
        for process in &self.network.processes {
            let silent = process.edges().filter(|edge| match &edge.synchronisation {
                None => true,
                Some(sync) => sync.sends && sync.candidates.iter().any(|&channel| self.is_hidden(Some(channel))),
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
