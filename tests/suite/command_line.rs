//! Exit codes, output files, limits and signals.

use std::process::Stdio;

use serde_json::Value;

use crate::support::{binary, run, stdout};

const VIOLATED: &str = "uppaal samples/uppaal/sender-hasty.xml samples/uppaal/spaced.xml";
/// Far beyond any limit that these tests set.
const ENDLESS: &str = "uppaal samples/uppaal/fischer.xml samples/uppaal/mutex.xml --set N=30 --no-symmetry --json";

fn result(output: &std::process::Output) -> (Option<i32>, Value) {
    (output.status.code(), serde_json::from_slice(&output.stdout).unwrap())
}

#[test]
fn json_has_the_promised_keys() {
    let (code, json) = result(&run(&format!("{VIOLATED} --json")));
    assert_eq!(
        (code, &json["stats"]["engine"], &json["stats"]["domain"]),
        (Some(1), &"impact".into(), &"zones".into())
    );
    assert!(json["stats"]["nodes"].is_u64() && json["stats"]["seconds"].is_f64());
    assert_eq!([&json["counterexample"][1]["event"], &json["counterexample"][1]["time"]], ["ack", "1"]);
    assert_eq!(json["counterexample"][1]["hidden"], true);

    let (code, json) = result(&run("foada samples/uppaal/sender.xml --json"));
    assert_eq!(
        (code, &json["file"], &json["line"], &json["column"]),
        (Some(2), &"samples/uppaal/sender.xml".into(), &1.into(), &1.into())
    );
    for arguments in ["foada missing.foada --json", "foada --json", "foada a --json --engine none"] {
        let (code, json) = result(&run(arguments));
        assert_eq!(
            (code, &json["verdict"], json["message"].is_string()),
            (Some(2), &"error".into(), true),
            "{arguments}"
        );
    }
}

#[test]
fn each_limit_ends_in_unknown_and_is_named() {
    for (option, reason) in [("--timeout 0.3", "timeout"), ("--memory 40", "memory")] {
        let (code, json) = result(&run(&format!("{ENDLESS} {option}")));
        assert_eq!(code, Some(3));
        assert!(json["reason"].as_str().unwrap().starts_with(reason) && json["stats"].is_object(), "{json}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_ends_in_unknown() {
    for domain in ["zones", "smt"] {
        let child =
            binary().args(ENDLESS.split(' ')).args(["--domain", domain]).stdout(Stdio::piped()).spawn().unwrap();
        // The handler is in place before the job's threads start.
        while std::fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().count() < 4 {
            std::thread::yield_now();
        }
        assert!(
            std::process::Command::new("sh")
                .args(["-c", &format!("kill -INT {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        let (code, json) = result(&child.wait_with_output().unwrap());
        assert_eq!((code, &json["reason"]), (Some(3), &"interrupted".into()));
    }
}

#[test]
fn a_failed_run_leaves_files_as_they_were() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("kept.foada");
    std::fs::copy("samples/foada/rising.foada", &file).unwrap();
    for input in [
        "samples/uppaal/sender.xml".to_string(),
        file.display().to_string(),
        "samples/foada/seesaw.ada --dot /missing/folder/a.dot".into(),
    ] {
        assert_eq!(run(&format!("foada {input} --convert-only -o {}", file.display())).status.code(), Some(2));
        assert_eq!(std::fs::read(&file).unwrap(), std::fs::read("samples/foada/rising.foada").unwrap());
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_closed_pipe_keeps_the_verdict_and_a_full_disk_is_an_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = binary().args(VIOLATED.split(' ')).stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(1), run(VIOLATED).stderr));
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    assert_eq!(binary().args(VIOLATED.split(' ')).stdout(full).output().unwrap().status.code(), Some(2));
}

#[test]
fn colour_is_only_for_those_who_want_it() {
    let coloured = |variables: &[(&str, &str)]| {
        let output = binary()
            .args(VIOLATED.split(' '))
            .env_remove("NO_COLOR")
            .env_remove("CLICOLOR_FORCE")
            .envs(variables.iter().copied())
            .output();
        stdout(&output.unwrap()).contains('\x1b')
    };
    assert_eq!(
        [coloured(&[]), coloured(&[("CLICOLOR_FORCE", "1")]), coloured(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")])],
        [false, true, false]
    );
}

#[test]
fn help_version_completions_and_man_page_exist() {
    for subcommand in ["uppaal", "register", "pa", "foada"] {
        assert!(stdout(&run(&format!("{subcommand} --help"))).contains(&format!("\n  foada-import {subcommand} ")));
    }
    assert!(stdout(&run("--version")).contains("(Z3 "));
    assert!(stdout(&run("completions bash")).contains("--observe-delay"));
    assert!(stdout(&run("man")).contains(".SH REGISTER"));
}

#[test]
fn names_stay_text_in_every_output() {
    let folder = tempfile::tempdir().unwrap();
    let name = "</script><b>\\\"]; x |";
    let quoted = Value::from(name);
    std::fs::write(folder.path().join("a.yaml"), format!("alphabet: {{{quoted}: []}}\ninitial: s\naccepting: [{quoted}]\ntransitions: [{{from: s, to: {quoted}, event: {quoted}}}]")).unwrap();
    let output = binary()
        .current_dir(&folder)
        .args("register a.yaml --json --report a.html --dot a.dot".split(' '))
        .output()
        .unwrap();
    assert_eq!(result(&output).1["counterexample"][0]["event"], name);
    let read = |file: &str| std::fs::read_to_string(folder.path().join(file)).unwrap();
    assert!(!read("a.html").contains("</script><b>") && read("a.html").contains("&lt;/script&gt;&lt;b&gt;"));
    assert!(read("a.dot").contains(r#"</script><b>\\\"]; x |"#));
}

/// Runs a script in which `$0` is the binary and `$1` a small model.
#[cfg(target_os = "linux")]
fn shell(folder: &tempfile::TempDir, script: &str) -> Option<i32> {
    let model = std::path::absolute("samples/foada/seesaw.ada").unwrap();
    let mut command = std::process::Command::new("sh");
    command.current_dir(folder).args(["-c", script]).arg(binary().get_program()).arg(model);
    command.output().unwrap().status.code()
}

#[cfg(target_os = "linux")]
#[test]
fn output_is_added_to_streams_and_goes_through_links() {
    let folder = tempfile::tempdir().unwrap();
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    for redirection in ["/dev/stdout >> log", "/dev/fd/3 3>> log", "log >> log"] {
        assert_eq!(shell(&folder, &format!(r#"echo kept > log; "$0" foada "$1" --dot {redirection}"#)), Some(0));
        assert!(read("log").starts_with("kept\ndigraph"), "{redirection}");
    }
    assert_eq!(shell(&folder, r#"ln -s target link; "$0" foada "$1" --convert-only -o link"#), Some(0));
    assert!(folder.path().join("link").is_symlink() && read("target").contains("(pred"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_small_address_space_is_enough_for_a_small_model_and_for_refusing_a_deep_one() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("deep.pa"), format!("start: {}", "(".repeat(20_000))).unwrap();
    assert_eq!(shell(&folder, r#"ulimit -v 1000000; "$0" foada "$1""#), Some(0));
    assert_eq!(shell(&folder, r#"ulimit -v 1000000; "$0" pa deep.pa"#), Some(2));
}

#[test]
fn a_comment_in_a_given_query_ends_with_its_line() {
    let query = "A[] true // but\n && false";
    let output = binary().args(["uppaal", "samples/uppaal/fischer.xml", "--query", query]).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
}
