//! What a user asks, from the source files to the answer. This is where importers and checker meet.

mod answer;
mod foada;
mod question;
mod word_file;

pub(crate) use self::answer::{Answer, Finding};
pub use self::answer::{Outcome, Verdict};
pub use self::foada::Foada;
use self::question::Question;
use crate::automaton::{Automaton, Unrolled, Unrolling};
use crate::check::Settings;
use crate::ids::Set;
use crate::importers::format::Format;
use crate::importers::uppaal::UppaalOptions;
use crate::importers::{Claim, Import, Query, Task, Visibility, duet, register, uppaal};
use crate::limits::{Limits, on_deep_stack};
use crate::text::{Diagnostic, Result, Source};
use crate::walks;

/// A question about one or two files, encoded and ready to be checked.
///
/// With a specification, it asks whether every word of the model is one of the specification. Without one, it asks
/// whether the model has no word at all.
pub struct Problem {
    task: Task<Question>,
    warnings: Vec<Diagnostic>,
    visibility: Option<Visibility>,
}

impl Problem {
    /// Runs an importer on a deep stack, and puts its automata together.
    fn ask(import: impl FnOnce() -> Result<Import> + Send) -> Result<Problem> {
        on_deep_stack(|| {
            let Import { task, mut warnings, visibility } = import()?;
            // Each instance of a template has the same ones.
            let mut seen = Set::default();
            warnings.retain(|warning| seen.insert(warning.identity()));
            let task = match task {
                Task::Words(encoded) => Task::Words(Question::new(*encoded)?.into()),
                Task::Queries(queries) => {
                    let asked =
                        queries.into_iter().map(|(formula, query)| Ok((formula, query.try_map(Question::new)?)));
                    Task::Queries(asked.collect::<Result<_>>()?)
                }
            };
            Ok(Problem { task, warnings, visibility })
        })
    }

    /// Imports networks of timed automata in UPPAAL's XML.
    pub fn uppaal(model: &Source, specification: Option<&Source>, options: &UppaalOptions) -> Result<Problem> {
        [model]
            .into_iter()
            .chain(specification)
            .try_for_each(|source| Format::among(&[Format::Uppaal], source).map(drop))?;
        Problem::ask(|| uppaal::inclusion(model, specification, options))
    }

    /// Imports an UPPAAL model with queries, one to a line of each source. Without any, those stored in the model.
    pub fn uppaal_queries(model: &Source, queries: &[Source], options: &UppaalOptions) -> Result<Problem> {
        Format::among(&[Format::Uppaal], model)?;
        Problem::ask(|| uppaal::queries(model, queries, options))
    }

    /// Imports register automata in YAML or in RALib's XML.
    pub fn register(model: &Source, specification: Option<&Source>) -> Result<Problem> {
        Problem::ask(|| register::import(model, specification))
    }

    /// Imports Duet's `.pa` and `.cfa` files, for a given number of threads or for all numbers.
    pub fn predicate_automata(program: &Source, proof: Option<&Source>, threads: Option<usize>) -> Result<Problem> {
        Problem::ask(|| duet::import(program, proof, threads))
    }

    /// Reads `.foada` or `.ada` files.
    pub fn foada(model: &Source, specification: Option<&Source>) -> Result<Problem> {
        // Two files of this format may also fail to fit together, which is then the second one's fault.
        Problem::ask(|| foada::import(model, specification))
            .map_err(|error| error.in_source(specification.unwrap_or(model)))
    }

    /// Doubts about the input that do not stand in the way of a check.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    fn only_question(&self) -> Result<(Claim, &Question)> {
        match &self.task {
            Task::Words(question) => Ok((question.claim(), question)),
            Task::Queries(queries) => match &queries[..] {
                [(_, Query::Asks(claim, question))] => Ok((*claim, question)),
                _ => Err(Diagnostic::new("this needs exactly one query, of the form `E<> p` or `A[] p`")),
            },
        }
    }

    /// The automaton whose emptiness is in question: the model's words less the specification's, or the runs that
    /// settle the one query.
    ///
    /// It is *plain*: loops are unrolled, and each rule lists all arguments.
    pub fn to_foada(&self) -> Result<Foada> {
        let automaton = self.exact_automaton()?.clone();
        if automaton.is_plain() {
            return Ok(Foada(automaton));
        }
        let refused = |cause: &str| {
            Diagnostic::new(format!("this has no plain form: {cause}")).note("--compact writes it exactly")
        };
        match on_deep_stack(|| automaton.unrolled(&Limits::default())) {
            Ok(Unrolled { unrolling: Unrolling::Generous, .. }) => {
                Err(refused("a loop has no bound that its ranges show"))
            }
            Ok(unrolled) => Ok(Foada(unrolled.automaton)),
            Err(stop) => Err(refused(&stop.to_string())),
        }
    }

    /// The same problem as `.foada` text, with functions, and rules that name only the arguments that they change.
    pub fn to_compact_foada(&self) -> Result<String> {
        Ok(Foada(self.exact_automaton()?.clone()).to_string())
    }

    /// What [`Problem::to_compact_foada`] writes, as a graph for Graphviz.
    pub fn to_dot(&self) -> Result<String> {
        Ok(Foada(self.exact_automaton()?.clone()).to_dot())
    }

    fn exact_automaton(&self) -> Result<&Automaton> {
        let (_, question) = self.only_question()?;
        if !question.is_exact {
            return Err(Diagnostic::new("this cannot be converted exactly: a loop has no bound that its ranges show")
                .note("check it directly"));
        }
        Ok(&question.automaton)
    }

    /// Decides the question, or each query. The time limit starts again for each query.
    pub fn check(&self, settings: &Settings, limits: &Limits) -> Outcome {
        limits.enforce(|| match &self.task {
            Task::Words(question) => {
                let answer = question.answer(question.claim(), settings, limits, walks::WORK);
                let vacuity = question.vacuity(&answer, limits);
                self.outcome(vec![answer], vacuity)
            }
            Task::Queries(queries) => self.outcome(question::answer_all(queries, settings, limits), None),
        })
    }

    /// Replays one word, given as JSON in the form of a counterexample, on the source files. The verdict is about this
    /// word alone: [`Verdict::Violated`] or [`Verdict::Nonempty`] if it is a counterexample.
    pub fn replay(&self, word: &Source, limits: &Limits) -> Outcome {
        let replayed = limits.enforce(|| {
            let (claim, question) = self.only_question()?;
            Ok(question.replay(claim, &word_file::read(word)?, word, limits))
        });
        replayed.map_or_else(|error: Diagnostic| error.into(), |answer| self.outcome(vec![answer], None))
    }

    fn outcome(&self, answers: Vec<Answer>, warning: Option<Diagnostic>) -> Outcome {
        Outcome {
            answers,
            warnings: self.warnings.iter().cloned().chain(warning).collect(),
            visibility: self.visibility.clone(),
        }
    }
}
