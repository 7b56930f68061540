//! Register automata and networks of them, in YAML or in the XML of RALib, DEQ or Tomte.

mod deq;
mod encode;
mod freshness;
mod guard;
mod interpret;
mod model;
mod numeral;
mod ralib;
mod tomte;
mod yaml;
mod yaml_file;
mod yaml_tree;

use std::sync::Arc;

use self::freshness::{Freshness, History};
use self::interpret::{Expected, Interpreter};
use self::model::{Component, Event, RegisterAutomaton};
use super::format::Format;
use super::import::sink_warning;
use super::{Doubt, Encoded, Import, Visibility, misspellings};
use crate::automaton::{Automaton, Witness};
use crate::limits::{Limits, on_deep_stack};
use crate::logic::{Rational, Sort};
use crate::story::{Action, Drawing, Drawings, DrawnEdge, DrawnNode, Narrator, NoReplay, Story, Word};
use crate::text::{Diagnostic, Result, Source};

struct Files {
    model: RegisterAutomaton,
    specification: Option<RegisterAutomaton>,
    sort: Sort,
}

/// With its warnings.
fn read(source: &Source) -> Result<(RegisterAutomaton, Vec<Diagnostic>)> {
    let mut warnings = Vec::new();
    let automaton = match Format::among(&[Format::Yaml, Format::Ralib, Format::Deq, Format::Tomte], source)? {
        Format::Ralib => ralib::read(source, &mut warnings),
        Format::Deq => deq::read(source),
        Format::Tomte => tomte::read(source, &mut warnings),
        _ => yaml::read(source, &mut warnings),
    };
    let warnings = warnings.into_iter().map(|warning| warning.in_source(source)).collect();
    Ok((automaton.map_err(|error| error.in_source(source))?, warnings))
}

pub(crate) fn import(model: &Source, specification: Option<&Source>) -> Result<Import> {
    import_rejecting(model, specification, None)
}

/// `rejecting` is a state of the specification that is not to accept.
fn import_rejecting(model: &Source, specification: Option<&Source>, rejecting: Option<usize>) -> Result<Import> {
    let (model, specification) = on_deep_stack(|| (read(model), specification.map(read)));
    let (mut model, mut warnings) = model?;
    let (mut specification, more) = specification.transpose()?.unzip();
    warnings.extend(more.into_iter().flatten());
    let mut doubts = Vec::new();
    if let Some(specification) = &mut specification {
        reconcile(&mut model, specification)?;
        let files = [&model, &*specification].map(|own| (&own.source, own.event_names()));
        warnings.extend(misspellings::unshared("event", files, model.is_network));
        if let Some(state) = rejecting {
            specification.components[0].accepting[state] = false;
        }
        doubts
            .extend(specification.sinks(&model).into_iter().map(|state| reaching_sink([&model, specification], state)));
    }
    let sort = model.sort.or(specification.as_ref().and_then(|automaton| automaton.sort)).unwrap_or(Sort::Int);
    let files = Files { model, specification, sort };

    let (hidden, observed): (Vec<String>, _) =
        files.model.events.keys().cloned().partition(|event| files.is_hidden(event));
    let can_hide = files.model.is_network && files.specification.is_some();
    let visibility = can_hide.then(|| Visibility { observed, hidden: hidden.clone(), partnerless: Vec::new() });
    if visibility.as_ref().is_some_and(|visibility| visibility.observed.is_empty()) {
        return Err(Diagnostic::new("the specification lists none of the network's events, so it would see nothing")
            .in_source(&files.model.source));
    }
    let freshness = Freshness::new(&files.model, files.specification.as_ref(), &hidden, sort);
    let encode = |automaton, history| encode::encode(automaton, sort, &freshness, history);
    let model = encode(&files.model, History::Whole);
    let specification = files.specification.as_ref().map(|own| encode(own, freshness.specifications_history()));
    let mut encoded = Encoded { hidden: hidden.into_iter().collect(), ..Encoded::new(model, specification, files) };
    if freshness.is_needed() {
        encoded.restriction = Some(Box::new(move |automaton| Ok(freshness.monitored(automaton))));
    }
    Ok(Import { doubts: vec![doubts], ..Import::words(encoded, warnings, visibility) })
}

fn reaching_sink(both: [&RegisterAutomaton; 2], state: usize) -> Doubt {
    let [model, specification] = both.map(|automaton| automaton.source.clone());
    let warning = sink_warning(&both[1].components[0].states[state], None).in_source(&specification);
    Doubt::If(
        Box::new(move || import_rejecting(&model, Some(&specification), Some(state)).map(Import::into_words)),
        warning,
    )
}

/// Checks that the two files speak of the same data and events.
fn reconcile(model: &mut RegisterAutomaton, specification: &mut RegisterAutomaton) -> Result<()> {
    let adopt = |anonymous: &mut RegisterAutomaton, other: &RegisterAutomaton| {
        if let (true, 1, Some((name, event))) = (anonymous.is_anonymous, other.events.len(), other.events.first())
            && event.parameters.len() == 1
        {
            let event = Event { span: Default::default(), ..event.clone() };
            anonymous.events = [(name.clone(), event)].into_iter().collect();
        }
    };
    adopt(model, specification);
    adopt(specification, model);
    if model.sort.zip(specification.sort).is_some_and(|(own, theirs)| own != theirs) {
        let error = Diagnostic::new("one file has integer data, and the other real data");
        return Err(error.in_source(&specification.source));
    }
    for (name, event) in &specification.events {
        let theirs = model.events.get(name).map(|event| event.parameters.len());
        if let Some(theirs) = theirs.filter(|&theirs| theirs != event.parameters.len()) {
            let message = format!("`{name}` has {} parameters here, but {theirs} in the model", event.parameters.len());
            return Err(Diagnostic::at(event.span, message).in_source(&specification.source));
        }
    }
    Ok(())
}

impl Files {
    fn both(&self) -> impl Iterator<Item = &RegisterAutomaton> {
        std::iter::once(&self.model).chain(&self.specification)
    }

    fn is_hidden(&self, event: &str) -> bool {
        self.model.is_network
            && self.specification.as_ref().is_some_and(|specification| !specification.events.contains_key(event))
    }

    /// The key of an action's event, and its values in order.
    fn letter(&self, action: &Action) -> Result<(&str, Vec<Rational>)> {
        let events = || self.both().flat_map(|automaton| &automaton.events);
        let unknown = Diagnostic::new(format!("neither file has an event `{}`", action.event));
        let mut result = Err(unknown);
        for (key, event) in events().filter(|(_, event)| event.spelling == action.event) {
            result = result.or_else(|_| action.values(&event.parameters).map(|values| (key.as_str(), values)));
        }
        let (key, values) = result?;
        let numbers = values
            .iter()
            .map(|value| value.as_number().filter(|number| number.is_int() || self.sort == Sort::Real).cloned());
        let wrong_sort =
            || Diagnostic::new(format!("the data of `{}` must be of the sort {:?}", action.event, self.sort));
        Ok((key, numbers.collect::<Option<_>>().ok_or_else(wrong_sort)?))
    }
}

impl Narrator for Files {
    fn spell(&self, automaton: &Automaton, witness: &Witness) -> Word {
        let mut word = Word::of(automaton, witness);
        for action in &mut word.actions {
            if let Some(event) = self.both().find_map(|automaton| automaton.events.get(&action.event)) {
                action.event = event.spelling.clone();
                // The rest are the flags for `fresh`.
                action.data.truncate(event.parameters.len());
            }
        }
        word
    }

    fn replay(&self, word: &Word, limits: &Limits) -> std::result::Result<Story, NoReplay> {
        let (mut word, letters) =
            (word.clone(), word.actions.iter().map(|action| self.letter(action)).collect::<Result<Vec<_>>>()?);
        word.actions.iter_mut().zip(&letters).for_each(|(action, (key, _))| action.is_hidden = self.is_hidden(key));
        let follow = |automaton: &RegisterAutomaton, sees_all: bool| {
            let expected =
                word.actions.iter().zip(&letters).map(|(action, (key, data))| match action.is_hidden && !sees_all {
                    true => Expected::Unseen,
                    false => Expected::Step {
                        event: automaton.events.get_index_of(*key),
                        data,
                        description: action.describe(),
                    },
                });
            Interpreter { automaton, sort: self.sort, limits }.follow(&expected.collect::<Vec<_>>())
        };
        let model = follow(&self.model, true)?;
        let specification = self.specification.as_ref().map(|automaton| follow(automaton, false)).transpose()?;
        let processes = self.model.components.iter().map(Component::title).collect();
        Ok(Story { word, processes, model, specification, ..Story::default() })
    }

    fn drawings(&self, _: &[String]) -> Drawings {
        [Some(&self.model), self.specification.as_ref()].map(|automaton| {
            let components = automaton
                .into_iter()
                .flat_map(|automaton| automaton.components.iter().map(move |component| (automaton, component)));
            components.map(|(automaton, component)| (component.title(), Arc::new(draw(automaton, component)))).collect()
        })
    }
}

fn draw(automaton: &RegisterAutomaton, component: &Component) -> Drawing {
    let nodes = component.states.iter().enumerate().map(|(number, name)| DrawnNode {
        name: name.clone(),
        is_initial: component.initial.contains(&number),
        is_marked: component.accepting[number] && component.accepting.contains(&false),
        ..DrawnNode::default()
    });
    let edges = component.transitions.iter().map(|transition| {
        let lines = [&automaton.events[transition.event].spelling, &transition.guard_text, &transition.assignment_text];
        let lines = lines.into_iter().filter(|line| !line.is_empty()).cloned().collect();
        DrawnEdge { from: transition.from, to: transition.to, lines, ..DrawnEdge::default() }
    });
    Drawing { nodes: nodes.collect(), edges: edges.collect() }
}
