//! Zones packed into as few bytes as they need, and read in place.

use super::bound::{Bound, MAX_CONSTANT, out_of_range};
use super::zone::{Matrix, Zone};
use crate::limits::Stop;

/// The largest sum of one bound for each clock of a zone.
const MAX_PATH: u64 = 1 << 56;

impl Zone {
    /// Writes the matrix with the narrowest entries that hold it. Column 0 is left out: time has passed.
    /// Fails if a step from the zone could overflow.
    pub(crate) fn pack(&self, bytes: &mut Vec<u8>) -> Result<(), Stop> {
        // Without a branch, so that it runs on vectors. `NONE` has one bit, above all that a finite entry may have.
        let size_of = |entry: &Bound| (entry.0 ^ (entry.0 >> 63)) as u64 + 1;
        let bits = self.entries.iter().fold(0, |bits, entry| bits | size_of(entry));
        let magnitude = bits & !(Bound::NONE.0 as u64);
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

    pub(crate) fn unpack(&mut self, stored: Stored) {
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
pub(crate) struct Stored<'a> {
    pub(super) size: usize,
    width: u8,
    cells: &'a [u8],
}

impl<'a> Stored<'a> {
    #[inline]
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        let size = u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]) as usize;
        Stored { size, width: bytes[4], cells: &bytes[HEADER..] }
    }

    pub(crate) fn unpacked(self) -> Zone {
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::check::zones::matrix::grid;

    fn with_gap(gap: Bound) -> Zone {
        Zone::from_fn(3, |clock, minus| match (clock, minus) {
            (1, 2) => gap,
            (0, _) | (1, 1) | (2, 2) => Bound::ZERO,
            _ => Bound::NONE,
        })
    }

    fn assert_round_trip(zone: &Zone) {
        let mut bytes = Vec::new();
        zone.pack(&mut bytes).unwrap();
        let stored = Stored::new(&bytes);
        assert_eq!(stored.unpacked().entries, zone.entries);
        assert_eq!(Zone::from_fn(zone.size, |clock, minus| stored.at(clock, minus)).entries, zone.entries);
    }

    #[test]
    fn no_bound_at_the_edge_of_a_width_is_taken_for_infinity() {
        for bits in [7, 15, 31, 40] {
            for bound in (-3..=3).flat_map(|near| [(1 << bits) + near, -(1 << bits) + near]) {
                assert_round_trip(&with_gap(Bound(bound)));
            }
        }
    }

    #[test]
    fn a_zone_from_which_a_step_could_overflow_is_refused() {
        assert!(with_gap(Bound(1 << 55)).pack(&mut Vec::new()).is_err());
    }

    proptest! {
        #![proptest_config(grid::config())]

        #[test]
        fn a_packed_zone_reads_as_it_was(zone in grid::delayed_zone()) {
            assert_round_trip(&zone);
        }
    }
}
