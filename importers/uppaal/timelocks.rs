//! Turns a state from which time cannot go on into a goal, so that the checker finds a run to it.

use std::sync::Arc;

use super::interpret::{Lock, find_timelock};
use super::model::{Cell, ClockBound, ClockId, Expr, Network, Operator, Place, Root};
use super::narrate::Setting;
use crate::ids::Map;
use crate::importers::Timelocks;
use crate::limits::Stop;
use crate::text::Span;

fn goal(network: &Network, lock: &Lock) -> Expr {
    let places = lock.locations.iter().enumerate().map(|(process, &location)| Expr::At { process, location });
    let (mut parts, mut clocks): (Vec<Expr>, Map<ClockId, Place>) = (places.collect(), Map::default());
    for (address, cell) in network.cells.iter().enumerate() {
        let place = Place::at(Root::Cell(address));
        match *cell {
            Cell::Variable(variable) if network.variables[variable].is_written => {
                let sides = [Expr::Read(place), Expr::Constant(lock.variables[variable.index()])];
                parts.push(Expr::Binary(Operator::Eq, sides.into(), Span::default()));
            }
            Cell::Clock(clock) => drop(clocks.insert(clock, place)),
            _ => {}
        }
    }
    for &(clock, minus, limit, is_closed) in &lock.bounds {
        let [clock, minus] = [clock, minus].map(|clock| clock.map(|clock| clocks[&clock].clone()));
        let relation = if is_closed { Operator::Le } else { Operator::Lt };
        parts.push(Expr::ClockBound(ClockBound { clock, minus, relation, bound: Expr::Constant(limit) }.into()));
    }
    Expr::all(parts)
}

pub(super) fn of(setting: Arc<Setting>) -> Timelocks {
    Box::new(move |limits, work| {
        let network = &setting.model.network;
        let Some(lock) = find_timelock(&setting.model, limits, work)? else { return Ok(None) };
        let encoded = super::reaching(&setting, goal(network, &lock), &network.source);
        encoded.map(Some).map_err(|error| Stop::Inexact(error.message()))
    })
}
