//! The edges that leave a node of the zone domain.

use fixedbitset::FixedBitSet;

use super::branch::{Branch, Brancher};
use super::cube::{Catalogue, Cube, Edge};
use super::dbm::{Side, Zone};
use super::evaluate::Evaluator;
use super::label::Label;
use super::program::Program;
use super::residual::{FALSE, PartId, TRUE};
use crate::automaton::EventId;
use crate::limits::{Limits, Stop};

pub(super) struct Successors<'a> {
    program: &'a Program,
    limits: &'a Limits,
    evaluator: Evaluator<'a>,
    branch: Branch,
    /// The sides whose guards are ignored: by the leader's arguments, and by the clocks of the current cube.
    untracked: FixedBitSet,
    untracked_clocks: FixedBitSet,
    candidates: Vec<u32>,
    /// The leader's rules that the finite arguments allow, each with what the other atoms demand on its event.
    steps: Vec<(Option<EventId>, [PartId; 2])>,
    /// The results: the enabled edges, and the label that keeps the others disabled.
    pub(super) edges: Vec<Edge>,
    pub(super) label: Label,
}

impl<'a> Successors<'a> {
    pub(super) fn new(program: &'a Program, untracked: FixedBitSet, limits: &'a Limits) -> Self {
        let (branch, untracked_clocks, candidates, steps, edges, label) = Default::default();
        Successors {
            program,
            limits,
            evaluator: Evaluator::new(program, limits),
            branch,
            untracked,
            untracked_clocks,
            candidates,
            steps,
            edges,
            label,
        }
    }

    /// The edges into the roots. `zone` has only clock 0.
    pub(super) fn initial(&mut self, zone: &Zone, catalogue: &mut Catalogue) -> Result<(), Stop> {
        self.evaluator.residual.clear();
        self.evaluator.enter(&[], 1);
        self.steps = vec![(None, [self.evaluator.run(self.program.initial)?, TRUE])];
        self.branch(zone, catalogue)
    }

    pub(super) fn of(&mut self, cube: &Cube, zone: &Zone, catalogue: &mut Catalogue) -> Result<(), Stop> {
        self.evaluator.residual.clear();
        self.steps.clear();
        if self.program.bound > 0 && self.untracked.is_empty() {
            self.evaluator.foresight.zone = Some(zone.clone());
        }
        for (number, member) in cube.members.iter().enumerate() {
            let (rules, values) = (&self.program.rules[member.predicate.index()], &cube.values[member.values.clone()]);
            self.evaluator.enter(values, member.clocks.start);
            if number == 0 {
                self.untracked_clocks.clear();
                for (clock, &argument) in
                    member.clocks.clone().zip(&rules.stamps).filter(|_| !self.untracked.is_empty())
                {
                    let sides = Side::both(clock)
                        .into_iter()
                        .filter(|&side| self.untracked.contains(Side { clock: argument, ..side }.bit()));
                    self.untracked_clocks.extend(sides.map(Side::bit));
                }
                rules.candidates(values, &mut self.candidates);
                for &candidate in &self.candidates {
                    let (event, formula) = rules.alternatives[candidate as usize];
                    let part = self.evaluator.run(formula)?;
                    self.steps.extend((part != FALSE).then_some((Some(event), [part, TRUE])));
                }
                continue;
            }
            let mut last = (None, FALSE);
            for (event, [_, demanded]) in &mut self.steps {
                if last.0 != *event {
                    let formula = event.and_then(|event| rules.by_event.get(&event));
                    last = (*event, formula.map_or(Ok(FALSE), |&formula| self.evaluator.run(formula))?);
                }
                *demanded = self.evaluator.residual.junction(true, &[*demanded, last.1]);
            }
            self.steps.retain(|(_, [_, demanded])| *demanded != FALSE);
        }
        self.branch(zone, catalogue)
    }

    fn branch(&mut self, zone: &Zone, catalogue: &mut Catalogue) -> Result<(), Stop> {
        self.edges.clear();
        std::mem::swap(&mut self.label, &mut self.evaluator.foresight.label);
        self.evaluator.foresight.label.clear();
        let residual = &self.evaluator.residual;
        for (event, parts) in &self.steps {
            let on_edge = |branch: &Branch| {
                let edge = catalogue.add(*event, branch, residual, zone, self.program);
                if self.edges.last() != Some(&edge) {
                    self.edges.push(edge);
                }
            };
            let (label, branch, limits) = (&mut self.label, &mut self.branch, self.limits);
            Brancher { residual, zone, untracked: &self.untracked_clocks, label, branch, limits, on_edge }
                .explore(&parts.map(|part| (part, true)))?;
        }
        Ok(())
    }
}
