//! Reads UPPAAL's text format into the elements that its XML format would have.
//!
//! Only the frame around the labels is parsed here. They stay text, with their places in the file.

use super::Parser;
use super::lexer::Kind;
use crate::importers::xml::{Element, Text};
use crate::text::{Result, Span, bail};

/// The labels of a transition, in the order in which they must come, with their kinds in XML.
const LABELS: [(&str, &str); 5] = [
    ("select", "select"),
    ("guard", "guard"),
    ("sync", "synchronisation"),
    ("assign", "assignment"),
    ("probability", "probability"),
];

struct Reader<'a, 'p> {
    file: &'a str,
    parser: &'a mut Parser<'p>,
}

fn element(name: &str, span: Span, text: Text, attribute: Option<(&str, &str)>) -> Element {
    let attributes = attribute.map(|(key, value)| (key.to_string(), value.to_string())).into_iter().collect();
    Element { name: name.into(), span, attributes, children: Vec::new(), text }
}

fn with_text(name: &str, text: Text, attribute: Option<(&str, &str)>) -> Element {
    element(name, text.whole_span(), text, attribute)
}

pub(in crate::importers::uppaal) fn parse(file: &str) -> Result<Element> {
    let read = |parser: &mut Parser| Reader { file, parser }.network();
    match Parser::run(Some(&Text::new(file, 0)), &mut Vec::new(), read)? {
        Some(root) => Ok(root),
        None => bail!(Span::default(), "the file is empty"),
    }
}

impl Reader<'_, '_> {
    fn offset(&self) -> usize {
        self.parser.peek(0).span.range().start
    }

    /// The text up to a token outside all brackets, before which `stops` holds.
    fn until(&mut self, stops: impl Fn(&Parser) -> bool) -> Text {
        let (start, mut depth) = (self.offset(), 0usize);
        while !self.parser.is_at_end() && (depth > 0 || !stops(self.parser)) {
            match self.parser.advance().text {
                "(" | "[" | "{" => depth += 1,
                ")" | "]" | "}" => depth = depth.saturating_sub(1),
                _ => {}
            }
        }
        Text::new(&self.file[start..self.offset().max(start)], start)
    }

    fn up_to(&mut self, ends: &[&str]) -> Text {
        self.until(|parser| ends.contains(&parser.peek(0).text))
    }

    /// What stands before the last process is declared globally, and the rest belongs to the system.
    fn network(&mut self) -> Result<Element> {
        let (mut root, mut declarations) = (element("nta", Span::default(), Text::default(), None), Text::default());
        loop {
            let start = self.offset();
            let text = self.until(|parser| parser.peek(0).text == "process" && parser.is_name(1));
            if !self.parser.eat("process") {
                root.children.extend([with_text("declaration", declarations, None), with_text("system", text, None)]);
                return Ok(root);
            }
            declarations.append(&text.content, start);
            root.children.push(self.process()?);
        }
    }

    fn process(&mut self) -> Result<Element> {
        let name = self.name()?;
        let mut template = element("template", name.span, Text::default(), None);
        template.children.push(name);
        if self.parser.eat("(") {
            template.children.push(with_text("parameter", self.up_to(&[")"]), None));
            self.parser.expect(")")?;
        }
        self.parser.expect("{")?;
        template.children.push(with_text("declaration", self.up_to(&["state", "}"]), None));
        self.parser.expect("state")?;
        let mut nodes = self.list(Self::location)?;
        if self.parser.eat("branchpoint") {
            nodes.extend(self.list(|reader| reader.node("branchpoint"))?);
        }
        while let flag @ ("commit" | "urgent") = self.parser.peek(0).text {
            self.parser.advance();
            for name in self.list(|reader| reader.parser.name())? {
                let Some(node) = nodes.iter_mut().find(|node| node.attribute("id") == Some(&name.text)) else {
                    bail!(name.span, "the process has no location `{}`", name.text)
                };
                node.children.push(element(
                    if flag == "commit" { "committed" } else { flag },
                    name.span,
                    Text::default(),
                    None,
                ));
            }
        }
        template.children.extend(nodes);
        self.parser.expect("init")?;
        template.children.push(self.reference("init")?);
        self.parser.expect(";")?;
        if self.parser.eat("trans") {
            let mut source = None;
            template.children.extend(self.list(|reader| reader.transition(&mut source))?);
        }
        self.parser.expect("}").map(|()| template)
    }

    /// Items with commas between them, and a semicolon after them.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.parser.eat(",") {
            items.push(item(self)?);
        }
        self.parser.expect(";").map(|()| items)
    }

    fn name(&mut self) -> Result<Element> {
        let name = self.parser.name()?;
        Ok(with_text("name", Text::new(&name.text, name.span.range().start), None))
    }

    fn node(&mut self, kind: &str) -> Result<Element> {
        let name = self.name()?;
        let mut node = element(kind, name.span, Text::default(), Some(("id", &name.text.content)));
        node.children.push(name);
        Ok(node)
    }

    fn reference(&mut self, role: &str) -> Result<Element> {
        let name = self.parser.name()?;
        Ok(element(role, name.span, Text::default(), Some(("ref", &name.text))))
    }

    fn location(&mut self) -> Result<Element> {
        let mut location = self.node("location")?;
        if self.parser.eat("{") {
            location.children.push(with_text("label", self.up_to(&[";", "}"]), Some(("kind", "invariant"))));
            if self.parser.eat(";") {
                location.children.push(with_text("label", self.up_to(&["}"]), Some(("kind", "exponentialrate"))));
            }
            self.parser.expect("}")?;
        }
        Ok(location)
    }

    /// Without a source of its own, it has that of the transition before it.
    fn transition(&mut self, source: &mut Option<String>) -> Result<Element> {
        let start = self.parser.peek(0).span;
        if self.parser.peek(0).kind == Kind::Word || source.is_none() {
            *source = Some(self.parser.name()?.text);
        }
        // `-u->` leaves a move to the opponent in a game, and is a plain edge otherwise.
        self.parser.expect("-")?;
        if self.parser.eat("u") {
            self.parser.expect("-")?;
        }
        self.parser.expect(">")?;
        let ends = [
            element("source", start, Text::default(), source.as_deref().map(|name| ("ref", name))),
            self.reference("target")?,
        ];
        let mut transition =
            Element { children: ends.into(), ..element("transition", self.parser.since(start), Text::default(), None) };
        self.parser.expect("{")?;
        for (keyword, kind) in LABELS {
            if self.parser.eat(keyword) {
                transition.children.push(with_text("label", self.up_to(&[";", "}"]), Some(("kind", kind))));
                self.parser.expect(";")?;
            }
        }
        self.parser.expect("}").map(|()| transition)
    }
}
