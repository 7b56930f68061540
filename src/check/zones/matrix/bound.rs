//! Bounds, and the guards and resets that are made of them.

use crate::limits::Stop;

/// The largest constant in a guard, and the largest offset.
pub(super) const MAX_CONSTANT: i64 = 1 << 40;

/// Admits a number as the constant of a guard, or as an offset.
#[inline]
pub(crate) fn in_range(constant: i64) -> Result<i64, Stop> {
    if (-MAX_CONSTANT..=MAX_CONSTANT).contains(&constant) { Ok(constant) } else { Err(out_of_range()) }
}

#[cold]
pub(super) fn out_of_range() -> Stop {
    Stop::shape("an amount of time is too large for the zones domain")
}

/// `< c` or `≤ c`, as `2c` or `2c + 1`, so that a smaller number is a stronger bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Bound(pub(crate) i64);

impl Bound {
    pub(crate) const ZERO: Bound = Bound(1);
    pub(crate) const NONE: Bound = Bound(1 << 61);

    #[inline]
    pub(crate) fn new(constant: i64, strict: bool) -> Bound {
        Bound(2 * constant + i64::from(!strict))
    }

    #[inline]
    pub(crate) fn constant(self) -> i64 {
        self.0 >> 1
    }

    #[inline]
    pub(crate) fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    #[inline]
    pub(crate) fn plus(self, other: Bound) -> Bound {
        let sum = self.0 + other.0 - ((self.0 | other.0) & 1);
        if sum >= Bound::NONE.0 / 2 { Bound::NONE } else { Bound(sum) }
    }

    #[inline]
    pub(crate) fn shifted(self, amount: i64) -> Bound {
        self.plus(Bound::new(amount, false))
    }
}

/// `clock − minus` is within `bound`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Guard<C = usize> {
    pub(crate) clock: C,
    pub(crate) minus: C,
    pub(crate) bound: Bound,
}

impl<C> Guard<C> {
    pub(crate) fn negated(self) -> Self {
        Guard { clock: self.minus, minus: self.clock, bound: Bound(1 - self.bound.0) }
    }
}

impl Guard {
    pub(crate) fn is_diagonal(self) -> bool {
        self.clock != 0 && self.minus != 0
    }

    pub(crate) fn sides(self) -> [Side; 2] {
        [Side { clock: self.clock, is_upper: true }, Side { clock: self.minus, is_upper: false }]
    }
}

/// A clock, as bounded from above or from below.
#[derive(Clone, Copy)]
pub(crate) struct Side {
    pub(crate) clock: usize,
    pub(crate) is_upper: bool,
}

impl Side {
    pub(crate) fn both(clock: usize) -> [Side; 2] {
        [false, true].map(|is_upper| Side { clock, is_upper })
    }

    /// Its place in a bit set.
    pub(crate) fn bit(self) -> usize {
        2 * self.clock + usize::from(self.is_upper)
    }
}

/// The value of a clock after a step: that of an old clock, or of clock 0 for a reset, plus an offset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Origin<C = usize> {
    pub(crate) clock: C,
    pub(crate) offset: i64,
}
