//! How long a network can wait, as far as its locations say: invariants, urgency and stopped clocks.

use super::execute::Executor;
use super::frame::Frame;
use super::troubles::{Troubles, fault_of};
use crate::ids::Map;
use crate::importers::uppaal::model::{Cell, Expr, Location, Network, Urgency};
use crate::logic::Term;

/// What the current locations demand at the time of the next letter.
pub(super) struct Stay {
    /// By process, its invariant, and when that has no value.
    invariants: Vec<(Term, Term)>,
    any_urgent: Term,
    pub(super) any_committed: Term,
    /// The processes whose invariant reads a parameter.
    pub(super) readers: Map<Term, Vec<usize>>,
}

/// Conditions on the time of the next letter, given that it does not go backwards.
pub(super) struct Wait {
    pub(super) is_possible: Term,
    /// The same, or else an invariant cannot be evaluated by then.
    pub(super) may_be_possible: Term,
}

impl Stay {
    pub(super) fn of(network: &Network, frame: &Frame, time: &Term, troubles: &mut Troubles) -> Stay {
        let (mut invariants, mut committed, mut urgent) = (Vec::new(), Vec::new(), Vec::new());
        let mut readers: Map<Term, Vec<usize>> = Map::default();
        for process in 0..network.processes.len() {
            let whereabouts = whereabouts(network, frame, process);
            let mut executor = Executor::new(network, frame, time);
            let holds = invariant(&mut executor, &whereabouts);
            for parameter in [&holds, &executor.store.stuck].into_iter().flat_map(Term::free_variables) {
                readers.entry(parameter).or_default().push(process);
            }
            // Any other fault would have stopped the step into this state.
            let fault = Some(fault_of(&executor.store)).filter(Term::has_real).unwrap_or(Term::bool(false));
            invariants.push((holds, fault.or(&executor.store.cutoff)));
            troubles.faults.push(fault);
            troubles.cutoffs.push(executor.store.cutoff);
            for (there, location) in whereabouts {
                match location.urgency {
                    Urgency::Committed => committed.push(there),
                    Urgency::Urgent => urgent.push(there),
                    Urgency::Ordinary => {}
                }
            }
        }
        Stay { invariants, any_urgent: Term::any(urgent), any_committed: Term::any(committed), readers }
    }

    /// `is_hurried` says when an urgent channel stops time.
    pub(super) fn wait(&self, frame: &Frame, time: &Term, is_hurried: &Term) -> Wait {
        let is_patient = self.any_urgent.or(is_hurried).or(&self.any_committed).implies(&time.le(&frame.now));
        let hold = self.invariants.iter().map(|(holds, undefined)| holds.and(&undefined.not()));
        let may_hold = self.invariants.iter().map(|(holds, undefined)| holds.or(undefined));
        Wait { is_possible: Term::all(hold).and(&is_patient), may_be_possible: Term::all(may_hold).and(&is_patient) }
    }
}

/// The locations in which the process may be, each with the condition for that.
pub(super) fn whereabouts<'a>(network: &'a Network, frame: &Frame, process: usize) -> Vec<(Term, &'a Location)> {
    let locations = &network.processes[process].locations;
    match frame.locations[process].as_i64() {
        Some(known) => vec![(Term::bool(true), &locations[known as usize])],
        None => locations.iter().enumerate().map(|(at, location)| (frame.is_at(process, at), location)).collect(),
    }
}

pub(super) fn invariant(executor: &mut Executor, whereabouts: &[(Term, &Location)]) -> Term {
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
pub(super) fn with_stopped_clocks(network: &Network, frame: &Frame, time: &Term) -> Frame {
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
