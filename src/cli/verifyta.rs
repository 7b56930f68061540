//! Stands in for UPPAAL's `verifyta`: its flags, the lines that scripts read, and its exit codes.
//!
//! Each answer is printed once it is known, and a signal ends the process at once, as scripts with a timeout expect.
//! Clients take anything on standard error for a failure, so only errors and the runs of `-t` go there.

use std::collections::HashSet;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, Parser, value_parser};
use foada_import::{Diagnostic, Limits, Outcome, Place, Problem, Settings, Source, Trace, UppaalOptions, Verdict};
use serde_json::Value;
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

const NAME: &str = "verifyta";
/// Clients read the word after `UPPAAL`.
const VERSION: &str = concat!("foada-import ", env!("CARGO_PKG_VERSION"), ", in place of UPPAAL 5.0.0");
const FAILURE: u8 = 1;
/// With one of these set, UPPAAL does something else than check the files as they are.
const REFUSED_VARIABLES: [(&str, &str); 2] = [
    ("UPPAAL_COMPILE_ONLY", "writes neither compiled models nor trace files"),
    ("UPPAAL_OLD_SYNTAX", "reads only the current syntax"),
];

/// Answer queries for scripts that are written for UPPAAL's verifyta
#[derive(Parser)]
#[command(name = NAME, args_override_self = true, max_term_width = 120)]
#[command(
    after_help = "Example:\n  ln -s \"$(command -v foada-import)\" verifyta && ./verifyta -t 1 model.xml queries.q"
)]
pub(super) struct Flags {
    /// The model
    #[arg(required_unless_present = "version")]
    model: Option<PathBuf>,
    /// The queries [default: those in the model, or else the .q file beside it]
    queries: Option<PathBuf>,
    /// Show a run on standard error: 0 any, 1 the shortest, 2 the fastest
    #[arg(short = 't', long, value_name = "0|1|2", value_parser = value_parser!(u8).range(0..=2))]
    diagnostic: Option<u8>,
    /// Answer only these queries, counted from 0
    #[arg(long, value_name = "N", value_delimiter = ',')]
    query_index: Vec<usize>,
    /// Add the states, the time and the memory to each answer
    #[arg(short = 'u', long)]
    summary: bool,
    /// Print no warnings
    #[arg(short = 'W')]
    no_warnings: bool,
    /// Accepted, but no trace file is written
    #[arg(short = 'f', long)]
    prefix: Option<String>,
    /// The same
    #[arg(short = 'X', long, value_name = "PREFIX")]
    save_trace: Option<String>,
    /// Print the version
    #[arg(short = 'v', long)]
    version: bool,
    #[command(flatten)]
    _tuning: Tuning,
}

#[derive(Args)]
#[command(next_help_heading = "Accepted without effect, since they only tune UPPAAL or its layout")]
struct Tuning {
    #[arg(short = 's', long)]
    silence_progress: bool,
    #[arg(short = 'q', long)]
    nosummary: bool,
    #[arg(short = 'T', long)]
    reuse_statespace: bool,
    #[arg(short = 'b')]
    breadth_first: bool,
    #[arg(short = 'd')]
    depth_first: bool,
    #[arg(short = 'C')]
    plain_matrices: bool,
    // 2 and 3 ask for approximations, whose answers mean something else.
    #[arg(long, value_name = "0|1", value_parser = value_parser!(u8).range(0..=1))]
    state_representation: Option<u8>,
    #[arg(short = 'y', long)]
    post_symbolic: bool,
    #[arg(short = 'Y', long)]
    pre_symbolic: bool,
    #[arg(short = 'o', long, value_name = "N")]
    search_order: Option<u8>,
    #[arg(short = 'S', long, value_name = "N")]
    statespace_consumption: Option<u8>,
    #[arg(short = 'r', long, value_name = "N")]
    seed: Option<u64>,
    #[arg(short = 'n', long, value_name = "N")]
    extrapolation: Option<u8>,
    #[arg(short = 'H', long, value_name = "N")]
    hashtable_size: Option<u32>,
}

/// The command line from the word `verifyta` on, if that is the program's name or the subcommand.
pub(super) fn arguments() -> Option<Vec<OsString>> {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    if Path::new(arguments.first()?).file_stem()? == NAME {
        return Some(arguments);
    }
    (arguments.get(1)? == NAME).then(|| arguments.split_off(1))
}

pub(super) fn main(arguments: Vec<OsString>) -> ExitCode {
    let has_succeeded = match Flags::try_parse_from(arguments) {
        Ok(flags) => Session { flags, warned: HashSet::new(), has_failed: false }.run(),
        Err(error) => error.print().map(|()| !error.use_stderr()),
    };
    if let Some(error) = has_succeeded.as_ref().err().filter(|error| error.kind() != io::ErrorKind::BrokenPipe) {
        writeln!(io::stderr(), "{NAME}::0: [error] cannot write the output: {error}").ok();
    }
    ExitCode::from(if has_succeeded.unwrap_or(false) { 0 } else { FAILURE })
}

struct Session {
    flags: Flags,
    /// Several queries may draw the same warning.
    warned: HashSet<String>,
    has_failed: bool,
}

fn say(line: &str) -> io::Result<()> {
    writeln!(io::stdout(), "{line}")
}

fn message(place: Option<&Place>, level: &str, text: &str) -> String {
    let place = place.map_or(format!("{NAME}::0"), |Place { file, xpath, line, .. }| format!("{file}:{xpath}:{line}"));
    format!("{place}: [{level}] {text}").replace(char::is_control, " ")
}

/// A stored query goes by the number of its element, so empty ones count too.
fn number(place: &Place, position: usize) -> usize {
    let rest = place.xpath.strip_prefix("/nta/queries/query[");
    rest.and_then(|rest| rest.split(']').next()?.parse().ok()).unwrap_or(position + 1)
}

fn read(model: &Path, queries: Option<&Path>) -> Result<Vec<(Place, Problem)>, Diagnostic> {
    let (source, given) = (Source::read(model)?, queries.map(Source::read).transpose()?);
    let found = Problem::each_uppaal_query(&source, given.as_slice(), &UppaalOptions::default())?;
    let beside = model.with_extension("q");
    if found.is_empty() && queries.is_none() && beside.is_file() { read(model, Some(&beside)) } else { Ok(found) }
}

/// The processor's time in ms, and the virtual and the resident memory in KiB.
fn usage() -> Option<[u64; 3]> {
    let (process, mut system) = (sysinfo::get_current_pid().ok()?, System::new().ok()?);
    let wanted = ProcessRefreshKind::nothing().without_tasks().with_memory().with_cpu();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[process]), false, wanted);
    let process = system.process(process)?;
    Some([process.accumulated_cpu_time(), process.virtual_memory() >> 10, process.memory() >> 10])
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn say_values(answer: &Value) -> io::Result<()> {
    for entry in answer["values"].as_array().into_iter().flatten() {
        let expression = text(&entry["expression"]);
        say(&match text(&entry["value"]) {
            "unbounded" => format!("{expression} < ∞"),
            bound if bound.starts_with(['<', '>']) => format!("{expression} {bound}"),
            other => format!("{expression}: {other}"),
        })?;
    }
    Ok(())
}

fn say_summary(answer: &Value, time_before: u64) -> io::Result<()> {
    let (nodes, [time, reserved, resident]) =
        (answer["stats"]["nodes"].as_u64().unwrap_or(0), usage().unwrap_or_default());
    say(&format!(" -- States stored : {nodes} states"))?;
    say(&format!(" -- States explored : {nodes} states"))?;
    say(&format!(" -- CPU user time used : {} ms", time.saturating_sub(time_before)))?;
    say(&format!(" -- Virtual memory used : {reserved} KiB"))?;
    say(&format!(" -- Resident memory used : {resident} KiB"))
}

impl Session {
    /// Returns whether it has gone without an error.
    fn run(mut self) -> io::Result<bool> {
        let Some(model) = self.flags.model.clone().filter(|_| !self.flags.version) else {
            return say(VERSION).map(|()| true);
        };
        // Clients clear a variable by setting it to nothing.
        let is_set = |(name, _): &(&str, &str)| std::env::var_os(name).is_some_and(|value| !value.is_empty());
        if let Some((name, limit)) = REFUSED_VARIABLES.into_iter().find(is_set) {
            self.fail(None, &format!("{name} is not supported: foada-import {limit}"))?;
            return Ok(false);
        }
        match read(&model, self.flags.queries.as_deref()) {
            Ok(queries) => {
                self.answer_all(&queries)?;
                // Freeing a large problem takes time, and the process is about to end.
                std::mem::forget(queries);
            }
            Err(error) => self.fail(error.place().as_ref(), &error.message())?,
        }
        Ok(!self.has_failed)
    }

    fn fail(&mut self, place: Option<&Place>, text: &str) -> io::Result<()> {
        self.has_failed = true;
        writeln!(io::stderr(), "{}", message(place, "error", text))
    }

    fn warn(&mut self, place: Option<&Place>, text: &str) -> io::Result<()> {
        let line = message(place, "warning", text);
        if self.flags.no_warnings || !self.warned.insert(line.clone()) { Ok(()) } else { say(&line) }
    }

    fn pass_on(&mut self, warnings: &[Diagnostic]) -> io::Result<()> {
        warnings.iter().try_for_each(|warning| self.warn(warning.place().as_ref(), &warning.message()))
    }

    fn trace_file(&self) -> Option<&String> {
        self.flags.prefix.as_ref().or(self.flags.save_trace.as_ref())
    }

    fn answer_all(&mut self, queries: &[(Place, Problem)]) -> io::Result<()> {
        let numbers: Vec<usize> = queries.iter().enumerate().map(|(at, (place, _))| number(place, at)).collect();
        let wanted = self.flags.query_index.clone();
        if let Some(index) = wanted.iter().find(|index| !numbers.iter().any(|number| number - 1 == **index)) {
            return self.fail(None, &format!("--query-index {index}: there is no such query; they are counted from 0"));
        }
        match queries.first() {
            Some((_, first)) => self.pass_on(first.warnings())?,
            None => self.warn(None, "there is no query, so only the model was read")?,
        }
        if self.trace_file().is_some() {
            say("No trace file is written: foada-import shows the runs of -t on standard error.")?;
        }
        for ((place, problem), number) in queries.iter().zip(numbers) {
            if wanted.is_empty() || wanted.contains(&(number - 1)) {
                self.answer(number, place, problem)?;
            }
        }
        Ok(())
    }

    fn answer(&mut self, number: usize, place: &Place, problem: &Problem) -> io::Result<()> {
        let is_stored = place.xpath.ends_with("/formula");
        let shown = if is_stored { place.xpath.clone() } else { format!("{}:{}", place.file, place.line) };
        say(&format!("\nVerifying formula {number} at {shown}"))?;
        let mut settings = Settings::default();
        settings.trace =
            [Trace::Some, Trace::Shortest, Trace::Fastest][usize::from(self.flags.diagnostic.unwrap_or(0))];
        let usage_before = self.flags.summary.then(|| usage().unwrap_or_default());
        let outcome = problem.check(&settings, &Limits::default());
        let result: Value = serde_json::from_str(&outcome.to_json()).expect("the library writes JSON");
        let answer = &result["queries"][0];
        if let Some(error) = outcome.error() {
            say(" -- Aborted.")?;
            return self.fail(Some(&error.place().unwrap_or(place.clone())), &error.message());
        } else if answer["verdict"] == "unsupported" {
            say(" -- Aborted.")?;
            return self.fail(Some(place), text(&answer["reason"]));
        }
        say(match outcome.verdict() {
            Verdict::Holds => " -- Formula is satisfied.",
            Verdict::Violated => " -- Formula is NOT satisfied.",
            _ => " -- Formula MAY be satisfied.",
        })?;
        say_values(answer)?;
        if let Some([time_before, ..]) = usage_before {
            say_summary(answer, time_before)?;
        }
        if self.flags.diagnostic.is_some() {
            self.show_run(number, &outcome)?;
        }
        if outcome.verdict() == Verdict::Unknown {
            self.warn(Some(place), text(&answer["reason"]))?;
        } else if answer["stats"]["slice"] == true {
            self.warn(
                Some(place),
                "the proof has left out what cannot influence the query, and with it any fault there",
            )?;
        }
        // Those about the files come first. They have been shown, and to place one the file is parsed again.
        self.pass_on(&outcome.warnings()[problem.warnings().len()..])
    }

    fn show_run(&self, number: usize, outcome: &Outcome) -> io::Result<()> {
        let (run, is_witness) = (outcome.run(), outcome.verdict() == Verdict::Holds);
        if let Some(run) = &run {
            say(if is_witness { "Showing example trace." } else { "Showing counter example." })?;
            io::stderr().write_all(run.as_bytes())?;
        }
        // A client that misses these words concludes that there is no run. With them it looks for the file, and fails.
        if let Some(prefix) = self.trace_file().filter(|_| run.is_some() || outcome.verdict() == Verdict::Unknown) {
            let what = if is_witness { "witness trace" } else { "counter example" };
            say(&format!("Writing {what} to {prefix}-{number} is not supported."))?;
        }
        Ok(())
    }
}
