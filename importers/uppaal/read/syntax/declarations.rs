//! Types, declarations and statements.

use super::parser::TYPE_WORDS;
use super::{
    BaseType, Declaration, Declarator, Dimension, Expr, ExprKind, Function, Initialiser, Instantiation, Parameter,
    Parser, Statement, Storage, TypeExpr,
};
use crate::text::{Result, bail};

impl Parser<'_> {
    pub(in crate::importers::uppaal::read) fn declarations(&mut self) -> Result<Vec<Declaration>> {
        let mut found = Vec::new();
        while !self.is_at_end() {
            found.extend(self.outer_declaration()?);
        }
        Ok(found)
    }

    /// One outside all functions. None if it means nothing.
    pub(super) fn outer_declaration(&mut self) -> Result<Option<Declaration>> {
        let token = self.peek(0);
        match (token.text, self.peek(1).text) {
            (";", _) => self.expect(";").map(|()| None),
            // These steer UPPAAL's memory use and its drawing.
            ("progress" | "gantt", "{") => {
                while !self.is_at_end() && self.peek(0).text != "}" {
                    self.advance();
                }
                self.expect("}").map(|()| None)
            }
            ("before_update" | "after_update", "{") => bail!(token.span, "`{}` is not supported", token.text),
            ("import", library) if library.starts_with('"') => {
                bail!(token.span, "external functions are not supported")
            }
            ("dynamic", _) if self.peek(2).text == "(" => {
                bail!(token.span, "dynamic templates and spawning are not supported")
            }
            ("process", _) if matches!(self.peek(2).text, "(" | "{") => {
                bail!(token.span, "a process cannot be declared inside another")
            }
            ("IO", _) if matches!(self.peek(2).text, "(" | "{") => {
                bail!(token.span, "`IO` declarations are not supported")
            }
            ("system", _) => {
                self.advance();
                let ranks = self.separated("<", |parser| parser.separated(",", Self::name))?;
                self.expect(";").map(|()| Some(Declaration::System(ranks)))
            }
            ("chan", "priority") => self.channel_priorities().map(Some),
            (_, "=" | ":=" | "(") if self.is_name(0) => self.instantiation().map(Some),
            _ => self.declaration().map(Some),
        }
    }

    fn channel_priorities(&mut self) -> Result<Declaration> {
        let start = self.advance().span;
        self.advance();
        let item = |parser: &mut Self| if parser.eat("default") { Ok(None) } else { parser.postfix().map(Some) };
        let ranks = self.separated("<", |parser| parser.separated(",", item))?;
        self.expect(";")?;
        Ok(Declaration::ChannelPriorities(ranks, self.since(start)))
    }

    fn instantiation(&mut self) -> Result<Declaration> {
        let name = self.name()?;
        let parameters = if self.eat("(") { self.list_until(")", Self::parameter)? } else { Vec::new() };
        if !self.eat(":=") {
            self.expect("=")?;
        }
        let template = self.name()?;
        self.expect("(")?;
        let arguments = self.list_until(")", Self::expression)?;
        self.expect(";")?;
        Ok(Declaration::Instantiation(Instantiation { name, parameters, template, arguments }))
    }

    fn declaration(&mut self) -> Result<Declaration> {
        let is_typedef = self.eat("typedef");
        let ty = self.type_expr()?;
        if !is_typedef && self.peek(1).text == "(" {
            let name = self.name()?;
            self.advance();
            let parameters = self.list_until(")", Self::parameter)?;
            return Ok(Declaration::Function(Function { result: ty, name, parameters, body: self.block()? }));
        }
        if ty.storage == Storage::Const && matches!(ty.base, BaseType::Named(_)) && !self.is_name(0) {
            bail!(
                ty.span,
                "a constant needs a type, as in `const int N = 5;`; the syntax of UPPAAL 3 is not supported"
            );
        }
        let declarators = self.separated(",", |parser| {
            let mut declarator = parser.declarator()?;
            if !is_typedef && (parser.eat("=") || parser.eat(":=")) {
                declarator.initialiser = Some(parser.initialiser()?);
            }
            Ok(declarator)
        })?;
        self.expect(";")?;
        Ok(if is_typedef { Declaration::Typedef(ty, declarators) } else { Declaration::Variables(ty, declarators) })
    }

    pub(super) fn type_expr(&mut self) -> Result<TypeExpr> {
        let start = self.peek(0).span;
        let mut prefixes = Vec::new();
        while TYPE_WORDS[..5].contains(&self.peek(0).text) {
            prefixes.push(self.advance().text);
        }
        let has = |prefix| prefixes.contains(&prefix);
        if !self.is_name(0) && !TYPE_WORDS.contains(&self.peek(0).text) {
            return Err(self.unexpected("a type"));
        }
        let base = match self.advance().text {
            "clock" if has("hybrid") => BaseType::Inexact,
            _ if has("hybrid") => bail!(self.since(start), "`hybrid` must be followed by `clock`"),
            "clock" => BaseType::Clock,
            "chan" => BaseType::Channel,
            "void" => BaseType::Void,
            "bool" => BaseType::Bool,
            "double" => BaseType::Inexact,
            "string" => BaseType::String,
            "int" if self.eat("[") => match <[Expr; 2]>::try_from(self.list_until("]", Self::expression)?) {
                Ok(bounds) => BaseType::Int(Some(bounds.into())),
                Err(_) => bail!(self.since(start), "a range has two bounds, as in `int[0,5]`"),
            },
            "int" => BaseType::Int(None),
            "scalar" => {
                self.expect("[")?;
                let size = self.expression()?;
                self.expect("]")?;
                BaseType::Scalar(size.into())
            }
            "struct" => {
                self.expect("{")?;
                let mut fields = Vec::new();
                while !self.eat("}") {
                    fields.push((self.nested(Self::type_expr)?, self.separated(",", Self::declarator)?));
                    self.expect(";")?;
                }
                BaseType::Record(fields)
            }
            name => BaseType::Named(name.to_string()),
        };
        let storage = match (has("const"), has("meta")) {
            (true, _) => Storage::Const,
            (false, true) => Storage::Meta,
            (false, false) => Storage::Ordinary,
        };
        let span = self.since(start);
        Ok(TypeExpr { storage, is_urgent: has("urgent"), is_broadcast: has("broadcast"), base, span })
    }

    fn declarator(&mut self) -> Result<Declarator> {
        self.nested(|parser| {
            let (name, mut dimensions) = (parser.name()?, Vec::new());
            while parser.eat("[") {
                parser.descend()?;
                let is_type = TYPE_WORDS.contains(&parser.peek(0).text);
                dimensions.push(if is_type {
                    Dimension::Type(parser.type_expr()?)
                } else {
                    Dimension::Expr(parser.expression()?)
                });
                parser.expect("]")?;
            }
            Ok(Declarator { name, dimensions, initialiser: None })
        })
    }

    fn initialiser(&mut self) -> Result<Initialiser> {
        let start = self.peek(0).span;
        if !self.eat("{") {
            return self.expression().map(Initialiser::Expr);
        }
        let items = self.list_until("}", |parser| {
            let field = (parser.peek(1).text == ":").then(|| parser.name()).transpose()?;
            if field.is_some() {
                parser.advance();
            }
            Ok((field, parser.nested(Self::initialiser)?))
        })?;
        Ok(Initialiser::List(items, self.since(start)))
    }

    pub(in crate::importers::uppaal::read) fn parameters(&mut self) -> Result<Vec<Parameter>> {
        self.separated(",", Self::parameter)
    }

    fn parameter(&mut self) -> Result<Parameter> {
        Ok(Parameter { ty: self.type_expr()?, is_reference: self.eat("&"), declarator: self.declarator()? })
    }

    fn block(&mut self) -> Result<Vec<Statement>> {
        self.expect("{")?;
        let mut statements = Vec::new();
        while !self.eat("}") {
            statements.push(self.statement()?);
        }
        Ok(statements)
    }

    fn parenthesised(&mut self) -> Result<Expr> {
        self.expect("(")?;
        let inner = self.sequence()?;
        self.expect(")").map(|()| inner)
    }

    /// An optional expression, and the token that ends it.
    fn clause(&mut self, end: &str) -> Result<Option<Expr>> {
        let expr = (self.peek(0).text != end).then(|| self.sequence()).transpose()?;
        self.expect(end).map(|()| expr)
    }

    /// Whether this is `break;`, `continue;` or `switch (…) {`. Elsewhere those words are names.
    fn is_at_jump(&self) -> bool {
        match (self.peek(0).text, self.peek(1).text) {
            ("switch", "(") => {
                self.tokens[self.at..].iter().map(|token| token.text).find(|text| ["{", ";"].contains(text))
                    == Some("{")
            }
            (_, next) => next == ";",
        }
    }

    fn statement(&mut self) -> Result<Statement> {
        self.nested(|parser| {
            let token = parser.peek(0);
            if token.text == "typedef"
                || TYPE_WORDS.contains(&token.text)
                || parser.is_name(0) && parser.is_name(1) && token.text != "assert" && token.text != "spawn"
            {
                return parser.declaration().map(Statement::Declaration);
            }
            Ok(match token.text {
                "{" => Statement::Block(parser.block()?),
                "break" | "continue" | "switch" if parser.is_at_jump() => {
                    bail!(token.span, "`{}` is not supported, as in UPPAAL", token.text)
                }
                _ if parser.eat("if") => {
                    let (condition, then) = (parser.parenthesised()?, parser.statement()?);
                    let otherwise = parser.eat("else").then(|| parser.statement()).transpose()?;
                    Statement::If(condition, then.into(), otherwise.map(Box::new))
                }
                _ if parser.eat("while") => Statement::Loop {
                    condition: parser.parenthesised()?,
                    body: parser.statement()?.into(),
                    tests_first: true,
                },
                _ if parser.eat("do") => {
                    let body = parser.statement()?.into();
                    parser.expect("while")?;
                    let condition = parser.parenthesised()?;
                    parser.expect(";")?;
                    Statement::Loop { condition, body, tests_first: false }
                }
                _ if parser.eat("for") => parser.for_loop()?,
                _ if parser.eat("return") => Statement::Return(parser.clause(";")?, parser.since(token.span)),
                _ if parser.eat("assert") => {
                    let condition = parser.expression()?;
                    parser.expect(";")?;
                    Statement::Assert(condition)
                }
                _ => parser.clause(";")?.map_or(Statement::Block(Vec::new()), Statement::Expr),
            })
        })
    }

    fn for_loop(&mut self) -> Result<Statement> {
        let start = self.peek(0).span;
        self.expect("(")?;
        if self.peek(1).text == ":" {
            let binding = self.binding()?;
            self.expect(")")?;
            return Ok(Statement::ForEach(binding, self.statement()?.into()));
        }
        let (setup, condition, step) = (self.statement()?, self.clause(";")?, self.clause(")")?);
        let condition = condition.unwrap_or(Expr { kind: ExprKind::Integer(1), span: start });
        let body = Statement::Block([self.statement()?].into_iter().chain(step.map(Statement::Expr)).collect());
        Ok(Statement::Block(vec![setup, Statement::Loop { condition, body: body.into(), tests_first: true }]))
    }
}
