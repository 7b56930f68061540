//! A short notation for UPPAAL networks, so that a test or a benchmark family fits in a few lines.
//!
//! ```text
//! clock x; chan a;                  global declarations
//! template P(const int id)          a template, and after it its declarations
//! at A x <= 3                       a location and its invariant; the first one is initial
//! at B committed                    or urgent, accepting, branchpoint
//! A -> B: i : T | x > 1 | a! | x = 0    select, guard, synchronisation and update, parted by " | "
//! system P;                         from here on, the text of <system>; left out, it lists every template
//! ```
//!
//! With one part an edge has only a synchronisation, and with three it has no select. `_` is an empty part.

use std::fmt::Write;

#[derive(Default)]
pub struct Network {
    pub declarations: String,
    pub templates: Vec<Template>,
    system: String,
}

#[derive(Default)]
pub struct Template {
    pub name: String,
    parameters: String,
    declarations: String,
    pub locations: Vec<Location>,
    pub edges: Vec<Edge>,
}

#[derive(Default)]
pub struct Location {
    pub name: String,
    pub kind: String,
    pub invariant: String,
}

pub struct Edge {
    pub from: String,
    pub to: String,
    /// Select, guard, synchronisation and update.
    pub labels: [String; 4],
}

impl Template {
    fn location(&mut self, name: &str) -> &mut Location {
        let at = self.locations.iter().position(|location| location.name == name).unwrap_or_else(|| {
            self.locations.push(Location { name: name.into(), ..Location::default() });
            self.locations.len() - 1
        });
        &mut self.locations[at]
    }

    fn add_line(&mut self, line: &str) {
        if let Some(rest) = line.strip_prefix("at ") {
            let (name, rest) = rest.split_once(' ').unwrap_or((rest, ""));
            let kind = ["urgent", "committed", "accepting", "branchpoint"]
                .into_iter()
                .find(|kind| rest.starts_with(kind))
                .unwrap_or("");
            *self.location(name) =
                Location { name: name.into(), kind: kind.into(), invariant: rest[kind.len()..].trim().into() };
        } else if let Some((from, rest)) = line.split_once(" -> ") {
            let (to, labels) = rest.split_once(':').unwrap_or((rest, "_"));
            let labels = match labels.split(" | ").map(str::trim).collect::<Vec<_>>()[..] {
                [sync] => ["_", "_", sync, "_"],
                [guard, sync, update] => ["_", guard, sync, update],
                [select, guard, sync, update] => [select, guard, sync, update],
                _ => panic!("an edge has one, three or four parts: {line}"),
            };
            self.location(from);
            self.location(to);
            self.edges.push(Edge {
                from: from.into(),
                to: to.into(),
                labels: labels.map(|label| if label == "_" { "" } else { label }.into()),
            });
        } else {
            writeln!(self.declarations, "{line}").unwrap();
        }
    }
}

impl Network {
    pub fn parse(text: &str) -> Network {
        let mut network = Network::default();
        for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
            match (line.strip_prefix("template "), network.templates.last_mut()) {
                _ if line.contains("system ") || !network.system.is_empty() => {
                    writeln!(network.system, "{line}").unwrap()
                }
                (Some(head), _) => {
                    let (name, parameters) =
                        head.strip_suffix(')').and_then(|head| head.split_once('(')).unwrap_or((head, ""));
                    network.templates.push(Template {
                        name: name.into(),
                        parameters: parameters.into(),
                        ..Template::default()
                    });
                }
                (None, Some(template)) => template.add_line(line),
                (None, None) => writeln!(network.declarations, "{line}").unwrap(),
            }
        }
        network
    }

    pub fn xml(&self) -> String {
        let tag = |name: &str, text: &str| {
            let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            if text.is_empty() { text } else { format!("<{name}>{text}</{}>", name.split(' ').next().unwrap()) }
        };
        let mut xml = format!("<nta>\n{}\n", tag("declaration", &self.declarations));
        for Template { name, parameters, declarations, locations, edges } in &self.templates {
            writeln!(
                xml,
                "<template>{}{}{}",
                tag("name", name),
                tag("parameter", parameters),
                tag("declaration", declarations)
            )
            .unwrap();
            for Location { name, kind, invariant } in locations {
                let (element, mark) = match kind.as_str() {
                    "branchpoint" => ("branchpoint", String::new()),
                    "accepting" => ("location", tag("label kind=\"comments\"", kind)),
                    "" => ("location", String::new()),
                    _ => ("location", format!("<{kind}/>")),
                };
                writeln!(
                    xml,
                    "<{element} id=\"{name}\">{}{}{mark}</{element}>",
                    tag("name", name),
                    tag("label kind=\"invariant\"", invariant)
                )
                .unwrap();
            }
            writeln!(xml, "<init ref=\"{}\"/>", locations[0].name).unwrap();
            for Edge { from, to, labels } in edges {
                let kinds = ["select", "guard", "synchronisation", "assignment"];
                let labels: String = kinds
                    .iter()
                    .zip(labels)
                    .map(|(kind, label)| tag(&format!("label kind=\"{kind}\""), label))
                    .collect();
                writeln!(xml, "<transition><source ref=\"{from}\"/><target ref=\"{to}\"/>{labels}</transition>")
                    .unwrap();
            }
            xml.push_str("</template>\n");
        }
        let all =
            format!("system {};", self.templates.iter().map(|template| &*template.name).collect::<Vec<_>>().join(", "));
        format!("{xml}{}\n</nta>\n", tag("system", if self.system.is_empty() { &all } else { &self.system }))
    }
}
