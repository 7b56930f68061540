//! Poses questions about networks: each becomes automata for the checker, with a narrator for their words.

mod any;
mod diff;
mod inclusion;
mod listed;
mod observables;
mod quantity;
mod queries;
mod requirements;
mod timelocks;
mod visibility;

use std::sync::Arc;

pub(crate) use self::any::{inclusion_for_any, queries_for_any};
pub(crate) use self::diff::diff;
pub(crate) use self::inclusion::{converse, inclusion};
pub(crate) use self::queries::{each_query, queries};
use super::encode::Blueprint;
use super::model::Expr;
use super::tell::{Setting, TimedNarrator};
use crate::importers::Encoded;
use crate::text::{Result, Source};

/// The runs to the states in which the goal holds, for a goal that comes up during a check.
fn reaching(setting: &Arc<Setting>, goal: Expr, source: &Source) -> Result<Encoded> {
    let blueprint = Blueprint::new(&setting.model, &setting.events, &[&goal]);
    let encoding = blueprint.encode()?;
    Ok(Encoded::new(encoding.reaching(0), None, TimedNarrator::for_goal(setting, goal, source.clone())))
}
