//! Cuts short the evaluation of choices that the zone rules out.
//!
//! Each receiver of a broadcast with a clock guard doubles the cases of a rule, though a zone allows few of them. So
//! deep inside such choices, the evaluator asks whether the constraints that it has passed on the way can hold together.

use fixedbitset::FixedBitSet;

use super::branch::{Branch, Brancher, Literal};
use super::dbm::Zone;
use super::label::Label;
use super::residual::Residual;
use crate::limits::{Limits, Stop};

/// Asking makes labels learn early, so it starts only at so many open constraints from choices. Once it has paid off,
/// every choice asks.
const OPEN_CHOICES: usize = 4;

#[derive(Default)]
pub(super) struct Foresight {
    /// None in a search that ignores guards, which would meet all the cases and so gives up.
    pub(super) zone: Option<Zone>,
    /// What keeps the abandoned cases impossible.
    pub(super) label: Label,
    /// Unless all of these hold, the part being evaluated makes no difference.
    pub(super) context: Vec<Literal>,
    /// The length of the context outside all choices, while inside one.
    pub(super) outside: Option<usize>,
    /// How many quantified moments are in scope. The zone knows nothing about them.
    pub(super) moments: usize,
    /// How often a case has been abandoned. A result that depends on that is valid only in its context.
    pub(super) abandoned: u64,
    branch: Branch,
}

impl Foresight {
    pub(super) fn abandons(&mut self, residual: &Residual, limits: &Limits) -> Result<bool, Stop> {
        let is_deep = self.outside.is_some_and(|outside| self.context.len() >= outside + OPEN_CHOICES);
        if self.moments > 0 || !is_deep && self.abandoned == 0 {
            return Ok(false);
        }
        let (zone, mut is_possible) = (self.zone.as_ref().ok_or(Stop::Nodes)?, false);
        let (label, branch, on_edge) = (&mut self.label, &mut self.branch, |_: &Branch| is_possible = true);
        Brancher { residual, zone, untracked: &FixedBitSet::new(), label, branch, limits, on_edge }
            .explore(&self.context)?;
        self.abandoned += u64::from(!is_possible);
        Ok(!is_possible)
    }
}
