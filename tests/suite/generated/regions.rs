//! Liveness, bounds and timelocks against a region graph, which uses none of the library.

use std::collections::BTreeSet;

use foada_import::{UppaalOptions, Verdict};
use petgraph::graphmap::DiGraphMap;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::config;
use crate::support::{json, query_with};

const CLOCKS: [&str; 2] = ["x", "y"];
const LOCATIONS: usize = 3;
/// By clock, the last value that is told apart. The third clock is the graph's own, and restarts at each tick.
const CEILINGS: [u8; 3] = [7, 3, 1];

#[derive(Clone, Debug)]
struct Bound(usize, &'static str, u8);

#[derive(Clone, Debug)]
struct Edge {
    from: usize,
    to: usize,
    guard: Vec<Bound>,
    resets: [bool; 2],
}

#[derive(Clone, Debug)]
struct Automaton {
    /// With whether the location is urgent.
    invariants: Vec<(Option<Bound>, bool)>,
    edges: Vec<Edge>,
}

#[derive(Clone, Debug)]
enum Formula {
    At(usize),
    Clock(Bound),
    Deadlock,
    Not(Box<Formula>),
    Or(Box<[Formula; 2]>),
}

/// For each clock its whole part, and the rank of its fraction among the others, with 0 for none. A clock above its
/// ceiling has the next whole number and rank 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct State {
    location: usize,
    clocks: [(u8, u8); 3],
}

#[derive(Clone, Copy, PartialEq)]
enum Move {
    Delay,
    Step,
    Tick,
}

fn bound(relations: &'static [&str]) -> impl Strategy<Value = Bound> {
    (0..2usize, select(relations), 1..=3u8).prop_map(|(clock, relation, value)| Bound(clock, relation, value))
}

fn any_bound() -> impl Strategy<Value = Bound> {
    bound(&["<", "<=", "==", ">=", ">=", ">"])
}

fn automaton() -> impl Strategy<Value = Automaton> {
    let invariant = (proptest::option::weighted(0.8, bound(&["<=", "<=", "<"])), proptest::bool::weighted(0.1));
    let edge = (0..LOCATIONS, 0..LOCATIONS, vec(any_bound(), 0..2), any::<[bool; 2]>())
        .prop_map(|(from, to, guard, resets)| Edge { from, to, guard, resets });
    (vec(invariant, LOCATIONS), vec(edge, 3..8)).prop_map(|(invariants, edges)| Automaton { invariants, edges })
}

fn formula() -> impl Strategy<Value = Formula> {
    let atom = prop_oneof![4 => (0..LOCATIONS).prop_map(Formula::At), 2 => any_bound().prop_map(Formula::Clock), 1 => Just(Formula::Deadlock)];
    atom.prop_recursive(2, 4, 2, |inner| {
        prop_oneof![
            inner.clone().prop_map(|inner| Formula::Not(inner.into())),
            [inner.clone(), inner].prop_map(|parts| Formula::Or(parts.into()))
        ]
    })
}

impl Bound {
    fn text(&self) -> String {
        format!("{} {} {}", CLOCKS[self.0], self.1, self.2)
    }

    fn holds(&self, state: State) -> bool {
        let order = state.halves(self.0).cmp(&(2 * self.2));
        self.1.contains(if order.is_lt() {
            '<'
        } else if order.is_gt() {
            '>'
        } else {
            '='
        })
    }
}

impl Formula {
    fn text(&self) -> String {
        match self {
            Formula::At(location) => format!("P.L{location}"),
            Formula::Clock(bound) => bound.text(),
            Formula::Deadlock => "deadlock".into(),
            Formula::Not(inner) => format!("!({})", inner.text()),
            Formula::Or(parts) => format!("({} || {})", parts[0].text(), parts[1].text()),
        }
    }
}

impl State {
    fn halves(self, clock: usize) -> u8 {
        2 * self.clocks[clock].0 + self.clocks[clock].1.min(1)
    }

    fn running(self) -> impl Iterator<Item = usize> {
        (0..3).filter(move |&clock| self.clocks[clock].0 <= CEILINGS[clock])
    }

    fn is_on_border(self) -> bool {
        self.running().any(|clock| self.clocks[clock].1 == 0)
    }

    fn with(mut self, change: impl Fn(usize, (u8, u8)) -> (u8, u8)) -> State {
        for (clock, ceiling) in CEILINGS.into_iter().enumerate() {
            let (whole, rank) = change(clock, self.clocks[clock]);
            self.clocks[clock] = if (whole, rank) > (ceiling, 0) { (ceiling + 1, 0) } else { (whole, rank) };
        }
        let ranks: BTreeSet<u8> = self.clocks.iter().map(|(_, rank)| *rank).chain([0]).collect();
        State { clocks: self.clocks.map(|(whole, rank)| (whole, ranks.range(..rank).count() as u8)), ..self }
    }

    fn next_region(self) -> State {
        let last = self.clocks.iter().map(|(_, rank)| *rank).max().unwrap();
        self.with(|_, (whole, rank)| match self.is_on_border() {
            true => (whole, rank + 1),
            false if rank == last => (whole + 1, 0),
            false => (whole, rank),
        })
    }
}

impl Automaton {
    fn notation(&self) -> String {
        let or_blank = |text: String| if text.is_empty() { "_".into() } else { text };
        let mut text = "clock x, y;\ntemplate P\n".to_string();
        for (at, (invariant, is_urgent)) in self.invariants.iter().enumerate() {
            let kind = if *is_urgent { "urgent " } else { "" };
            text.push_str(&format!("at L{at} {kind}{}\n", invariant.as_ref().map(Bound::text).unwrap_or_default()));
        }
        for Edge { from, to, guard, resets } in &self.edges {
            let guard = or_blank(guard.iter().map(Bound::text).collect::<Vec<_>>().join(" && "));
            let resets = (0..2).filter(|&clock| resets[clock]).map(|clock| format!("{} = 0", CLOCKS[clock]));
            text.push_str(&format!(
                "L{from} -> L{to}: {guard} | _ | {}\n",
                or_blank(resets.collect::<Vec<_>>().join(", "))
            ));
        }
        text
    }

    fn is_valid(&self, state: &State) -> bool {
        self.invariants[state.location].0.iter().all(|bound| bound.holds(*state))
    }

    fn delay(&self, state: State) -> Option<State> {
        Some(state.next_region()).filter(|later| self.is_valid(later) && !self.invariants[state.location].1)
    }

    fn steps(&self, state: State) -> impl Iterator<Item = State> {
        let edges = self
            .edges
            .iter()
            .filter(move |edge| edge.from == state.location && edge.guard.iter().all(|bound| bound.holds(state)));
        let take = move |edge: &Edge| {
            State { location: edge.to, ..state }
                .with(|clock, value| if edge.resets.get(clock) == Some(&true) { (0, 0) } else { value })
        };
        edges.map(take).filter(|target| self.is_valid(target))
    }

    fn moves(&self, state: State) -> Vec<(State, Move)> {
        let tick = (state.halves(2) >= 2)
            .then(|| (state.with(|clock, value| if clock == 2 { (0, 0) } else { value }), Move::Tick));
        let delay = self.delay(state).filter(|&later| later != state).map(|later| (later, Move::Delay));
        self.steps(state).map(|target| (target, Move::Step)).chain(delay).chain(tick).collect()
    }

    fn holds(&self, formula: &Formula, state: State) -> bool {
        match formula {
            Formula::At(location) => state.location == *location,
            Formula::Clock(bound) => bound.holds(state),
            Formula::Deadlock => {
                let mut later = std::iter::successors(Some(state), |&now| self.delay(now).filter(|&next| next != now));
                later.all(|state| self.steps(state).next().is_none())
            }
            Formula::Not(inner) => !self.holds(inner, state),
            Formula::Or(parts) => parts.iter().any(|part| self.holds(part, state)),
        }
    }

    /// What the states reach without leaving those that are allowed. An edge says whether it can be a tick.
    fn graph(
        &self,
        from: impl IntoIterator<Item = State>,
        is_allowed: impl Fn(State) -> bool,
    ) -> DiGraphMap<State, bool> {
        let (mut graph, mut pending) =
            (DiGraphMap::new(), Vec::from_iter(from.into_iter().filter(|&state| is_allowed(state))));
        let mut seen = BTreeSet::new();
        while let Some(state) = pending.pop() {
            graph.add_node(state);
            for (next, kind) in if seen.insert(state) { self.moves(state) } else { Vec::new() } {
                if is_allowed(next) {
                    let was_tick = graph.edge_weight(state, next) == Some(&true);
                    graph.add_edge(state, next, was_tick || kind == Move::Tick);
                    pending.push(next);
                }
            }
        }
        graph
    }

    fn reachable(&self) -> DiGraphMap<State, bool> {
        self.graph([State { location: 0, clocks: [(0, 0); 3] }], |_| true)
    }

    /// Whether some maximal run from one of the states keeps the formula true. Waiting for ever is a cycle of ticks.
    fn can_keep(&self, from: impl IntoIterator<Item = State>, formula: &Formula, must_diverge: bool) -> bool {
        let graph = self.graph(from, |state| self.holds(formula, state));
        let is_stuck = |state: State| {
            let can_wait = !self.invariants[state.location].1 && (!state.is_on_border() || self.delay(state).is_some());
            !can_wait && self.steps(state).next().is_none()
        };
        match must_diverge {
            true => !on_ticking_cycles(&graph).is_empty(),
            false => petgraph::algo::is_cyclic_directed(&graph) || graph.nodes().any(is_stuck),
        }
    }
}

fn on_ticking_cycles(graph: &DiGraphMap<State, bool>) -> Vec<State> {
    let ticks = |component: &Vec<State>| {
        let inside = BTreeSet::from_iter(component.iter().copied());
        component.iter().flat_map(|&state| graph.edges(state)).any(|(_, to, is_tick)| *is_tick && inside.contains(&to))
    };
    petgraph::algo::kosaraju_scc(graph).into_iter().filter(ticks).flatten().collect()
}

fn as_verdict(holds: bool) -> Verdict {
    if holds { Verdict::Holds } else { Verdict::Violated }
}

/// As `bounds` spells values in half units.
fn intervals(values: &BTreeSet<u8>) -> String {
    let values = Vec::from_iter(values.iter().copied());
    let interval = |run: &[u8]| {
        let (low, high) = (run[0], run[run.len() - 1]);
        format!(
            "{}{},{}{}",
            ["[", "("][usize::from(low % 2)],
            low / 2,
            high.div_ceil(2),
            ["]", ")"][usize::from(high % 2)]
        )
    };
    let text = values.chunk_by(|a, b| a + 1 == *b).map(interval).collect::<Vec<_>>().join(" ");
    if text.is_empty() { "none".into() } else { text }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn liveness_agrees_with_regions(automaton in automaton(), premise in formula(), goal in formula(), non_zeno in any::<bool>()) {
        let mut options = UppaalOptions::default();
        options.non_zeno = non_zeno;
        let (start, never) = ([State { location: 0, clocks: [(0, 0); 3] }], Formula::Not(goal.clone().into()));
        let triggered: Vec<State> = automaton.reachable().nodes().filter(|&state| automaton.holds(&premise, state)).collect();
        let cases = [
            (format!("E[] {}", goal.text()), automaton.can_keep(start, &goal, non_zeno)),
            (format!("A<> {}", goal.text()), !automaton.can_keep(start, &never, non_zeno)),
            (format!("{} --> {}", premise.text(), goal.text()), !automaton.can_keep(triggered, &never, non_zeno)),
        ];
        for (formula, holds) in cases {
            let outcome = query_with(&automaton.notation(), &formula, &options);
            prop_assert_eq!(outcome.verdict(), as_verdict(holds), "{}{}", automaton.notation(), outcome.to_json());
        }
    }

    #[test]
    fn bounds_agree_with_regions(automaton in automaton(), condition in formula()) {
        let graph = automaton.reachable();
        let values: BTreeSet<u8> = graph.nodes().filter(|&state| automaton.holds(&condition, state)).map(|state| state.halves(0)).collect();
        let value = |kind: &str| {
            let outcome = query_with(&automaton.notation(), &format!("{kind}{{{}}}: x", condition.text()), &UppaalOptions::default());
            json(&outcome)["queries"][0]["values"][0]["value"].as_str().map_or_else(|| outcome.to_json(), String::from)
        };
        let spelt = |relation: &str, halves: u8, whole: u8| format!("{relation}{} {whole}", if halves.is_multiple_of(2) { "=" } else { "" });
        let is_exact = |halves: &u8| *halves <= 2 * CEILINGS[0];
        if values.first().is_none_or(is_exact) {
            prop_assert_eq!(value("inf"), values.first().map_or("none".into(), |&least| spelt(">", least, least / 2)));
        }
        if values.last().is_none_or(is_exact) {
            prop_assert_eq!(value("sup"), values.last().map_or("none".into(), |&most| spelt("<", most, most.div_ceil(2))));
            prop_assert_eq!(value("bounds"), intervals(&values));
        } else {
            let sup = value("sup");
            let is_above = sup.trim_start_matches(['<', '=', ' ']).parse().is_ok_and(|whole: u32| whole > CEILINGS[0].into());
            prop_assert!(sup == "unbounded" || is_above, "{}{sup}", automaton.notation());
        }
    }

    #[test]
    fn timelocks_agree_with_regions(automaton in automaton()) {
        let (graph, mut options) = (automaton.reachable(), UppaalOptions::default());
        let reversed = petgraph::visit::Reversed(&graph);
        let mut backwards = petgraph::visit::Dfs::empty(reversed);
        backwards.stack = on_ticking_cycles(&graph);
        let can_go_on = std::iter::from_fn(|| backwards.next(reversed)).count();
        options.timelocks = true;
        let outcome = query_with(&automaton.notation(), "", &options);
        prop_assert_eq!(outcome.verdict(), as_verdict(can_go_on == graph.node_count()), "{}{}", automaton.notation(), outcome.to_json());
    }
}
