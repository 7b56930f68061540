//! The stand-in for UPPAAL's `verifyta`, as scripts see it.

use std::process::{Command, Output};

use tempfile::TempDir;

use crate::program::{binary, stdout};

/// `m.xml`, which is Fischer's protocol with these replacements, and `other.q`.
fn folder(edits: &[(&str, &str)], queries: &str) -> TempDir {
    let (folder, mut model) =
        (tempfile::tempdir().unwrap(), std::fs::read_to_string("samples/uppaal/fischer.xml").unwrap());
    for (old, new) in edits {
        assert!(model.contains(old), "{old}");
        model = model.replace(old, new);
    }
    std::fs::write(folder.path().join("m.xml"), model).unwrap();
    std::fs::write(folder.path().join("other.q"), queries).unwrap();
    folder
}

fn command(folder: &TempDir, arguments: &str) -> Command {
    let mut command = binary();
    command.current_dir(folder).arg("verifyta").args(arguments.split_whitespace());
    command
}

/// The exit code, standard output and standard error.
fn parts(output: Output) -> (i32, String, String) {
    (output.status.code().unwrap(), stdout(&output), String::from_utf8(output.stderr).unwrap())
}

fn verifyta(folder: &TempDir, arguments: &str) -> (i32, String, String) {
    parts(command(folder, arguments).output().unwrap())
}

fn stored(number: usize) -> String {
    format!("\nVerifying formula {number} at /nta/queries/query[{number}]/formula\n -- Formula is satisfied.\n")
}

#[test]
fn any_verdict_exits_with_0_and_leaves_standard_error_empty() {
    let folder = folder(&[], "/* two\nlines */\nA[] owner == 0\n\n// bounds\nsup: owner, Worker(1).x\nbounds: owner\n");
    assert_eq!(verifyta(&folder, "m.xml"), (0, [1, 2, 3].map(stored).concat(), String::new()));
    let expected = "\nVerifying formula 1 at other.q:3\n -- Formula is NOT satisfied.\n\
        \nVerifying formula 2 at other.q:6\n -- Formula is satisfied.\nowner <= 3\nWorker(1).x < ∞\n\
        \nVerifying formula 3 at other.q:7\n -- Formula is satisfied.\nowner: [0,3]\n";
    assert_eq!(verifyta(&folder, "m.xml other.q"), (0, expected.into(), String::new()));
}

#[cfg(unix)]
#[test]
fn a_link_of_that_name_needs_no_subcommand() {
    let folder = folder(&[], "");
    let link = folder.path().join("verifyta");
    std::os::unix::fs::symlink(binary().get_program(), &link).unwrap();
    let run = |argument| parts(Command::new(&link).current_dir(&folder).arg(argument).output().unwrap());
    assert_eq!(run("m.xml"), verifyta(&folder, "m.xml"));
    let (code, version, _) = run("-v");
    assert_eq!((code, version.split(' ').skip_while(|word| *word != "UPPAAL").nth(1)), (0, Some("5.0.0\n")));
}

#[test]
fn flags_that_only_tune_are_accepted_and_others_refused_by_name() {
    let folder = folder(&[], "");
    let plain = verifyta(&folder, "m.xml");
    for flags in ["-sqTCbdWyY", "-o2 -S 1 -r 42 -n4 -H 27 -o 0", "--search-order=1 --seed 7 --silence-progress -sqS2"] {
        assert_eq!(verifyta(&folder, &format!("{flags} m.xml")), plain, "{flags}");
        assert_eq!(verifyta(&folder, &format!("m.xml {flags}")), plain, "{flags}");
    }
    for (flags, name) in
        [("-sA", "-A"), ("-M", "-M"), ("--state-representation 3", "--state-representation"), ("-t3", "--diagnostic")]
    {
        let (code, out, error) = verifyta(&folder, &format!("{flags} m.xml"));
        assert!(code == 1 && out.is_empty() && error.contains(name), "{flags}: {error}");
    }
    let with_variable = |value| parts(command(&folder, "m.xml").env("UPPAAL_COMPILE_ONLY", value).output().unwrap());
    assert_eq!(with_variable(""), plain);
    let (code, out, error) = with_variable("1");
    assert!(code == 1 && out.is_empty() && error.contains("[error] UPPAAL_COMPILE_ONLY"), "{error}");
}

#[test]
fn queries_keep_their_numbers() {
    let folder = folder(&[("<queries>", "<queries><query><formula/><comment>Safety</comment></query>")], "");
    assert_eq!(verifyta(&folder, "m.xml").1, [2, 3, 4].map(stored).concat());
    assert_eq!(verifyta(&folder, "m.xml --query-index 1,3").1, [2, 4].map(stored).concat());
    let (code, _, error) = verifyta(&folder, "m.xml --query-index 4");
    assert!(code == 1 && error.contains("no such query"), "{error}");
}

#[test]
fn without_stored_queries_the_file_beside_the_model_is_read() {
    let folder = folder(&[("<queries>", "<!--"), ("</queries>", "-->")], "E<> true");
    let (code, out, _) = verifyta(&folder, "m.xml");
    assert!(code == 0 && out.contains("[warning] there is no query"), "{out}");
    std::fs::rename(folder.path().join("other.q"), folder.path().join("m.q")).unwrap();
    assert_eq!(verifyta(&folder, "m.xml").1, "\nVerifying formula 1 at m.q:1\n -- Formula is satisfied.\n");
}

#[test]
fn an_aborted_query_does_not_stop_the_later_ones() {
    let queries = "A[] true\nPr[<=5](<> true)\nE<> ownr == 1\nE<> true";
    let (code, out, error) = verifyta(&folder(&[("int[0,N] owner", "int[0,N-1] owner")], queries), "m.xml other.q");
    let verdicts: Vec<&str> = out.lines().filter_map(|line| line.strip_prefix(" -- ")).collect();
    assert_eq!((code, verdicts), (1, vec!["Aborted.", "Aborted.", "Aborted.", "Formula is satisfied."]));
    let places: Vec<&str> = error.lines().map(|line| line.split_once(": [error] ").unwrap().0).collect();
    assert_eq!(places, ["m.xml:/nta/template[1]/transition[2]/label[1]:1", "other.q::2", "other.q::3"], "{error}");
}

#[test]
fn a_mistake_is_placed_within_its_element() {
    let (code, out, error) = verifyta(&folder(&[("WAIT = 2", "WAIT = WRIT")], ""), "m.xml");
    assert!(
        code == 1 && out.is_empty() && error.starts_with("m.xml:/nta/declaration:4: [error] unknown name"),
        "{error}"
    );
    let (code, _, error) = verifyta(&folder(&[("</template>", "</templat>")], ""), "m.xml");
    assert!(code == 1 && error.starts_with("m.xml::59: [error] the XML is not well formed"), "{error}");
}

#[test]
fn runs_go_to_standard_error_and_warnings_do_not() {
    let folder = folder(&[], "E<> Worker(1).Critical\nA[] owner == 0\nowner > 5 --> false");
    let (code, out, error) = verifyta(&folder, "-t1 -u m.xml other.q");
    let runs: Vec<&str> = out.lines().filter(|line| line.starts_with("Showing")).collect();
    assert_eq!((code, runs), (0, vec!["Showing example trace.", "Showing counter example."]));
    assert_eq!(error.matches("It ends in").count(), 2, "{error}");
    for line in
        ["States stored", "States explored", "CPU user time used", "Virtual memory used", "Resident memory used"]
    {
        assert_eq!(out.matches(&format!("\n -- {line} : ")).count(), 3, "{out}");
    }
    assert!(out.contains("other.q::3: [warning] the result is vacuous") && !error.contains("vacuous"), "{out}");
    assert!(!verifyta(&folder, "-W m.xml other.q").1.contains("[warning]"));
}

#[test]
fn a_client_that_wants_a_trace_file_learns_of_the_run_and_gets_no_file() {
    let folder = folder(&[], "A[] true\nA[] owner == 0");
    for flag in ["-f", "-X"] {
        let (code, out, _) = verifyta(&folder, &format!("m.xml other.q {flag} trace -t 0"));
        assert!(code == 0 && out.starts_with("No trace file is written"), "{out}");
        let writing: Vec<&str> = out.lines().filter(|line| line.starts_with("Writing")).collect();
        assert_eq!(writing, ["Writing counter example to trace-2 is not supported."]);
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}

#[test]
fn uppaal_takes_a_query_file_in_the_place_of_the_specification() {
    let folder = folder(&[], "A[] owner == 0");
    let uppaal = |arguments: &str| parts(binary().current_dir(&folder).args(arguments.split(' ')).output().unwrap());
    let (code, out, _) = uppaal("uppaal m.xml other.q --non-zeno --query E<>true");
    assert!(code == 1 && out.contains("A[] owner == 0") && out.contains("E<>true"), "{out}");
    let (code, _, error) = uppaal("uppaal m.xml m.xml --non-zeno");
    assert!(code == 2 && error.contains("--non-zeno cannot be used with a specification"), "{error}");
}
