//! Difference-bound matrices.
//!
//! A *zone* is a set of clock valuations given by bounds on all differences `x − y`. Clock 0 is always zero, so row 0
//! holds the lower bounds and column 0 the upper ones. A matrix is *tight* if no bound follows from two others with
//! room to spare, and *consistent* if it has a solution. Every `Zone` here is both.
//!
//! Sums of bounds are not checked one by one, which would slow the inner loops. Their operands are: each guard and offset
//! passes `in_range`, and each zone passes `Zone::pack` before a step starts from it. Every bound that the step derives is
//! the length of a path through distinct clocks, or the sum of a few such, so it stays far from `Bound::NONE`.

use crate::limits::Stop;

/// The largest constant in a guard, and the largest offset.
const MAX_CONSTANT: i64 = 1 << 40;
/// The largest sum of one bound for each clock of a zone.
const MAX_PATH: u64 = 1 << 56;

/// Admits a number as the constant of a guard, or as an offset.
#[inline]
pub(super) fn in_range(constant: i64) -> Result<i64, Stop> {
    if (-MAX_CONSTANT..=MAX_CONSTANT).contains(&constant) { Ok(constant) } else { Err(out_of_range()) }
}

#[cold]
fn out_of_range() -> Stop {
    Stop::shape("an amount of time is too large for the zones domain")
}

/// `< c` or `≤ c`, as `2c` or `2c + 1`, so that a smaller number is a stronger bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Bound(pub(super) i64);

impl Bound {
    pub(super) const ZERO: Bound = Bound(1);
    pub(super) const NONE: Bound = Bound(1 << 61);

    #[inline]
    pub(super) fn new(constant: i64, strict: bool) -> Bound {
        Bound(2 * constant + i64::from(!strict))
    }

    #[inline]
    pub(super) fn constant(self) -> i64 {
        self.0 >> 1
    }

    #[inline]
    pub(super) fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    #[inline]
    pub(super) fn plus(self, other: Bound) -> Bound {
        let sum = self.0 + other.0 - ((self.0 | other.0) & 1);
        if sum >= Bound::NONE.0 / 2 { Bound::NONE } else { Bound(sum) }
    }

    #[inline]
    pub(super) fn shifted(self, amount: i64) -> Bound {
        self.plus(Bound::new(amount, false))
    }
}

/// `clock − minus` is within `bound`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Guard {
    pub(super) clock: usize,
    pub(super) minus: usize,
    pub(super) bound: Bound,
}

impl Guard {
    pub(super) fn negated(self) -> Guard {
        Guard { clock: self.minus, minus: self.clock, bound: Bound(1 - self.bound.0) }
    }

    pub(super) fn is_diagonal(self) -> bool {
        self.clock != 0 && self.minus != 0
    }

    pub(super) fn sides(self) -> [Side; 2] {
        [Side { clock: self.clock, is_upper: true }, Side { clock: self.minus, is_upper: false }]
    }
}

/// A clock, as bounded from above or from below.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub(super) clock: usize,
    pub(super) is_upper: bool,
}

impl Side {
    pub(super) fn both(clock: usize) -> [Side; 2] {
        [false, true].map(|is_upper| Side { clock, is_upper })
    }

    /// Its place in a bit set.
    pub(super) fn bit(self) -> usize {
        2 * self.clock + usize::from(self.is_upper)
    }
}

/// The value of a clock after a step: that of an old clock, or of clock 0 for a reset, plus an offset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Origin {
    pub(super) clock: usize,
    pub(super) offset: i64,
}

/// Read access to a tight matrix.
pub(super) trait Matrix {
    fn at(&self, clock: usize, minus: usize) -> Bound;
}

#[derive(Clone, Debug, Default)]
pub(super) struct Zone {
    /// The number of clocks, with clock 0.
    pub(super) size: usize,
    entries: Vec<Bound>,
}

impl Matrix for Zone {
    #[inline]
    fn at(&self, clock: usize, minus: usize) -> Bound {
        self.entries[clock * self.size + minus]
    }
}

impl Zone {
    pub(super) fn from_fn(size: usize, entry: impl Fn(usize, usize) -> Bound) -> Zone {
        Zone { size, entries: (0..size * size).map(|at| entry(at / size, at % size)).collect() }
    }

    #[inline]
    fn row(&self, clock: usize) -> &[Bound] {
        &self.entries[clock * self.size..][..self.size]
    }

    pub(super) fn allows(&self, guard: Guard) -> bool {
        self.at(guard.minus, guard.clock).plus(guard.bound) >= Bound::ZERO
    }

    /// Intersects with a guard that the zone allows.
    pub(super) fn constrained(mut self, guard: Guard) -> Zone {
        debug_assert!(self.allows(guard));
        if guard.bound >= self.at(guard.clock, guard.minus) {
            return self;
        }
        let onward = self.row(guard.minus).to_vec();
        for row in self.entries.chunks_exact_mut(self.size) {
            let through = row[guard.clock].plus(guard.bound);
            row.iter_mut().zip(&onward).for_each(|(entry, &rest)| *entry = (*entry).min(through.plus(rest)));
        }
        self
    }

    pub(super) fn is_within(&self, other: &Zone) -> bool {
        self.entries.iter().zip(&other.entries).all(|(own, theirs)| own <= theirs)
    }

    /// Becomes the valuations reached from `guarded` by setting the clocks to `origins`, and then letting time pass.
    pub(super) fn assign_successor(&mut self, from: &Zone, guarded: &Guarded, origins: &[Origin]) {
        let from = guarded.replacement.as_ref().unwrap_or(from);
        self.size = origins.len();
        self.entries.clear();
        for origin in origins {
            let (row, upper) = (from.row(origin.clock), guarded.upper[origin.clock].bound);
            let entry = |other: &Origin| row[other.clock].min(upper.plus(guarded.lower[other.clock].bound));
            self.entries.extend(origins.iter().map(entry));
        }
        if origins.iter().any(|origin| origin.offset != 0) {
            for (row, origin) in self.entries.chunks_exact_mut(origins.len()).zip(origins) {
                row.iter_mut()
                    .zip(origins)
                    .for_each(|(entry, other)| *entry = entry.shifted(origin.offset - other.offset));
            }
        }
        self.entries.iter_mut().step_by(self.size).skip(1).for_each(|upper| *upper = Bound::NONE);
    }

    /// Writes the matrix with the narrowest entries that hold it. Column 0 is left out: time has passed.
    /// Fails if a step from the zone could overflow.
    pub(super) fn pack(&self, bytes: &mut Vec<u8>) -> Result<(), Stop> {
        let finite = self.entries.iter().filter(|&&entry| entry != Bound::NONE);
        let magnitude = finite.fold(0, |largest, entry| largest | (entry.0.unsigned_abs() + 1));
        let longest_edge = magnitude.max(2 * MAX_CONSTANT.unsigned_abs());
        if longest_edge.saturating_mul(self.size as u64) > MAX_PATH {
            return Err(out_of_range());
        }
        bytes.clear();
        match magnitude {
            0..0x7f => self.pack_as::<1>(bytes),
            0x7f..0x7fff => self.pack_as::<2>(bytes),
            0x7fff..0x7fff_ffff => self.pack_as::<4>(bytes),
            _ => self.pack_as::<8>(bytes),
        }
        Ok(())
    }

    fn pack_as<const WIDTH: usize>(&self, bytes: &mut Vec<u8>) {
        bytes.extend((self.size as u32).to_le_bytes());
        bytes.push(WIDTH as u8);
        bytes.resize(HEADER + self.size * (self.size - 1) * WIDTH, 0);
        let rows = bytes[HEADER..].as_chunks_mut::<WIDTH>().0.chunks_exact_mut((self.size - 1).max(1));
        for (cells, row) in rows.zip(self.entries.chunks_exact(self.size)) {
            for (cell, entry) in cells.iter_mut().zip(&row[1..]) {
                cell.copy_from_slice(&entry.0.min(infinity(WIDTH)).to_le_bytes()[..WIDTH]);
            }
        }
    }

    pub(super) fn unpack(&mut self, stored: Stored) {
        self.size = stored.size;
        self.entries.clear();
        self.entries.resize(stored.size * stored.size, Bound::NONE);
        self.entries[0] = Bound::ZERO;
        match stored.width {
            1 => self.unpack_from::<1>(stored.cells),
            2 => self.unpack_from::<2>(stored.cells),
            4 => self.unpack_from::<4>(stored.cells),
            _ => self.unpack_from::<8>(stored.cells),
        }
    }

    fn unpack_from<const WIDTH: usize>(&mut self, cells: &[u8]) {
        let rows = cells.as_chunks::<WIDTH>().0.chunks_exact((self.size - 1).max(1));
        for (row, cells) in self.entries.chunks_exact_mut(self.size).zip(rows) {
            row[1..].iter_mut().zip(cells).for_each(|(entry, cell)| *entry = widen(cell));
        }
    }
}

const HEADER: usize = 5;

const fn infinity(width: usize) -> i64 {
    i64::MAX >> (64 - 8 * width)
}

#[inline]
fn widen<const WIDTH: usize>(cell: &[u8; WIDTH]) -> Bound {
    let mut bytes = [0; 8];
    bytes[8 - WIDTH..].copy_from_slice(cell);
    let number = i64::from_le_bytes(bytes) >> (64 - 8 * WIDTH);
    if number == infinity(WIDTH) { Bound::NONE } else { Bound(number) }
}

/// A zone as `Zone::pack` wrote it.
#[derive(Clone, Copy)]
pub(super) struct Stored<'a> {
    size: usize,
    width: u8,
    cells: &'a [u8],
}

impl<'a> Stored<'a> {
    #[inline]
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        let size = u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]) as usize;
        Stored { size, width: bytes[4], cells: &bytes[HEADER..] }
    }

    pub(super) fn unpacked(self) -> Zone {
        let mut zone = Zone::default();
        zone.unpack(self);
        zone
    }
}

impl Matrix for Stored<'_> {
    #[inline]
    fn at(&self, clock: usize, minus: usize) -> Bound {
        if minus == 0 {
            return if clock == 0 { Bound::ZERO } else { Bound::NONE };
        }
        let at = clock * (self.size - 1) + minus - 1;
        match self.width {
            1 => widen(&self.cells.as_chunks::<1>().0[at]),
            2 => widen(&self.cells.as_chunks::<2>().0[at]),
            4 => widen(&self.cells.as_chunks::<4>().0[at]),
            _ => widen(&self.cells.as_chunks::<8>().0[at]),
        }
    }
}

/// A bound on one clock, with the guard that is responsible for it, if any is.
#[derive(Clone, Copy)]
pub(super) struct Explained {
    pub(super) bound: Bound,
    pub(super) guard: Option<u32>,
}

/// A zone intersected with guards, without touching its matrix. Guards on single clocks all lead through clock 0, so
/// the bound on `x − y` is the old one or `upper[x] + lower[y]`.
#[derive(Default)]
pub(super) struct Guarded {
    pub(super) upper: Vec<Explained>,
    pub(super) lower: Vec<Explained>,
    /// Replaces the zone if some guards compare two clocks, or some clocks are stopped.
    pub(super) replacement: Option<Zone>,
}

impl Guarded {
    /// The guards must be satisfiable together in the zone.
    pub(super) fn assign(&mut self, zone: Stored, guards: &[Guard]) {
        let mut diagonals = guards.iter().filter(|guard| guard.is_diagonal()).peekable();
        let replacement =
            diagonals.peek().is_some().then(|| diagonals.fold(zone.unpacked(), |zone, &guard| zone.constrained(guard)));
        match &replacement {
            Some(constrained) => self.bound_clocks(constrained, zone.size, guards),
            None => self.bound_clocks(&zone, zone.size, guards),
        }
        self.replacement = replacement;
    }

    /// Becomes the smallest zone that holds the values `origins[i] − since[i]`, as clocks of their own.
    pub(super) fn take_differences(&mut self, from: Stored, origins: &[Origin], since: &[usize]) {
        let at = |clock: usize, minus: usize| self.at(from, clock, minus);
        let zone = Zone::from_fn(origins.len(), |i, j| {
            let (x, m, y, n) = (origins[i].clock, since[i], origins[j].clock, since[j]);
            // The best bound on `x − m − y + n` pairs each added clock with one that is taken off.
            at(x, m).plus(at(n, y)).min(at(x, y).plus(at(n, m))).shifted(origins[i].offset - origins[j].offset)
        });
        self.bound_clocks(&zone, zone.size, &[]);
        self.replacement = Some(zone);
    }

    #[inline]
    fn at(&self, from: Stored, clock: usize, minus: usize) -> Bound {
        let old = self.replacement.as_ref().map_or_else(|| from.at(clock, minus), |zone| zone.at(clock, minus));
        old.min(self.upper[clock].bound.plus(self.lower[minus].bound))
    }

    fn bound_clocks(&mut self, zone: &impl Matrix, size: usize, guards: &[Guard]) {
        self.upper.clear();
        self.upper.extend((0..size).map(|clock| Explained { bound: zone.at(clock, 0), guard: None }));
        self.lower.clear();
        self.lower.extend((0..size).map(|clock| Explained { bound: zone.at(0, clock), guard: None }));
        for (index, guard) in (0..).zip(guards) {
            let tighten = |known: &mut Explained, rest: Bound| {
                if rest.plus(guard.bound) < known.bound {
                    *known = Explained { bound: rest.plus(guard.bound), guard: Some(index) };
                }
            };
            if guard.minus == 0 && guard.bound < self.upper[guard.clock].bound {
                self.upper
                    .iter_mut()
                    .enumerate()
                    .for_each(|(clock, known)| tighten(known, zone.at(clock, guard.clock)));
            } else if guard.clock == 0 && guard.bound < self.lower[guard.minus].bound {
                self.lower
                    .iter_mut()
                    .enumerate()
                    .for_each(|(clock, known)| tighten(known, zone.at(guard.minus, clock)));
            }
        }
    }
}

/// The zone that `Zone::assign_successor` would give, computed entry by entry. A covering test reads only a few.
#[derive(Clone, Copy)]
pub(super) struct Successor<'a> {
    pub(super) from: Stored<'a>,
    pub(super) guarded: &'a Guarded,
    pub(super) origins: &'a [Origin],
}

impl Matrix for Successor<'_> {
    #[inline]
    fn at(&self, clock: usize, minus: usize) -> Bound {
        if minus == 0 && clock != 0 {
            return Bound::NONE;
        }
        let (first, second) = (self.origins[clock], self.origins[minus]);
        self.guarded.at(self.from, first.clock, second.clock).shifted(first.offset - second.offset)
    }
}
