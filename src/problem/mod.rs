//! What a user asks, from the source files to the answer. This is where importers and checker meet.

mod answer;
mod foada;
mod question;
mod walks;
mod word_file;

pub(crate) use self::answer::{Answer, Finding};
pub use self::answer::{Outcome, Verdict};
pub use self::foada::Foada;
pub(crate) use self::question::{Claim, Question};
pub(crate) use self::walks::{Random, Walks, random_length};
use crate::check::Settings;
use crate::ids::Set;
use crate::importers::format::Format;
use crate::importers::uppaal::UppaalOptions;
use crate::importers::{duet, register, uppaal};
use crate::limits::{Limits, on_deep_stack};
use crate::text::{Diagnostic, Result, Source};

/// The events of the model that the specification sees, and the others.
#[derive(Clone, Debug)]
pub(crate) struct Visibility {
    pub(crate) observed: Vec<String>,
    pub(crate) hidden: Vec<String>,
    /// For UPPAAL files: those of the model, and then of the specification.
    pub(crate) partnerless: Vec<Partnerless>,
}

/// The channels of one file that have edges, but nothing to synchronise with.
#[derive(Clone, Debug, Default)]
pub(crate) struct Partnerless {
    pub(crate) open: Vec<String>,
    pub(crate) blocked: Vec<String>,
}

pub(crate) enum Task {
    /// Inclusion or emptiness.
    Words(Question),
    /// With their formulas.
    Queries(Vec<(String, Query)>),
}

/// What has become of one formula. `Q` is what there is to check.
pub(crate) enum Query<Q = Box<Question>> {
    Asks(Claim, Q),
    /// It is of a kind that is not checked.
    Unsupported,
    Invalid(Diagnostic),
}

/// A question about one or two files, encoded and ready to be checked.
///
/// With a specification, it asks whether every word of the model is one of the specification. Without one, it asks
/// whether the model has no word at all.
pub struct Problem {
    task: Task,
    warnings: Vec<Diagnostic>,
    visibility: Option<Visibility>,
}

impl Problem {
    pub(crate) fn of(task: Task, mut warnings: Vec<Diagnostic>, visibility: Option<Visibility>) -> Problem {
        // Each instance of a template has the same ones.
        let mut seen = Set::default();
        warnings.retain(|warning| seen.insert(warning.identity()));
        Problem { task, warnings, visibility }
    }

    /// Imports networks of timed automata in UPPAAL's XML.
    pub fn uppaal(model: &Source, specification: Option<&Source>, options: &UppaalOptions) -> Result<Problem> {
        [model]
            .into_iter()
            .chain(specification)
            .try_for_each(|source| Format::among(&[Format::Uppaal], source).map(drop))?;
        on_deep_stack(|| uppaal::inclusion(model, specification, options))
    }

    /// Imports an UPPAAL model with queries, one to a line of each source. Without any, those stored in the model.
    pub fn uppaal_queries(model: &Source, queries: &[Source], options: &UppaalOptions) -> Result<Problem> {
        Format::among(&[Format::Uppaal], model)?;
        on_deep_stack(|| uppaal::queries(model, queries, options))
    }

    /// Imports register automata in YAML or in RALib's XML.
    pub fn register(model: &Source, specification: Option<&Source>) -> Result<Problem> {
        on_deep_stack(|| register::import(model, specification))
    }

    /// Imports Duet's `.pa` and `.cfa` files, for a given number of threads or for all numbers.
    pub fn predicate_automata(program: &Source, proof: Option<&Source>, threads: Option<usize>) -> Result<Problem> {
        on_deep_stack(|| duet::import(program, proof, threads))
    }

    /// Reads `.foada` or `.ada` files.
    pub fn foada(model: &Source, specification: Option<&Source>) -> Result<Problem> {
        on_deep_stack(|| foada::import(model, specification))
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
    pub fn to_foada(&self) -> Result<Foada> {
        let (_, question) = self.only_question()?;
        if !question.is_exact {
            return Err(Diagnostic::new("this cannot be converted exactly: a loop has no bound that its ranges show")
                .note("check it directly"));
        }
        Ok(Foada(question.automaton.clone()))
    }

    /// Decides the question, or each query. The time limit starts again for each query.
    pub fn check(&self, settings: &Settings, limits: &Limits) -> Outcome {
        limits.enforce(|| match &self.task {
            Task::Words(question) => {
                let answer = question.answer(question.claim(), settings, limits, walks::WORK);
                let vacuity = question.vacuity(&answer, limits);
                self.outcome(vec![answer], vacuity)
            }
            Task::Queries(queries) => {
                let answers = queries.iter().enumerate().map(|(number, (formula, query))| {
                    if number > 0 {
                        limits.restart();
                    }
                    let answer = match query {
                        Query::Asks(claim, question) => {
                            question.answer(*claim, settings, limits, walks::WORK / queries.len())
                        }
                        Query::Unsupported => Answer::new(Verdict::Unsupported, Finding::Nothing, limits.stats()),
                        Query::Invalid(error) => Answer::from(error.clone()),
                    };
                    Answer { formula: Some(formula.clone()), ..answer }
                });
                self.outcome(answers.collect(), None)
            }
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
