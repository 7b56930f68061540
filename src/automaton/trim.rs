//! Removes the predicates that cannot be reached or cannot lead to acceptance, judged without looking at data.

use petgraph::Direction::Incoming;
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::Dfs;

use super::Automaton;
use crate::logic::{Op, PredicateId, Term};

impl Automaton {
    /// An automaton with the same language and the same events.
    pub(crate) fn trimmed(mut self) -> Automaton {
        let productive = self.productive();
        self.keep(&productive);
        self.reachable_part()
    }

    pub(crate) fn reachable_part(mut self) -> Automaton {
        let reachable = self.reachable();
        self.keep(&reachable);
        self
    }

    /// An edge leads from each predicate to those that its rules mention.
    pub(super) fn graph(&self) -> DiGraphMap<PredicateId, ()> {
        let mut graph = DiGraphMap::new();
        for source in self.predicate_ids() {
            graph.add_node(source);
            for atom in self.predicates[source].bodies().flat_map(Term::atoms) {
                graph.extend(atom.predicate().map(|target| (source, target)));
            }
        }
        graph
    }

    fn productive(&self) -> Vec<bool> {
        let graph = self.graph();
        let mut productive = vec![false; self.predicates.len()];
        let mut pending: Vec<PredicateId> = self.predicate_ids().collect();
        while let Some(id) = pending.pop() {
            let predicate = &self.predicates[id];
            if !productive[id.index()]
                && (predicate.is_final
                    || predicate.bodies().any(|body| may_hold(body, &productive, &mut Default::default())))
            {
                productive[id.index()] = true;
                pending.extend(graph.neighbors_directed(id, Incoming));
            }
        }
        productive
    }

    fn reachable(&self) -> Vec<bool> {
        let graph = self.graph();
        let mut reachable = vec![false; self.predicates.len()];
        let mut search = Dfs::empty(&graph);
        search.stack.extend(self.initial.atoms().iter().filter_map(Term::predicate));
        while let Some(predicate) = search.next(&graph) {
            reachable[predicate.index()] = true;
        }
        reachable
    }

    fn keep(&mut self, kept: &[bool]) {
        if kept.iter().all(|&is_kept| is_kept) {
            return;
        }
        let mut numbers = Vec::new();
        for (predicate, &is_kept) in std::mem::take(&mut self.predicates).into_iter().zip(kept) {
            numbers.push(is_kept.then(|| PredicateId::new(self.predicates.len())));
            self.predicates.extend(is_kept.then_some(predicate));
        }
        self.renumber(|predicate| numbers[predicate.index()]);
    }
}

/// Whether the formula can hold when only the atoms of productive predicates do.
fn may_hold(formula: &Term, productive: &[bool], known: &mut crate::ids::Map<Term, bool>) -> bool {
    if let Some(&answer) = known.get(formula) {
        return answer;
    }
    let answer = match formula.op() {
        _ if !formula.has_atom() => return !formula.is_false(),
        Op::Atom(predicate) => productive[predicate.index()],
        Op::Or => formula.args().iter().any(|part| may_hold(part, productive, known)),
        _ => formula.args().iter().all(|part| may_hold(part, productive, known)),
    };
    known.insert(formula.clone(), answer);
    answer
}
