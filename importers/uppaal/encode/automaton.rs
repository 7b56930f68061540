//! Puts the steps of a network together as an automaton: a model, a specification, or a model with a query.

use std::sync::Arc;

use super::execute::Executor;
use super::frame::Frame;
use super::steps::Transitions;
use crate::automaton::{Automaton, Event, EventId, Hint, Meaning};
use crate::ids::{Map, OrderedMap, Set, unused_name};
use crate::importers::uppaal::interpret::Knowledge;
use crate::importers::uppaal::model::{ChannelId, Expr, Network};
use crate::importers::uppaal::side::Side;
use crate::logic::{MAX_DEPTH, PredicateId, Role, Sort, Substitution, Term};
use crate::text::{Diagnostic, Result};

/// Ways to string silent steps together, summed over all rules.
const MAX_SILENT_PATHS: usize = 20_000;

/// The names of the events that are not channels, chosen to be unlike every channel of either file.
pub(in crate::importers::uppaal) struct Events {
    pub(in crate::importers::uppaal) internal: String,
    pub(in crate::importers::uppaal) delay: String,
    fault: String,
    cutoff: String,
}

impl Events {
    pub(in crate::importers::uppaal) fn new<'a>(networks: impl Iterator<Item = &'a Network>) -> Events {
        let taken: Set<&str> =
            networks.flat_map(|network| &network.channels).map(|channel| channel.name.as_str()).collect();
        let [internal, delay, fault, cutoff] =
            ["tau", "delay", "fault", "cutoff"].map(|name| unused_name(name, |name| taken.contains(name)));
        Events { internal, delay, fault, cutoff }
    }
}

/// Reads the checker's hints about a model's predicates.
pub(in crate::importers::uppaal) struct Layout {
    /// By name, with the location that the predicate stands for in a single automaton.
    predicates: Map<Arc<str>, Option<i64>>,
}

impl Layout {
    pub(in crate::importers::uppaal) fn knowledge(&self, network: &Network, hints: &[Hint]) -> Knowledge {
        let Some((hint, location)) = hints.iter().find_map(|hint| Some((hint, self.predicates.get(&hint.predicate)?)))
        else {
            return Knowledge::default();
        };
        let mut args = hint.args.iter().copied();
        let locations =
            if location.is_some() { vec![*location] } else { args.by_ref().take(network.processes.len()).collect() };
        let variables =
            network.variables.iter().map(|variable| if variable.is_written { args.next().flatten() } else { None });
        Knowledge { locations, variables: variables.collect() }
    }
}

/// The steps of one side, ready to be made into automata.
pub(in crate::importers::uppaal) struct Encoding<'a> {
    side: &'a Side,
    events: &'a Events,
    time: Term,
    /// With the steps as rules, and no final predicate yet.
    automaton: Automaton,
    by_name: OrderedMap<String, EventId>,
    /// By predicate.
    states: Vec<(Frame, Transitions)>,
}

impl<'a> Encoding<'a> {
    pub(in crate::importers::uppaal) fn new(side: &'a Side, events: &'a Events) -> Result<Self> {
        let network = &side.network;
        let (time, parameters) = (Term::variable("t", Role::Input, Sort::Real), Frame::parameters(network));
        let mut encoding = Encoding {
            side,
            events,
            time,
            automaton: Automaton::default(),
            by_name: OrderedMap::default(),
            states: Vec::new(),
        };
        let frames = match &network.processes[..] {
            [only] => (0..)
                .zip(&only.locations)
                .map(|(at, location)| (format!("{}.{}", only.name, location.name), vec![Term::int(at)]))
                .collect(),
            _ => vec![("network".to_string(), parameters.locations.clone())],
        };
        for (name, locations) in frames {
            let frame = Frame { locations, ..parameters.clone() };
            encoding.automaton.add_predicate(&name, frame.arguments(network), false);
            let transitions =
                Transitions::of(side, &frame, &encoding.time).map_err(|error| error.in_source(&network.source))?;
            encoding.states.push((frame, transitions));
        }
        encoding.automaton.initial = encoding.atom(&Frame::initial(network));
        // Observed channels belong to the alphabet even if no edge uses them.
        for channel in network.channel_ids().filter(|&channel| !side.is_hidden(Some(channel))) {
            encoding.event(Some(channel));
        }
        for predicate in encoding.automaton.predicate_ids() {
            let (delay, transitions) = (encoding.delay(predicate), &encoding.states[predicate.index()].1);
            let rules = transitions.steps.iter().zip(transitions.precedence(network)).map(|(step, precedence)| {
                (
                    step.channel,
                    step.comment.clone(),
                    delay.and(&step.taken_with(precedence.and(&encoding.atom(&step.target)))),
                )
            });
            for (channel, comment, body) in rules.collect::<Vec<_>>() {
                let event = encoding.event(channel);
                encoding.automaton.add_rule(predicate, event, body, Some(&comment));
            }
        }
        if encoding.automaton.formulas().any(|formula| formula.depth() > MAX_DEPTH) {
            return Err(Diagnostic::new(format!("the encoding of an edge nests deeper than the limit of {MAX_DEPTH}"))
                .in_source(&network.source));
        }
        Ok(encoding)
    }

    fn event(&mut self, channel: Option<ChannelId>) -> EventId {
        let name = channel.map_or(&self.events.internal, |channel| &self.side.network.channels[channel].name);
        *self.by_name.entry(name.clone()).or_insert_with(|| self.automaton.add_event(name, vec![self.time.clone()]))
    }

    fn atom(&self, frame: &Frame) -> Term {
        let args = frame.arguments(&self.side.network);
        if frame.locations.len() > 1 {
            return Term::atom(PredicateId::new(0), args);
        }
        let at = |location: usize| Term::atom(PredicateId::new(location), args.clone());
        match frame.locations[0].as_i64() {
            Some(known) => at(known as usize),
            None => Term::any((0..self.states.len()).map(|location| frame.is_at(0, location).and(&at(location)))),
        }
    }

    fn delay(&self, predicate: PredicateId) -> Term {
        let (frame, transitions) = &self.states[predicate.index()];
        frame.now.le(&self.time).and(&transitions.can_wait)
    }

    /// Whether the state of a predicate is accepting, over its parameters.
    fn acceptance(&self, predicate: PredicateId) -> Term {
        let frame = &self.states[predicate.index()].0;
        Term::all(self.side.network.processes.iter().enumerate().map(|(number, process)| {
            let accepting = process.accepting();
            let somewhere =
                accepting.iter().enumerate().filter(|(_, accepts)| **accepts).map(|(at, _)| frame.is_at(number, at));
            if accepting.contains(&false) { Term::any(somewhere) } else { Term::bool(true) }
        }))
    }

    fn own_predicates(&self) -> impl Iterator<Item = PredicateId> + use<> {
        (0..self.states.len()).map(PredicateId::new)
    }

    /// Adds an event on which the run ends in a final predicate, after a delay and under a condition.
    fn add_ending(
        &self,
        automaton: &mut Automaton,
        name: &str,
        meaning: Meaning,
        condition: impl Fn(PredicateId) -> Term,
    ) {
        let rules: Vec<_> = self
            .own_predicates()
            .map(|predicate| {
                let (frame, transitions) = &self.states[predicate.index()];
                let waits = if meaning == Meaning::Step { &transitions.can_wait } else { &transitions.may_wait };
                (predicate, frame.now.le(&self.time).and(waits).and(&condition(predicate)))
            })
            .collect();
        if meaning != Meaning::Step && rules.iter().all(|(_, body)| body.is_false()) {
            return;
        }
        automaton.events.push(Event { name: name.into(), inputs: vec![self.time.clone()], meaning });
        let (event, end) = (
            EventId::new(automaton.events.len() - 1),
            automaton.add_predicate(&format!("after-{name}"), Vec::new(), true),
        );
        rules.into_iter().for_each(|(predicate, body)| {
            automaton.add_rule(predicate, event, body.and(&Term::atom(end, Vec::new())), None)
        });
    }

    /// `extra` has, by predicate, further conditions for a fault and for a cutoff.
    fn add_faults(&self, automaton: &mut Automaton, extra: &[[Term; 2]]) {
        let with_extra = |own: &[Term], predicate: PredicateId, kind: usize| {
            Term::any(own.iter().chain(extra.get(predicate.index()).map(|extra| &extra[kind])).cloned())
        };
        self.add_ending(automaton, &self.events.fault, Meaning::Fault, |predicate| {
            with_extra(&self.states[predicate.index()].1.faults, predicate, 0)
        });
        self.add_ending(automaton, &self.events.cutoff, Meaning::Cutoff, |predicate| {
            with_extra(&self.states[predicate.index()].1.cutoffs, predicate, 1)
        });
    }

    pub(in crate::importers::uppaal) fn layout(&self) -> Layout {
        let named = self.automaton.predicates.iter().zip(&self.states);
        let location = |frame: &Frame| frame.locations[0].as_i64();
        Layout { predicates: named.map(|(predicate, (frame, _))| (predicate.name.clone(), location(frame))).collect() }
    }

    /// Whether some loop may run past its unrolling.
    pub(in crate::importers::uppaal) fn has_cutoff(&self) -> bool {
        self.states.iter().flat_map(|(_, transitions)| &transitions.cutoffs).any(|cutoff| !cutoff.is_false())
    }

    /// The runs of the network, with a letter for every step.
    pub(in crate::importers::uppaal) fn model(&self, observes_delay: bool) -> Automaton {
        let mut automaton = self.automaton.clone();
        automaton.accept_when(&self.own_predicates().map(|predicate| self.acceptance(predicate)).collect::<Vec<_>>());
        if observes_delay {
            self.add_ending(&mut automaton, &self.events.delay, Meaning::Step, |predicate| self.acceptance(predicate));
        }
        self.add_faults(&mut automaton, &[]);
        automaton
    }

    /// The runs that reach a state in which `goal` holds.
    pub(in crate::importers::uppaal) fn reaching(&self, goal: &Expr) -> Automaton {
        let (mut goals, mut troubles) = (Vec::new(), Vec::new());
        for (_, transitions) in &self.states {
            let mut executor = Executor::new(&self.side.network, &transitions.frame, &self.time);
            if goal.reads_clocks() {
                let later = Term::fresh("later", Sort::Real);
                let steps = transitions.steps.iter().map(|step| step.taken_with(Term::bool(true)));
                let can_act =
                    transitions.can_wait.and(&Term::any(steps)).or(&transitions.may_wait.and(&transitions.doubt));
                let can_act_later = self.time.le(&later).and(&Substitution::of([&self.time], [&later]).apply(&can_act));
                executor.deadlock = Term::exists(&[later], can_act_later).not();
            }
            let holds = executor.formula(goal);
            goals.push(executor.store.stuck.not().and(&holds));
            troubles.push([executor.store.stuck.and(&executor.store.cutoff.not()), executor.store.cutoff]);
        }
        let mut automaton = self.automaton.clone();
        self.add_ending(&mut automaton, &self.events.delay, Meaning::Step, |predicate| {
            goals[predicate.index()].clone()
        });
        self.add_faults(&mut automaton, &troubles);
        automaton
    }

    /// The observed words of the network. Its silent steps are folded into the rule of the next event.
    pub(in crate::importers::uppaal) fn specification(&self, observes_delay: bool) -> Result<Automaton> {
        let network = &self.side.network;
        let mut source = self.automaton.clone();
        if observes_delay {
            self.add_ending(&mut source, &self.events.delay, Meaning::Step, |predicate| self.acceptance(predicate));
        }
        let hidden: Set<&str> = network
            .channel_ids()
            .filter(|&id| self.side.is_hidden(Some(id)))
            .map(|id| &*network.channels[id].name)
            .collect();
        let is_silent = |event: &EventId| {
            hidden.contains(&*source.events[*event].name) || *source.events[*event].name == self.events.internal
        };
        let (silent, observed): (Vec<EventId>, Vec<EventId>) = source.event_ids().partition(is_silent);
        let mut closure = Closure { source: &source, silent, paths: 0 };
        let longest = self.side.longest_silence()?;

        let mut automaton = Automaton {
            events: observed.iter().map(|&event| source.events[event].clone()).collect(),
            ..source.clone()
        };
        automaton.predicates.iter_mut().for_each(|predicate| predicate.rules.clear());
        let mut conditions = Vec::new();
        for predicate in self.own_predicates() {
            let parameters = &source.predicates[predicate].parameters;
            let here = Term::atom(predicate, parameters.clone());
            for (event, &old) in automaton.event_ids().zip(&observed) {
                for rule in source.predicates[predicate].rules.get(&old).into_iter().flatten() {
                    automaton.add_rule(predicate, event, rule.body.clone(), rule.comment.as_deref());
                }
                let after_silence = closure
                    .after_silence(&here, longest, &|atom| source.step(atom, old, std::slice::from_ref(&self.time)));
                automaton.add_rule(predicate, event, after_silence, Some("after edges without an event"));
            }
            let accepts = |atom: &Term| {
                Substitution::of(parameters, atom.args())
                    .apply(&atom.predicate().map_or(Term::bool(false), |predicate| self.acceptance(predicate)))
            };
            conditions.push(Term::any(
                [accepts(&here)]
                    .into_iter()
                    .chain(std::iter::once_with(|| closure.after_silence(&here, longest, &accepts))),
            ));
        }
        if closure.paths > MAX_SILENT_PATHS {
            let message = format!(
                "the specification's edges without an event combine in more ways than the limit of {MAX_SILENT_PATHS}"
            );
            return Err(Diagnostic::new(message).in_source(&network.source));
        }
        automaton.accept_when(&conditions);
        Ok(automaton)
    }
}

struct Closure<'a> {
    source: &'a Automaton,
    silent: Vec<EventId>,
    paths: usize,
}

impl Closure<'_> {
    /// From the atom, between one and `longest` silent steps at times of their own, and then `last`.
    fn after_silence(&mut self, atom: &Term, longest: usize, last: &impl Fn(&Term) -> Term) -> Term {
        if longest == 0 || self.paths > MAX_SILENT_PATHS {
            return Term::bool(false);
        }
        let moment = [Term::fresh("moment", Sort::Real)];
        let steps = Term::any(self.silent.iter().map(|&event| self.source.step(atom, event, &moment)));
        let continued = steps.map_atoms(|next| {
            self.paths += 1;
            last(next).or(&self.after_silence(next, longest - 1, last))
        });
        Term::exists(&moment, continued)
    }
}
