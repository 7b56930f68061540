//! Says where and why a network cannot follow a word, beginning with what comes closest.

use itertools::Itertools;

use super::{Expected, Follower, Trail};
use crate::ids::OrderedSet;
use crate::importers::uppaal::interpret::components::Survey;
use crate::importers::uppaal::interpret::steps::{Move, State, Step, TIME};
use crate::importers::uppaal::model::{Changes, ChannelId, Edge, Expr, Observed, Process, Side, Urgency};
use crate::limits::Stop;
use crate::story::{self, Culprit, Part};

/// How many of the possible states an explanation describes, and among how many it picks them.
const MAX_EXPLAINED: usize = 4;
const MAX_COMPARED: usize = 200;
/// How many edges of a deadlock it describes.
const MAX_EDGES: usize = 30;

/// How far an edge is from being taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Distance {
    /// It can be, but gives an observable another value.
    Value,
    Invariant,
    Partner,
    Guard,
    /// Its process would first have to take so many other edges.
    Elsewhere(usize),
}

struct Obstacle<'a> {
    distance: Distance,
    cause: String,
    process: usize,
    edge: &'a Edge,
}

/// The sentences, and the state that comes closest.
type Explanation<'a> = (Vec<String>, Option<Trail<'a>>);

/// The step that the word asks for.
struct Wanted<'w> {
    side: &'w Side,
    channels: &'w [Option<ChannelId>],
    changes: &'w Changes,
}

impl Wanted<'_> {
    /// The channel, unless the step is known only by what it changes.
    fn channel(&self) -> Option<ChannelId> {
        self.channels[0].filter(|&channel| self.changes.is_empty() || !self.side.is_hidden(Some(channel)))
    }

    fn is_only_change(&self) -> bool {
        self.channel().is_none() && !self.changes.is_empty()
    }

    /// Whether the edge could be a part of it.
    fn may_take(&self, process: usize, edge: &Edge) -> bool {
        let is_on_channel = match &edge.synchronisation {
            Some(sync) => sync.candidates.iter().any(|&channel| self.channels.contains(&Some(channel))),
            None => self.channels.contains(&None),
        };
        if !is_on_channel || !self.is_only_change() {
            return is_on_channel;
        }
        let mut survey = Survey::new(&self.side.network);
        survey.expr(&edge.update);
        self.changes.iter().any(|&(number, _)| match self.side.observables[number].observed {
            Observed::Variable(variable) => survey.cells.contains(&self.side.network.variables[variable].cell),
            Observed::Location { process: observed, .. } => observed == process,
        })
    }

    fn spell(&self, number: usize, value: i64) -> String {
        let spelt = self.side.observables[number].spell(value, &self.side.network);
        spelt.unwrap_or("a location that it does not have".into())
    }

    /// As in `go`, `go with level = 3` or `the change to level = 3`.
    fn describe(&self) -> String {
        let change = |&(number, value): &(usize, i64)| {
            format!("{} = {}", self.side.observables[number].name, self.spell(number, value))
        };
        let changes = listed(self.changes.iter().map(change).collect());
        match self.channel().map(|channel| &self.side.network.channels[channel].name) {
            Some(name) if self.changes.is_empty() => name.clone(),
            Some(name) => format!("{name} with {changes}"),
            None if self.changes.is_empty() => "an internal step".into(),
            None => format!("the change to {changes}"),
        }
    }

    /// The first observable that the step leaves with another value, if any.
    fn mismatch(&self, from: &State, step: &Step) -> Option<String> {
        let differing = |own: &Changes, other: &Changes| own.iter().find(|change| !other.contains(change)).copied();
        let (number, _) = differing(self.changes, &step.changes).or(differing(&step.changes, self.changes))?;
        let observable = &self.side.observables[number];
        let before = observable.value(&from.locations, &from.variables);
        let [own, wanted] = [&step.changes, self.changes].map(|changes| {
            self.spell(number, changes.iter().find(|change| change.0 == number).map_or(before, |change| change.1))
        });
        Some(format!("gives `{}` the value {own}, and not {wanted}", observable.name))
    }
}

fn listed(mut items: Vec<String>) -> String {
    const MAX_SHOWN: usize = 8;
    if items.len() > MAX_SHOWN {
        items.splice(MAX_SHOWN.., ["…".to_string()]);
    }
    items.join(", ")
}

/// The nearest wanted edge that the drawing lets the process get to, with the number of edges before it.
fn nearest(process: &Process, from: usize, is_wanted: impl Fn(&Edge) -> bool) -> Option<(usize, &Edge)> {
    let (mut reached, mut next) = (OrderedSet::from_iter([from]), 0);
    let mut distances = vec![0];
    while let Some(&location) = reached.get_index(next) {
        for edge in &process.locations[location].edges {
            if is_wanted(edge) {
                return Some((distances[next], edge));
            } else if reached.insert(edge.target) {
                distances.push(distances[next] + 1);
            }
        }
        next += 1;
    }
    None
}

impl<'a> Follower<'a> {
    /// As in `Spec.busy with x = 3`.
    fn describe(&self, state: &State) -> String {
        let locations = listed(self.participants().map(|process| self.semantics.name(state, process)).collect());
        let values = listed(self.values(state).into_iter().map(|(name, value)| format!("{name} = {value}")).collect());
        if values.is_empty() { locations } else { format!("{locations} with {values}") }
    }

    /// The states that get furthest towards the time, with any hidden steps if those are free.
    fn latest(&mut self, time: i128) -> Result<Vec<Trail<'a>>, Stop> {
        if !self.is_free {
            return Ok(self.possible());
        }
        let (mut best, mut latest) = (None, Vec::new());
        self.search_until(time, |trail, waiting| {
            // One that has waited for that time is stopped by something that a step did not bring about.
            let end = waiting.zone.limit(TIME, 0);
            let rank = Some((end, trail.state.zone.limit(TIME, 0) < end));
            if rank > best {
                best = rank;
                latest.clear();
            }
            latest.extend((rank == best && latest.len() < MAX_COMPARED).then(|| trail.clone()));
        })?;
        Ok(if latest.is_empty() { self.possible() } else { latest })
    }

    /// The process whose invariant is the first to run out, if one does before the time.
    fn first_to_run_out(&mut self, state: &State, time: i128) -> Result<Option<usize>, Stop> {
        let later = self.semantics.drift(state)?;
        let allowed = self.semantics.under_invariants(&later)?.unwrap_or_default();
        let end = allowed.iter().filter_map(|zone| zone.limit(TIME, 0)).max().filter(|end| *end < (time, true));
        let just_after = end.and_then(|(end, is_closed)| {
            let too_late = later.zone.restricted(0, TIME, (-end, !is_closed))?;
            too_late.restricted(TIME, 0, (end + 1, false))
        });
        let Some(zone) = just_after.or(later.zone.at_exactly(TIME, time)) else { return Ok(None) };
        Ok(self.semantics.under_invariants(&later.within(zone))?.err())
    }

    /// Why none of the possible states can wait until the time.
    fn explain_wait(&mut self, time: i128) -> Result<Explanation<'a>, Stop> {
        let mut causes = Vec::new();
        for trail in self.latest(time)? {
            causes.push((self.first_to_run_out(&trail.state, time)?, trail));
        }
        // An urgent location is usually left at once, and then is not the reason.
        causes.sort_by_key(|(process, _)| process.is_none());
        let mut reasons = OrderedSet::default();
        for (process, Trail { state, .. }) in causes.iter().take(MAX_EXPLAINED) {
            let is_urgent = |&process: &usize| self.semantics.location(state, process).urgency != Urgency::Ordinary;
            let culprit = process.or_else(|| self.participants().find(is_urgent));
            if let Some(drawing) = culprit {
                let part = Part::Node(self.semantics.location(state, drawing).drawn);
                self.obstacles.push((drawing, part));
                self.culprit.get_or_insert(Culprit { drawing, part, is_condition: process.is_some() });
            }
            let cause = match *process {
                Some(process) => {
                    let invariant = &self.semantics.location(state, process).invariant_text;
                    format!("the invariant `{invariant}` of {} runs out", self.semantics.name(state, process))
                }
                None => self.semantics.urgency(state)?.unwrap_or_default(),
            };
            let since = self.number(state.zone.extent(TIME).0);
            let (place, until) = (self.describe(state), self.number(time));
            reasons.insert(format!("At time {since} it is in {place}, and cannot wait until {until}: {cause}."));
        }
        Ok((reasons.into_iter().collect(), causes.into_iter().next().map(|(_, trail)| trail)))
    }

    /// The closest state is one at the time of the step, if the network can wait for that.
    pub(super) fn explain_step(&mut self, number: usize, expected: &Expected) -> Result<Explanation<'a>, Stop> {
        let (side, time) = (self.semantics.side, expected.time());
        let cannot_follow =
            |event: &str| story::cannot_follow(number, &format!("{event} at time {}", self.number(time)));
        let (heading, wanted) = match expected {
            Expected::Step { channels, changes, .. } => {
                let wanted = Wanted { side, channels, changes };
                (format!("{}.", cannot_follow(&wanted.describe())), Some(wanted))
            }
            Expected::Foreign { event, .. } => {
                return Ok((vec![format!("{}: it has no such channel.", cannot_follow(event))], None));
            }
            _ => (format!("It cannot wait for step {number}, at time {}.", self.number(time)), None),
        };
        let waited = self.wait(Some(time))?;
        let (reasons, closest) = match wanted.filter(|_| !waited.is_empty()) {
            Some(wanted) => self.explain_edges(&waited, &wanted)?,
            None => self.explain_wait(time)?,
        };
        Ok(([vec![heading], reasons].concat(), closest))
    }

    fn explain_edges(&mut self, waited: &[Trail<'a>], wanted: &Wanted) -> Result<Explanation<'a>, Stop> {
        let mut compared = Vec::new();
        for trail in waited.iter().take(MAX_COMPARED) {
            compared.push((self.obstacles(&trail.state, wanted)?, trail));
        }
        let farthest = Distance::Elsewhere(usize::MAX);
        compared.sort_by_key(|(obstacles, _)| obstacles.first().map_or(farthest, |first| first.distance));
        let (closest, mut lines) = (compared.first().map(|&(_, trail)| trail.clone()), OrderedSet::default());
        for (mut obstacles, Trail { state, .. }) in compared {
            // An edge lacks a partner for a reason, which another obstacle gives.
            obstacles.sort_by_key(|obstacle| obstacle.distance == Distance::Partner);
            if lines.len() == MAX_EXPLAINED {
                break;
            }
            for Obstacle { process, edge, .. } in &obstacles {
                self.obstacles.extend(edge.drawn.iter().map(|&drawn| (*process, Part::Edge(drawn))));
            }
            if obstacles.iter().any(|obstacle| matches!(obstacle.distance, Distance::Elsewhere(_))) {
                obstacles.retain(|obstacle| obstacle.distance != Distance::Partner);
            }
            if let Some(&Obstacle { distance, process, edge, .. }) = obstacles.first() {
                let part = match distance {
                    Distance::Elsewhere(_) => Part::Node(self.semantics.location(state, process).drawn),
                    _ => Part::Edge(edge.drawn[0]),
                };
                self.culprit.get_or_insert(Culprit {
                    drawing: process,
                    part,
                    is_condition: distance == Distance::Guard,
                });
            }
            let causes = obstacles.into_iter().map(|obstacle| obstacle.cause).unique().take(MAX_EXPLAINED).join("; ");
            let causes = if causes.is_empty() { format!("no edge has {}", wanted.describe()) } else { causes };
            lines.insert(format!("In {}: {causes}.", self.describe(state)));
        }
        Ok((lines.into_iter().collect(), closest))
    }

    /// What blocks each edge, now and after any delay. Nothing if the state is no deadlock.
    pub(super) fn explain_deadlock(&mut self, state: &State) -> Result<Vec<String>, Stop> {
        let (network, later) = (&self.semantics.side.network, self.semantics.drift(state)?);
        if self.semantics.split(&Expr::Deadlock, state, vec![state.zone.clone()], &String::new)?.holds.is_empty() {
            return Ok(Vec::new());
        }
        let Some(zone) = self.semantics.under_invariants(&later)?.unwrap_or_default().pop() else {
            return Ok(Vec::new());
        };
        let mut bounded = None;
        for process in 0..state.locations.len() {
            let location = self.semantics.location(state, process);
            let split = self.semantics.split(&location.invariant, &later, vec![later.zone.clone()], &String::new)?;
            let is_bounded = !split.fails.is_empty();
            bounded = bounded.or(is_bounded.then(|| {
                format!("{} has the invariant `{}`", self.semantics.name(state, process), location.invariant_text)
            }));
        }
        let mut lines = vec![match (self.semantics.urgency(state)?, bounded) {
            (Some(cause), _) => format!("This is a deadlock, and no time can pass: {cause}."),
            (None, Some(cause)) => format!("This is a deadlock, for as long as time can pass: {cause}."),
            (None, None) => "This is a deadlock, however much time passes.".to_string(),
        }];
        let later = later.within(zone);
        self.semantics.blocked.clear();
        self.semantics.steps(&later)?;
        let mut causes = OrderedSet::default();
        for number in 0..network.processes.len() {
            let edges = &self.semantics.location(state, number).edges;
            causes.extend(edges.is_empty().then(|| format!("{} has no edge.", self.semantics.name(state, number))));
            for edge in edges {
                causes.insert(format!("{}.", self.obstacle(&later, number, edge)?.cause));
            }
        }
        lines.extend(causes.iter().take(MAX_EDGES).cloned());
        lines.extend((causes.len() > MAX_EDGES).then(|| format!("… and {} more.", causes.len() - MAX_EDGES)));
        Ok(lines)
    }

    /// Why an edge at its process's location is not taken. The state's steps must have just been tried.
    fn obstacle(&mut self, state: &State, process: usize, edge: &'a Edge) -> Result<Obstacle<'a>, Stop> {
        let processes = &self.semantics.side.network.processes;
        let takes_edge = |moves: &[Move]| moves.iter().any(|mover| std::ptr::eq(mover.edge, edge));
        let blocker = self.semantics.blocked.iter().find(|(moves, _)| takes_edge(moves)).map(|(_, by)| *by);
        let (distance, obstacle) = match blocker {
            _ if !self.semantics.is_ready(state, process, edge)? => {
                (Distance::Guard, format!("needs `{}`", edge.guard_text))
            }
            Some(other) => (Distance::Invariant, format!("would break an invariant of {}", processes[other].name)),
            None if edge.synchronisation.is_none() => {
                (Distance::Partner, "has to give way to another process".to_string())
            }
            None => (Distance::Partner, "lacks a partner, or has to give way to another step".to_string()),
        };
        Ok(Obstacle { distance, cause: format!("{} {obstacle}", processes[process].describe(edge)), process, edge })
    }

    /// What stops the edges that could take the step, the closest first.
    fn obstacles(&mut self, state: &State, wanted: &Wanted) -> Result<Vec<Obstacle<'a>>, Stop> {
        let processes = &self.semantics.side.network.processes;
        self.semantics.blocked.clear();
        let mut steps = self.semantics.steps(state)?;
        steps.retain(|step| wanted.channels.contains(&step.channel));
        let sends = |edge: &Edge| edge.synchronisation.as_ref().is_none_or(|sync| sync.sends);
        let (mut obstacles, mut directions) = (Vec::new(), OrderedSet::default());
        for process in 0..processes.len() {
            let edges = self.semantics.location(state, process).edges.iter();
            for edge in edges.filter(|edge| wanted.may_take(process, edge)) {
                let taking = steps.iter().find(|step| step.moves.iter().any(|mover| std::ptr::eq(mover.edge, edge)));
                obstacles.push(match taking.and_then(|step| Some((step, wanted.mismatch(state, step)?))) {
                    Some((step, mismatch)) => {
                        let moves = step.moves.iter().map(|mover| mover.describe(wanted.side)).join(" with ");
                        Obstacle { distance: Distance::Value, cause: format!("{moves} {mismatch}"), process, edge }
                    }
                    None => self.obstacle(state, process, edge)?,
                });
                directions.insert(sends(edge));
            }
        }
        // In a network, a sender or a receiver may be missing because its process is somewhere else.
        let is_paired = wanted.channel().is_some_and(|channel| !wanted.side.is_open(channel));
        let is_missing = |direction: &bool| directions.is_empty() || is_paired && !directions.contains(direction);
        let is_of_interest = processes.len() > 1 || wanted.is_only_change();
        for direction in [true, false].into_iter().filter(is_missing).filter(|_| is_of_interest) {
            let ways = self.participants().filter_map(|process| {
                let is_wanted = |edge: &Edge| sends(edge) == direction && wanted.may_take(process, edge);
                let (steps, edge) = nearest(&processes[process], state.locations[process], is_wanted)?;
                Some((steps, process, edge))
            });
            if let Some((steps, process, edge)) = ways.min_by_key(|(steps, ..)| *steps) {
                let (own, location) = (&processes[process], &self.semantics.location(state, process).name);
                let cause = format!("{} has it, but {} is in {location}", own.describe(edge), own.name);
                obstacles.push(Obstacle { distance: Distance::Elsewhere(steps), cause, process, edge });
            }
        }
        obstacles.sort_by_key(|obstacle| obstacle.distance);
        Ok(obstacles)
    }

    pub(super) fn explain_finish(&mut self, time: Option<i128>) -> Result<Explanation<'a>, Stop> {
        let waited = self.wait(time)?;
        if let (Some(time), []) = (time, &waited[..]) {
            return self.explain_wait(time);
        }
        let ends = waited.iter().filter_map(|Trail { state, .. }| {
            Some(format!("It ends in {}, which is not accepting.", self.semantics.name(state, self.unfinished(state)?)))
        });
        Ok((ends.unique().take(MAX_EXPLAINED).collect(), None))
    }
}
