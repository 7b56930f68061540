//! Automata as users handle them directly: `.foada` and `.ada` files, and Boolean combinations.

mod silent;
mod walk;

use crate::automaton::ada::Sections;
use crate::automaton::read::{self, File};
use crate::automaton::{Automaton, Exception, Meaning};
use crate::check::accepts;
use crate::ids::{OrderedSet, Set};
use crate::importers::format::Format;
use crate::importers::misspellings::{self, Name};
use crate::importers::{Encoded, Import};
use crate::limits::{Limits, Stop, on_deep_stack};
use crate::logic::{Sort, Term};
use crate::story::{Ending, Narrator, NoReplay, Run, Scene, Story, Word, cannot_follow};
use crate::text::{Diagnostic, Result, Source};

/// A first-order alternating data automaton. [`crate::Problem::to_foada`] gives one. `Display` writes it as `.foada`.
#[derive(Clone, Debug)]
pub struct Foada(pub(crate) Automaton);

impl Foada {
    /// The words of both. Events are matched by name, and fail to match if they carry different sorts of data.
    pub fn intersection(self, other: Foada) -> Result<Foada> {
        on_deep_stack(|| self.0.intersection(other.0).map(Foada))
    }

    /// The words of either.
    pub fn union(self, other: Foada) -> Result<Foada> {
        on_deep_stack(|| self.0.union(other.0).map(Foada))
    }

    /// The other words over this automaton's events.
    pub fn complement(self) -> Foada {
        on_deep_stack(|| Foada(self.0.complement()))
    }
}

impl std::fmt::Display for Foada {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&on_deep_stack(|| self.0.to_foada()))
    }
}

pub(super) fn import(model: &Source, specification: Option<&Source>) -> Result<Import> {
    // An `.ada` file knows its variables by name, so two of them must agree on one order.
    let (mut variables, mut files) = (OrderedSet::default(), Vec::new());
    for source in std::iter::once(model).chain(specification) {
        let mut sections = || {
            let sections = Sections::read(source.text())?;
            variables.extend(sections.variables()?);
            Ok(sections)
        };
        let is_ada = Format::among(&[Format::Foada, Format::Ada], source)? == Format::Ada;
        let sections = is_ada.then(&mut sections).transpose().map_err(|error: Diagnostic| error.in_source(source))?;
        files.push((source, sections));
    }
    let (mut automata, mut warnings) = (Vec::new(), Vec::new());
    for (source, sections) in files {
        let file = match sections {
            Some(sections) => sections.automaton(&variables).map(|automaton| File { automaton, ..File::default() }),
            None => read::foada(source.text()),
        };
        let file = file.map_err(|error| error.in_source(source))?;
        warnings.extend(file.warnings.into_iter().map(|warning| warning.in_source(source)));
        let misplaced = match file.exception {
            Some(exception) if specification.is_none() => {
                return Ok(Import::words(difference(file.automaton, exception), warnings, None));
            }
            Some(_) => "a file with `except` is a whole problem, and cannot be compared with another",
            None if automata.is_empty() && file.automaton.silent_event().is_some() => {
                "only a specification can have a `silent` event: give this file second"
            }
            None => {
                automata.push(file.automaton);
                continue;
            }
        };
        return Err(Diagnostic::new(misplaced).in_source(source));
    }
    if let ([first, second], Some(specification)) = (&automata[..], specification) {
        let files = [(model, step_events(first)), (specification, step_events(second))];
        warnings.extend(misspellings::unshared("event", files, false));
    }
    Ok(Import::words(encoded(automata.remove(0), automata.pop(), Set::default()), warnings, None))
}

fn step_events(automaton: &Automaton) -> Vec<Name<'_>> {
    automaton.events.iter().filter(|event| event.meaning == Meaning::Step).map(|event| (&*event.name, None)).collect()
}

fn difference(both: Automaton, Exception { initial, hidden }: Exception) -> Encoded {
    let hidden = hidden.iter().map(|&event| both.events[event].name.to_string()).collect();
    let specification = Automaton { initial, ..both.clone() }.reachable_part();
    Encoded { is_one_file: true, ..encoded(both.reachable_part(), Some(specification), hidden) }
}

pub(super) fn encoded(model: Automaton, specification: Option<Automaton>, hidden: Set<String>) -> Encoded {
    let narrator = Automata { model: model.clone(), specification: specification.clone(), hidden: hidden.clone() };
    Encoded { hidden, ..Encoded::new(model, specification, narrator) }
}

/// The automata as they were read, before they are combined and trimmed.
struct Automata {
    model: Automaton,
    specification: Option<Automaton>,
    /// The events that the specification does not see.
    hidden: Set<String>,
}

impl Narrator for Automata {
    fn replay(&self, word: &Word, limits: &Limits) -> std::result::Result<Story, NoReplay> {
        let (mut data, mut meaning) = (Vec::new(), Meaning::Step);
        for action in &word.actions {
            let both = || std::iter::once(&self.model).chain(&self.specification);
            let events = both().filter_map(|automaton| Some(&automaton.events[automaton.event_named(&action.event)?]));
            let unknown = || {
                Diagnostic::new(format!("unknown event `{}`", action.event))
                    .suggest(&action.event, both().flat_map(|it| &it.events).map(|it| &it.name))
            };
            // Without rules on an event, an automaton does not know its inputs.
            let event = events.min_by_key(|event| event.inputs.is_empty()).ok_or_else(unknown)?;
            if event.meaning == Meaning::Silent {
                return Err(Diagnostic::new(format!("`{}` is silent, and so in no word", action.event)).into());
            }
            let values = action.values(&event.inputs.iter().map(Term::name).collect::<Vec<_>>())?;
            let typed =
                values.iter().zip(&event.inputs).map(|(value, input)| match (value.as_number(), input.sort()) {
                    (None, Sort::Bool) => Ok(value.clone()),
                    (Some(number), sort) if sort == Sort::Real || sort == Sort::Int && number.is_int() => {
                        Ok(Term::number(number.clone(), sort))
                    }
                    (_, sort) => {
                        Err(Diagnostic::new(format!("`{}` of `{}` must be {sort:?}", input.name(), action.event)))
                    }
                });
            data.push(typed.collect::<Result<Vec<_>>>()?);
            meaning = if event.meaning == Meaning::Fault { event.meaning } else { meaning };
        }
        let mut model = follow(&self.model, word, &data, &Set::default(), limits)?;
        if meaning == Meaning::Fault && model.accepts() {
            let fault = Diagnostic::new("the model that this automaton encodes can reach a fault");
            model.ending = Ending::Faults(fault.note("check its source to see where"));
        }
        let letters = word.actions.iter().zip(&data).map(|(action, data)| (&*action.event, &data[..]));
        let seen: Vec<_> = letters.filter(|(name, _)| !self.hidden.contains(*name)).collect();
        let follow = |automaton: &Automaton| match automaton.silent_event() {
            Some(_) => silent::follow(automaton, &seen, limits),
            None => follow(automaton, word, &data, &self.hidden, limits),
        };
        let specification = self.specification.as_ref().map(follow).transpose()?;
        Ok(Story { word: word.clone(), model, specification, ..Story::default() })
    }
}

fn follow(
    automaton: &Automaton,
    word: &Word,
    data: &[Vec<Term>],
    hidden: &Set<String>,
    limits: &Limits,
) -> std::result::Result<Run, Stop> {
    const MAX_SHOWN: usize = 20;
    let scene = |configuration: &Term| {
        let describe = |atom: &Term| (automaton.predicate_of(atom).name.to_string(), format!("{:?}", atom.args()));
        let is_concrete = |atom: &&Term| atom.args().iter().all(Term::is_constant);
        let atoms = configuration.atoms();
        let mut values: Vec<_> = atoms.iter().filter(is_concrete).take(MAX_SHOWN).map(describe).collect();
        if values.len() < atoms.len() {
            values.push(("further atoms".into(), (atoms.len() - values.len()).to_string()));
        }
        Scene { values, ..Scene::default() }
    };
    let (mut configuration, mut scenes) = (automaton.initial.clone(), vec![scene(&automaton.initial)]);
    for (action, data) in word.actions.iter().zip(data) {
        limits.proceed()?;
        configuration = match automaton.event_named(&action.event) {
            _ if hidden.contains(&action.event) => configuration,
            Some(event) => automaton.run(&configuration, event, data, limits)?,
            None => configuration.map_atoms(|_| Term::bool(false)),
        };
        if configuration.is_false() {
            let reason = cannot_follow(scenes.len(), &action.describe()) + ".";
            return Ok(Run { scenes, ending: Ending::Rejects(vec![reason]), ..Run::default() });
        }
        scenes.push(scene(&configuration));
    }
    let ending = match accepts(automaton, &configuration, limits)? {
        true => Ending::Accepts,
        false => Ending::Rejects(vec!["No run over the whole word ends in final predicates only.".into()]),
    };
    Ok(Run { scenes, ending, ..Run::default() })
}
