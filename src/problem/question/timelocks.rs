//! Looks for a state from which time cannot go on for ever: on request, or to put an inclusion that holds in doubt.

use super::Question;
use crate::check::Settings;
use crate::importers::{Claim, Timelocks};
use crate::limits::Limits;
use crate::problem::{Answer, Finding, Verdict};
use crate::text::Diagnostic;

/// The work that an unasked search may take: at least some milliseconds, and a share of the check's own.
const LEAST_WORK: usize = 3_000_000;
const WORK_FOR_NODE: usize = 200;
/// A warning spells out no more of its run.
const MAX_STEPS_SHOWN: usize = 20;

pub(super) fn answer(timelocks: &Timelocks, settings: &Settings, limits: &Limits, work: Option<usize>) -> Answer {
    let (verdict, finding) = match timelocks(limits, work).map(|found| found.map(Question::new)) {
        Ok(None) => (Verdict::Holds, Finding::Proof(None)),
        Ok(Some(Ok(question))) => {
            let mut answer = question.answer(Claim::Unreachable, settings, limits, 0);
            if let Finding::Word { story, .. } = &mut answer.finding {
                story.model.remarks.push("From there, no run lets another unit of time pass.".into());
            }
            if answer.verdict != Verdict::Holds {
                return answer;
            }
            let error = Diagnostic::new("internal error: a state that stops time was found, but no run to it");
            (Verdict::Error, Finding::Error(error, None))
        }
        Ok(Some(Err(error))) => (Verdict::Error, Finding::Error(error, None)),
        Err(stop) => (Verdict::Unknown, Finding::Stopped(stop)),
    };
    Answer::new(verdict, finding, limits.stats())
}

impl Question {
    /// A warning if a deadline may be met only because the model stops time.
    pub(in crate::problem) fn stopped_time(&self, proof: &Answer, limits: &Limits) -> Option<Diagnostic> {
        let timelocks = self.timelocks.as_ref().filter(|_| proof.verdict == Verdict::Holds)?;
        let work = LEAST_WORK + WORK_FOR_NODE * proof.stats.nodes;
        let found = answer(timelocks, &Settings::default(), limits, Some(work));
        let story = found.story().filter(|_| found.verdict == Verdict::Violated)?;
        let steps = story
            .word
            .actions
            .iter()
            .filter_map(|action| Some(format!("{} at {}", action.event, action.time.as_ref()?)));
        let mut steps: Vec<String> = steps.collect();
        if steps.len() > MAX_STEPS_SHOWN {
            steps.splice(..steps.len() - MAX_STEPS_SHOWN, ["…".to_string()]);
        }
        let run = if steps.is_empty() { "from the start".to_string() } else { format!("after {}", steps.join(", ")) };
        let warning = Diagnostic::new(format!("the model can stop time {run}, and so meets any deadline from there"));
        Some(warning.note("--timelocks, with the model alone, shows the whole run").warning())
    }
}
