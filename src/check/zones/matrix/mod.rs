//! Difference-bound matrices, and simulation between them. Nothing here knows of rules, cubes or searches.
//!
//! A *zone* is a set of clock valuations given by bounds on all differences `x − y`. Clock 0 is always zero, so row 0
//! holds the lower bounds and column 0 the upper ones. A matrix is *tight* if no bound follows from two others with
//! room to spare, and *consistent* if it has a solution. Every `Zone` here is both.
//!
//! Sums of bounds are not checked one by one, which would slow the inner loops. Their operands are: each guard and offset
//! passes `in_range`, and each zone passes `Zone::pack` before a step starts from it. Every bound that the step derives is
//! the length of a path through distinct clocks, or the sum of a few such, so it stays far from `Bound::NONE`.

mod bound;
#[cfg(test)]
mod grid;
mod label;
mod stored;
mod view;
mod zone;

pub(crate) use self::bound::{Bound, Guard, Origin, Side, in_range};
pub(crate) use self::label::Label;
pub(crate) use self::stored::Stored;
pub(crate) use self::view::{Guarded, Successor};
pub(crate) use self::zone::{Matrix, Zone};
