//! Every sample: its verdict, its encoding, and the verdict of that encoding.

use serde_json::Value;

use crate::program::{binary, run, stdout};

/// The subcommand with its files and options, and the verdict.
const CHECKS: &[(&str, &str)] = &[
    ("uppaal sender.xml spaced.xml", "holds"),
    ("uppaal sender-hasty.xml spaced.xml", "violated"),
    ("uppaal sender.xml never-gives-up.xml", "violated"),
    ("uppaal sender-countdown.xml sender.xml", "holds"),
    ("uppaal sender-hasty.xml sender.xml", "violated"),
    ("uppaal kettle.xta on-then-off.xta --observe-delay", "holds"),
    ("uppaal arbiter.xta few-go-first.xta", "holds"),
    ("uppaal arbiter.xta few-go-first.xta --set AHEAD=1", "violated"),
    ("uppaal beacon.xml echo.xml", "holds"),
    ("uppaal beacon.xml echo.xml --set ECHO=9", "violated"),
    ("uppaal fischer.xml mutex.xml", "holds"),
    ("uppaal fischer.xml mutex.xml --set WAIT=1", "violated"),
    ("uppaal fischer.xml mutex.xml --set N=any --set WAIT=any --set WRITE=any --assume WAIT>=WRITE", "holds"),
    ("uppaal caches.xta --set N=any --query A[](sum(i:id_t)Cache(i).Dirty)<2", "holds"),
    ("uppaal printer.xta --set N=any --query A[](sum(i:id)Desk(i).Waiting)<2", "holds"),
    ("uppaal crossing.xta --set LOWER=any --query A[]!Train.OnRoad||Barrier.Down", "violated"),
    ("uppaal server-may-hang.xml answer-within-5.xml", "holds"),
    ("uppaal server-may-hang.xml answer-within-5.xml --observe-delay", "violated"),
    ("register sessions.yaml token-policy.yaml", "holds"),
    ("register sessions.xml token-policy.yaml", "holds"),
    ("register sessions-stale.yaml token-policy.yaml", "violated"),
    ("register repeats.yaml", "nonempty"),
    ("register relay.yaml relay-order.yaml", "holds"),
    ("register producer-consumer.yaml no-item-from-nowhere.yaml", "holds"),
    ("register fischer.yaml mutex.yaml", "holds"),
    ("register fischer-wrong.yaml mutex.yaml", "violated"),
    ("register ids-counted.yaml ids-never-repeat.yaml", "holds"),
    ("register ids-deq.xml ids-never-repeat.yaml", "violated"),
    ("register ids-never-repeat.yaml ids-deq.xml", "holds"),
    ("register door-tomte.xml door-tomte.xml", "holds"),
    ("pa workers.cfa pile-shrinks.pa", "holds"),
    ("pa workers.cfa pile-shrinks.pa --threads 2", "holds"),
    ("pa workers-unset.cfa pile-shrinks.pa", "violated"),
    ("pa lock.pa", "empty"),
    ("foada rising.foada above-count.foada", "holds"),
    ("foada above-count.foada rising.foada", "violated"),
    ("foada seesaw.ada", "empty"),
    ("foada triangle.foada", "nonempty"),
];

const FOLDERS: [(&str, &str); 4] = [("uppaal", "uppaal"), ("register", "register"), ("pa", "duet"), ("foada", "foada")];

/// The checks, with the paths of their files.
pub fn checks() -> impl Iterator<Item = (String, &'static str)> {
    CHECKS.iter().map(|(arguments, verdict)| {
        let (_, folder) = FOLDERS.iter().find(|(subcommand, _)| arguments.starts_with(subcommand)).unwrap();
        let words = arguments.split(' ').map(|word| {
            if word.contains('.') && !word.starts_with("A[]") {
                format!("samples/{folder}/{word}")
            } else {
                word.into()
            }
        });
        (words.collect::<Vec<_>>().join(" "), *verdict)
    })
}

#[test]
fn each_check_and_its_conversion_have_the_verdict() {
    let folder = tempfile::tempdir().unwrap();
    let (file, word) = (folder.path().join("converted.foada"), folder.path().join("word.json"));
    for (arguments, verdict) in checks() {
        let output = run(&format!("{arguments} --json --timeout 120"));
        let result: Value = serde_json::from_slice(&output.stdout).unwrap();
        let code = Some(i32::from(matches!(verdict, "violated" | "nonempty")));
        assert_eq!((result["verdict"].as_str(), output.status.code()), (Some(verdict), code), "{arguments}: {result}");
        for conversion in ["--convert-only", "--convert-only --compact"] {
            assert!(run(&format!("{arguments} {conversion} -o {}", file.display())).status.success());
            let output = binary().arg("foada").arg(&file).output().unwrap();
            assert_eq!(output.status.code(), code, "{arguments} {conversion}");
        }
        if code == Some(1) {
            std::fs::write(&word, &output.stdout).unwrap();
            assert_eq!(
                run(&format!("{arguments} --word {}", word.display())).status.code(),
                code,
                "{arguments}, replayed"
            );
        }
    }
}

#[test]
fn encodings_match_their_snapshots() {
    for (subcommand, folder) in FOLDERS {
        for entry in std::fs::read_dir(format!("samples/{folder}")).unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            assert!(
                CHECKS.iter().any(|(arguments, _)| arguments.contains(&format!(" {name}"))),
                "no check uses {name}"
            );
            let output = run(&format!("{subcommand} samples/{folder}/{name} --convert-only"));
            assert!(output.status.success() && output.stderr.is_empty(), "{name}");
            insta::with_settings!({snapshot_path => "../../snapshots", prepend_module_to_snapshot => false, omit_expression => true}, {
                insta::assert_snapshot!(format!("{folder}-{name}"), stdout(&output));
            });
        }
    }
}
