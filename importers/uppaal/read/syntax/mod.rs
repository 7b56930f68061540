//! The syntax of UPPAAL's declarations, labels and queries.

mod declarations;
mod expressions;
mod lexer;
mod parser;
pub(super) mod phrases;
mod queries;
mod requirements;
mod tomte;
pub(super) mod xta;

pub(super) use parser::Parser;

use crate::importers::Extreme;
use crate::importers::uppaal::model::Operator;
use crate::text::Span;

#[derive(Clone, Debug)]
pub(in crate::importers) struct Name {
    pub(in crate::importers) text: String,
    pub(in crate::importers) span: Span,
}

#[derive(Debug)]
pub(in crate::importers) struct Expr {
    pub(in crate::importers) kind: ExprKind,
    pub(in crate::importers) span: Span,
}

#[derive(Debug)]
pub(in crate::importers) enum ExprKind {
    Integer(i64),
    Double(f64),
    String(String),
    Name(String),
    Index(Box<Expr>, Box<Expr>),
    Field(Box<Expr>, Name),
    Call(Name, Vec<Expr>),
    /// `P.f(x)`, in a query.
    MemberCall(Box<Expr>, Name, Vec<Expr>),
    Rate(Box<Expr>),
    Not(Box<Expr>),
    Minus(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Junction {
        conjunctive: bool,
        parts: Vec<Expr>,
    },
    Conditional(Box<[Expr; 3]>),
    /// `a = b`, or with an operator `a += b`. Prefix `++a` is `a += 1`.
    Assign(Option<Operator>, Box<Expr>, Box<Expr>),
    /// `a++` or `a--`.
    Postfix(Operator, Box<Expr>),
    Quantified(Quantifier, Box<Binding>, Box<Expr>),
    /// Expressions separated by commas.
    Sequence(Vec<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::importers) enum Quantifier {
    Forall,
    Exists,
    Sum,
}

/// `i : T`
#[derive(Debug)]
pub(in crate::importers) struct Binding {
    pub(super) name: Name,
    pub(super) domain: TypeExpr,
}

#[derive(Debug)]
pub(super) struct TypeExpr {
    pub(super) storage: Storage,
    pub(super) is_urgent: bool,
    pub(super) is_broadcast: bool,
    pub(super) base: BaseType,
    pub(super) span: Span,
}

/// The prefix that says how a value is kept. Of two, the later one here decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Storage {
    Ordinary,
    Meta,
    Const,
}

#[derive(Debug)]
pub(super) enum BaseType {
    Void,
    Bool,
    Int(Option<Box<[Expr; 2]>>),
    Scalar(Box<Expr>),
    Clock,
    Channel,
    String,
    /// `double` or `hybrid clock`.
    Inexact,
    Record(Vec<(TypeExpr, Vec<Declarator>)>),
    Named(String),
}

/// A name with its array dimensions.
#[derive(Debug)]
pub(super) struct Declarator {
    pub(super) name: Name,
    pub(super) dimensions: Vec<Dimension>,
    pub(super) initialiser: Option<Initialiser>,
}

#[derive(Debug)]
pub(super) enum Dimension {
    /// A size, or the name of a type.
    Expr(Expr),
    Type(TypeExpr),
}

#[derive(Debug)]
pub(super) enum Initialiser {
    Expr(Expr),
    List(Vec<(Option<Name>, Initialiser)>, Span),
}

#[derive(Debug)]
pub(super) struct Parameter {
    pub(super) ty: TypeExpr,
    pub(super) is_reference: bool,
    pub(super) declarator: Declarator,
}

#[derive(Debug)]
pub(super) enum Declaration {
    Typedef(TypeExpr, Vec<Declarator>),
    Variables(TypeExpr, Vec<Declarator>),
    Function(Function),
    /// From the lowest rank to the highest. `None` stands for `default`.
    ChannelPriorities(Vec<Vec<Option<Expr>>>, Span),
    Instantiation(Instantiation),
    /// From the lowest rank to the highest.
    System(Vec<Vec<Name>>),
}

#[derive(Debug)]
pub(super) struct Function {
    pub(super) result: TypeExpr,
    pub(super) name: Name,
    pub(super) parameters: Vec<Parameter>,
    pub(super) body: Vec<Statement>,
}

/// `Name(parameters) = Template(arguments);`
#[derive(Debug)]
pub(super) struct Instantiation {
    pub(super) name: Name,
    pub(super) parameters: Vec<Parameter>,
    pub(super) template: Name,
    pub(super) arguments: Vec<Expr>,
}

#[derive(Debug)]
pub(super) enum Statement {
    Declaration(Declaration),
    Expr(Expr),
    Block(Vec<Statement>),
    If(Expr, Box<Statement>, Option<Box<Statement>>),
    /// `while`, `do` and the body of a C-style `for`.
    Loop {
        condition: Expr,
        body: Box<Statement>,
        tests_first: bool,
    },
    ForEach(Binding, Box<Statement>),
    Return(Option<Expr>, Span),
    Assert(Expr),
}

/// `c!` or `c?`
pub(super) struct SyncLabel {
    pub(super) channel: Expr,
    pub(super) sends: bool,
}

pub(super) struct Proposition {
    pub(super) expr: Expr,
    /// Each with whether a space follows.
    pub(super) words: Vec<(String, bool)>,
}

pub(super) enum Duration {
    Given(Expr),
    /// `?`
    Asked(Span),
}

pub(super) enum Window {
    Rest,
    For(Duration),
    Until(Proposition),
}

pub(super) enum Requirement {
    Never(Proposition, Window),
    Always(Proposition, Window),
    Within(Proposition, Duration),
    Whenever(Proposition, Window, Box<Requirement>),
    Forall(Binding, Box<Requirement>),
}

pub(super) enum Query {
    /// `E<> p`
    Possibly(Expr),
    /// `A[] p`
    Always(Expr),
    /// `E[] p`
    PossiblyAlways(Expr),
    /// `A<> p`
    Eventually(Expr),
    /// `p --> q`
    LeadsTo(Expr, Expr),
    /// `sup{p}: e, …` and its like, with the text of each expression.
    Measures(Extreme, Option<Expr>, Vec<(String, Expr)>),
    Requirement(Requirement),
    /// Statistical and game queries.
    Unsupported,
}
