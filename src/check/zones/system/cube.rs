//! The discrete side of a state: its atoms with their finite arguments.

use std::ops::Range;

use crate::check::packed::Numbers;
use crate::check::zones::program::Program;
use crate::logic::PredicateId;

/// The atoms of a node, sorted. The first is the *leader*: in an inclusion, the model. Clocks are numbered from 1, in
/// the order of the atoms.
#[derive(Default)]
pub(crate) struct Cube {
    pub(crate) members: Vec<Member>,
    pub(crate) values: Vec<i64>,
}

#[derive(Clone)]
pub(crate) struct Member {
    pub(crate) predicate: PredicateId,
    pub(crate) values: Range<usize>,
    pub(crate) clocks: Range<usize>,
    /// Its predicate and finite arguments within the packed cube.
    pub(crate) bytes: Range<usize>,
}

impl Cube {
    pub(crate) fn unpack(&mut self, bytes: &[u8], program: &Program) {
        self.members.clear();
        self.values.clear();
        let mut numbers = Numbers(bytes);
        let (mut clock, mut byte) = (1, 0);
        while let Some(predicate) = numbers.next() {
            let layout = &program.predicates[predicate as usize];
            let first_value = self.values.len();
            self.values.extend(numbers.by_ref().take(layout.values.len()));
            let (clocks, bytes) = (clock..clock + layout.stamps.len(), byte..bytes.len() - numbers.0.len());
            (clock, byte) = (clocks.end, bytes.end);
            let predicate = PredicateId::new(predicate as usize);
            self.members.push(Member { predicate, values: first_value..self.values.len(), clocks, bytes });
        }
    }
}
