//! Writes `.foada` text, one rule to a paragraph.

use super::{Automaton, Meaning};
use crate::ids::Set;
use crate::logic::print::{Dialect, Doc, Printer, symbol};
use crate::text::printable;

impl Automaton {
    pub(crate) fn to_foada(&self) -> String {
        let names: Vec<String> = self.predicates.iter().map(|predicate| symbol(&predicate.name).into_owned()).collect();
        // A bare name would mean the variable, so variables avoid the names of predicates without arguments.
        let bare = self.predicates.iter().zip(&names).filter(|(predicate, _)| predicate.parameters.is_empty());
        let reserved: Set<String> = bare.map(|(_, name)| name.clone()).collect();
        let printer = || Printer::new(Dialect::Foada, &names, &reserved);
        let mut out = String::new();

        Doc::call("pred", [Doc::list(names.iter().map(Doc::word))]).write_line(&mut out);
        for (keyword, only) in [("event", None), ("fault", Some(Meaning::Fault)), ("cutoff", Some(Meaning::Cutoff))] {
            let events = self.events.iter().filter(|event| only.is_none_or(|meaning| event.meaning == meaning));
            let events: Vec<Doc> = events.map(|event| Doc::word(symbol(&event.name))).collect();
            if only.is_none() || !events.is_empty() {
                Doc::call(keyword, [Doc::list(events)]).write_line(&mut out);
            }
        }
        Doc::call("initial", [printer().term(&self.initial)]).write_line(&mut out);
        let finals = self.predicates.iter().zip(&names).filter(|(predicate, _)| predicate.is_final);
        Doc::call("final", [Doc::list(finals.map(|(_, name)| Doc::word(name)))]).write_line(&mut out);

        for (predicate, name) in self.predicates.iter().zip(&names) {
            for (&event, rules) in &predicate.rules {
                let event = &self.events[event];
                let mut printer = printer();
                // Inputs pick their names first, because counterexamples show them.
                let letter = Doc::call(&symbol(&event.name), [printer.declare(&event.inputs)]);
                let head = Doc::call(name, [printer.declare(&predicate.parameters)]);
                for rule in rules {
                    out.push('\n');
                    if let Some(comment) = &rule.comment {
                        out.push_str(&format!("; {}\n", printable(comment)));
                    }
                    Doc::call("trans", [head.clone(), letter.clone(), printer.term(&rule.body)]).write_line(&mut out);
                }
            }
        }
        out
    }
}
