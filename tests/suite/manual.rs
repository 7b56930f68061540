//! Runs the commands that the manual shows.
//!
//! In a `console` block, a line that starts with `$ ` is run by the shell, in a folder that has the samples. Every
//! line shown after it must be a line of its output, in that order. `…` stands for any text within a line.

use std::path::Path;
use std::process::Command;

/// A new reader compares these with the screen, so they show all of the output, and no command warns.
const WHOLE: [&str; 2] = ["README.md", "docs/tutorial.md"];

fn matches(shown: &str, actual: &str) -> bool {
    match shown.split_once('…') {
        Some((start, end)) => actual.starts_with(start) && actual.ends_with(end),
        None => shown == actual,
    }
}

#[cfg(unix)]
#[test]
fn the_manual_s_commands_print_what_it_shows() {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(Path::new("samples").canonicalize().unwrap(), folder.path().join("samples")).unwrap();
    let binaries = Path::new(env!("CARGO_BIN_EXE_foada-import")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let pages = std::fs::read_dir("docs").unwrap().map(|entry| entry.unwrap().path()).chain(["README.md".into()]);
    let mut commands = 0;
    for page in pages.filter(|page| page.extension().is_some_and(|extension| extension == "md")) {
        let text = std::fs::read_to_string(&page).unwrap();
        let blocks = text.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap().replace("\\\n", ""));
        for block in blocks {
            for (command, shown) in
                block.split("\n$ ").skip(1).map(|example| example.split_once('\n').unwrap_or((example, "")))
            {
                let output =
                    Command::new("sh").args(["-c", command]).current_dir(&folder).env("PATH", &path).output().unwrap();
                let is_whole = WHOLE.iter().any(|name| page == Path::new(name));
                assert!(!is_whole || output.stderr.is_empty(), "{command} in {page:?} warns");
                let printed = [output.stderr, output.stdout].map(|bytes| String::from_utf8(bytes).unwrap()).concat();
                let mut actual = printed.lines();
                assert!(
                    !shown.trim().is_empty() || output.status.success(),
                    "{command} in {page:?} failed:\n{printed}"
                );
                for line in shown.lines() {
                    assert!(
                        actual.any(|other| matches(line, other)),
                        "{command} in {page:?} does not print `{line}`:\n{printed}"
                    );
                }
                let is_complete = shown.lines().count() == printed.lines().count();
                assert!(!is_whole || is_complete, "{command} in {page:?} prints more:\n{printed}");
                commands += 1;
            }
        }
    }
    assert!(commands >= 10);
}
