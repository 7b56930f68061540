//! Declarations of types, constants, variables, clocks and channels, and the cells that they get.

use super::conversions::Typed;
use super::types::{MAX_CELLS, Type};
use super::{Context, Elaborator, Object, Symbol};
use crate::importers::uppaal::interpret::Memory;
use crate::importers::uppaal::model::{
    Address, Cell, Channel, ChannelId, Clock, ClockId, Operand, Place, Root, Scalar, Variable, VariableId,
};
use crate::importers::uppaal::syntax::{self, Declaration, Declarator, Initialiser, Name, TypeExpr};
use crate::text::{Diagnostic, Result, Span, bail};

/// A value for the cells from an offset on.
pub(super) struct Part {
    pub(super) offset: usize,
    pub(super) value: Operand,
    pub(super) span: Span,
}

impl Elaborator<'_> {
    /// A declaration outside functions.
    pub(super) fn declare(&mut self, declaration: &Declaration) -> Result<()> {
        match declaration {
            Declaration::Typedef(ty, declarators) => self.typedef(ty, declarators),
            Declaration::Variables(ty, declarators) => {
                declarators.iter().try_for_each(|declarator| self.variable(ty, declarator))
            }
            Declaration::Function(function) => self.function(function),
            Declaration::ChannelPriorities(ranks, span) => self.channel_priorities(ranks, *span),
            Declaration::Instantiation(syntax::Instantiation { name, .. }) => {
                bail!(name.span, "a template cannot be instantiated here")
            }
            Declaration::System(ranks) => bail!(ranks[0][0].span, "the system line belongs in <system>"),
        }
    }

    pub(super) fn typedef(&mut self, ty: &TypeExpr, declarators: &[Declarator]) -> Result<()> {
        declarators.iter().try_for_each(|declarator| {
            let named = self.declared_type(ty, declarator)?;
            self.define(&declarator.name, Symbol::Type(named))
        })
    }

    pub(super) fn variable(&mut self, declared: &TypeExpr, declarator: &Declarator) -> Result<()> {
        let (name, ty) = (&declarator.name, self.declared_type(declared, declarator)?);
        let can_override = self.scopes.is_empty() && declared.is_const && matches!(ty, Type::Scalar { .. });
        let mut parts = Vec::new();
        match (self.overrides.iter().rfind(|(other, _)| can_override && *other == name.text), &declarator.initialiser) {
            (Some((_, value)), _) => {
                self.overridden.insert(name.text.clone());
                parts.push(Part {
                    offset: 0,
                    value: Operand::Value(crate::importers::uppaal::model::Expr::Constant(*value)),
                    span: name.span,
                });
            }
            (None, Some(initialiser)) => {
                self.within(Context::Guard, |this| this.initialiser(&ty, initialiser, 0, &mut parts))?
            }
            (None, None) if declared.is_const => bail!(name.span, "the constant `{}` needs a value", name.text),
            (None, None) => {}
        }
        self.allocate(name, ty, declared.is_const, &parts)
    }

    /// Breaks an initialiser into values for cells.
    pub(super) fn initialiser(
        &mut self,
        ty: &Type,
        initialiser: &Initialiser,
        mut offset: usize,
        parts: &mut Vec<Part>,
    ) -> Result<()> {
        let (items, span) = match initialiser {
            Initialiser::List(items, span) => (items, *span),
            Initialiser::Expr(expr) => {
                parts.push(Part {
                    offset,
                    value: self.expression(expr)?.into_operand(ty, expr.span)?,
                    span: expr.span,
                });
                return Ok(());
            }
        };
        let members: Vec<(Option<&str>, &Type)> = match ty {
            Type::Array(range, element, _) => vec![(None, element); range.count()],
            Type::Record(fields, _) => fields.iter().map(|(name, ty)| (Some(name.as_str()), ty)).collect(),
            _ => bail!(span, "{} cannot be initialised with a list", ty.describe()),
        };
        if items.len() != members.len() {
            bail!(span, "expected {} values, found {}", members.len(), items.len());
        }
        for (position, (field, member)) in members.into_iter().enumerate() {
            let named = || items.iter().find(|(name, _)| name.as_ref().is_some_and(|name| Some(&*name.text) == field));
            let Some((_, item)) = Some(&items[position]).filter(|(name, _)| name.is_none()).or_else(named) else {
                bail!(span, "the names in this list do not match the fields")
            };
            self.initialiser(member, item, offset, parts)?;
            offset += member.size();
        }
        Ok(())
    }

    fn reserve(&self, ty: &Type, span: Span) -> Result<Address> {
        if self.next_address() + ty.size() > MAX_CELLS {
            bail!(span, "the model has more cells than the limit of {MAX_CELLS}");
        }
        Ok(self.next_address())
    }

    /// Gives cells to a constant or to a part of the state. Its initial value may read earlier variables.
    pub(super) fn allocate(&mut self, name: &Name, ty: Type, is_const: bool, parts: &[Part]) -> Result<()> {
        let start = self.reserve(&ty, name.span)?;
        let mut values = vec![None; ty.size()];
        for Part { offset, value, span } in parts {
            let cells = self.evaluate(Memory::Initial, *span, |evaluator| evaluator.operand(value))?;
            values[*offset..].iter_mut().zip(cells).for_each(|(slot, cell)| *slot = Some((cell, *span)));
        }
        let (mut values, mut problem, network) = (values.into_iter(), None, &mut self.network);
        ty.for_each_cell(&format!("{}{}", self.prefix, name.text), &mut |cell_name, cell| {
            let given = values.next().flatten();
            let (mut initial, span) = given.unwrap_or((0, name.span));
            let allowed = match cell {
                Type::Scalar { scalar: Scalar::Int(range), .. } => range.values(),
                Type::Clock => 0..=i64::MAX,
                _ => {
                    initial = i64::from(initial != 0);
                    0..=1
                }
            };
            if !allowed.contains(&initial) && problem.is_none() {
                problem = Some((
                    given.is_some(),
                    Diagnostic::at(span, format!("`{cell_name}` starts at {initial}, which is outside its range")),
                ));
            }
            let name_of_cell = cell_name.to_string();
            network.cells.push(match *cell {
                Type::Scalar { .. } if is_const => Cell::Constant(initial),
                Type::Scalar { scalar, .. } => {
                    network.variables.push(Variable { name: name_of_cell, scalar, initial, is_written: false });
                    Cell::Variable(VariableId::new(network.variables.len() - 1))
                }
                Type::Clock => {
                    network.clocks.push(Clock { name: name_of_cell, initial });
                    Cell::Clock(ClockId::new(network.clocks.len() - 1))
                }
                Type::Channel { is_urgent, is_broadcast } => {
                    network.channels.push(Channel {
                        name: name_of_cell,
                        span: name.span,
                        is_urgent,
                        is_broadcast,
                        priority: None,
                    });
                    Cell::Channel(ChannelId::new(network.channels.len() - 1))
                }
                _ => Cell::Ignored,
            });
        });
        match problem {
            Some((true, error)) => return Err(error),
            Some((false, doubt)) => self.warnings.push(doubt.note("give it an initial value").warning()),
            None if ty == Type::Inexact && !is_const => {
                let message = format!("`{}` is ignored, as in UPPAAL's symbolic checking", name.text);
                self.warnings.push(Diagnostic::at(name.span, message).warning());
            }
            None => {}
        }
        let symbol = match self.network.cells[start] {
            Cell::Constant(value) if !ty.is_compound() => Symbol::Constant(value),
            _ => Symbol::Object(Object { place: Place::at(Root::Cell(start)), ty, is_const }),
        };
        self.define(name, symbol)
    }

    /// Gives cells to something that lives for one call.
    pub(super) fn allocate_local(&mut self, ty: Type, is_const: bool, span: Span) -> Result<(Address, Object)> {
        if !ty.is_data() && ty != Type::Void {
            bail!(span, "a function can have clocks and channels only as reference parameters");
        }
        let start = self.reserve(&ty, span)?;
        ty.for_each_cell("", &mut |_, cell| {
            self.network.cells.push(if let Type::Scalar { scalar, .. } = cell {
                Cell::Local(*scalar)
            } else {
                Cell::Ignored
            });
        });
        Ok((start, Object { place: Place::at(Root::Cell(start)), ty, is_const }))
    }

    fn channel_priorities(&mut self, ranks: &[Vec<Option<syntax::Expr>>], span: Span) -> Result<()> {
        if !self.scopes.is_empty() || self.network.channels.iter().any(|channel| channel.priority.is_some()) {
            bail!(span, "channel priorities may be declared only once, and only globally");
        }
        for (rank, item) in
            ranks.iter().enumerate().flat_map(|(rank, items)| items.iter().map(move |item| (rank, item)))
        {
            let Some(item) = item else {
                self.network.default_priority = rank;
                continue;
            };
            let Typed::Object(object) = self.expression(item)? else { bail!(item.span, "expected a channel") };
            let start = self.evaluate(Memory::Nothing, item.span, |evaluator| evaluator.address(&object.place))?;
            for address in start..start + object.ty.size() {
                let Cell::Channel(channel) = self.network.cells[address] else {
                    bail!(item.span, "expected a channel")
                };
                self.network.channels[channel].priority = Some(rank);
            }
        }
        Ok(())
    }
}
