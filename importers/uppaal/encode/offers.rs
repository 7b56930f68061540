//! The edges that are ready, sorted by what they synchronise on.
//!
//! A guard that faults where faults count is *in doubt*. It is not false, so nothing happens that would need it to be: no
//! broadcast without that receiver, no delay past an urgent channel, no step of a network with priorities, no deadlock.

use std::rc::Rc;

use super::frame::{Checked, Frame, Selected};
use super::plan::{PickRoot, PlannedEdge};
use crate::ids::{Map, OrderedMap, Set};
use crate::importers::uppaal::model::{Cell, ChannelId, Urgency};
use crate::importers::uppaal::side::Side;
use crate::logic::{Sort, Term};

/// An array is matched by number once its edges could name so many of its channels in all, and this many each.
const MANY_CANDIDATES: usize = 1024;
const CANDIDATES_PER_EDGE: usize = 4;

/// What a step synchronises on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Port {
    Internal,
    Channel(ChannelId),
    /// Any element of a hidden array, of which this is the first. Edges meet if they name the same one.
    Array(ChannelId),
}

impl Port {
    /// A channel that is urgent, broadcast and ranked as the step's is.
    pub(super) fn channel(self) -> Option<ChannelId> {
        match self {
            Port::Internal => None,
            Port::Channel(channel) | Port::Array(channel) => Some(channel),
        }
    }
}

/// An edge, and when it is ready on its port.
#[derive(Clone)]
pub(super) struct Offer<'a> {
    pub(super) process: usize,
    pub(super) planned: &'a PlannedEdge<'a>,
    pub(super) is_committed: bool,
    /// Its variables are free in the terms below.
    pub(super) selection: Rc<[Selected]>,
    pub(super) is_ready: Term,
    /// In an array, the number of the channel's cell. Otherwise 0.
    pub(super) element: Term,
}

#[derive(Default)]
pub(super) struct Offers<'a> {
    /// Internal edges count as senders.
    pub(super) senders: Vec<Offer<'a>>,
    pub(super) receivers: Vec<Offer<'a>>,
    /// When the guard of a sender, and of a receiver, that may be on this port is in doubt.
    pub(super) doubtful_senders: Vec<Term>,
    pub(super) doubtful_receivers: Vec<Term>,
}

#[derive(Default)]
pub(super) struct Market<'a> {
    pub(super) ports: OrderedMap<Port, Offers<'a>>,
    /// For each location, when the process is there and a guard or a channel of its edges faults.
    pub(super) faults: Vec<Term>,
}

/// Variables with what they must satisfy. Those of later entries are bound further in.
pub(super) type Choices = Vec<(Vec<Term>, Term)>;

pub(super) fn within(variable: &Term, low: i64, high: i64) -> Term {
    Term::int(low).le(variable).and(&variable.le(&Term::int(high)))
}

/// Some values of the variables satisfy their conditions and `rest`.
pub(super) fn chosen(choices: &Choices, rest: Term) -> Term {
    if rest.is_false() {
        return rest;
    }
    choices.iter().rev().fold(rest, |rest, (variables, valid)| Term::exists(variables, valid.and(&rest)))
}

/// Splits a condition on a selection into the part that needs none of it, and a choice for each select. Each conjunct is
/// tested as soon as its selects are known.
pub(super) fn select(selection: &[Selected], condition: &Term) -> (Term, Choices) {
    if selection.is_empty() {
        return (condition.clone(), Choices::new());
    }
    let mut levels = vec![Vec::new(); selection.len() + 1];
    for conjunct in condition.conjuncts() {
        let last = selection.iter().rposition(|selected| conjunct.contains(&selected.variable));
        levels[last.map_or(0, |last| last + 1)].push(conjunct);
    }
    let outside = Term::all(levels.remove(0));
    let choices = selection.iter().zip(levels).map(|(Selected { variable, range, .. }, conjuncts)| {
        (vec![variable.clone()], within(variable, range.low, range.high).and(&Term::all(conjuncts)))
    });
    (outside, choices.collect())
}

/// By channel, the port of its array, if the array is too large to pair its edges channel by channel.
fn arrays(side: &Side, frame: &Frame) -> Map<ChannelId, Port> {
    let network = &side.network;
    let stem = |channel: ChannelId| network.channels[channel].stem();
    let (mut counts, mut excluded) = (Map::<&str, (usize, usize)>::default(), Set::default());
    for planned in frame.plan.locations.iter().flatten().flat_map(|location| &location.edges) {
        let (Some(sync), Some(pick)) = (&planned.edge.synchronisation, &planned.channel) else { continue };
        if let (PickRoot::Cell(_), Some(&first)) = (&pick.root, sync.candidates.first()) {
            let (edges, candidates) = counts.entry(stem(first)).or_default();
            *edges += 1;
            *candidates += sync.candidates.len();
        } else {
            excluded.extend(sync.candidates.iter().copied().map(stem));
        }
    }
    let mut firsts: Map<&str, ChannelId> = Map::default();
    for channel in network.channel_ids() {
        let first = *firsts.entry(stem(channel)).or_insert(channel);
        let kind = |id: ChannelId| {
            (network.channels[id].is_urgent, network.channels[id].is_broadcast, network.priority(Some(id)))
        };
        if !side.is_hidden(Some(channel)) || side.is_open(channel) || kind(channel) != kind(first) {
            excluded.insert(stem(channel));
        }
    }
    let is_large =
        |&(edges, candidates): &(usize, usize)| candidates > MANY_CANDIDATES.max(CANDIDATES_PER_EDGE * edges);
    let is_merged =
        |&channel: &ChannelId| !excluded.contains(stem(channel)) && counts.get(stem(channel)).is_some_and(is_large);
    network.channel_ids().filter(is_merged).map(|channel| (channel, Port::Array(firsts[stem(channel)]))).collect()
}

impl<'a> Market<'a> {
    /// Evaluates every guard and channel.
    pub(super) fn of(side: &Side, frame: &Frame<'a>, any_committed: &Term) -> Market<'a> {
        let (arrays, mut market) = (arrays(side, frame), Market::default());
        for process in 0..frame.plan.locations.len() {
            for (there, location) in frame.whereabouts(process) {
                let is_committed = location.location.urgency == Urgency::Committed;
                let mut faults = Vec::new();
                for planned in &location.edges {
                    let selection = planned.edge.open_selects.iter().map(|select| Selected {
                        cell: select.cell,
                        variable: Term::fresh(&select.name, Sort::Int),
                        range: select.range,
                    });
                    let (is_ready, element) = (there.clone(), Term::int(0));
                    let offer =
                        Offer { process, planned, is_committed, selection: selection.collect(), is_ready, element };
                    let fault = market.add(side, frame, &arrays, offer);
                    let is_skipped = !is_committed && planned.channel.is_none();
                    faults.push(if is_skipped { any_committed.not().and(&fault) } else { fault });
                }
                market.faults.push(there.and(&Term::any(faults)));
            }
        }
        market
    }

    /// The offer is ready wherever its process is at the edge's source. Returns when evaluating it there faults.
    fn add(&mut self, side: &Side, frame: &Frame, arrays: &Map<ChannelId, Port>, offer: Offer<'a>) -> Term {
        let (frame, sync) = (frame.selecting(offer.selection.clone()), offer.planned.edge.synchronisation.as_ref());
        let guard = frame.condition(&offer.planned.guard);
        let array = sync.and_then(|sync| arrays.get(sync.candidates.first()?)).copied();
        let mut element = offer.element.clone();
        let ports = match (&offer.planned.channel, array) {
            (Some(pick), None) => {
                let Checked { value, fault } = frame.addresses(pick);
                let port = |(when, address): (Term, usize)| match side.network.cells[address] {
                    Cell::Channel(channel) => (when, Port::Channel(channel)),
                    _ => unreachable!("it was typed as a channel"),
                };
                Checked { value: value.into_iter().map(port).collect(), fault }
            }
            (Some(pick), Some(port)) => {
                let Checked { value, fault } = frame.address(pick);
                element = value;
                Checked { value: vec![(Term::bool(true), port)], fault }
            }
            (None, _) => Checked { value: vec![(Term::bool(true), Port::Internal)], fault: Term::bool(false) },
        };
        let fault = guard.fault.or(&guard.value.and(&ports.fault));
        let sends = sync.is_none_or(|sync| sync.sends);
        for (when, port) in ports.value {
            let is_ready = Term::all([offer.is_ready.clone(), fault.not(), guard.value.clone(), when]);
            if !is_ready.is_false() {
                let offers = self.ports.entry(port).or_default();
                let offer = Offer { is_ready, element: element.clone(), ..offer.clone() };
                if sends { offers.senders.push(offer) } else { offers.receivers.push(offer) }
            }
        }

        let (outside, choices) = select(&offer.selection, &fault);
        let fault = outside.and(&chosen(&choices, Term::bool(true)));
        if let Some(sync) = sync.filter(|_| !fault.is_false() && !side.discards_faults) {
            let doubt = offer.is_ready.and(&fault);
            let channels = sync.candidates.iter().map(|&channel| Port::Channel(channel));
            for port in array.map_or_else(|| channels.collect(), |port| vec![port]) {
                let offers = self.ports.entry(port).or_default();
                if sends {
                    offers.doubtful_senders.push(doubt.clone())
                } else {
                    offers.doubtful_receivers.push(doubt.clone())
                }
            }
        }
        fault
    }
}
