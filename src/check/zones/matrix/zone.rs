//! The algebra of zones.

use super::bound::{Bound, Guard};

/// Read access to a tight matrix.
pub(crate) trait Matrix {
    fn at(&self, clock: usize, minus: usize) -> Bound;
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Zone {
    /// The number of clocks, with clock 0.
    pub(crate) size: usize,
    /// Row by row.
    pub(super) entries: Vec<Bound>,
}

impl Matrix for Zone {
    #[inline]
    fn at(&self, clock: usize, minus: usize) -> Bound {
        self.entries[clock * self.size + minus]
    }
}

impl Zone {
    /// The zone before any clock exists.
    pub(crate) fn without_clocks() -> Zone {
        Zone { size: 1, entries: vec![Bound::ZERO] }
    }

    pub(crate) fn from_fn(size: usize, entry: impl Fn(usize, usize) -> Bound) -> Zone {
        Zone { size, entries: (0..size * size).map(|at| entry(at / size, at % size)).collect() }
    }

    #[inline]
    pub(super) fn row(&self, clock: usize) -> &[Bound] {
        &self.entries[clock * self.size..][..self.size]
    }

    pub(crate) fn allows(&self, guard: Guard) -> bool {
        self.at(guard.minus, guard.clock).plus(guard.bound) >= Bound::ZERO
    }

    /// Intersects with a guard that the zone allows.
    pub(crate) fn constrained(mut self, guard: Guard) -> Zone {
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

    pub(crate) fn is_within(&self, other: &Zone) -> bool {
        self.entries.iter().zip(&other.entries).all(|(own, theirs)| own <= theirs)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::check::zones::matrix::grid;

    proptest! {
        #![proptest_config(grid::config())]

        #[test]
        fn a_guard_keeps_exactly_the_valuations_that_satisfy_it(zone in grid::zone(), guard in grid::guard()) {
            let expected: Vec<_> = grid::points(&zone).into_iter().filter(|point| grid::satisfies(point, guard)).collect();
            prop_assert_eq!(zone.allows(guard), !expected.is_empty());
            if zone.allows(guard) {
                let constrained = zone.constrained(guard);
                prop_assert_eq!(grid::points(&constrained), expected);
                prop_assert!(grid::is_tight(&constrained));
            }
        }

        #[test]
        fn inclusion_is_that_of_the_valuations(zone in grid::zone(), other in grid::zone()) {
            prop_assert_eq!(zone.is_within(&other), grid::points(&zone).iter().all(|point| grid::contains(&other, point)));
        }
    }
}
