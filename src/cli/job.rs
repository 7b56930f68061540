//! The work that a command line asks for: reading, importing, and checking or converting. It writes nothing itself, so
//! it can be abandoned at any point.

use std::path::PathBuf;

use foada_import::{Diagnostic, Engine, Limits, Outcome, Problem, Settings, Source, UppaalOptions};

use super::arguments::{Common, Input, Networks, Search, Timed};

#[derive(Default)]
pub(super) struct Product {
    /// None after a conversion.
    pub(super) outcome: Option<Outcome>,
    pub(super) warnings: Vec<Diagnostic>,
    /// A conversion for standard output.
    pub(super) text: Option<String>,
    pub(super) files: Vec<(PathBuf, String)>,
}

impl From<Outcome> for Product {
    fn from(outcome: Outcome) -> Product {
        Product { warnings: outcome.warnings().to_vec(), outcome: Some(outcome), ..Product::default() }
    }
}

pub(super) fn run(input: &Input, limits: &Limits) -> Result<Product, Diagnostic> {
    let (common, search) = (input.common(), input.search());
    if !matches!(search.engine, Engine::Auto | Engine::Impact) && search.domain != Default::default() {
        return Err(Diagnostic::new("--domain applies only to --engine impact"));
    }
    let problem = import(input)?;
    let problem = if common.is_some_and(|common| common.equivalent) { problem.equivalence()? } else { problem };
    let dot = common.and_then(|common| common.dot.clone());
    let dot = dot.map(|path| Ok::<_, Diagnostic>((path, problem.to_dot()?))).transpose()?;
    let mut product = match common.filter(|common| common.convert_only) {
        Some(common) => convert(&problem, common)?,
        None => check(&problem, common.and_then(|common| common.word.as_ref()), search, limits)?,
    };
    product.files.extend(dot);
    // Freeing a large problem takes time, and the process is about to end.
    std::mem::forget(problem);
    Ok(product)
}

fn convert(problem: &Problem, common: &Common) -> Result<Product, Diagnostic> {
    let mut product = Product { warnings: problem.warnings().to_vec(), ..Product::default() };
    let text = if common.compact { problem.to_compact_foada()? } else { problem.to_foada()?.to_string() };
    match &common.output {
        Some(path) => product.files.push((path.clone(), text)),
        None => product.text = Some(text),
    }
    Ok(product)
}

fn check(problem: &Problem, word: Option<&PathBuf>, search: &Search, limits: &Limits) -> Result<Product, Diagnostic> {
    let mut settings = Settings::default();
    (settings.engine, settings.domain) = (search.engine, search.domain);
    (settings.trace, settings.no_symmetry, settings.no_reduction) =
        (search.trace, search.no_symmetry, search.no_reduction);
    settings.certificate = search.certificate.is_some();
    search.jobs.into_iter().for_each(|threads| limits.use_threads(threads));
    let outcome = match word {
        Some(word) => problem.replay(&Source::read(word)?, limits),
        None => problem.check(&settings, limits),
    };
    let certificate = search.certificate.clone().and_then(|path| Some((path, outcome.certificate()?)));
    let report = search.report.clone().map(|path| (path, outcome.to_html()));
    Ok(Product { files: certificate.into_iter().chain(report).collect(), ..outcome.into() })
}

fn import(input: &Input) -> Result<Problem, Diagnostic> {
    let (model, spec) = input.files();
    let (model, spec) = (Source::read(model)?, spec.map(Source::read).transpose()?);
    match input {
        Input::Diff { networks, .. } => {
            Problem::uppaal_diff(&model, &spec.expect("there are two versions"), &network_options(networks))
        }
        Input::Register(_) => Problem::register(&model, spec.as_ref()),
        Input::Pa { threads, .. } => Problem::predicate_automata(&model, spec.as_ref(), *threads),
        Input::Foada(_) => Problem::foada(&model, spec.as_ref()),
        Input::Uppaal { timed, networks, common, .. } => {
            if let Some(option) = timed.option_for_queries().filter(|_| spec.is_some()) {
                return Err(Diagnostic::new(format!("{option} cannot be used with a specification")));
            }
            let given = timed.query.iter().map(|query| Ok(Source::new("--query", query)));
            let queries = given.chain(timed.queries.iter().map(Source::read)).collect::<Result<Vec<_>, _>>()?;
            if spec.is_some() || queries.is_empty() && (common.convert_only || common.word.is_some()) {
                Problem::uppaal(&model, spec.as_ref(), &options(timed, networks))
            } else {
                Problem::uppaal_queries(&model, &queries, &options(timed, networks))
            }
        }
    }
}

fn network_options(networks: &Networks) -> UppaalOptions {
    let mut options = UppaalOptions::default();
    (options.observe, options.hide) = (networks.observe.concat(), networks.hide.concat());
    (options.open, options.rename) = (networks.open.clone(), networks.rename.clone());
    options.on_fault = networks.on_fault;
    // The last setting of a constant counts.
    for (name, value) in &networks.set {
        options.any.retain(|other| other != name);
        options.set.retain(|(other, _)| other != name);
        match value {
            Some(value) => options.set.push((name.clone(), *value)),
            None => options.any.push(name.clone()),
        }
    }
    options
}

fn options(timed: &Timed, networks: &Networks) -> UppaalOptions {
    let mut options = network_options(networks);
    options.assume.clone_from(&timed.assume);
    (options.accept, options.closed) = (timed.accept.clone(), timed.closed.clone());
    (options.observe_delay, options.non_zeno, options.timelocks) =
        (timed.observe_delay, timed.non_zeno, timed.timelocks);
    options
}
