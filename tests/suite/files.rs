//! Files as people save them.

use foada_import::{Problem, Source, UppaalOptions};

fn encoding(name: &str, bytes: &[u8]) -> Result<String, String> {
    let source = Source::new(name, bytes);
    let problem = match name.to_lowercase().rsplit('.').next().unwrap() {
        "xml" if name.contains("uppaal") => Problem::uppaal(&source, None, &UppaalOptions::default()),
        "xml" | "yaml" => Problem::register(&source, None),
        "pa" | "cfa" => Problem::predicate_automata(&source, None, None),
        _ => Problem::foada(&source, None),
    };
    Ok(problem.and_then(|problem| problem.to_foada()).map_err(|error| error.message())?.to_string())
}

#[test]
fn every_format_reads_the_same_in_every_encoding() {
    let samples = [
        ("uppaal/sender.xml", "<!-- café -->"),
        ("register/sessions.xml", "<!-- café -->"),
        ("register/ids-deq.xml", "<!-- café -->"),
        ("register/door-tomte.xml", "<!-- café -->"),
        ("register/sessions.yaml", "# café"),
        ("duet/pile-shrinks.pa", "(* café *)"),
        ("duet/workers.cfa", "(* café *)"),
        ("foada/rising.foada", "; café"),
        ("foada/seesaw.ada", "; café"),
    ];
    for (name, comment) in samples {
        let clean = std::fs::read_to_string(format!("samples/{name}")).unwrap();
        let (expected, text) = (Ok(encoding(name, clean.as_bytes()).unwrap()), format!("{clean}{comment}"));
        let variants: [Vec<u8>; 7] = [
            format!("\u{feff}{text}").into(),
            text.replace('\n', "\r\n").into(),
            clean.trim_end().into(),
            text.chars().map(|character| character as u8).collect(),
            format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ];
        for (number, variant) in variants.iter().enumerate() {
            assert_eq!(encoding(name, variant), expected, "variant {number} of {name}");
        }
        let (stem, extension) = name.split_once('.').unwrap();
        assert_eq!(encoding(&format!("{stem}.{}", extension.to_uppercase()), clean.as_bytes()), expected);
    }
}

#[test]
fn xml_may_be_spelt_in_any_way() {
    let clean = std::fs::read_to_string("samples/uppaal/sender.xml").unwrap();
    let changes = [
        ("x &lt;= TIMEOUT", "<![CDATA[x <= TIMEOUT]]>"),
        ("x &lt;= TIMEOUT", "x &#60;&#x3d; TIME<!-- split -->OUT"),
        ("<location id=\"id0\" x=\"0\" y=\"0\">", "<location y='0' x='0'\n id='id0'>"),
        ("flat-1_2.dtd'>", "flat-1_6.dtd' [<!ENTITY unused \"a > b\">]>"),
    ];
    for (old, new) in changes {
        assert!(clean.contains(old));
        assert_eq!(
            encoding("uppaal.xml", clean.replace(old, new).as_bytes()),
            encoding("uppaal.xml", clean.as_bytes()),
            "{new}"
        );
    }
    assert!(encoding("uppaal.xml", clean.replace("send!", "&unused;").as_bytes()).unwrap_err().contains("entity"));
}

#[test]
fn the_wrong_kind_of_file_names_the_right_subcommand() {
    let read = |name: &str| Source::read(format!("samples/{name}")).unwrap();
    let refusals = [
        (Problem::register(&read("uppaal/sender.xml"), None), "uppaal"),
        (Problem::uppaal(&read("register/sessions.xml"), None, &UppaalOptions::default()), "register"),
        (Problem::foada(&read("duet/workers.cfa"), None), "pa"),
        (Problem::predicate_automata(&read("foada/seesaw.ada"), None, None), "foada"),
    ];
    for (problem, subcommand) in refusals {
        assert!(problem.err().unwrap().message().contains(&format!("`foada-import {subcommand}`")));
    }
}

#[test]
fn no_prefix_of_a_sample_causes_a_panic() {
    for name in [
        "uppaal/fischer.xml",
        "register/sessions.xml",
        "register/ids-deq.xml",
        "register/door-tomte.xml",
        "register/relay.yaml",
        "duet/pile-shrinks.pa",
        "foada/seesaw.ada",
    ] {
        let text = std::fs::read(format!("samples/{name}")).unwrap();
        let refused = (0..text.len()).step_by(7).filter(|&length| encoding(name, &text[..length]).is_err()).count();
        assert!(refused > text.len() / 14, "{name}");
    }
}

#[test]
fn ada_rules_need_no_separator() {
    let clean = std::fs::read_to_string("samples/foada/seesaw.ada").unwrap();
    let expected = encoding("a.ada", clean.as_bytes()).unwrap();
    assert_eq!(encoding("a.ada", clean.replace('#', "").as_bytes()), Ok(expected));
}

#[test]
fn only_the_beginning_of_a_file_tells_its_format() {
    let decoys = "\n(pred (p))\nSTATES\nstart: a.\nfinal: b.\ntransitions:\n<nta> <register-automaton>\n";
    let by_line = |mark: &str| decoys.replace('\n', &format!("\n{mark} ")) + "\n";
    type Import = fn(&Source) -> Result<Problem, foada_import::Diagnostic>;
    let uppaal: Import = |source| Problem::uppaal(source, None, &UppaalOptions::default());
    let register: Import = |source| Problem::register(source, None);
    let duet: Import = |source| Problem::predicate_automata(source, None, None);
    let foada: Import = |source| Problem::foada(source, None);
    let samples = [
        ("uppaal/kettle.xta", uppaal, format!("/*{decoys}*/")),
        ("register/sessions.xml", register, format!("<!--{decoys}-->")),
        ("register/ids-deq.xml", register, format!("<!--{decoys}-->")),
        ("register/door-tomte.xml", register, format!("<!--{decoys}-->")),
        ("register/sessions.yaml", register, by_line("#")),
        ("duet/pile-shrinks.pa", duet, format!("(*{decoys}*)")),
        ("duet/workers.cfa", duet, format!("(*{decoys}*)")),
        ("foada/rising.foada", foada, by_line(";")),
        ("foada/seesaw.ada", foada, by_line(";")),
    ];
    for (name, import, comment) in samples {
        let clean = std::fs::read_to_string(format!("samples/{name}")).unwrap();
        let start = clean.find("?>").map_or(0, |at| at + 2);
        let commented = [&clean[..start], &comment, &clean[start..]].concat();
        let encode = |name, text: &str| import(&Source::new(name, text)).unwrap().to_compact_foada().unwrap();
        for other_name in [name, "/dev/stdin"] {
            assert_eq!(encode(other_name, &commented), encode(name, &clean), "{name} as {other_name}");
        }
    }
    assert!(duet(&Source::new("one-line", "start: true. final: none.")).unwrap().to_foada().is_ok());
    assert!(register(&Source::new("a.yaml", "<<: {initial: s}\ntransitions: []")).is_ok());
}
