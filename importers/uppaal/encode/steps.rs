//! The delay and the action steps of a network, as formulas over a frame and the time of the next letter.
//!
//! There is one step for each internal edge, each pair of a sender and a receiver, and each broadcasting sender. The
//! receivers of a broadcast are not enumerated: each adds a conjunct, with a few Booleans if it has a choice.
//!
//! An evaluation is *in doubt* if it is cut off, or faults where faults count. Such a guard is not false, so nothing
//! happens that would need it to be: no broadcast without that receiver, no delay past an urgent channel, no step of a
//! network with priorities, and no deadlock.

use super::execute::{Executor, Store};
use super::frame::Frame;
use crate::ids::{Map, OrderedMap, OrderedSet};
use crate::importers::choice::Choice;
use crate::importers::uppaal::model::{Cell, ChannelId, Edge, Expr, Location, Network, Urgency};
use crate::importers::uppaal::side::Side;
use crate::logic::{Substitution, Term};
use crate::text::{Diagnostic, Result};

/// The number of steps times the number of arguments.
const MAX_SIZE: usize = 200_000_000;

/// An edge, and when it is ready on its channel.
#[derive(Clone)]
struct Offer<'a> {
    process: usize,
    edge: &'a Edge,
    is_ready: Term,
}

/// Edges that fire together.
#[derive(Clone, Default)]
struct Meeting<'a> {
    channel: Option<ChannelId>,
    /// In the order of their updates. Here `is_ready` says whether the edge takes part.
    movers: Vec<Offer<'a>>,
    condition: Vec<Term>,
    /// For each receiver with a choice, its variables and what they must satisfy.
    choices: Vec<(Vec<Term>, Term)>,
}

pub(super) struct Step {
    pub(super) channel: Option<ChannelId>,
    pub(super) comment: String,
    /// The guards hold.
    trigger: Term,
    choices: Vec<(Vec<Term>, Term)>,
    /// The updates and the target invariants go well.
    succeeds: Term,
    fault: Term,
    cutoff: Term,
    /// The priority of each process that may take part, and whether it does.
    ranks: Vec<(usize, Term)>,
    pub(super) target: Frame,
}

impl Step {
    /// The guards hold, and for some choice of the receivers, so does `rest`.
    fn with(&self, rest: Term) -> Term {
        if rest.is_false() {
            return rest;
        }
        self.trigger.and(
            &self.choices.iter().rev().fold(rest, |rest, (variables, valid)| Term::exists(variables, valid.and(&rest))),
        )
    }

    /// The step can be taken, priorities aside, in a way that satisfies `rest`.
    pub(super) fn taken_with(&self, rest: Term) -> Term {
        self.with(self.succeeds.and(&rest))
    }

    fn outranks(&self, rank: usize) -> Term {
        Term::any(self.ranks.iter().filter(|(own, _)| *own > rank).map(|(_, takes_part)| takes_part.clone()))
    }
}

pub(super) struct Transitions {
    /// The frame at the time of the letter, with stopped clocks accounted for.
    pub(super) frame: Frame,
    /// Time may pass that long, given that it does not go backwards.
    pub(super) can_wait: Term,
    /// The same, unless an invariant cannot be evaluated by then.
    pub(super) may_wait: Term,
    /// Some guard or step is in doubt.
    pub(super) doubt: Term,
    pub(super) steps: Vec<Step>,
    /// Some evaluation is invalid, or goes past the unrolling of a loop.
    pub(super) faults: Vec<Term>,
    pub(super) cutoffs: Vec<Term>,
}

/// The ways in which evaluations go wrong.
#[derive(Default)]
struct Troubles {
    faults: Vec<Term>,
    cutoffs: Vec<Term>,
    /// By channel, when the guard of an edge that may name it is in doubt, and whether that edge sends.
    doubts: Map<ChannelId, Vec<(Term, bool)>>,
}

struct Builder<'a> {
    side: &'a Side,
    network: &'a Network,
    frame: &'a Frame,
    time: &'a Term,
    any_committed: Term,
    /// The processes whose invariant reads a parameter.
    readers: Map<Term, Vec<usize>>,
}

/// The locations in which the process may be, each with the condition for that.
fn whereabouts<'a>(network: &'a Network, frame: &Frame, process: usize) -> Vec<(Term, &'a Location)> {
    let locations = &network.processes[process].locations;
    match frame.locations[process].as_i64() {
        Some(known) => vec![(Term::bool(true), &locations[known as usize])],
        None => locations.iter().enumerate().map(|(at, location)| (frame.is_at(process, at), location)).collect(),
    }
}

fn invariant(executor: &mut Executor, whereabouts: &[(Term, &Location)]) -> Term {
    let mut holds = |(there, location): &(Term, &Location)| match location.invariant {
        Expr::Constant(1) => Term::bool(true),
        _ => there.implies(&executor.branch(
            there,
            |this, holds| if holds { this.formula(&location.invariant) } else { Term::bool(true) },
            |a, _| a,
        )),
    };
    Term::all(whereabouts.iter().map(&mut holds).collect::<Vec<_>>())
}

/// A stopped clock keeps its value, so its stamp moves along with the time.
fn with_stopped_clocks(network: &Network, frame: &Frame, time: &Term) -> Frame {
    let mut stopped = vec![Vec::new(); network.clocks.len()];
    for (there, location) in (0..network.processes.len()).flat_map(|process| whereabouts(network, frame, process)) {
        for (clock, rate) in &location.rates {
            let mut executor = Executor::new(network, frame, time);
            let stands_still = there.and(&executor.formula(rate).not());
            for (when, address) in executor.addresses(clock) {
                if let Cell::Clock(clock) = network.cells[address] {
                    stopped[clock.index()].push(stands_still.and(&when));
                }
            }
        }
    }
    let moved =
        |(stamp, stopped): (&Term, Vec<Term>)| Term::any(stopped).ite(&stamp.plus(&time.minus(&frame.now)), stamp);
    Frame { stamps: frame.stamps.iter().zip(stopped).map(moved).collect(), ..frame.clone() }
}

impl Transitions {
    pub(super) fn of(side: &Side, frame: &Frame, time: &Term) -> Result<Transitions> {
        let network = &side.network;
        let frame = with_stopped_clocks(network, frame, time);
        let (mut invariants, mut committed, mut urgent, mut readers) =
            (Vec::new(), Vec::new(), Vec::new(), Map::<_, Vec<_>>::default());
        let (mut troubles, mut undefined) = (Troubles::default(), Vec::new());
        for process in 0..network.processes.len() {
            let (mut executor, whereabouts) =
                (Executor::new(network, &frame, time), whereabouts(network, &frame, process));
            invariants.push(invariant(&mut executor, &whereabouts));
            for parameter in [&invariants[process], &executor.store.stuck].into_iter().flat_map(Term::free_variables) {
                readers.entry(parameter).or_default().push(process);
            }
            // Any other fault would have stopped the step into this state.
            let fault = Some(fault_of(&executor.store)).filter(Term::has_real).unwrap_or(Term::bool(false));
            undefined.push(fault.or(&executor.store.cutoff));
            troubles.faults.push(fault);
            troubles.cutoffs.push(executor.store.cutoff);
            let with = |urgency| {
                Term::any(
                    whereabouts
                        .iter()
                        .filter(|(_, location)| location.urgency == urgency)
                        .map(|(there, _)| there.clone()),
                )
            };
            committed.push(with(Urgency::Committed));
            urgent.push(with(Urgency::Urgent));
        }
        let builder = Builder { side, network, frame: &frame, time, any_committed: Term::any(committed), readers };
        let meetings = builder.meetings(&mut troubles)?;
        let is_urgent = |meeting: &&Meeting| meeting.channel.is_some_and(|channel| network.channels[channel].is_urgent);
        urgent.extend(meetings.iter().filter(is_urgent).map(|meeting| Term::all(meeting.condition.clone())));
        for channel in network.channel_ids().filter(|&channel| network.channels[channel].is_urgent) {
            urgent.extend(troubles.doubts.get(&channel).into_iter().flatten().map(|(doubt, _)| doubt.clone()));
        }
        let is_patient = Term::any(urgent).or(&builder.any_committed).implies(&time.le(&frame.now));
        let both = || invariants.iter().zip(&undefined);
        let can_wait = Term::all(both().map(|(holds, undefined)| holds.and(&undefined.not()))).and(&is_patient);
        let may_wait = Term::all(both().map(|(holds, undefined)| holds.or(undefined))).and(&is_patient);
        let steps: Vec<Step> = meetings.into_iter().filter_map(|meeting| builder.step(meeting)).collect();
        let Troubles { mut faults, mut cutoffs, .. } = troubles;
        faults.extend(steps.iter().map(|step| step.with(step.fault.clone())));
        cutoffs.extend(steps.iter().map(|step| step.with(step.cutoff.clone())));
        if side.discards_faults {
            faults.clear();
        }
        let doubt = Term::any(faults.iter().chain(&cutoffs).cloned());
        Ok(Transitions { frame, can_wait, may_wait, doubt, steps, faults, cutoffs })
    }

    /// For each step, the condition that no step of higher priority can be taken.
    pub(super) fn precedence(&self, network: &Network) -> Vec<Term> {
        let ranks: OrderedSet<usize> = network.processes.iter().map(|process| process.priority).collect();
        let mut known: Map<(usize, Option<usize>), Term> = Map::default();
        // Above a channel rank; or on it, and above a process rank.
        let mut enabled = |channel: usize, process: Option<usize>| {
            let rival = |step: &Step| match (network.priority(step.channel).cmp(&channel), process) {
                (std::cmp::Ordering::Greater, None) => Some(step.taken_with(Term::bool(true))),
                (std::cmp::Ordering::Equal, Some(rank)) => Some(step.taken_with(step.outranks(rank))),
                _ => None,
            };
            // The copy has bound variables of its own, so it can stand inside any step.
            let mut renaming = Substitution::default();
            let own = |term: Term| if term.has_quantifier() { renaming.apply(&term) } else { term };
            let copy = || Term::any(self.steps.iter().filter_map(rival).map(own));
            known.entry((channel, process)).or_insert_with(copy).clone()
        };
        let is_certain = match network.has_priorities() {
            true => Substitution::default().apply(&self.doubt).not(),
            false => Term::bool(true),
        };
        let unopposed = |step: &Step| {
            let channel = network.priority(step.channel);
            let by_process: Vec<Term> =
                ranks.iter().map(|&rank| step.outranks(rank).or(&enabled(channel, Some(rank)).not())).collect();
            Term::all(by_process).and(&enabled(channel, None).not()).and(&is_certain)
        };
        self.steps.iter().map(unopposed).collect()
    }
}

fn fault_of(store: &Store) -> Term {
    store.stuck.and(&store.cutoff.not())
}

impl<'a> Builder<'a> {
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

    fn meetings(&self, troubles: &mut Troubles) -> Result<Vec<Meeting<'a>>> {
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

    fn step(&self, Meeting { channel, movers, mut condition, mut choices }: Meeting) -> Option<Step> {
        let is_committed = |mover: &&Offer| {
            self.network.processes[mover.process].locations[mover.edge.source].urgency == Urgency::Committed
        };
        let may_go = self
            .any_committed
            .implies(&Term::any(movers.iter().filter(is_committed).map(|mover| mover.is_ready.clone())));
        match choices.last_mut() {
            Some((_, valid)) => *valid = valid.and(&may_go),
            None => condition.push(may_go),
        }
        let trigger = Some(Term::all(condition)).filter(|trigger| !trigger.is_false())?;

        let mut executor = Executor::new(self.network, self.frame, self.time);
        for mover in &movers {
            executor.branch(
                &mover.is_ready,
                |this, takes_part| drop(takes_part.then(|| this.value(&mover.edge.update))),
                |(), ()| (),
            );
        }
        let mut target = Frame { now: self.time.clone(), ..executor.updated() };
        for mover in &movers {
            target.locations[mover.process] =
                mover.is_ready.ite(&Term::int(mover.edge.target as i64), &target.locations[mover.process]);
        }

        // The other invariants held at this very time before the step, and read nothing that has changed.
        let changed = executor.store.cells.keys().flat_map(|&address| match self.network.cells[address] {
            Cell::Variable(variable) => vec![self.frame.variables[variable.index()].term().clone()],
            Cell::Clock(clock) => self.frame.stamps[clock.index()].free_variables(),
            _ => Vec::new(),
        });
        let bystanders = changed.flat_map(|parameter| self.readers.get(&parameter).into_iter().flatten().copied());
        let affected: OrderedSet<usize> = movers.iter().map(|mover| mover.process).chain(bystanders).collect();
        let mut checker = Executor::new(self.network, &target, self.time);
        checker.store = Store { cells: Default::default(), ..executor.store };
        let invariants: Vec<Term> = affected
            .iter()
            .map(|&process| invariant(&mut checker, &whereabouts(self.network, &target, process)))
            .collect();

        let certain = movers.iter().filter(|mover| mover.is_ready.is_true());
        let mut comment: Vec<String> =
            certain.map(|mover| self.network.processes[mover.process].describe(mover.edge)).collect();
        comment.extend((comment.len() < movers.len()).then(|| "every process that can receive".to_string()));
        Some(Step {
            channel,
            comment: comment.join(", "),
            trigger,
            choices,
            succeeds: checker.store.stuck.not().and(&Term::all(invariants)),
            fault: fault_of(&checker.store),
            cutoff: checker.store.cutoff,
            ranks: movers
                .iter()
                .map(|mover| (self.network.processes[mover.process].priority, mover.is_ready.clone()))
                .collect(),
            target,
        })
    }
}
