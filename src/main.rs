//! The command line. It is the only code that prints or exits, and it uses nothing but the library's public API.

mod cli;

fn main() -> std::process::ExitCode {
    cli::main()
}
