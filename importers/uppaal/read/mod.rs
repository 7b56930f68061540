//! Reads a file. `document` and `syntax` give its structure, and `elaborate` makes a network of that.

mod document;
mod elaborate;
mod outline;
mod queries;
mod symbolic;
mod syntax;
mod templates;
pub(in crate::importers) mod tomte;

use self::document::Document;
pub(crate) use self::document::xpath;
use self::elaborate::Elaborator;
pub(super) use self::elaborate::leaves_range_empty;
pub(super) use self::queries::{ReadQuery, Request};
pub(super) use self::symbolic::{Reader, with_reader};
use super::model::outline::Outline;
use super::model::{Network, Side};
use super::{OnFault, UppaalOptions, interpret};
use crate::ids::Set;
use crate::importers::xml::Text;
use crate::text::{Diagnostic, Result, Source};

/// Reads the files, and checks that each option has found something to apply to.
pub(super) struct Loader<'a> {
    options: &'a UppaalOptions,
    pub(super) warnings: Vec<Diagnostic>,
    overridden: Set<String>,
    /// The constants without a value that size a type.
    sizing: Set<String>,
    accepted: Set<&'a str>,
}

impl<'a> Loader<'a> {
    pub(super) fn new(options: &'a UppaalOptions) -> Self {
        let (overridden, sizing, accepted) = Default::default();
        Loader { options, warnings: Vec::new(), overridden, sizing, accepted }
    }

    /// `inspect` runs while names can still be resolved.
    fn load<T>(
        &mut self,
        source: &Source,
        inspect: impl FnOnce(&mut Elaborator, &Document) -> Result<T>,
    ) -> Result<(Network, T)> {
        let read = || {
            let root = document::root(source)?;
            let document = Document::new(&root)?;
            let mut elaborator = Elaborator::run(source, &document, self.options)?;
            let inspected = inspect(&mut elaborator, &document)?;
            elaborator.settle_meta_variables();
            Ok((elaborator.network, elaborator.warnings, elaborator.overridden, elaborator.open.sizing, inspected))
        };
        let (mut network, warnings, overridden, sizing, inspected) =
            read().map_err(|error: Diagnostic| error.in_source(source))?;
        self.warnings.extend(warnings.into_iter().map(|warning| warning.in_source(source)));
        self.overridden.extend(overridden);
        self.sizing.extend(sizing);
        for process in &mut network.processes {
            for wanted in &self.options.accept {
                let Some((_, name)) = wanted
                    .rsplit_once('.')
                    .filter(|(owner, _)| [&process.name, &process.template].contains(&&owner.replace(' ', "")))
                else {
                    continue;
                };
                for location in process.locations.iter_mut().filter(|location| location.name == name) {
                    location.is_marked_accepting = true;
                    self.accepted.insert(wanted);
                }
            }
        }
        Ok((network, inspected))
    }

    pub(super) fn network(&mut self, source: &Source) -> Result<Network> {
        self.load(source, |_, _| Ok(())).map(|(network, ())| network)
    }

    /// For comparing it with another file.
    pub(super) fn with_outline(&mut self, source: &Source) -> Result<(Network, Outline)> {
        self.load(source, |elaborator, document| outline::of(document, &elaborator.network))
    }

    /// With the queries in `texts`, or else its stored ones.
    pub(super) fn with_all_queries(&mut self, model: &Source, texts: &[Source]) -> Result<(Network, Vec<ReadQuery>)> {
        self.load(model, |elaborator, document| {
            let given =
                texts.iter().flat_map(|source| queries::split(source).into_iter().map(move |text| (text, source)));
            let uses_stored = texts.is_empty() && !self.options.timelocks;
            let stored = document.queries.iter().filter(|_| uses_stored).map(|&text| (Text::clone(text), model));
            let read = |(text, source): (Text, &Source)| queries::read(elaborator, &text, source);
            Ok(given.chain(stored).filter_map(read).collect::<Vec<_>>())
        })
    }

    /// The same, if that leaves something to answer.
    pub(super) fn with_queries(&mut self, model: &Source, texts: &[Source]) -> Result<(Network, Vec<ReadQuery>)> {
        let (network, queries) = self.with_all_queries(model, texts)?;
        if !(self.options.timelocks && queries.is_empty()) {
            queries::require_valid_one(&queries, texts.first().unwrap_or(model))?;
        }
        Ok((network, queries))
    }

    /// All its channels are hidden and follow UPPAAL's rules, and no value is observed.
    pub(super) fn side(&self, network: Network) -> Result<Side> {
        let side = Side::new(network, self.options.on_fault == OnFault::Discard);
        interpret::check_initial_state(&side).map(|()| side)
    }

    pub(super) fn sizes_a_type(&self, constant: &str) -> bool {
        self.sizing.contains(constant)
    }

    /// Returns the warnings.
    pub(super) fn finish(self) -> Result<Vec<Diagnostic>> {
        if let Some(name) = self.options.any.iter().find(|name| !self.overridden.contains(*name)) {
            return Err(Diagnostic::new(format!("--set {name}=any: there is no global integer constant of this name")));
        } else if self.options.any.is_empty() && !self.options.assume.is_empty() {
            return Err(Diagnostic::new("--assume needs a constant without a value, as in `--set N=any`"));
        }
        if let Some((name, _)) = self.options.set.iter().find(|(name, _)| !self.overridden.contains(name)) {
            return Err(Diagnostic::new(format!(
                "--set {name}: there is no global integer or Boolean constant of this name"
            )));
        }
        if let Some(name) = self.options.accept.iter().find(|name| !self.accepted.contains(name.as_str())) {
            return Err(Diagnostic::new(format!(
                "--accept {name}: there is no such location; write it as Process.location"
            )));
        }
        Ok(self.warnings)
    }
}
