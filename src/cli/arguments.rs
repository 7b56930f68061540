//! The subcommands and their options.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};
use foada_import::{Domain, Engine, OnFault, Trace};

const EXIT_CODES: &str = "Exit codes: 0 holds or empty, 1 violated or nonempty, 2 error, 3 unknown.";

/// Does my model do only what my specification allows?
///
/// Checks language inclusion for timed, register and predicate automata, by encoding them as first-order alternating
/// data automata.
#[derive(Parser)]
#[command(name = "foada-import", after_help = EXIT_CODES, max_term_width = 120)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    #[command(flatten)]
    Check(Box<Input>),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  foada-import completions bash > ~/.local/share/bash-completion/completions/foada-import"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    #[command(after_help = "Example:\n  foada-import man | man -l -")]
    Man,
}

#[derive(Subcommand)]
pub(super) enum Input {
    /// What an edit of an UPPAAL model has added to its behaviour, and what it has lost
    #[command(
        after_help = "Examples:\n  foada-import diff old.xml new.xml\n  git difftool -y -x 'foada-import diff' HEAD~1 -- model.xml"
    )]
    Diff {
        /// The version before the edit
        old: PathBuf,
        /// The version after it
        new: PathBuf,
        #[command(flatten)]
        networks: Networks,
        #[command(flatten)]
        search: Search,
    },
    /// Timed inclusion of two UPPAAL models, or the queries of one
    #[command(
        after_help = "Examples:\n  foada-import uppaal model.xml spec.xml\n  foada-import uppaal model.xml --query 'A[] not deadlock' --set N=4\n  foada-import uppaal model.xml --query 'whenever request, grant within 20'\n  foada-import uppaal model.xml spec.xml --set N=any"
    )]
    Uppaal {
        /// The model
        model: PathBuf,
        /// The specification, or a .q file with queries. Without either, those stored in the model are answered
        spec: Option<PathBuf>,
        #[command(flatten)]
        timed: Box<Timed>,
        #[command(flatten)]
        networks: Networks,
        #[command(flatten)]
        common: Common,
    },
    /// Inclusion or emptiness of register automata, in YAML or the XML of RALib, DEQ or Tomte
    #[command(after_help = "Example:\n  foada-import register server.yaml policy.yaml")]
    Register(Pair),
    /// Inclusion or emptiness of Duet's predicate automata
    #[command(after_help = "Example:\n  foada-import pa program.cfa proof.pa --threads 3")]
    Pa {
        /// The program, as .pa or .cfa
        program: PathBuf,
        /// The proof. Without one, asks whether the program's language is empty
        proof: Option<PathBuf>,
        /// Check for exactly N threads, and not for every number
        #[arg(long, value_name = "N")]
        threads: Option<usize>,
        #[command(flatten)]
        common: Common,
    },
    /// Inclusion or emptiness of .foada or .ada automata
    #[command(after_help = "Example:\n  foada-import foada converted.foada --certificate proof.smt2")]
    Foada(Pair),
}

#[derive(Args)]
pub(super) struct Pair {
    /// The model
    model: PathBuf,
    /// The specification. Without one, asks whether the model's language is empty
    spec: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Args)]
pub(super) struct Timed {
    /// Answer this query or requirement, and not those stored in the model
    #[arg(long, value_name = "Q")]
    pub(super) query: Vec<String>,
    /// Answer the queries of a .q file
    #[arg(long, value_name = "FILE.q")]
    pub(super) queries: Vec<PathBuf>,
    /// For A<>, E[] and -->: count only runs in which time goes on for ever
    #[arg(long)]
    pub(super) non_zeno: bool,
    /// Check that time can go on for ever from every reachable state, and not the stored queries
    #[arg(long)]
    pub(super) timelocks: bool,
    /// Restrict the constants that --set has made `any`
    #[arg(long, value_name = "EXPRESSION")]
    pub(super) assume: Vec<String>,
    /// Block the edges of these observed channels where a network has no partner for them; takes `all`
    #[arg(long, value_name = "CHANNEL", value_delimiter = ',')]
    pub(super) closed: Vec<String>,
    /// Make a location accepting, in either file
    #[arg(long, value_name = "P.LOC")]
    pub(super) accept: Vec<String>,
    /// Also check the time that passes after the last event
    #[arg(long)]
    pub(super) observe_delay: bool,
}

impl Timed {
    /// One that is given, and has no meaning beside a specification.
    pub(super) fn option_for_queries(&self) -> Option<&'static str> {
        let options = [
            ("--query", !self.query.is_empty()),
            ("--queries", !self.queries.is_empty()),
            ("--non-zeno", self.non_zeno),
            ("--timelocks", self.timelocks),
        ];
        options.into_iter().find_map(|(option, is_given)| is_given.then_some(option))
    }
}

#[derive(Args)]
pub(super) struct Networks {
    /// Also observe these channels, variables, or processes for their locations
    #[arg(long, value_name = "NAME", value_parser = names)]
    pub(super) observe: Vec<Names>,
    /// Do not observe these
    #[arg(long, value_name = "NAME", value_parser = names)]
    pub(super) hide: Vec<Names>,
    /// A channel, variable, process or location of the first file is called OTHER in the second
    #[arg(long, value_name = "NAME=OTHER", value_parser = renaming)]
    pub(super) rename: Vec<(String, String)>,
    /// Let the edges of these channels fire alone where they have no partner; takes `all`
    #[arg(long, value_name = "CHANNEL", value_delimiter = ',')]
    pub(super) open: Vec<String>,
    /// Override a global constant, in both files; `any` asks for all of its values
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub(super) set: Vec<(String, Option<i64>)>,
    /// What to do about a value out of range, a bad index or a division by zero
    #[arg(long, value_name = "WHAT", value_enum, default_value_t)]
    pub(super) on_fault: OnFault,
}

#[derive(Args)]
pub(super) struct Common {
    /// Check the inclusion in both directions
    #[arg(long, conflicts_with_all = ["convert_only", "dot"])]
    pub(super) equivalent: bool,
    /// Write the automaton as .foada, and stop
    #[arg(long, conflicts_with_all = ["word", "certificate", "report"])]
    pub(super) convert_only: bool,
    /// With --convert-only: keep functions and shared terms, so that the file stays small
    #[arg(long, requires = "convert_only")]
    pub(super) compact: bool,
    /// Where --convert-only writes [default: standard output]
    #[arg(short, long, value_name = "FILE", requires = "convert_only")]
    pub(super) output: Option<PathBuf>,
    /// Replay this word, or a saved JSON counterexample, and do not search
    #[arg(long, value_name = "FILE", conflicts_with = "certificate")]
    pub(super) word: Option<PathBuf>,
    /// Draw the automaton for Graphviz
    #[arg(long, value_name = "FILE")]
    pub(super) dot: Option<PathBuf>,
    #[command(flatten)]
    search: Search,
}

#[derive(Args)]
pub(super) struct Search {
    /// Print one JSON object, errors included
    #[arg(long)]
    pub(super) json: bool,
    /// End with `unknown` after this long; it is for each query or direction
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(super) timeout: Option<Duration>,
    /// End with `unknown` above this much memory [default: 80% of what the process may use]
    #[arg(long, value_name = "MIB")]
    pub(super) memory: Option<u64>,
    /// Force an algorithm
    #[arg(long, value_enum, default_value_t)]
    pub(super) engine: Engine,
    /// Force the impact engine, with this representation of data
    #[arg(long, value_enum, default_value_t)]
    pub(super) domain: Domain,
    /// Search on this many threads; the result is the same [default: one for each core, up to 8]
    #[arg(long, value_name = "N")]
    pub(super) jobs: Option<std::num::NonZeroUsize>,
    /// Tell processes apart even where they are alike
    #[arg(long)]
    pub(super) no_symmetry: bool,
    /// Use neither partial-order reduction nor slicing
    #[arg(long)]
    pub(super) no_reduction: bool,
    /// Which run to show
    #[arg(long, value_name = "WHICH", value_enum, default_value_t)]
    pub(super) trace: Trace,
    /// On `holds` or `empty`, write the invariant as an SMT-LIB script
    #[arg(long, value_name = "FILE")]
    pub(super) certificate: Option<PathBuf>,
    /// Write a page on which to step through the result
    #[arg(long, value_name = "FILE.html")]
    pub(super) report: Option<PathBuf>,
}

impl Input {
    /// A `.q` file in the place of the specification is one for `--queries`.
    pub(super) fn move_query_file(&mut self) {
        if let Input::Uppaal { spec, timed, .. } = self {
            let is_queries =
                |path: &mut PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("q"));
            timed.queries.splice(..0, spec.take_if(is_queries));
        }
    }

    /// None for two versions, which are more than one automaton.
    pub(super) fn common(&self) -> Option<&Common> {
        match self {
            Input::Diff { .. } => None,
            Input::Uppaal { common, .. } | Input::Pa { common, .. } => Some(common),
            Input::Register(pair) | Input::Foada(pair) => Some(&pair.common),
        }
    }

    pub(super) fn search(&self) -> &Search {
        match self {
            Input::Diff { search, .. } => search,
            Input::Uppaal { common, .. } | Input::Pa { common, .. } => &common.search,
            Input::Register(pair) | Input::Foada(pair) => &pair.common.search,
        }
    }

    /// The first file, and the second if there is one.
    pub(super) fn files(&self) -> (&PathBuf, Option<&PathBuf>) {
        match self {
            Input::Diff { old, new, .. } => (old, Some(new)),
            Input::Uppaal { model, spec, .. } => (model, spec.as_ref()),
            Input::Register(pair) | Input::Foada(pair) => (&pair.model, pair.spec.as_ref()),
            Input::Pa { program, proof, .. } => (program, proof.as_ref()),
        }
    }

    pub(super) fn files_read(&self) -> Vec<&PathBuf> {
        let (model, spec) = self.files();
        let queries = if let Input::Uppaal { timed, .. } = self { &timed.queries[..] } else { &[] };
        let word = self.common().and_then(|common| common.word.as_ref());
        [model].into_iter().chain(spec).chain(word).chain(queries).collect()
    }

    pub(super) fn files_written(&self) -> Vec<&PathBuf> {
        let Search { certificate, report, .. } = self.search();
        let (output, dot) = self.common().map_or((&None, &None), |common| (&common.output, &common.dot));
        [output, certificate, report, dot].into_iter().flatten().collect()
    }
}

/// The names in one argument.
pub(super) type Names = Box<[String]>;

/// A comma parts two names, unless it is among the arguments of a process.
fn names(text: &str) -> Result<Names, String> {
    let mut depth = 0;
    let is_separator = |next: char| {
        depth += i32::from(next == '(') - i32::from(next == ')');
        next == ',' && depth == 0
    };
    Ok(text.split(is_separator).map(String::from).collect())
}

fn renaming(text: &str) -> Result<(String, String), String> {
    let names = text.split_once('=').map(|(name, other)| (name.trim().to_string(), other.trim().to_string()));
    names.filter(|(name, other)| !name.is_empty() && !other.is_empty()).ok_or("expected NAME=OTHER".into())
}

fn seconds(text: &str) -> Result<Duration, String> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or("expected a number of seconds".into())
}

/// None stands for any value.
fn assignment(text: &str) -> Result<(String, Option<i64>), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    if value.trim() == "any" {
        return Ok((name.trim().to_string(), None));
    }
    let value = value.trim().parse::<bool>().map(i32::from).or(value.trim().parse::<i32>());
    Ok((
        name.trim().to_string(),
        Some(value.map_err(|_| "the value must be a 32-bit integer, true, false or any")?.into()),
    ))
}
