//! Which edges can fire together.
//!
//! There is one meeting for each internal edge, each pair of a sender and a receiver, and each broadcasting sender. The
//! receivers of a broadcast are not enumerated: each adds a conjunct, with a few Booleans if it has a choice.

use super::delay::whereabouts;
use super::execute::{Executor, Store};
use super::frame::Frame;
use super::troubles::{Troubles, fault_of};
use crate::ids::OrderedMap;
use crate::importers::choice::Choice;
use crate::importers::uppaal::model::{Cell, ChannelId, Edge, Network, Urgency};
use crate::importers::uppaal::side::Side;
use crate::logic::Term;
use crate::text::{Diagnostic, Result};

/// The number of steps times the number of arguments.
const MAX_SIZE: usize = 200_000_000;

/// An edge, and when it is ready on its channel.
#[derive(Clone)]
pub(super) struct Offer<'a> {
    pub(super) process: usize,
    pub(super) edge: &'a Edge,
    pub(super) is_ready: Term,
}

/// Edges that fire together.
#[derive(Clone, Default)]
pub(super) struct Meeting<'a> {
    pub(super) channel: Option<ChannelId>,
    /// In the order of their updates. Here `is_ready` says whether the edge takes part.
    pub(super) movers: Vec<Offer<'a>>,
    pub(super) condition: Vec<Term>,
    /// For each receiver with a choice, its variables and what they must satisfy.
    pub(super) choices: Vec<(Vec<Term>, Term)>,
}

pub(super) struct Matchmaker<'a> {
    pub(super) side: &'a Side,
    pub(super) network: &'a Network,
    pub(super) frame: &'a Frame,
    pub(super) time: &'a Term,
    pub(super) any_committed: &'a Term,
}

impl<'a> Matchmaker<'a> {
    /// Evaluates every guard and channel. Returns the edges by channel, senders first; the internal ones are senders.
    fn offers(&self, troubles: &mut Troubles) -> OrderedMap<Option<ChannelId>, [Vec<Offer<'a>>; 2]> {
        let mut offers: OrderedMap<_, [Vec<Offer>; 2]> = OrderedMap::default();
        for process in 0..self.network.processes.len() {
            for (there, location) in whereabouts(self.network, self.frame, process) {
                for edge in &location.edges {
                    let mut executor = Executor::new(self.network, self.frame, self.time);
                    let guard = executor.formula(&edge.guard);
                    let (mut channels, mut is_considered) = (vec![(Term::bool(true), None)], there.clone());
                    if let Some(sync) = &edge.synchronisation {
                        let addresses = executor.branch(
                            &guard,
                            |this, holds| if holds { this.addresses(&sync.channel) } else { Vec::new() },
                            |a, _| a,
                        );
                        let channel = |address: usize| {
                            if let Cell::Channel(channel) = self.network.cells[address] { Some(channel) } else { None }
                        };
                        channels = addresses.into_iter().map(|(when, address)| (when, channel(address))).collect();
                    } else if location.urgency != Urgency::Committed {
                        is_considered = there.and(&self.any_committed.not());
                    }
                    troubles.faults.push(is_considered.and(&fault_of(&executor.store)));
                    troubles.cutoffs.push(is_considered.and(&executor.store.cutoff));
                    let Store { stuck, cutoff, .. } = &executor.store;
                    let doubt = there.and(if self.side.discards_faults { cutoff } else { stuck });
                    if let Some(sync) = edge.synchronisation.as_ref().filter(|_| !doubt.is_false()) {
                        for &channel in &sync.candidates {
                            troubles.doubts.entry(channel).or_default().push((doubt.clone(), sync.sends));
                        }
                    }
                    let receives = edge.synchronisation.as_ref().is_some_and(|sync| !sync.sends);
                    for (when, channel) in channels {
                        let is_ready = Term::all([there.clone(), executor.store.stuck.not(), guard.clone(), when]);
                        offers.entry(channel).or_default()[usize::from(receives)]
                            .extend((!is_ready.is_false()).then_some(Offer { process, edge, is_ready }));
                    }
                }
            }
        }
        offers
    }

    pub(super) fn meetings(&self, troubles: &mut Troubles) -> Result<Vec<Meeting<'a>>> {
        let width = self.frame.locations.len() + self.frame.variables.len() + self.frame.stamps.len();
        let (offers, mut meetings) = (self.offers(troubles), Vec::new());
        let is_broadcast =
            |channel: &Option<ChannelId>| channel.is_some_and(|channel| self.network.channels[channel].is_broadcast);
        let count = offers.iter().map(|(channel, [senders, receivers])| {
            senders.len() * if is_broadcast(channel) { 1 } else { receivers.len().max(1) }
        });
        if count.sum::<usize>().saturating_mul(width) > MAX_SIZE {
            return Err(Diagnostic::new(format!(
                "the encoding has more steps times arguments than the limit of {MAX_SIZE}"
            )));
        }
        for (&channel, [senders, receivers]) in &offers {
            let certain = |offers: &[&Offer<'a>]| Meeting {
                channel,
                movers: offers.iter().map(|&offer| Offer { is_ready: Term::bool(true), ..offer.clone() }).collect(),
                condition: offers.iter().map(|offer| offer.is_ready.clone()).collect(),
                choices: Vec::new(),
            };
            match (channel.is_none_or(|channel| self.side.is_open(channel)), is_broadcast(&channel)) {
                (true, false) => meetings.extend(senders.iter().chain(receivers).map(|offer| certain(&[offer]))),
                (true, true) => {
                    let condition = vec![Term::any(receivers.iter().map(|offer| offer.is_ready.clone()))];
                    meetings.push(self.broadcast(Meeting { condition, ..certain(&[]) }, receivers));
                }
                (false, true) => {
                    meetings.extend(senders.iter().map(|sender| self.broadcast(certain(&[sender]), receivers)))
                }
                (false, false) => {
                    for sender in senders {
                        let partners = receivers.iter().filter(|receiver| receiver.process != sender.process);
                        meetings.extend(partners.map(|receiver| certain(&[sender, receiver])));
                    }
                }
            }
        }
        for meeting in meetings.iter_mut().filter(|meeting| is_broadcast(&meeting.channel)) {
            let doubts = meeting.channel.and_then(|channel| troubles.doubts.get(&channel)).into_iter().flatten();
            meeting.condition.extend(doubts.filter(|(_, sends)| !sends).map(|(doubt, _)| doubt.not()));
        }
        Ok(meetings)
    }

    /// Adds each other process that has a ready edge.
    fn broadcast(&self, mut meeting: Meeting<'a>, receivers: &[Offer<'a>]) -> Meeting<'a> {
        let sender = meeting.movers.first().map(|sender| sender.process);
        for own in receivers.chunk_by(|a, b| a.process == b.process).filter(|own| Some(own[0].process) != sender) {
            let by_location: Vec<&[Offer]> = own.chunk_by(|a, b| a.edge.source == b.edge.source).collect();
            let most = by_location.iter().map(|edges| edges.len()).max().unwrap_or(0);
            // Arguments must not depend on clocks, so a clock guard needs a variable even for a single edge.
            if most == 1 && own.iter().all(|offer| !offer.is_ready.has_real()) {
                meeting.movers.extend_from_slice(own);
                continue;
            }
            let choice = Choice::among(most + 1, &self.network.processes[own[0].process].name);
            let mut ways = vec![choice.is(most).and(&Term::any(own.iter().map(|offer| offer.is_ready.clone())).not())];
            for (number, offer) in by_location.into_iter().flat_map(|edges| edges.iter().enumerate()) {
                let is_taken = self.frame.is_at(offer.process, offer.edge.source).and(&choice.is(number));
                ways.push(is_taken.and(&offer.is_ready));
                meeting.movers.push(Offer { is_ready: is_taken, ..offer.clone() });
            }
            meeting.choices.push((choice.variables, Term::any(ways)));
        }
        meeting
    }
}
