//! The state after the updates of a meeting. Short ones become terms, and the others are run.

use super::frame::{Checked, Frame};
use super::meetings::Party;
use super::translate::UNSET;
use crate::code::{Spans, Start};
use crate::ids::Map;
use crate::importers::uppaal::model::{Cell, ClockId};
use crate::logic::{Op, Slot, Sort, Term};

/// The state, and the cells that may have changed.
pub(super) fn updated(frame: &Frame, parties: &[Party]) -> Checked<(Term, Spans)> {
    let is_inline = |party: &Party| matches!(&party.offers[..], [only] if frame.plan.is_inline(only.planned.update));
    if parties.iter().all(is_inline) { as_terms(frame, parties) } else { as_runs(frame, parties) }
}

fn clock_in(frame: &Frame, address: usize) -> Option<ClockId> {
    if let Some(&Cell::Clock(clock)) = frame.plan.network.cells.get(address) { Some(clock) } else { None }
}

fn as_terms(frame: &Frame, parties: &[Party]) -> Checked<(Term, Spans)> {
    let selection = parties.iter().flat_map(|party| party.offers[0].selection.iter().cloned());
    let store = frame.selecting(selection.collect()).execute(|executor| {
        for party in parties {
            let update = party.offers[0].planned.update;
            executor.branch(
                &party.takes_part,
                |this, takes_part| _ = takes_part.then(|| this.call(update, &[])),
                |(), ()| (),
            );
        }
        executor.store.clone()
    });
    let mut changes = Vec::new();
    for (&address, value) in store.cells.iter() {
        if let Start::Argument(position) = frame.plan.code.cells[address].start {
            changes.push((position, value.term().clone()));
        } else if let Some(clock) = clock_in(frame, address) {
            let stamp = stamp_after(value.term(), &frame.stamp(clock), frame.time, &mut Map::default());
            changes.push((frame.arguments.stamp(clock), stamp));
        }
    }
    let changed = Spans::of(store.cells.keys().map(|&address| address..address + 1));
    Checked { value: (finished(frame, &frame.state, changes), changed), fault: store.stuck }
}

/// `setting` is what the clock's cell holds.
fn stamp_after(setting: &Term, old: &Term, time: &Term, known: &mut Map<Term, Term>) -> Term {
    let (Op::Ite, [condition, then, otherwise]) = (setting.op(), setting.args()) else {
        return if setting.as_i64() == Some(UNSET) { old.clone() } else { time.minus(setting) };
    };
    if !known.contains_key(setting) {
        let stamp = condition.ite(&stamp_after(then, old, time, known), &stamp_after(otherwise, old, time, known));
        known.insert(setting.clone(), stamp);
    }
    known[setting].clone()
}

fn as_runs(frame: &Frame, parties: &[Party]) -> Checked<(Term, Spans)> {
    let (mut state, mut written, mut changes) = (frame.state.clone(), Vec::new(), Vec::new());
    for party in parties {
        let after = party.term(|offer| {
            written.extend(frame.plan.code.functions[offer.planned.update].footprint.writes.stretches());
            frame.selecting(offer.selection.clone()).selected(&state).run(offer.planned.update)
        });
        state = party.takes_part.ite(&after, &state);
        // The run has done this too, but now the target's invariant is known without it.
        if let ([only], true) = (&party.offers[..], party.takes_part.is_true()) {
            changes.push((only.process, Term::int(only.planned.edge.target as i64)));
        }
    }
    let changed = Spans::of(written);
    for (address, clock) in changed.addresses().filter_map(|address| Some((address, clock_in(frame, address)?))) {
        let setting = state.get(Slot::Cell(address), Sort::Int);
        let stamp = setting.equals(&Term::int(UNSET)).ite(&frame.stamp(clock), &frame.time.minus(&setting));
        changes.push((frame.arguments.stamp(clock), stamp));
    }
    Checked { value: (finished(frame, &state, changes), changed), fault: state.fails() }
}

/// The state with new values for some arguments, by position, and with the letter's time as that of the last step.
fn finished(frame: &Frame, state: &Term, mut changes: Vec<(usize, Term)>) -> Term {
    changes.push((frame.arguments.now(), frame.time.clone()));
    changes.sort_by_key(|(position, _)| *position);
    state.with(changes.into_iter().map(|(position, value)| (Slot::Argument(position), value)))
}
