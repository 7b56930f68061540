//! The structure of an UPPAAL file. Labels stay text here, so that only the templates in use are ever parsed.

use super::syntax::xta::{self, GLOBAL_ELEMENTS};
use crate::ids::Map;
use crate::importers::uppaal::model::Urgency;
use crate::importers::xml::{self, Element, Text};
use crate::story::Point;
use crate::text::{Diagnostic, Result, Source, Span, bail};

/// Labels that the editor writes, and that mean nothing in symbolic checking.
const IGNORED_LABELS: [&str; 6] =
    ["comments", "testcode", "testcodeEnter", "testcodeExit", "exponentialrate", "probability"];

/// The elements that say what a model does.
const MEANINGFUL_ELEMENTS: [&str; 17] = [
    "nta",
    "imports",
    "declaration",
    "template",
    "instantiation",
    "system",
    "parameter",
    "location",
    "branchpoint",
    "init",
    "transition",
    "source",
    "target",
    "label",
    "urgent",
    "committed",
    "queries",
];

/// What the editor saves of its own state.
const EDITOR_ELEMENTS: [&str; 1] = ["simulator"];

/// Those that UPPAAL gives a number in a path, even if they are the only one.
const NUMBERED_ELEMENTS: [&str; 7] = ["template", "lsc", "location", "branchpoint", "transition", "label", "query"];

pub(super) struct Document<'a> {
    /// Global declarations, instantiations and the system line, in order. Each must parse by itself.
    pub(super) sections: Vec<&'a Text>,
    pub(super) templates: Vec<(String, &'a Element)>,
    /// Live sequence charts, which only `sat` queries read.
    pub(super) charts: Vec<(String, &'a Element)>,
    /// Where the system line belongs.
    pub(super) system: Span,
    pub(super) queries: Vec<&'a Text>,
    pub(super) warnings: Vec<Diagnostic>,
}

pub(super) struct Template<'a> {
    pub(super) parameters: Option<&'a Text>,
    pub(super) declaration: Option<&'a Text>,
    /// The locations, followed by the branchpoints.
    pub(super) nodes: Vec<Node<'a>>,
    pub(super) initial: usize,
    pub(super) transitions: Vec<Transition<'a>>,
}

pub(super) struct Node<'a> {
    pub(super) name: String,
    pub(super) span: Span,
    pub(super) is_branchpoint: bool,
    pub(super) invariant: Option<&'a Text>,
    pub(super) urgency: Urgency,
    pub(super) is_marked_accepting: bool,
    pub(super) position: Option<Point>,
}

pub(super) struct Transition<'a> {
    pub(super) span: Span,
    pub(super) source: usize,
    pub(super) target: usize,
    pub(super) select: Option<&'a Text>,
    pub(super) guard: Option<&'a Text>,
    pub(super) synchronisation: Option<&'a Text>,
    pub(super) assignment: Option<&'a Text>,
    pub(super) nails: Vec<Point>,
    pub(super) label_position: Option<Point>,
}

/// The content decides. A name that ends in `.xml` only picks the error for a file that is in neither format.
fn is_xml(source: &Source) -> bool {
    let is_declarations = || source.text().contains("system") && !source.text().contains("<nta");
    source.text().trim_start().starts_with('<') || source.extension() == "xml" && !is_declarations()
}

/// A file in the text format gets the elements that it would have in XML.
pub(super) fn root(source: &Source) -> Result<Element> {
    let mut root = if is_xml(source) { xml::parse(source.text()) } else { xta::wrap(source.text()) }?;
    xta::unfold(&mut root).map(|()| root)
}

/// The path to the element that has this offset of the file, and the line within that. None outside XML.
pub(crate) fn xpath(source: &Source, offset: usize) -> Option<(String, usize)> {
    let root = xml::parse(source.text()).ok()?;
    let (mut element, mut path) = (&root, format!("/{}", root.name));
    while let Some(at) = element.children.iter().rposition(|child| child.span.range().start <= offset) {
        let (earlier, child) = (&element.children[..at], &element.children[at]);
        path += &format!("/{}", child.name);
        if NUMBERED_ELEMENTS.contains(&&*child.name) {
            path += &format!("[{}]", 1 + earlier.iter().filter(|other| other.name == child.name).count());
        }
        element = child;
    }
    let before = source.text().get(element.span.range().end..offset).unwrap_or_default();
    Some((path, 1 + before.matches('\n').count()))
}

fn text_of<'a>(parent: &'a Element, name: &str) -> Result<Option<&'a Text>> {
    parent.optional(name)?.map(Element::leaf).transpose()
}

/// UPPAAL skips a tag that it doesn't know, but goes on to read what is inside. So only an element with nothing
/// meaningful in it can be skipped whole.
fn skip_others(parent: &Element, known: &[&str], warnings: &mut Vec<Diagnostic>) -> Result<()> {
    for child in &parent.children {
        if known.contains(&&*child.name) || EDITOR_ELEMENTS.contains(&&*child.name) {
            continue;
        }
        if has_meaning(child) {
            bail!(child.span, "<{}> is not supported inside <{}>", child.name, parent.name);
        }
        let message = format!("<{}> means nothing inside <{}>, and is skipped as in UPPAAL", child.name, parent.name);
        warnings.push(Diagnostic::at(child.span, message).suggest(&child.name, known).warning());
    }
    Ok(())
}

fn has_meaning(element: &Element) -> bool {
    MEANINGFUL_ELEMENTS.contains(&&*element.name) || element.children.iter().any(has_meaning)
}

fn position(element: &Element) -> Option<Point> {
    let coordinate = |name| element.attribute(name)?.parse::<f64>().ok().filter(|value| value.is_finite());
    Some(Point { x: coordinate("x")?, y: coordinate("y")? })
}

impl<'a> Document<'a> {
    pub(super) fn new(root: &'a Element) -> Result<Self> {
        if !matches!(&*root.name, "nta" | "project") {
            bail!(root.span, "expected an UPPAAL model, whose root is <nta>, found <{}>", root.name);
        }
        let mut warnings = Vec::new();
        let known = ["declaration", "template", "lsc", "instantiation", "system", "queries", "imports"];
        skip_others(root, &known, &mut warnings)?;
        if let Some(imports) = text_of(root, "imports")?.filter(|imports| !imports.content.trim().is_empty()) {
            bail!(imports.whole_span(), "<imports> is not supported");
        }
        let named = |template: &'a Element| Ok((template.only("name")?.text.on_one_line(), template));
        let formulas =
            root.all("queries").flat_map(|queries| queries.all("query")).flat_map(|query| query.all("formula"));
        let Some(system) = root.optional("system")? else { bail!(root.span, "the model has no <system>") };
        let globals = GLOBAL_ELEMENTS.iter().map(|name| root.optional(name)).collect::<Result<Vec<_>>>()?;
        let parts = |name: &'static str| globals.iter().flatten().flat_map(move |&global| global.all(name));
        Ok(Document {
            sections: parts("section").map(|section| &section.text).collect(),
            templates: root.all("template").chain(parts("template")).map(named).collect::<Result<_>>()?,
            charts: root.all("lsc").map(named).collect::<Result<_>>()?,
            system: system.all("section").last().unwrap_or(system).text.whole_span(),
            queries: parts("formula").chain(formulas).map(|formula| &formula.text).collect(),
            warnings,
        })
    }
}

impl<'a> Template<'a> {
    pub(super) fn new(element: &'a Element, warnings: &mut Vec<Diagnostic>) -> Result<Self> {
        let known = ["name", "parameter", "declaration", "location", "branchpoint", "init", "transition"];
        skip_others(element, &known, warnings)?;
        let (mut nodes, mut ids) = (Vec::new(), Map::default());
        for node in element.all("location").chain(element.all("branchpoint")) {
            if ids.insert(node.required("id")?, nodes.len()).is_some() {
                bail!(node.span, "the id `{}` is used twice in this template", node.required("id")?);
            }
            nodes.push(Node::new(node, warnings)?);
        }
        if nodes.is_empty() {
            bail!(element.span, "the template has no location");
        }
        let resolve = |parent: &Element, name: &str| {
            let end = parent.only(name)?;
            let id = end.required("ref")?;
            ids.get(id)
                .copied()
                .ok_or_else(|| Diagnostic::at(end.span, format!("the template has no location with the id `{id}`")))
        };
        let mut transitions = Vec::new();
        for edge in element.all("transition") {
            skip_others(edge, &["source", "target", "label", "nail"], warnings)?;
            let kinds = ["select", "guard", "synchronisation", "assignment"];
            let [select, guard, synchronisation, assignment] = labels(edge, kinds, warnings)?;
            let shown =
                edge.all("label").filter(|label| label.attribute("kind").is_some_and(|kind| kinds.contains(&kind)));
            transitions.push(Transition {
                span: edge.span,
                source: resolve(edge, "source")?,
                target: resolve(edge, "target")?,
                select,
                guard,
                synchronisation,
                assignment,
                nails: edge.all("nail").filter_map(position).collect(),
                label_position: shown.filter_map(position).min_by(|a, b| a.y.total_cmp(&b.y)),
            });
        }
        let initial = resolve(element, "init")?;
        if nodes[initial].is_branchpoint {
            bail!(nodes[initial].span, "a branchpoint cannot be initial");
        }
        Ok(Template {
            parameters: text_of(element, "parameter")?,
            declaration: text_of(element, "declaration")?,
            nodes,
            initial,
            transitions,
        })
    }
}

impl<'a> Node<'a> {
    fn new(element: &'a Element, warnings: &mut Vec<Diagnostic>) -> Result<Self> {
        skip_others(element, &["name", "label", "urgent", "committed"], warnings)?;
        let urgency = match (element.optional("urgent")?, element.optional("committed")?) {
            (Some(_), Some(_)) => bail!(element.span, "a location cannot be both urgent and committed"),
            (Some(_), None) => Urgency::Urgent,
            (None, Some(_)) => Urgency::Committed,
            (None, None) => Urgency::Ordinary,
        };
        let name = text_of(element, "name")?.map(Text::on_one_line).filter(|name| !name.is_empty());
        let [invariant] = labels(element, ["invariant"], warnings)?;
        let is_branchpoint = element.name == "branchpoint";
        if let Some(invariant) = invariant.filter(|_| is_branchpoint) {
            bail!(invariant.whole_span(), "a branchpoint cannot have an invariant");
        }
        let mut comments = element.all("label").filter(|label| label.attribute("kind") == Some("comments"));
        Ok(Node {
            name: name.unwrap_or(format!("_{}", element.required("id")?)),
            span: element.span,
            is_branchpoint,
            invariant,
            urgency,
            is_marked_accepting: comments.any(|comment| comment.text.content.trim().eq_ignore_ascii_case("accepting")),
            position: position(element),
        })
    }
}

/// The labels of the given kinds. Others draw a warning, because UPPAAL skips them and the author may not know.
fn labels<'a, const N: usize>(
    parent: &'a Element,
    kinds: [&str; N],
    warnings: &mut Vec<Diagnostic>,
) -> Result<[Option<&'a Text>; N]> {
    let mut found = [None; N];
    for label in parent.all("label") {
        label.allow_only(&[])?;
        let kind = label.required("kind")?;
        match kinds.iter().position(|known| *known == kind) {
            _ if label.text.content.trim().is_empty() || IGNORED_LABELS.contains(&kind) => {}
            Some(at) if found[at].is_some() => bail!(label.span, "there is a second label of kind `{kind}`"),
            Some(at) => found[at] = Some(&label.text),
            None => {
                let tag = &parent.name;
                let message =
                    format!("a label of kind `{kind}` means nothing on a <{tag}>, and is skipped as in UPPAAL");
                let known = kinds.iter().chain(&IGNORED_LABELS);
                warnings.push(Diagnostic::at(label.span, message).suggest(kind, known).warning());
            }
        }
    }
    Ok(found)
}
