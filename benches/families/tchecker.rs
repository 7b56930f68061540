//! Writes a model and a deterministic specification as one TChecker system, in which the label `bad` is reachable
//! exactly when the inclusion fails. The specification's edges into `bad` say what it does not allow.

use std::fmt::Write;

use crate::notation::{Edge, Network, Template};

/// The channel of an edge, and whether it sends.
fn channel(edge: &Edge) -> Option<(&str, bool)> {
    let label = &edge.labels[2];
    label.strip_suffix(['!', '?']).map(|name| (name, label.ends_with('!')))
}

fn uses(template: &Template, name: &str, sends: bool) -> bool {
    template.edges.iter().any(|edge| channel(edge) == Some((name, sends)))
}

/// Declarations must have the forms `clock x`, `chan c`, `int[0,5] v` and `int[0,5] v[3]`, with one name each.
pub fn system(model: &Network, specification: &Network) -> String {
    let (mut out, mut channels) = ("system:product\nevent:tau\n".to_string(), Vec::new());
    let declarations =
        [&model.declarations, &specification.declarations].map(|text| text.split(';')).into_iter().flatten();
    for (kind, name) in declarations.filter_map(|declaration| declaration.trim().split_once(' ')) {
        let (name, size) = name.strip_suffix(']').and_then(|name| name.split_once('[')).unwrap_or((name, "1"));
        match kind.strip_prefix("int[").map(|range| range.trim_end_matches(']').replace(',', ":")) {
            Some(range) => writeln!(out, "int:{size}:{range}:0:{name}").unwrap(),
            None if kind == "clock" => writeln!(out, "clock:1:{name}").unwrap(),
            None if channels.contains(&name) => {}
            None => {
                channels.push(name);
                writeln!(out, "event:{name}").unwrap();
            }
        }
    }
    for Template { name: process, locations, edges, .. } in model.templates.iter().chain(&specification.templates) {
        writeln!(out, "process:{process}").unwrap();
        let attributes = |pairs: &[(&str, Option<&str>)]| {
            pairs.iter().filter_map(|(key, value)| Some(format!("{key}:{}", (*value)?))).collect::<Vec<_>>().join(" : ")
        };
        let given = |text| Some(text).filter(|text: &&str| !text.is_empty());
        for (number, location) in locations.iter().enumerate() {
            let (initial, bad) = ((number == 0).then_some(""), (location.name == "bad").then_some("bad"));
            let pairs = [
                ("initial", initial),
                (&*location.kind, given(&location.kind).map(|_| "")),
                ("invariant", given(&location.invariant)),
                ("labels", bad),
            ];
            writeln!(out, "location:{process}:{}{{{}}}", location.name, attributes(&pairs)).unwrap();
        }
        for edge in edges {
            let pairs =
                attributes(&[("provided", given(&edge.labels[1])), ("do", given(&edge.labels[3]))]).replace(',', ";");
            writeln!(
                out,
                "edge:{process}:{}:{}:{}{{{pairs}}}",
                edge.from,
                edge.to,
                channel(edge).map_or("tau", |(name, _)| name)
            )
            .unwrap();
        }
    }
    for name in channels {
        let users = |network: &Network, sends| -> Vec<String> {
            network
                .templates
                .iter()
                .filter(|template| uses(template, name, sends))
                .map(|template| format!(":{}@{name}", template.name))
                .collect()
        };
        let (observer, mut receivers) = (users(specification, false).concat(), users(model, false));
        receivers.extend(receivers.is_empty().then(String::new));
        for (sender, receiver) in
            users(model, true).iter().flat_map(|sender| receivers.iter().map(move |receiver| (sender, receiver)))
        {
            writeln!(out, "sync{sender}{receiver}{observer}").unwrap();
        }
    }
    out
}
