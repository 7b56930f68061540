//! Turns a document into a `Network`: resolves names, checks types, evaluates constants and instantiates templates.

mod conversions;
mod declarations;
mod doubles;
mod expressions;
mod functions;
mod invariants;
mod members;
mod meta;
mod places;
mod processes;
mod reach;
mod requirements;
mod resolve;
mod symbols;
mod system;
mod types;

use std::rc::Rc;

use self::conversions::ClockSum;
use self::doubles::Formula;
pub(in crate::importers::uppaal) use self::resolve::leaves_range_empty;
pub(super) use self::symbols::predeclared_integers;
use self::symbols::{Depth, Effects, Object, Scope, Symbol};
use super::document::Document;
use super::syntax::{self, Name};
use super::templates::ParsedTemplate;
use crate::ids::{Map, OrderedSet, Set};
use crate::importers::uppaal::UppaalOptions;
use crate::importers::uppaal::model::{
    Address, Cell, ChannelId, Expr, FunctionId, Measured, Network, Place, Range, Root, Select,
};
use crate::text::{Diagnostic, Result, Source, Span, bail};

/// For one expression or edge, the product of the sizes of the selects and quantifiers around it.
const MAX_UNROLLING: usize = 1_000_000;
/// Expressions in the whole network, after instantiating and unrolling.
const MAX_EXPRESSIONS: usize = 10_000_000;
/// For calls, types, instantiations and branchpoints, each of which can build on the one before.
const MAX_CHAIN: usize = 1000;

/// Where an expression stands, which decides what it may do.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    Update,
    Guard,
    Invariant,
    Query,
}

/// An array or a record counts as one.
struct MetaVariable {
    name: Name,
    cells: std::ops::Range<Address>,
}

#[derive(Default)]
struct Doubles {
    /// The values of the constants.
    known: Vec<f64>,
    /// So that the instances of a template share them: by place, formula and the ranges of its operands.
    functions: Map<(Span, Formula, Vec<Range>), FunctionId>,
    /// Empty until it is needed.
    library: Scope,
}

/// The moment for which a proposition of a requirement is being elaborated.
#[derive(Default)]
struct Moment {
    /// The cell of the step's channel.
    channel: Option<Address>,
    /// Those that the proposition has named so far.
    named: OrderedSet<(Address, ChannelId)>,
}

/// What is known of the constants that a question leaves without a value. Each has one here all the same.
#[derive(Default)]
pub(super) struct OpenConstants {
    /// By name of a constant, those that it is computed from.
    sources: Map<String, Set<String>>,
    /// Those that the latest expression has read.
    read: Set<String>,
    /// Those that a range or the size of an array depends on.
    pub(super) sizing: Set<String>,
}

pub(super) struct Elaborator<'a> {
    pub(super) network: Network,
    pub(super) warnings: Vec<Diagnostic>,
    document: &'a Document<'a>,
    options: &'a UppaalOptions,
    /// The global constants that the options name.
    pub(super) overridden: Set<String>,
    pub(super) open: OpenConstants,
    templates: Map<usize, Rc<ParsedTemplate<'a>>>,
    globals: Scope,
    /// From the outermost to the innermost.
    scopes: Vec<Scope>,
    /// By name, each process with its own scope, for queries.
    processes: Map<String, Rc<Scope>>,
    /// By name on the system line, the ranges of the parameters that tell its processes apart.
    free_parameters: Map<String, Vec<Range>>,
    /// The process whose variables are being declared, with a dot.
    prefix: String,
    context: Context,
    /// Inside a function: its result, and what it changes so far.
    function: Option<(Object, Effects)>,
    /// The statements and expressions around the current one, and the deepest that the current function goes.
    level: usize,
    deepest: Depth,
    references: usize,
    /// Those of the edge being elaborated.
    open_selects: Vec<Select>,
    /// The rates in the invariant being elaborated. Each has left a marker in the expression.
    rates: Vec<(Place, Expr)>,
    /// The channels named after an update and a branchpoint, which must not depend on the state.
    late_channels: Vec<(Place, Span)>,
    meta_variables: Vec<MetaVariable>,
    /// The state formulas of the queries so far.
    formulas: Vec<Expr>,
    /// Set inside a proposition of a requirement.
    moment: Option<Moment>,
    /// For each string, the cell that holds its number.
    strings: Map<String, Address>,
    doubles: Doubles,
    unrolling: usize,
    expressions: usize,
}

impl<'a> Elaborator<'a> {
    pub(super) fn run(source: &Source, document: &'a Document<'a>, options: &'a UppaalOptions) -> Result<Self> {
        let (cells, variables, clocks, channels, functions, processes) = Default::default();
        let mut elaborator = Elaborator {
            network: Network {
                source: source.clone(),
                cells,
                names: Map::default(),
                variables,
                clocks,
                channels,
                functions,
                processes,
                default_priority: 0,
            },
            warnings: document.warnings.clone(),
            document,
            options,
            open: OpenConstants::default(),
            overridden: Set::default(),
            templates: Map::default(),
            globals: Scope::default(),
            scopes: Vec::new(),
            processes: Map::default(),
            free_parameters: Map::default(),
            prefix: String::new(),
            context: Context::Update,
            function: None,
            level: 0,
            deepest: Depth::default(),
            references: 0,
            open_selects: Vec::new(),
            rates: Vec::new(),
            late_channels: Vec::new(),
            meta_variables: Vec::new(),
            formulas: Vec::new(),
            moment: None,
            strings: Map::default(),
            doubles: Doubles::default(),
            unrolling: 1,
            expressions: 0,
        };
        elaborator.system()?;
        Ok(elaborator)
    }

    /// The state formula of a query.
    pub(super) fn query(&mut self, formula: &syntax::Expr) -> Result<Expr> {
        let formula = self.within(Context::Query, |this| this.condition(formula))?;
        self.formulas.push(formula.clone());
        Ok(formula)
    }

    /// An expression whose values a query asks for.
    pub(super) fn measured(&mut self, expr: &syntax::Expr) -> Result<Measured> {
        let typed = self.within(Context::Query, |this| this.expression(expr))?;
        if !typed.has_clocks() {
            let value = typed.into_integer(expr.span)?;
            self.formulas.push(value.clone());
            return Ok(Measured::Integer(value));
        }
        if let ClockSum { clock: Some(place), minus: None, offset: Expr::Constant(0) } = typed.into_clocks(expr.span)?
            && let [address] = self.network.reach(&place).0[..]
            && let Cell::Clock(clock) = self.network.cells[address]
        {
            return Ok(Measured::Clock(clock, place));
        }
        bail!(expr.span, "only the values of one fixed clock, or of an integer expression, can be asked for")
    }

    fn within<T>(&mut self, context: Context, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = std::mem::replace(&mut self.context, context);
        let result = work(self);
        self.context = outer;
        result
    }

    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.scopes.push(Scope::default());
        let result = work(self);
        self.scopes.pop();
        result
    }

    fn deeper<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.level += 1;
        self.deepest.levels = self.deepest.levels.max(self.level);
        let result = work(self);
        self.level -= 1;
        result
    }

    fn define(&mut self, name: &Name, symbol: Symbol) -> Result<()> {
        if let Symbol::Object(Object { place: Place { root: Root::Cell(address), offset: 0, indices }, .. }) = &symbol
            && indices.is_empty()
        {
            self.network.names.entry(*address).or_insert_with(|| format!("{}{}", self.prefix, name.text));
        }
        if self.scopes.last_mut().unwrap_or(&mut self.globals).insert(name.text.clone(), symbol).is_some() {
            bail!(name.span, "`{}` is declared twice", name.text);
        }
        Ok(())
    }

    fn find(&self, name: &str) -> Option<Symbol> {
        let declared = self.scopes.iter().rev().chain([&self.globals]).find_map(|scope| scope.get(name));
        declared.cloned().or_else(|| symbols::predeclared(name))
    }

    fn look_up(&self, name: &str, span: Span) -> Result<Symbol> {
        self.find(name).ok_or_else(|| {
            if name == "cost" {
                return Diagnostic::at(span, "UPPAAL CORA's built-in `cost` is not supported")
                    .note("if a variable is meant, declare it");
            }
            if name == "deadlock" {
                return Diagnostic::at(span, "`deadlock` may only be used in a query");
            }
            let known = self.scopes.iter().chain([&self.globals]).flat_map(Scope::keys);
            Diagnostic::unknown("name", name, span, known)
        })
    }

    /// Runs `work` once for each value of a binding, with its name standing for that value.
    fn unroll(&mut self, binding: &syntax::Binding, mut work: impl FnMut(&mut Self, i64) -> Result<()>) -> Result<()> {
        let range: Range = self.domain(&binding.domain)?;
        let outer = self.unrolling;
        if outer.saturating_mul(range.count()) > MAX_UNROLLING {
            let span = binding.name.span.to(binding.domain.span);
            bail!(span, "this unrolls to more cases than the limit of {MAX_UNROLLING}");
        }
        self.unrolling *= range.count();
        let result = range.values().try_for_each(|value| {
            self.scoped(|this| this.define(&binding.name, Symbol::Constant(value)).and_then(|()| work(this, value)))
        });
        self.unrolling = outer;
        result
    }

    fn count_expression(&mut self, span: Span) -> Result<()> {
        self.expressions += 1;
        if self.expressions > MAX_EXPRESSIONS {
            bail!(span, "the instantiated model has more expressions than the limit of {MAX_EXPRESSIONS}");
        }
        Ok(())
    }

    fn next_address(&self) -> Address {
        self.network.cells.len()
    }
}
