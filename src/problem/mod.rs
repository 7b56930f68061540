//! What a user asks, from the source files to the answer. This is where importers and checker meet.

mod answer;
mod any;
mod foada;
mod interim;
mod place;
mod question;
mod readings;
mod word_file;

use std::borrow::Cow;
use std::sync::Arc;

pub(crate) use self::answer::{Answer, Direction, Evidence};
pub use self::answer::{Outcome, Verdict};
pub use self::foada::Foada;
use self::interim::Interim;
pub use self::place::Place;
use self::question::{Question, Subject};
use crate::automaton::{Automaton, Unrolling};
use crate::check::{Settings, with_less_silence};
use crate::ids::Set;
use crate::importers::format::Format;
use crate::importers::uppaal::UppaalOptions;
use crate::importers::{Claim, Doubt, Import, Leftovers, Query, Task, Visibility, duet, register, uppaal};
use crate::limits::{Limits, Stop, on_deep_stack, on_own_thread};
use crate::text::{Diagnostic, Result, Source};
use crate::walks;

/// A question about one or two files, encoded and ready to be checked.
///
/// With a specification, it asks whether every word of the model is one of the specification. Without one, it asks
/// whether the model has no word at all.
pub struct Problem {
    task: Task<Question>,
    /// The names of the model and of any specification.
    files: Vec<String>,
    warnings: Vec<Diagnostic>,
    /// For the inclusion, or by query.
    doubts: Vec<Vec<Doubt>>,
    visibility: Option<Visibility>,
    leftovers: Option<Leftovers<Problem>>,
    /// For two files: imports them the other way round.
    import_converse: Option<Box<dyn Fn() -> Result<Import> + Send + Sync>>,
    /// Whether the specification's words are the model's, if that is asked too.
    converse: Option<Box<Problem>>,
}

impl Problem {
    /// Runs an importer on a deep stack, and puts its automata together.
    fn ask(import: impl FnOnce() -> Result<Import> + Send) -> Result<Problem> {
        on_deep_stack(|| Problem::of(import()?))
    }

    fn of(import: Import) -> Result<Problem> {
        let Import { task, mut warnings, doubts, visibility, leftovers } = import;
        // Each instance of a template has the same ones.
        let mut seen = Set::default();
        warnings.retain(|warning| seen.insert(warning.identity()));
        let task = match task {
            Task::Words(encoded) => Task::Words(Question::new(*encoded)?.into()),
            Task::Queries(queries) => {
                let asked = queries.into_iter().map(|(formula, query)| Ok((formula, query.try_map(Question::new)?)));
                Task::Queries(asked.collect::<Result<_>>()?)
            }
            Task::Versions(directions, changes) => {
                let [added, removed] = directions.map(Question::new);
                Task::Versions([added?, removed?].into(), changes)
            }
            Task::AnyValues(family) => family.validate().map(|()| Task::AnyValues(family))?,
        };
        let leftovers = leftovers.map(|Leftovers { channels, blocked }| {
            let blocked = blocked.map(|import| Problem::of(*import).map(Box::new)).transpose()?;
            Ok(Leftovers { channels, blocked })
        });
        let leftovers = leftovers.transpose()?;
        Ok(Problem {
            task,
            files: Vec::new(),
            warnings,
            doubts,
            visibility,
            leftovers,
            import_converse: None,
            converse: None,
        })
    }

    /// `import` gets the two files in their first order.
    fn reversible(
        mut self,
        model: &Source,
        specification: Option<&Source>,
        import: impl Fn(&Source, &Source) -> Result<Import> + Send + Sync + 'static,
    ) -> Problem {
        self.files = std::iter::once(model).chain(specification).map(|source| source.name().into()).collect();
        if let Some(specification) = specification {
            let (model, specification) = (model.clone(), specification.clone());
            self.import_converse = Some(Box::new(move || import(&model, &specification)));
        }
        self
    }

    /// Asks as well whether every word of the specification is one of the model, with the same events observed. The
    /// time limit is then for each direction.
    pub fn equivalence(mut self) -> Result<Problem> {
        let Some(import) = &self.import_converse else {
            return Err(Diagnostic::new("equivalence needs two files"));
        };
        self.converse = Some(Problem::ask(import)?.into());
        Ok(self)
    }

    /// Imports networks of timed automata in UPPAAL's XML or `.xta` format.
    pub fn uppaal(model: &Source, specification: Option<&Source>, options: &UppaalOptions) -> Result<Problem> {
        for source in [model].into_iter().chain(specification) {
            Format::among(&[Format::Uppaal], source)?;
        }
        let options = options.clone();
        if !options.any.is_empty() {
            let problem = Problem::ask(|| uppaal::inclusion_for_any(model, specification, &options, false))?;
            let converse =
                move |first: &Source, second: &Source| uppaal::inclusion_for_any(first, Some(second), &options, true);
            return Ok(problem.reversible(model, specification, converse));
        }
        let problem = Problem::ask(|| uppaal::inclusion(model, specification, &options))?;
        Ok(problem.reversible(model, specification, move |first, second| uppaal::converse(first, second, &options)))
    }

    /// Imports two versions of an UPPAAL model, to ask what each does that the other does not. What has been renamed is
    /// matched, and channels, global variables and delays are observed. The time limit is for each direction.
    pub fn uppaal_diff(old: &Source, new: &Source, options: &UppaalOptions) -> Result<Problem> {
        for (source, which) in [(old, "old"), (new, "new")] {
            Format::among(&[Format::Uppaal], source).map_err(|error| error.note(format!("in the {which} version")))?;
        }
        if let Some(name) = options.any.first() {
            return Err(Diagnostic::new(format!("--set {name}=any: two versions are compared only for given values")));
        }
        Problem::ask(|| uppaal::diff(old, new, options))
    }

    /// Imports an UPPAAL model with queries or requirements, one to a line of each source. Without any, those stored in
    /// the model.
    pub fn uppaal_queries(model: &Source, queries: &[Source], options: &UppaalOptions) -> Result<Problem> {
        Format::among(&[Format::Uppaal], model)?;
        let import = if options.any.is_empty() { uppaal::queries } else { uppaal::queries_for_any };
        Ok(Problem { files: vec![model.name().into()], ..Problem::ask(|| import(model, queries, options))? })
    }

    /// The same as one problem for each query, with its place, so that each answer can be used once it is known. There may
    /// be none. Each has the warnings about the files, and they share no search.
    pub fn each_uppaal_query(
        model: &Source,
        queries: &[Source],
        options: &UppaalOptions,
    ) -> Result<Vec<(Place, Problem)>> {
        Format::among(&[Format::Uppaal], model)?;
        if let Some(name) = options.any.first() {
            return Err(Diagnostic::new(format!("--set {name}=any: queries are taken apart only for given values")));
        }
        on_deep_stack(|| {
            let single = |(source, span, import)| {
                let problem = Problem { files: vec![model.name().into()], ..Problem::of(import)? };
                Ok((Place::of(&source, span), problem))
            };
            uppaal::each_query(model, queries, options)?.into_iter().map(single).collect()
        })
    }

    /// Imports register automata in YAML, or in the XML of RALib, DEQ or Tomte.
    pub fn register(model: &Source, specification: Option<&Source>) -> Result<Problem> {
        let problem = Problem::ask(|| register::import(model, specification))?;
        Ok(problem.reversible(model, specification, |first, second| register::import(second, Some(first))))
    }

    /// Imports Duet's `.pa` and `.cfa` files, for a given number of threads or for all numbers.
    pub fn predicate_automata(program: &Source, proof: Option<&Source>, threads: Option<usize>) -> Result<Problem> {
        let problem = Problem::ask(|| duet::import(program, proof, threads))?;
        Ok(problem.reversible(program, proof, move |first, second| duet::import(second, Some(first), threads)))
    }

    /// Reads `.foada` or `.ada` files.
    pub fn foada(model: &Source, specification: Option<&Source>) -> Result<Problem> {
        // Two files of this format may also fail to fit together, which is then the second one's fault.
        let problem = Problem::ask(|| foada::import(model, specification))
            .map_err(|error| error.in_source(specification.unwrap_or(model)))?;
        Ok(problem.reversible(model, specification, |first, second| foada::import(second, Some(first))))
    }

    /// Doubts about the input that do not stand in the way of a check.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    fn only_question(&self) -> Result<(Claim, &Question)> {
        match &self.task {
            Task::Words(question) => Ok((question.claim(), question)),
            Task::Queries(queries) => match &queries[..] {
                [(_, Query::Asks(claim, question))] if !matches!(question.subject, Subject::Endless(..)) => {
                    Ok((*claim, question))
                }
                _ => Err(Diagnostic::new("this needs exactly one query, of the form `E<> p` or `A[] p`")
                    .note("liveness, bounds and timelocks are no questions about finite words")),
            },
            Task::Versions(..) => Err(Diagnostic::new("two versions are two questions: take one inclusion at a time")),
            Task::AnyValues(_) => unreachable!("its instances have the questions"),
        }
    }

    /// For all values of some constants, the automaton that a proof shows to be empty.
    fn abstraction(&self) -> Option<Result<&Automaton>> {
        let (Task::AnyValues(family), None) = (&self.task, &self.converse) else { return None };
        Some(family.automaton())
    }

    /// The automaton whose emptiness is in question: the model's words less the specification's, or the runs that
    /// settle the one query.
    ///
    /// It is *plain*: loops are unrolled, and each rule lists all arguments.
    pub fn to_foada(&self) -> Result<Foada> {
        if let Some(automaton) = self.abstraction() {
            return automaton.cloned().map(Foada);
        }
        let convert = |problem: &Problem| {
            plain(problem.only_subject()?).map_err(|stop| {
                Diagnostic::new(format!("this has no plain form: {stop}")).note("--compact writes it exactly")
            })
        };
        on_deep_stack(|| match self.blocked_reading() {
            Some(blocked) => convert(self)?.union(convert(blocked)?),
            None => convert(self),
        })
        .map(Foada)
    }

    /// The same problem as `.foada` text, as the checker gets it: with functions, silent rules, and rules that name only
    /// the arguments that they change.
    pub fn to_compact_foada(&self) -> Result<String> {
        if let Some(automaton) = self.abstraction() {
            return on_deep_stack(|| automaton.map(Automaton::to_foada));
        }
        let subjects = (self.only_subject()?, self.blocked_reading().map(Problem::only_subject).transpose()?);
        on_deep_stack(|| match subjects {
            (Subject::Automaton(automaton) | Subject::Endless(automaton, _), None) => Ok(automaton.to_foada()),
            (Subject::Inclusion(inclusion), None) => Ok(inclusion.to_foada()),
            (Subject::Automaton(open), Some(Subject::Automaton(blocked))) => {
                Ok(open.clone().union(blocked.clone())?.to_foada())
            }
            // The compact form holds only one inclusion.
            _ => self.to_foada().map(|plain| plain.to_string()).map_err(|_| {
                Diagnostic::new("this is two inclusions: with the channels that neither file pairs open, and blocked")
                    .note("take one at a time, with `--open CHANNEL` or `--closed CHANNEL`")
            }),
        })
    }

    /// All that [`Problem::to_compact_foada`] writes, in one automaton that is only for show.
    pub(crate) fn to_draw(&self) -> Result<Cow<'_, Automaton>> {
        if let Some(automaton) = self.abstraction() {
            return automaton.map(Cow::Borrowed);
        }
        Ok(match self.only_subject()? {
            Subject::Automaton(automaton) | Subject::Endless(automaton, _) => Cow::Borrowed(automaton),
            Subject::Inclusion(inclusion) => {
                let (both, specification) = inclusion.joined();
                Cow::Owned(Automaton { initial: both.initial.and(&specification), ..both })
            }
        })
    }

    fn only_subject(&self) -> Result<&Subject> {
        match self.converse {
            Some(_) => Err(Diagnostic::new("an equivalence is two automata: take one direction at a time")),
            None => Ok(&self.only_question()?.1.subject),
        }
    }

    /// Decides the question, or each query. The limits start again for each query.
    pub fn check(&self, settings: &Settings, limits: &Limits) -> Outcome {
        limits.enforce(|| match &self.task {
            Task::Words(_) => {
                let check = |problem: &Problem| problem.check_words(settings, limits, walks::WORK);
                let first = if self.converse.is_some() { on_own_thread(|| check(self)) } else { check(self) };
                let mut outcome = self.both_ways(first, |converse| {
                    limits.restart();
                    on_own_thread(|| check(converse))
                });
                // The verdict stands even if the caller gives up on the side questions.
                limits.set_interim(Some(Arc::new(outcome.clone())));
                outcome.warnings.extend(self.doubts_about(&outcome.answers[0], limits));
                limits.set_interim(None);
                outcome
            }
            Task::Queries(queries) => {
                let formulas = queries.iter().map(|(formula, _)| Some(formula.clone())).collect();
                let interim = Arc::new(Interim::new(self.outcome(Vec::new(), None), formulas));
                limits.set_interim(Some(interim.clone()));
                question::answer_all(queries, settings, limits, &interim);
                let mut outcome = interim.outcome(|| unreachable!("no query is left open"));
                for (number, ((_, query), answer)) in queries.iter().zip(&outcome.answers).enumerate() {
                    limits.restart();
                    let mut warnings =
                        question::warnings(self.doubts.get(number).map_or(&[], Vec::as_slice), answer, limits);
                    if let (Query::Asks(_, question), []) = (query, &warnings[..]) {
                        warnings.extend(question.without_divergence(answer, limits));
                    }
                    outcome.warnings.extend(warnings);
                }
                limits.set_interim(None);
                outcome
            }
            Task::Versions(directions, _) => self.compare_versions(directions, settings, limits),
            Task::AnyValues(family) => self.both_ways(self.check_for_any(family, settings, limits), |converse| {
                limits.restart();
                converse.check(settings, limits)
            }),
        })
    }

    fn compare_versions(&self, directions: &[Question; 2], settings: &Settings, limits: &Limits) -> Outcome {
        let interim = Arc::new(Interim::new(self.outcome(Vec::new(), None), vec![None; 2]));
        limits.set_interim(Some(interim.clone()));
        for (number, question) in directions.iter().enumerate() {
            limits.restart();
            on_own_thread(|| {
                question.compare_versions(settings, limits, |answer| interim.settle(number, answer.clone()))
            });
        }
        let mut outcome = interim.outcome(|| unreachable!("no direction is left open"));
        // If the new version does nothing, the other direction says so unless the old one does nothing either.
        if outcome.verdict() == Verdict::Holds {
            limits.restart();
            outcome.warnings.extend(directions[0].vacuity(&outcome.answers[0], limits));
        }
        limits.set_interim(None);
        outcome
    }

    /// Replays one word, given as JSON in the form of a counterexample, on the source files. The verdict is about this
    /// word alone: [`Verdict::Violated`] or [`Verdict::Nonempty`] if it is a counterexample.
    pub fn replay(&self, word: &Source, limits: &Limits) -> Outcome {
        let replayed = limits.enforce(|| {
            if let Task::AnyValues(family) = &self.task {
                return Ok(self
                    .both_ways(self.replay_for_any(family, word, limits)?, |converse| converse.replay(word, limits)));
            }
            self.only_question()?;
            let steps = word_file::read(word)?;
            let replay = |problem: &Problem| problem.replay_word(&steps, word, limits).unwrap_or_else(Outcome::from);
            Ok(self.both_ways(replay(self), replay))
        });
        replayed.unwrap_or_else(|error: Diagnostic| error.into())
    }

    /// For an equivalence, adds the outcome in the other direction, unless the first has settled it.
    fn both_ways(&self, mut outcome: Outcome, decide: impl FnOnce(&Problem) -> Outcome) -> Outcome {
        let Some(converse) = &self.converse else { return outcome };
        outcome.answers[0].direction = Some(Direction::Model);
        if matches!(outcome.verdict(), Verdict::Holds | Verdict::Unknown) {
            let Outcome { answers, warnings, visibility, .. } = decide(converse);
            let answers =
                answers.into_iter().map(|answer| Answer { direction: Some(Direction::Specification), ..answer });
            outcome.answers.extend(answers);
            // Both directions have the warnings about the files.
            let known: Set<_> = outcome.warnings.iter().map(Diagnostic::identity).collect();
            outcome.warnings.extend(warnings.into_iter().filter(|warning| !known.contains(&warning.identity())));
            if outcome.decisive().direction == Some(Direction::Specification) {
                outcome.visibility = visibility;
            }
        }
        outcome
    }

    fn outcome(&self, answers: Vec<Answer>, doubt: Option<Diagnostic>) -> Outcome {
        Outcome {
            answers,
            files: self.files.clone(),
            warnings: self.warnings.iter().cloned().chain(doubt).collect(),
            visibility: self.visibility.clone(),
            changes: if let Task::Versions(_, changes) = &self.task { Some(changes.clone()) } else { None },
        }
    }
}

impl Foada {
    /// The question whether the automaton is empty.
    pub fn into_problem(self) -> Result<Problem> {
        Problem::ask(|| Ok(Import::words(foada::encoded(self.0, None, Set::default()), Vec::new(), None)))
    }
}

fn plain(subject: &Subject) -> std::result::Result<Automaton, Stop> {
    let limits = Limits::default();
    let whole;
    let endless = || Stop::Inexact("a loop has no bound that its ranges show".into());
    let automaton = match subject {
        Subject::Automaton(automaton) | Subject::Endless(automaton, _) => automaton,
        Subject::Inclusion(inclusion) => {
            let folded = inclusion.whole(&limits).or_else(|_| with_less_silence(inclusion, &limits).whole(&limits))?;
            whole = Some(folded).filter(|whole| whole.is_exact).ok_or_else(endless)?;
            &whole.automaton
        }
    };
    // Unrolling also drops the tags.
    if automaton.is_plain() && !automaton.has_tags() {
        return Ok(automaton.clone());
    }
    let unrolled = automaton.unrolled(&limits)?;
    if unrolled.unrolling == Unrolling::Generous { Err(endless()) } else { Ok(unrolled.automaton) }
}
