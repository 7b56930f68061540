//! The structure of a file in Tomte's dialect: a register automaton that is drawn in UPPAAL's editor. What it means is
//! for the importer of register automata.

use super::document::{self, Document, Node, Template};
use super::syntax::{BaseType, Declaration, Declarator, Function, Initialiser, Parser, Storage, TypeExpr};
pub(in crate::importers) use super::syntax::{Expr, ExprKind, Name};
use crate::importers::uppaal::model::Urgency;
use crate::importers::xml::Text;
use crate::text::{Diagnostic, Result, Source, Span, bail};

#[derive(Default)]
pub(in crate::importers) struct TomteFile {
    /// In the order of their declarations.
    pub(in crate::importers) values: Vec<Value>,
    /// Each with the names of its parameters.
    pub(in crate::importers) events: Vec<(Name, Vec<Name>)>,
    pub(in crate::importers) locations: Vec<String>,
    pub(in crate::importers) initial: usize,
    pub(in crate::importers) edges: Vec<Edge>,
}

pub(in crate::importers) enum Value {
    Variable(Name, Option<Expr>),
    /// Those in `constants = 0, 1;` have no name.
    Constant(Option<Name>, Expr),
}

pub(in crate::importers) struct Edge {
    pub(in crate::importers) source: usize,
    pub(in crate::importers) target: usize,
    pub(in crate::importers) event: Name,
    pub(in crate::importers) arguments: Vec<Expr>,
    pub(in crate::importers) guard: Option<Expr>,
    pub(in crate::importers) statements: Vec<Expr>,
    /// The guard, the call and the statements as they are written.
    pub(in crate::importers) texts: [String; 3],
}

fn refusal(span: Span, what: &str) -> Diagnostic {
    Diagnostic::at(span, format!("{what} is not supported in Tomte's dialect"))
}

fn require_int(ty: &TypeExpr, declarator: &Declarator) -> Result<()> {
    if !matches!(ty.base, BaseType::Int(None)) || ty.storage == Storage::Meta || ty.is_urgent || ty.is_broadcast {
        return Err(refusal(ty.span, "a type other than plain `int`"));
    } else if !declarator.dimensions.is_empty() {
        return Err(refusal(declarator.name.span, "an array"));
    }
    Ok(())
}

/// There must be one process, since nothing says how several would run together.
fn require_one_process(template: &str, system: &[Declaration], span: Span) -> Result<()> {
    let mut names = vec![template];
    for declaration in system {
        match declaration {
            Declaration::Instantiation(instance) if names.contains(&&*instance.template.text) => {
                if !instance.parameters.is_empty() || !instance.arguments.is_empty() {
                    return Err(refusal(instance.name.span, "a process with arguments"));
                }
                names.push(&instance.name.text);
            }
            Declaration::Instantiation(instance) => {
                bail!(instance.template.span, "unknown template `{}`", instance.template.text)
            }
            Declaration::System(ranks) => {
                return match &ranks.concat()[..] {
                    [only] if names.contains(&&*only.text) => Ok(()),
                    [only] => bail!(only.span, "unknown process `{}`", only.text),
                    several => Err(refusal(several[1].span, "a second process")),
                };
            }
            _ => unreachable!("only these are kept"),
        }
    }
    bail!(span, "the model has no line `system …;`")
}

fn require_untimed(node: &Node, warnings: &mut Vec<Diagnostic>) -> Result<()> {
    if let Some(invariant) = node.invariant {
        return Err(refusal(invariant.whole_span(), "an invariant"));
    } else if node.urgency != Urgency::Ordinary {
        return Err(refusal(node.span, "an urgent or committed location"));
    } else if node.is_branchpoint {
        return Err(refusal(node.span, "a branchpoint"));
    } else if node.is_marked_accepting {
        let message = "the mark `accepting` means nothing here: in Tomte's dialect all locations accept";
        warnings.push(Diagnostic::at(node.span, message).warning());
    }
    Ok(())
}

impl Edge {
    fn new(edge: &document::Transition, warnings: &mut Vec<Diagnostic>) -> Result<Edge> {
        if let Some(select) = edge.select {
            return Err(refusal(select.whole_span(), "`select`"));
        }
        let (event, arguments) = match Parser::run(edge.synchronisation, warnings, Parser::call)? {
            Some(Expr { kind: ExprKind::Call(event, arguments), .. }) => (event, arguments),
            Some(other) => bail!(other.span, "expected an event with its values, as in `ITry(p)`"),
            None => return Err(refusal(edge.span, "a transition without an event")),
        };
        let texts = [edge.guard, edge.synchronisation, edge.assignment];
        Ok(Edge {
            source: edge.source,
            target: edge.target,
            event,
            arguments,
            guard: Parser::run(edge.guard, warnings, Parser::condition)?,
            statements: Parser::run(edge.assignment, warnings, Parser::statements)?.unwrap_or_default(),
            texts: texts.map(|text| text.map(Text::on_one_line).unwrap_or_default()),
        })
    }
}

impl TomteFile {
    pub(in crate::importers) fn read(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<TomteFile> {
        let root = document::root(source)?;
        let mut document = Document::new(&root)?;
        warnings.append(&mut document.warnings);
        let (name, element) = match &document.templates[..] {
            [] => bail!(root.span, "the model has no template"),
            [only] => only,
            [_, (_, second), ..] => return Err(refusal(second.span, "a second template")),
        };
        let template = Template::new(element, warnings)?;
        if let Some(parameters) = Parser::run(template.parameters, warnings, Parser::parameters)? {
            return Err(refusal(parameters[0].ty.span, "a template with parameters"));
        }
        let (mut file, mut system) = (TomteFile { initial: template.initial, ..TomteFile::default() }, Vec::new());
        for section in document.sections.iter().copied().chain(template.declaration) {
            let (constants, rest) =
                Parser::run(Some(section), warnings, Parser::tomte_declarations)?.unwrap_or_default();
            rest.into_iter().try_for_each(|declaration| file.declare(declaration, &mut system))?;
            file.values.extend(constants.into_iter().map(|constant| Value::Constant(None, constant)));
        }
        require_one_process(name, &system, document.system)?;
        for node in &template.nodes {
            require_untimed(node, warnings)?;
            file.locations.push(node.name.clone());
        }
        file.edges = template.transitions.iter().map(|edge| Edge::new(edge, warnings)).collect::<Result<_>>()?;
        Ok(file)
    }

    fn declare(&mut self, declaration: Declaration, system: &mut Vec<Declaration>) -> Result<()> {
        match declaration {
            Declaration::Variables(ty, names) => {
                names.into_iter().try_for_each(|name| self.declare_value(&ty, name))?
            }
            Declaration::Function(function) => self.declare_function(function)?,
            Declaration::Typedef(ty, _) => return Err(refusal(ty.span, "`typedef`")),
            Declaration::ChannelPriorities(_, span) => return Err(refusal(span, "`chan priority`")),
            Declaration::Instantiation(_) | Declaration::System(_) => system.push(declaration),
        }
        Ok(())
    }

    fn declare_value(&mut self, ty: &TypeExpr, declarator: Declarator) -> Result<()> {
        require_int(ty, &declarator)?;
        let Declarator { name, initialiser, .. } = declarator;
        self.values.push(match (ty.storage, initialiser) {
            (_, Some(Initialiser::List(_, span))) => bail!(span, "expected a number, found a list"),
            (Storage::Const, Some(Initialiser::Expr(value))) => Value::Constant(Some(name), value),
            (Storage::Const, None) => bail!(name.span, "the constant `{}` needs a value", name.text),
            (_, Some(Initialiser::Expr(value))) => Value::Variable(name, Some(value)),
            (_, None) => Value::Variable(name, None),
        });
        Ok(())
    }

    /// Some files define `random` or the like, so that UPPAAL's editor accepts them. Any other call is refused where it
    /// is made, so a function that is no event has no effect.
    fn declare_function(&mut self, Function { result, name, parameters, body }: Function) -> Result<()> {
        if !name.text.starts_with(['I', 'O']) {
            return Ok(());
        } else if !matches!(result.base, BaseType::Void) || !body.is_empty() {
            return Err(refusal(name.span, "an event with a result or a body"));
        }
        for parameter in &parameters {
            require_int(&parameter.ty, &parameter.declarator)?;
            if parameter.is_reference {
                return Err(refusal(parameter.ty.span, "a reference"));
            }
        }
        self.events.push((name, parameters.into_iter().map(|parameter| parameter.declarator.name).collect()));
        Ok(())
    }
}
