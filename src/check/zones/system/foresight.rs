//! Tells the evaluator which of its cases the zone rules out.

use fixedbitset::FixedBitSet;

use super::branch::{Branch, Brancher};
use crate::check::zones::matrix::{Label, Zone};
use crate::check::zones::program::{Literal, Oracle, Residual};
use crate::limits::{Limits, Stop};

pub(super) struct Foresight<'a> {
    /// None in a search that ignores guards, which would meet all the cases and so gives up.
    pub(super) zone: Option<Zone>,
    /// What keeps the abandoned cases impossible.
    pub(super) label: Label,
    branch: Branch,
    limits: &'a Limits,
}

impl<'a> Foresight<'a> {
    pub(super) fn new(limits: &'a Limits) -> Self {
        Foresight { zone: None, label: Label::default(), branch: Branch::default(), limits }
    }
}

impl Oracle for Foresight<'_> {
    fn can_hold_together(&mut self, residual: &Residual, literals: &[Literal]) -> Result<bool, Stop> {
        let Foresight { zone, label, branch, limits } = self;
        let zone = zone.as_ref().ok_or(Stop::Nodes)?;
        let mut is_possible = false;
        let on_edge = |_: &Branch| is_possible = true;
        Brancher { residual, zone, untracked: &FixedBitSet::new(), label, branch, limits, on_edge }
            .explore(literals)?;
        Ok(is_possible)
    }
}
