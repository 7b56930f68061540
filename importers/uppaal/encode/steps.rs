//! The action steps of a network, as formulas over a frame and the time of the next letter.

use super::delay::{Stay, invariant, whereabouts, with_stopped_clocks};
use super::execute::{Executor, Store};
use super::frame::Frame;
use super::meetings::{Matchmaker, Meeting, Offer};
use super::troubles::{Troubles, fault_of};
use crate::ids::OrderedSet;
use crate::importers::uppaal::model::{Cell, ChannelId, Network, Urgency};
use crate::importers::uppaal::side::Side;
use crate::logic::Term;
use crate::text::Result;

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
    pub(super) ranks: Vec<(usize, Term)>,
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

    fn of(network: &Network, frame: &Frame, time: &Term, stay: &Stay, meeting: Meeting) -> Option<Step> {
        let Meeting { channel, movers, mut condition, mut choices } = meeting;
        let is_committed = |mover: &&Offer| {
            network.processes[mover.process].locations[mover.edge.source].urgency == Urgency::Committed
        };
        let may_go = stay
            .any_committed
            .implies(&Term::any(movers.iter().filter(is_committed).map(|mover| mover.is_ready.clone())));
        match choices.last_mut() {
            Some((_, valid)) => *valid = valid.and(&may_go),
            None => condition.push(may_go),
        }
        let trigger = Some(Term::all(condition)).filter(|trigger| !trigger.is_false())?;

        let mut executor = Executor::new(network, frame, time);
        for mover in &movers {
            executor.branch(
                &mover.is_ready,
                |this, takes_part| drop(takes_part.then(|| this.value(&mover.edge.update))),
                |(), ()| (),
            );
        }
        let mut target = Frame { now: time.clone(), ..executor.updated() };
        for mover in &movers {
            target.locations[mover.process] =
                mover.is_ready.ite(&Term::int(mover.edge.target as i64), &target.locations[mover.process]);
        }

        // The other invariants held at this very time before the step, and read nothing that has changed.
        let changed = executor.store.cells.keys().flat_map(|&address| match network.cells[address] {
            Cell::Variable(variable) => vec![frame.variables[variable.index()].term().clone()],
            Cell::Clock(clock) => frame.stamps[clock.index()].free_variables(),
            _ => Vec::new(),
        });
        let bystanders = changed.flat_map(|parameter| stay.readers.get(&parameter).into_iter().flatten().copied());
        let affected: OrderedSet<usize> = movers.iter().map(|mover| mover.process).chain(bystanders).collect();
        let mut checker = Executor::new(network, &target, time);
        checker.store = Store { cells: Default::default(), ..executor.store };
        let invariants: Vec<Term> =
            affected.iter().map(|&process| invariant(&mut checker, &whereabouts(network, &target, process))).collect();

        let certain = movers.iter().filter(|mover| mover.is_ready.is_true());
        let mut comment: Vec<String> =
            certain.map(|mover| network.processes[mover.process].describe(mover.edge)).collect();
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
                .map(|mover| (network.processes[mover.process].priority, mover.is_ready.clone()))
                .collect(),
            target,
        })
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

impl Transitions {
    pub(super) fn of(side: &Side, frame: &Frame, time: &Term) -> Result<Transitions> {
        let network = &side.network;
        let frame = with_stopped_clocks(network, frame, time);
        let mut troubles = Troubles::default();
        let stay = Stay::of(network, &frame, time, &mut troubles);
        let matchmaker = Matchmaker { side, network, frame: &frame, time, any_committed: &stay.any_committed };
        let meetings = matchmaker.meetings(&mut troubles)?;

        let is_urgent = |channel: &ChannelId| network.channels[*channel].is_urgent;
        let urgent = meetings.iter().filter(|meeting| meeting.channel.as_ref().is_some_and(is_urgent));
        let mut hurries: Vec<Term> = urgent.map(|meeting| Term::all(meeting.condition.clone())).collect();
        for channel in network.channel_ids().filter(is_urgent) {
            hurries.extend(troubles.doubts.get(&channel).into_iter().flatten().map(|(doubt, _)| doubt.clone()));
        }
        let wait = stay.wait(&frame, time, &Term::any(hurries));

        let steps: Vec<Step> =
            meetings.into_iter().filter_map(|meeting| Step::of(network, &frame, time, &stay, meeting)).collect();
        let Troubles { mut faults, mut cutoffs, .. } = troubles;
        faults.extend(steps.iter().map(|step| step.with(step.fault.clone())));
        cutoffs.extend(steps.iter().map(|step| step.with(step.cutoff.clone())));
        if side.discards_faults {
            faults.clear();
        }
        let doubt = Term::any(faults.iter().chain(&cutoffs).cloned());
        Ok(Transitions {
            frame,
            can_wait: wait.is_possible,
            may_wait: wait.may_be_possible,
            doubt,
            steps,
            faults,
            cutoffs,
        })
    }
}
