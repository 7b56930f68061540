//! From the arguments to the exit code.

mod arguments;
mod files;
mod job;
mod signals;
mod supervise;
mod verifyta;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};
use foada_import::{Diagnostic, Limits, Outcome, Verdict};

use self::arguments::{Arguments, Command, Input};
use self::job::Product;

const ERROR: u8 = 2;
const UNKNOWN: u8 = 3;
/// Further warnings are only counted; the JSON output has them all.
const MAX_WARNINGS: usize = 20;

fn command() -> clap::Command {
    let version = format!("{} (Z3 {})", env!("CARGO_PKG_VERSION"), foada_import::z3_version());
    // That one parses its own arguments, and is here for the help, the man page and the completions.
    Arguments::command().version(version).subcommand(verifyta::Flags::command())
}

pub(crate) fn main() -> ExitCode {
    if let Some(arguments) = verifyta::arguments() {
        return verifyta::main(arguments);
    }
    let (output, code) = match command().try_get_matches().and_then(|matches| Arguments::from_arg_matches(&matches)) {
        Ok(Arguments { command: Command::Check(input) }) => return check(*input),
        Ok(Arguments { command: Command::Completions { shell } }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut command(), "foada-import", &mut script);
            (script, 0)
        }
        Ok(Arguments { command: Command::Man }) => (man_page().expect("writing to memory cannot fail"), 0),
        Err(error) if error.use_stderr() && std::env::args_os().any(|argument| argument == "--json") => {
            let text = error.to_string();
            let cause = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
            let message = cause.split_whitespace().collect::<Vec<_>>().join(" ");
            ((Outcome::from(Diagnostic::new(message)).to_json() + "\n").into_bytes(), ERROR)
        }
        Err(error) => error.exit(),
    };
    finish(io::stdout().write_all(&output).and_then(|()| io::stdout().flush()), code)
}

/// One page, with a section for each subcommand.
fn man_page() -> io::Result<Vec<u8>> {
    let (mut page, mut command) = (Vec::new(), command().disable_help_subcommand(true));
    command.build();
    let top = clap_mangen::Man::new(command.clone());
    top.render_title(&mut page)?;
    top.render_name_section(&mut page)?;
    top.render_synopsis_section(&mut page)?;
    top.render_description_section(&mut page)?;
    top.render_extra_section(&mut page)?;
    for subcommand in command.get_subcommands() {
        let (man, mut section) = (clap_mangen::Man::new(subcommand.clone()), Vec::new());
        man.render_description_section(&mut section)?;
        man.render_synopsis_section(&mut section)?;
        man.render_options_section(&mut section)?;
        man.render_extra_section(&mut section)?;
        let section = String::from_utf8_lossy(&section).replace(".SH ", ".SS ");
        write!(page, ".SH {}\n{section}", subcommand.get_name().to_uppercase())?;
    }
    Ok(String::from_utf8_lossy(&page).replace(".SH EXTRA", ".SH EXIT STATUS").replace(".SS EXTRA", ".PP").into_bytes())
}

fn check(mut input: Input) -> ExitCode {
    input.move_query_file();
    let search = input.search();
    let (limits, json, certificate) =
        (Limits::new(search.timeout, search.memory), search.json, search.certificate.clone());
    signals::listen();
    let mut product = match files::check_outputs(&input.files_written(), &input.files_read()) {
        Ok(()) => supervise::supervise(&limits, move |limits| job::run(&input, limits)),
        Err(error) => Outcome::from(error).into(),
    };
    let missing_certificate = certificate.filter(|path| product.files.iter().all(|(written, _)| written != path));
    match files::write_all(std::mem::take(&mut product.files)) {
        Err(failure) if failure.cause.kind() == io::ErrorKind::Interrupted => return ExitCode::from(UNKNOWN),
        Err(failure) => product = Outcome::from(Diagnostic::from(failure)).into(),
        Ok(()) => {}
    }
    let code = match product.outcome.as_ref().map(Outcome::verdict) {
        None | Some(Verdict::Holds | Verdict::Empty) => 0,
        Some(Verdict::Violated | Verdict::Nonempty) => 1,
        Some(Verdict::Error) => ERROR,
        Some(_) => UNKNOWN,
    };
    // Only the wait for a reader may be cut short, so all text is ready before.
    let remarks = diagnostics(&product, json, missing_certificate.as_deref().filter(|_| code != ERROR));
    let is_styled = product.outcome.is_some() && !json;
    let result = result(product, json);
    let written = signals::interruptibly(move || {
        // If standard error is closed, there is nowhere to say so.
        anstream::stderr().write_all(remarks.as_bytes()).ok();
        if is_styled {
            anstream::stdout().write_all(result.as_bytes())?;
        } else {
            io::stdout().write_all(result.as_bytes())?;
        }
        io::stdout().flush()
    });
    finish(written, code)
}

fn result(product: Product, json: bool) -> String {
    match (&product.outcome, json) {
        (Some(outcome), true) => outcome.to_json() + "\n",
        (Some(outcome), false) => outcome.styled(),
        (None, true) => serde_json::json!({"verdict": "converted", "foada": product.text}).to_string() + "\n",
        (None, false) => product.text.unwrap_or_default(),
    }
}

fn diagnostics(product: &Product, json: bool, missing_certificate: Option<&Path>) -> String {
    let mut text: String =
        product.warnings.iter().take(MAX_WARNINGS).map(|warning| warning.styled() + "\n\n").collect();
    if product.warnings.len() > MAX_WARNINGS {
        text += &format!("… and {} more warnings\n\n", product.warnings.len() - MAX_WARNINGS);
    }
    if let Some(error) = product.outcome.as_ref().and_then(Outcome::error).filter(|_| !json) {
        text += &(error.styled() + "\n");
    }
    if let Some(path) = missing_certificate {
        text += &format!(
            "note: no certificate was written to {}: only a proof that no finite counterexample or witness exists has one, so no liveness query or bound does\n",
            path.display()
        );
    }
    text
}

/// A reader that has stopped listening changes nothing about the verdict. Any other failure to write is an error.
fn finish(written: io::Result<()>, code: u8) -> ExitCode {
    match written {
        Err(error) if error.kind() == io::ErrorKind::Interrupted => ExitCode::from(UNKNOWN),
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            writeln!(io::stderr(), "error: cannot write to standard output: {error}").ok();
            ExitCode::from(ERROR)
        }
        _ => ExitCode::from(code),
    }
}
