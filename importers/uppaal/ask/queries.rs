//! UPPAAL's queries about one network.

use std::sync::Arc;

use super::requirements::Required;
use super::{quantity, timelocks, visibility};
use crate::importers::uppaal::UppaalOptions;
use crate::importers::uppaal::encode::Blueprint;
use crate::importers::uppaal::model::{Network, Watch};
use crate::importers::uppaal::read::{Loader, ReadQuery, Request};
use crate::importers::uppaal::tell::{EndlessNarrator, Setting, TimedNarrator};
use crate::importers::{Claim, Doubt, Encoded, Import, Query, Task};
use crate::text::{Diagnostic, Result, Source, Span};

/// The formula that `--timelocks` adds.
pub(super) const TIME_GOES_ON: &str = "time can always go on";

pub(super) fn check_options(options: &UppaalOptions) -> Result<()> {
    let lists = [&options.observe, &options.hide, &options.open, &options.closed, &options.accept];
    if lists.iter().any(|list| !list.is_empty()) || options.observe_delay {
        return Err(Diagnostic::new(
            "--observe, --hide, --open, --closed, --accept and --observe-delay concern words, and have no effect on queries",
        ));
    }
    if !options.rename.is_empty() {
        return Err(Diagnostic::new("--rename needs two files"));
    }
    Ok(())
}

/// `texts` are formulas or `.q` files. Without any, the model's stored queries are used.
pub(crate) fn queries(model: &Source, texts: &[Source], options: &UppaalOptions) -> Result<Import> {
    check_options(options)?;
    let mut loader = Loader::new(options);
    let (network, queries) = loader.with_queries(model, texts)?;
    ask(loader, network, queries, options)
}

/// The same as one import for each query, with its file and its place there. There need not be a valid one.
pub(crate) fn each_query(
    model: &Source,
    texts: &[Source],
    options: &UppaalOptions,
) -> Result<Vec<(Source, Option<Span>, Import)>> {
    check_options(options)?;
    let mut loader = Loader::new(options);
    let (network, queries) = loader.with_all_queries(model, texts)?;
    let places: Vec<_> = queries.iter().map(|query| (query.source.clone(), Some(query.text.whole_span()))).collect();
    let Import { task: Task::Queries(queries), warnings, doubts, .. } = ask(loader, network, queries, options)? else {
        unreachable!("they are queries")
    };
    // `--timelocks` adds one that is written nowhere.
    let (places, mut doubts) = (places.into_iter().chain([(model.clone(), None)]), doubts.into_iter());
    let single = |(query, (source, span))| {
        let import = Import::new(Task::Queries(vec![query]), warnings.clone());
        (source, span, Import { doubts: doubts.next().into_iter().collect(), ..import })
    };
    Ok(queries.into_iter().zip(places).map(single).collect())
}

/// Only the one with this formula, which must be valid.
pub(super) fn one_query(model: &Source, texts: &[Source], options: &UppaalOptions, formula: &str) -> Result<Import> {
    let options = UppaalOptions { timelocks: false, ..options.clone() };
    let mut loader = Loader::new(&options);
    let (network, queries) = loader.with_queries(model, texts)?;
    // One that is invalid is spelt as in its file, with any comments.
    let position = queries.iter().position(|query| query.formula == formula);
    let is_invalid = |query: &ReadQuery| matches!(query.request, Request::Invalid(_));
    match position.or(queries.iter().position(is_invalid)).and_then(|position| queries.into_iter().nth(position)) {
        Some(ReadQuery { request: Request::Invalid(error), .. }) => Err(error),
        Some(query) => ask(loader, network, vec![query], &options),
        None => Err(Diagnostic::new(format!("`{formula}` names something that the model lacks"))),
    }
}

fn ask(mut loader: Loader, network: Network, queries: Vec<ReadQuery>, options: &UppaalOptions) -> Result<Import> {
    let mut side = loader.side(network)?;
    for ReadQuery { request, .. } in &queries {
        if let Request::Require(requirement) | Request::MeasureLast(requirement) = request {
            side.named.extend(requirement.channels());
        }
    }
    loader.warnings.extend(visibility::blocked_as_in_uppaal(&side));
    let setting = Arc::new(Setting::new(side.into(), None));
    let doubts = queries.iter().map(|query| doubts(&setting, query)).collect();
    let mut encoded = encode_queries(&setting, queries, options.non_zeno)?;
    encoded.extend(options.timelocks.then(|| (TIME_GOES_ON.into(), Query::TimeGoesOn(timelocks::of(setting)))));
    Ok(Import { doubts, ..Import::new(Task::Queries(encoded), loader.finish()?) })
}

fn doubts(setting: &Arc<Setting>, ReadQuery { request, source, text, .. }: &ReadQuery) -> Vec<Doubt> {
    let (setting, source, span) = (setting.clone(), source.clone(), text.whole_span());
    match request {
        Request::Last(_, Watch { premise: Some(premise), .. }) => {
            let warning = Diagnostic::at(span, "the result is vacuous: no run reaches the formula before `-->`");
            let (warning, premise) = (warning.warning().in_source(&source), premise.clone());
            vec![Doubt::Unless(Box::new(move || super::reaching(&setting, premise.clone(), &source)), warning)]
        }
        Request::Require(requirement) | Request::MeasureLast(requirement) => {
            Required { setting, requirement: requirement.clone(), source }.doubts(span)
        }
        _ => Vec::new(),
    }
}

/// All but the requirements share one encoding of the steps.
fn encode_queries(
    setting: &Arc<Setting>,
    queries: Vec<ReadQuery>,
    non_zeno: bool,
) -> Result<Vec<(String, Query<Encoded>)>> {
    let goals = queries.iter().flat_map(|query| match &query.request {
        Request::Reach(_, goal) => vec![goal],
        Request::Last(_, watch) => watch.premise.iter().chain([&watch.hold]).collect(),
        _ => Vec::new(),
    });
    let blueprint = Blueprint::new(&setting.model, &setting.events, &goals.collect::<Vec<_>>());
    let (encoding, mut numbers) = (blueprint.encode()?, 0..);
    let mut next_goal = || numbers.next().expect("numbers do not run out");
    let encode = |ReadQuery { formula, request, source, .. }| {
        let query = match request {
            Request::Reach(claim, goal) => {
                let narrator = TimedNarrator::for_goal(setting, goal, source);
                Query::Asks(claim, Encoded::new(encoding.reaching(next_goal()), None, narrator).into())
            }
            Request::Last(claim, watch) => {
                let premise = watch.premise.as_ref().map(|_| next_goal());
                let (automaton, recurrence) = encoding.lasting(premise, Some(next_goal()), non_zeno);
                let divergence = non_zeno.then(|| encoding.lasting(premise, None, true));
                let narrator = EndlessNarrator::new(setting, watch, source, non_zeno);
                let encoded = Encoded::new(automaton, None, narrator);
                Query::Asks(claim, Encoded { recurrence: Some(recurrence), divergence, ..encoded }.into())
            }
            Request::Measure(extreme, condition, expressions) => {
                Query::Measures(extreme, quantity::all(setting, &condition, expressions, &source))
            }
            Request::Require(requirement) => {
                let required = Required { setting: setting.clone(), requirement, source };
                Query::Asks(Claim::Unreachable, required.breaches()?.into())
            }
            Request::MeasureLast(requirement) => Required { setting: setting.clone(), requirement, source }.measured(),
            Request::Unsupported => Query::Unsupported,
            Request::Invalid(error) => Query::Invalid(error),
        };
        Ok((formula, query))
    };
    queries.into_iter().map(encode).collect()
}
