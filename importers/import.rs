//! What an importer returns: automata, and the way back from their words to the source.

use crate::automaton::Automaton;
use crate::ids::Set;
use crate::text::{Diagnostic, Result};
use crate::walks::Walks;

pub(crate) struct Import {
    pub(crate) task: Task<Encoded>,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) visibility: Option<Visibility>,
}

/// What the files ask. `Q` is what there is to check.
pub(crate) enum Task<Q> {
    /// Inclusion or emptiness.
    Words(Box<Q>),
    /// With their formulas.
    Queries(Vec<(String, Query<Q>)>),
}

/// What has become of one formula.
pub(crate) enum Query<Q> {
    Asks(Claim, Box<Q>),
    /// It is of a kind that is not checked.
    Unsupported,
    Invalid(Diagnostic),
}

/// What the user claims about the automaton's words.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Claim {
    Empty,
    /// There is no counterexample to an inclusion or an invariant.
    Unreachable,
    /// There is a witness.
    Reachable,
}

/// A change that must be made to the model and the specification together, once they are one automaton.
pub(crate) type Restriction = Box<dyn Fn(Automaton) -> Result<Automaton>>;

pub(crate) struct Encoded {
    pub(crate) model: Automaton,
    pub(crate) specification: Option<Automaton>,
    /// The events of the model that the specification does not see.
    pub(crate) hidden: Set<String>,
    pub(crate) restriction: Option<Restriction>,
    /// Both automata come from one file, which asks whether their difference is empty.
    pub(crate) is_one_file: bool,
    pub(crate) narrator: Box<dyn Walks>,
}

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

impl Encoded {
    pub(crate) fn new(model: Automaton, specification: Option<Automaton>, narrator: impl Walks + 'static) -> Encoded {
        let narrator = Box::new(narrator);
        Encoded { model, specification, hidden: Set::default(), restriction: None, is_one_file: false, narrator }
    }
}

impl Import {
    pub(crate) fn words(encoded: Encoded, warnings: Vec<Diagnostic>, visibility: Option<Visibility>) -> Import {
        Import { task: Task::Words(encoded.into()), warnings, visibility }
    }
}

impl<Q> Query<Q> {
    pub(crate) fn try_map<R>(self, change: impl FnOnce(Q) -> Result<R>) -> Result<Query<R>> {
        Ok(match self {
            Query::Asks(claim, question) => Query::Asks(claim, change(*question)?.into()),
            Query::Unsupported => Query::Unsupported,
            Query::Invalid(error) => Query::Invalid(error),
        })
    }
}
