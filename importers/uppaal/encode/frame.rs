//! The state of a network as the arguments of a predicate.

use super::value::Value;
use crate::ids::{Set, unused_name};
use crate::importers::uppaal::model::{Network, Range, Scalar};
use crate::logic::{Role, Sort, Term};

/// Terms for each part of a state.
#[derive(Clone)]
pub(super) struct Frame {
    /// By process. A single automaton has one predicate for each location, so there this is a constant.
    pub(super) locations: Vec<Term>,
    /// By variable. One that is never written is a constant, and no argument.
    pub(super) variables: Vec<Value>,
    /// By clock, the time at which it was zero.
    pub(super) stamps: Vec<Term>,
    /// The time of the last step.
    pub(super) now: Term,
}

impl Frame {
    pub(super) fn initial(network: &Network) -> Frame {
        let sort = |scalar| if scalar == Scalar::Bool { Sort::Bool } else { Sort::Int };
        let value = |variable: &crate::importers::uppaal::model::Variable| {
            Value::new(Term::constant(variable.initial, sort(variable.scalar)), Range::INT32)
        };
        Frame {
            locations: network.processes.iter().map(|process| Term::int(process.initial as i64)).collect(),
            variables: network.variables.iter().map(value).collect(),
            stamps: network.clocks.iter().map(|clock| Term::number(-clock.initial, Sort::Real)).collect(),
            now: Term::number(0, Sort::Real),
        }
    }

    /// The parameters of the predicates, under the source's names.
    pub(super) fn parameters(network: &Network) -> Frame {
        let mut taken = Set::default();
        let mut parameter = |wanted: &str, sort| {
            let name = unused_name(wanted, |name| taken.contains(name));
            taken.insert(name.clone());
            Term::variable(&name, Role::Parameter, sort)
        };
        let mut frame = Frame::initial(network);
        for (location, process) in frame.locations.iter_mut().zip(&network.processes) {
            *location = parameter(&process.name, Sort::Int);
        }
        for (value, variable) in
            frame.variables.iter_mut().zip(&network.variables).filter(|(_, variable)| variable.is_written)
        {
            let range = if let Scalar::Int(range) = variable.scalar { range } else { Range::BIT };
            *value = Value::new(parameter(&variable.name, value.term().sort()), range);
        }
        frame.stamps = network.clocks.iter().map(|clock| parameter(&clock.name, Sort::Real)).collect();
        frame.now = parameter("now", Sort::Real);
        frame
    }

    pub(super) fn arguments(&self, network: &Network) -> Vec<Term> {
        let locations = self.locations.iter().filter(|_| self.locations.len() > 1);
        let written = self.variables.iter().zip(&network.variables).filter(|(_, variable)| variable.is_written);
        locations
            .chain(written.map(|(value, _)| value.term()))
            .chain(&self.stamps)
            .chain([&self.now])
            .cloned()
            .collect()
    }

    pub(super) fn is_at(&self, process: usize, location: usize) -> Term {
        self.locations[process].equals(&Term::int(location as i64))
    }
}
