//! Types, and the cells that a value of each takes.

use std::rc::Rc;

use super::{Elaborator, Symbol};
use crate::importers::uppaal::model::{Range, Scalar};
use crate::importers::uppaal::syntax::{BaseType, Declarator, Dimension, ExprKind, TypeExpr};
use crate::text::{Result, bail};

/// For one variable, and for the whole network.
pub(super) const MAX_CELLS: usize = 1_000_000;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Type {
    Void,
    /// `is_plain` marks an `int` without a range. A scalar set is the range from 0.
    Scalar {
        scalar: Scalar,
        is_plain: bool,
    },
    Clock,
    Channel {
        is_urgent: bool,
        is_broadcast: bool,
    },
    Inexact,
    /// Compound types carry their number of cells.
    Array(Range, Rc<Type>, usize),
    Record(Rc<[(String, Type)]>, usize),
}

impl Type {
    pub(super) fn ranged(range: Range) -> Type {
        Type::Scalar { scalar: Scalar::Int(range), is_plain: false }
    }

    pub(super) fn size(&self) -> usize {
        match self {
            Type::Void => 0,
            Type::Array(.., size) | Type::Record(_, size) => *size,
            _ => 1,
        }
    }

    pub(super) fn is_compound(&self) -> bool {
        matches!(self, Type::Array(..) | Type::Record(..))
    }

    /// Whether it has no clocks and no channels, and so can be copied.
    pub(super) fn is_data(&self) -> bool {
        match self {
            Type::Void | Type::Clock | Type::Channel { .. } => false,
            Type::Array(_, element, _) => element.is_data(),
            Type::Record(fields, _) => fields.iter().all(|(_, field)| field.is_data()),
            Type::Scalar { .. } | Type::Inexact => true,
        }
    }

    /// Whether the two have the same cells, ranges and kinds of channel aside.
    pub(super) fn matches(&self, other: &Type) -> bool {
        match (self, other) {
            (Type::Array(a, left, _), Type::Array(b, right, _)) => a.count() == b.count() && left.matches(right),
            (Type::Record(left, _), Type::Record(right, _)) => {
                left.len() == right.len() && left.iter().zip(right.iter()).all(|((_, a), (_, b))| a.matches(b))
            }
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }

    /// Calls `visit` with the name and type of each cell, in order.
    pub(super) fn for_each_cell(&self, name: &str, visit: &mut impl FnMut(&str, &Type)) {
        match self {
            Type::Void => {}
            Type::Array(range, element, _) => {
                range.values().for_each(|index| element.for_each_cell(&format!("{name}[{index}]"), visit))
            }
            Type::Record(fields, _) => {
                fields.iter().for_each(|(field, ty)| ty.for_each_cell(&format!("{name}.{field}"), visit))
            }
            _ => visit(name, self),
        }
    }

    pub(super) fn describe(&self) -> &'static str {
        match self {
            Type::Void => "no value",
            Type::Scalar { .. } => "an integer",
            Type::Clock => "a clock",
            Type::Channel { .. } => "a channel",
            Type::Inexact => "a double",
            Type::Array(..) => "an array",
            Type::Record(..) => "a record",
        }
    }
}

/// The names that UPPAAL declares before the model's own.
pub(super) fn predeclared(name: &str) -> Option<Symbol> {
    let (stem, suffix) = name.rsplit_once('_')?;
    let range = match &*stem.to_lowercase() {
        "int8" => Range { low: -128, high: 127 },
        "uint8" => Range { low: 0, high: 255 },
        "int16" => Range::INT16,
        "uint16" => Range { low: 0, high: 65535 },
        "int32" => Range::INT32,
        "m" | "dbl" | "flt" if stem == stem.to_uppercase() => return Some(Symbol::Inexact),
        _ => return None,
    };
    match suffix {
        "t" => Some(Symbol::Type(Type::ranged(range))),
        "MIN" => Some(Symbol::Constant(range.low)),
        "MAX" => Some(Symbol::Constant(range.high)),
        _ => None,
    }
}

impl Elaborator<'_> {
    pub(super) fn resolve(&mut self, ty: &TypeExpr) -> Result<Type> {
        let range = match &ty.base {
            BaseType::Void => return Ok(Type::Void),
            BaseType::Bool => return Ok(Type::Scalar { scalar: Scalar::Bool, is_plain: false }),
            BaseType::Clock => return Ok(Type::Clock),
            BaseType::Inexact => return Ok(Type::Inexact),
            &BaseType::Channel { is_urgent, is_broadcast } => return Ok(Type::Channel { is_urgent, is_broadcast }),
            BaseType::Int(None) => {
                return Ok(Type::Scalar {
                    scalar: Scalar::Int(if ty.is_const { Range::INT32 } else { Range::INT16 }),
                    is_plain: true,
                });
            }
            BaseType::Named(name) => match self.look_up(name, ty.span)? {
                Symbol::Type(named) => return Ok(named),
                _ => bail!(ty.span, "`{name}` is not a type"),
            },
            BaseType::Record(groups) => {
                let (mut fields, mut names) = (Vec::new(), crate::ids::Set::default());
                for (ty, declarators) in groups {
                    for declarator in declarators {
                        if !names.insert(&declarator.name.text) {
                            bail!(declarator.name.span, "the field `{}` is declared twice", declarator.name.text);
                        }
                        fields.push((declarator.name.text.clone(), self.declared_type(ty, declarator)?));
                    }
                }
                let size = fields.iter().map(|(_, field)| field.size()).sum();
                if size == 0 || size > MAX_CELLS {
                    bail!(ty.span, "a record must have between 1 and {MAX_CELLS} cells");
                }
                return Ok(Type::Record(fields.into(), size));
            }
            BaseType::Int(Some(bounds)) => Range { low: self.constant(&bounds[0])?, high: self.constant(&bounds[1])? },
            BaseType::Scalar(size) => Range { low: 0, high: self.constant(size)? - 1 },
        };
        if range.low > range.high {
            bail!(ty.span, "the range from {} to {} is empty", range.low, range.high);
        }
        Ok(Type::ranged(range))
    }

    /// The values of a type that is counted through.
    pub(super) fn domain(&mut self, ty: &TypeExpr) -> Result<Range> {
        match self.resolve(ty)? {
            Type::Scalar { scalar: Scalar::Int(range), .. } => Ok(range),
            Type::Scalar { scalar: Scalar::Bool, .. } => Ok(Range::BIT),
            other => bail!(ty.span, "expected a bounded integer or a scalar set, found {}", other.describe()),
        }
    }

    pub(super) fn declared_type(&mut self, ty: &TypeExpr, declarator: &Declarator) -> Result<Type> {
        let mut result = self.resolve(ty)?;
        if result == Type::Void {
            bail!(ty.span, "only a function can be `void`");
        }
        for dimension in declarator.dimensions.iter().rev() {
            let range = match dimension {
                Dimension::Type(ty) => self.domain(ty)?,
                Dimension::Expr(size) => match &size.kind {
                    ExprKind::Name(name) if matches!(self.find(name), Some(Symbol::Type(_))) => self
                        .domain(&TypeExpr { is_const: false, base: BaseType::Named(name.clone()), span: size.span })?,
                    _ => match self.constant(size)? {
                        ..=0 => bail!(size.span, "the size of an array must be positive"),
                        size => Range { low: 0, high: size - 1 },
                    },
                },
            };
            let size = range.count().saturating_mul(result.size());
            if size > MAX_CELLS {
                bail!(declarator.name.span, "the array has more cells than the limit of {MAX_CELLS}");
            }
            result = Type::Array(range, result.into(), size);
        }
        Ok(result)
    }
}
