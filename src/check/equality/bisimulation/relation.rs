//! A set of pairs of states that is closed under symmetry, transitivity, and sharing more names.
//!
//! It may have exponentially many pairs, but takes little room. The states fall into classes. All states of a class
//! depend on as many names, the class's *points*, and a group says how these may be permuted. A name that a pair
//! leaves out can be replaced by any other, so it stops being a point.

use super::group::Group;
use crate::limits::{Limits, Stop};

/// One to one, where it is defined.
pub(super) type Partial = Vec<Option<usize>>;

/// Two states, and for each name of the first, the name of the second that is the same. All others differ.
pub(super) struct Pair {
    pub(super) states: [usize; 2],
    pub(super) shared: Partial,
}

struct Class {
    members: Vec<usize>,
    /// By name of the state that it began with.
    is_point: Vec<bool>,
    generators: Vec<Partial>,
    group: Group,
}

struct Member {
    class: usize,
    /// For each name.
    points: Partial,
}

#[derive(Default)]
pub(super) struct Relation {
    members: Vec<Member>,
    classes: Vec<Class>,
}

impl Class {
    /// It leaves in place what is no point. None unless it maps points to points.
    fn permutation(&self, map: &Partial) -> Option<Vec<usize>> {
        let image =
            |(at, &is_point): (usize, &bool)| if is_point { map[at].filter(|&to| self.is_point[to]) } else { Some(at) };
        self.is_point.iter().enumerate().map(image).collect()
    }

    fn add(&mut self, generators: Vec<Partial>, limits: &Limits) -> Result<(), Stop> {
        let mut known = self.generators.len();
        self.generators.extend(generators);
        let is_lost = |is_point: &[bool], at: usize| {
            is_point[at] && self.generators.iter().any(|map| map[at].is_none_or(|to| !is_point[to]))
        };
        while let Some(lost) = (0..self.is_point.len()).find(|&at| is_lost(&self.is_point, at)) {
            limits.spend(self.is_point.len())?;
            self.is_point[lost] = false;
            (self.group, known) = (Group::trivial(self.is_point.len()), 0);
        }
        for at in known..self.generators.len() {
            self.group.add(self.permutation(&self.generators[at]).expect("the points are closed"), limits)?;
        }
        Ok(())
    }
}

impl Relation {
    /// Adds the next state, which is related only to itself.
    pub(super) fn add_state(&mut self, names: usize) {
        let (members, class) = (vec![self.members.len()], self.classes.len());
        self.classes.push(Class {
            members,
            is_point: vec![true; names],
            generators: Vec::new(),
            group: Group::trivial(names),
        });
        self.members.push(Member { class, points: (0..names).map(Some).collect() });
    }

    /// For each point of the second state's class, the point of the first's that has the same name.
    fn between(&self, pair: &Pair) -> Partial {
        let [first, second] = pair.states.map(|state| &self.members[state]);
        let point =
            |member: &Member, name: usize| member.points[name].filter(|&at| self.classes[member.class].is_point[at]);
        let mut map = vec![None; self.classes[second.class].is_point.len()];
        for (own, theirs) in pair.shared.iter().enumerate() {
            if let Some(from) = theirs.and_then(|theirs| point(second, theirs)) {
                map[from] = point(first, own);
            }
        }
        map
    }

    pub(super) fn contains(&self, pair: &Pair, limits: &Limits) -> bool {
        let [first, second] = pair.states.map(|state| self.members[state].class);
        let class = &self.classes[first];
        first == second && class.permutation(&self.between(pair)).is_some_and(|own| class.group.contains(&own, limits))
    }

    pub(super) fn add(&mut self, pair: &Pair, limits: &Limits) -> Result<(), Stop> {
        let ([first, second], map) = (pair.states.map(|state| self.members[state].class), self.between(pair));
        if first == second {
            return self.classes[first].add(vec![map], limits);
        }
        let size = self.classes[first].is_point.len();
        let carried = |step: &dyn Fn(usize) -> Option<usize>| {
            let mut moved = vec![None; size];
            for (from, to) in map.iter().enumerate().filter_map(|(from, to)| Some((from, (*to)?))) {
                moved[to] = step(from).and_then(|next| map[next]);
            }
            moved
        };
        let theirs = std::mem::take(&mut self.classes[second].generators);
        let generators = theirs.iter().map(|own| carried(&|point| own[point])).chain([carried(&Some)]).collect();
        for state in std::mem::take(&mut self.classes[second].members) {
            let member = &mut self.members[state];
            member.class = first;
            member.points.iter_mut().for_each(|point| *point = point.and_then(|point| map[point]));
            self.classes[first].members.push(state);
        }
        self.classes[first].add(generators, limits)
    }
}
