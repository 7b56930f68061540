//! Words and runs in the source's own terms. Importers tell them, and reports show them.

pub(crate) mod changes;

use crate::automaton::{Automaton, Hint, Meaning, Witness};
use crate::limits::{Limits, Stop};
use crate::logic::{Rational, Term};
use crate::text::Diagnostic;

/// A word as a user would write it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Word {
    pub(crate) actions: Vec<Action>,
    /// The time up to which the system is watched after the last action.
    pub(crate) until: Option<Rational>,
    pub(crate) threads: Option<usize>,
    /// Otherwise a word without hidden actions leaves them open.
    pub(crate) lists_every_step: bool,
    /// The word leads to a fault of the model, and not to acceptance.
    pub(crate) ends_in_fault: bool,
    /// For a maximal run: how it goes on.
    pub(crate) forever: Option<Forever>,
    /// For a leads-to query: after how many actions its premise holds, and when.
    pub(crate) premise: Option<(usize, Rational)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Forever {
    /// The actions from this one on repeat.
    Loop(usize),
    /// Time passes, and nothing else.
    Idle,
    /// No step is possible any more, and time cannot go on for ever.
    Stuck,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Action {
    pub(crate) event: String,
    pub(crate) time: Option<Rational>,
    /// Constants, by the name of their parameter.
    pub(crate) data: Vec<(String, Term)>,
    /// The observed values that it changes, by name.
    pub(crate) values: Vec<(String, String)>,
    pub(crate) is_hidden: bool,
    /// It is observed for those values alone.
    pub(crate) is_only_change: bool,
    /// What the checker knows of the state after the action.
    pub(crate) hints: Vec<Hint>,
}

/// A word replayed on the model and on the specification.
#[derive(Clone, Debug, Default)]
pub(crate) struct Story {
    /// With the events and parameters spelt as in the source.
    pub(crate) word: Word,
    /// Processes, components or threads.
    pub(crate) processes: Vec<String>,
    pub(crate) model: Run,
    pub(crate) specification: Option<Run>,
    /// The word has no steps, and the two sides start with different observed values.
    pub(crate) differs_at_start: bool,
    /// Set if the specification is a requirement, and the run breaks it.
    pub(crate) breach: Option<Breach>,
    /// Set if the word is a program's trace read backwards.
    pub(crate) backwards: Option<Backwards>,
}

/// The window from the moment that has started a clause of a requirement to that at which it fails.
#[derive(Clone, Debug)]
pub(crate) struct Breach {
    /// The actions in it, with the one that has started it, if any.
    pub(crate) actions: std::ops::Range<usize>,
    pub(crate) length: Rational,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Backwards {
    /// The action that parts the loop of a lasso from its stem.
    pub(crate) loop_marker: Option<usize>,
}

/// How far one side follows a word.
#[derive(Clone, Debug, Default)]
pub(crate) struct Run {
    /// The start, and then one for each action that was followed.
    pub(crate) scenes: Vec<Scene>,
    pub(crate) ending: Ending,
    /// After the delay that follows the last scene: where the run ends, or fails to go on.
    pub(crate) last: Option<Scene>,
    /// What else there is to say about its end, one sentence to a line.
    pub(crate) remarks: Vec<String>,
    /// What keeps it from going on, the closest first, each with the number of its drawing.
    pub(crate) obstacles: Vec<(usize, Part)>,
    pub(crate) culprit: Option<Culprit>,
}

/// The one part of a drawing at which a run fails.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Culprit {
    pub(crate) drawing: usize,
    pub(crate) part: Part,
    /// It is the part's guard or invariant that fails.
    pub(crate) is_condition: bool,
}

/// A node or an edge of a drawing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    Node(usize),
    Edge(usize),
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Ending {
    #[default]
    Accepts,
    /// With where and why, one sentence to a line.
    Rejects(Vec<String>),
    Faults(Diagnostic),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Scene {
    /// How it was reached.
    pub(crate) moves: Vec<Move>,
    /// Locations, variables and clocks, by name.
    pub(crate) values: Vec<(String, String)>,
    /// The running clocks by their place among those, each with the least and the most that it is ahead of the time.
    pub(crate) clocks: Vec<(usize, [Rational; 2])>,
    /// The current nodes, as numbers of a drawing and of a node in it.
    pub(crate) nodes: Vec<(usize, usize)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Move {
    /// Also the number of the drawing, if there are any.
    pub(crate) process: usize,
    pub(crate) text: String,
    pub(crate) edges: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub(crate) x: f64,
    pub(crate) y: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Drawing {
    pub(crate) nodes: Vec<DrawnNode>,
    pub(crate) edges: Vec<DrawnEdge>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct DrawnNode {
    pub(crate) name: String,
    pub(crate) lines: Vec<String>,
    pub(crate) position: Option<Point>,
    pub(crate) is_initial: bool,
    pub(crate) is_marked: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct DrawnEdge {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) lines: Vec<String>,
    /// Which of them is the guard.
    pub(crate) guard_line: Option<usize>,
    pub(crate) bends: Vec<Point>,
    pub(crate) label_position: Option<Point>,
}

/// Named drawings of the model, and of the specification.
pub(crate) type Drawings = [Vec<(String, std::sync::Arc<Drawing>)>; 2];

/// Why a replay has no result.
pub(crate) enum NoReplay {
    /// The word is not one over this alphabet.
    Invalid(Diagnostic),
    Stopped(Stop),
}

impl From<Stop> for NoReplay {
    fn from(stop: Stop) -> Self {
        NoReplay::Stopped(stop)
    }
}

impl From<Diagnostic> for NoReplay {
    fn from(error: Diagnostic) -> Self {
        NoReplay::Invalid(error)
    }
}

/// An importer's way back from a word to its source.
pub(crate) trait Narrator: Send + Sync {
    /// The source's word for a word of the encoding.
    fn spell(&self, automaton: &Automaton, witness: &Witness) -> Word {
        Word::of(automaton, witness)
    }

    /// Runs the word on the source files, by their own semantics and without the encoding.
    fn replay(&self, word: &Word, limits: &Limits) -> Result<Story, NoReplay>;

    /// Whether the two sides start with different observed values.
    fn differs_at_start(&self) -> bool {
        false
    }

    /// The model has one drawing for each of a story's processes, or none.
    fn drawings(&self, _processes: &[String]) -> Drawings {
        Drawings::default()
    }
}

impl Backwards {
    /// The number of an action among so many when the program runs, counted from 1. The marker has none.
    pub(crate) fn execution_step(self, action: usize, count: usize) -> Option<usize> {
        let markers_before = usize::from(self.loop_marker.is_some_and(|marker| marker > action));
        (action < count && self.loop_marker != Some(action)).then(|| count - action - markers_before)
    }
}

impl Word {
    /// One action for each letter, with the automaton's own names.
    pub(crate) fn of(automaton: &Automaton, witness: &Witness) -> Word {
        let actions = witness.word.iter().enumerate().map(|(at, letter)| {
            let event = &automaton.events[letter.event];
            let names = event.inputs.iter().map(|input| input.name().to_string());
            let data = names.zip(letter.data.iter().cloned()).collect();
            let hints = witness.hints.get(at).cloned().unwrap_or_default();
            Action { event: event.name.to_string(), data, hints, ..Action::default() }
        });
        let ends_in_fault = witness.meaning(automaton) != Meaning::Step;
        Word { actions: actions.collect(), lists_every_step: true, ends_in_fault, ..Word::default() }
    }
}

impl Witness {
    /// What the word says about the source.
    pub(crate) fn meaning(&self, automaton: &Automaton) -> Meaning {
        let mut meanings = self.word.iter().map(|letter| automaton.events[letter.event].meaning);
        meanings.find(|&meaning| meaning != Meaning::Step).unwrap_or(Meaning::Step)
    }
}

impl Action {
    /// The values for the named parameters, in order.
    pub(crate) fn values(&self, parameters: &[impl AsRef<str>]) -> Result<Vec<Term>, Diagnostic> {
        let find = |name: &str| self.data.iter().find(|(given, _)| given == name).map(|(_, value)| value.clone());
        let values: Option<Vec<Term>> = parameters.iter().map(|name| find(name.as_ref())).collect();
        values.filter(|values| values.len() == self.data.len()).ok_or_else(|| {
            let names: Vec<&str> = parameters.iter().map(AsRef::as_ref).collect();
            Diagnostic::new(format!("the data of `{}` must be exactly: {}", self.event, names.join(", ")))
        })
    }

    /// As in `login(user = 1)`.
    pub(crate) fn describe(&self) -> String {
        let data: Vec<String> = self.data.iter().map(|(name, value)| format!("{name} = {value:?}")).collect();
        if data.is_empty() { self.event.clone() } else { format!("{}({})", self.event, data.join(", ")) }
    }
}

/// How a rejection starts, without a full stop. Steps are counted from 1.
pub(crate) fn cannot_follow(step: usize, action: &str) -> String {
    format!("It cannot follow step {step}, {action}")
}

/// As in `3` or `3 to 7/2`.
pub(crate) fn range_text([low, high]: &[Rational; 2]) -> String {
    if low == high { low.to_string() } else { format!("{low} to {high}") }
}

impl Scene {
    /// The values if nothing but time has passed until then.
    pub(crate) fn values_at(&self, time: &Rational) -> Vec<(String, String)> {
        let mut values = self.values.clone();
        for (at, leads) in &self.clocks {
            values[*at].1 = range_text(&leads.each_ref().map(|lead| time + lead));
        }
        values
    }
}

impl Run {
    pub(crate) fn accepts(&self) -> bool {
        matches!(self.ending, Ending::Accepts)
    }
}
