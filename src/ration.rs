//! A limit on work. Unlike one on time, it ends a search at the same point on every machine.
//!
//! The unit is one cheap operation, such as reading a variable: about ten nanoseconds.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::limits::{Limits, Stop};
use crate::race::Lane;

/// It is drawn on by one thread only. Once spent, it stays so.
#[derive(Clone, Debug)]
pub(crate) struct Ration {
    spent: Arc<AtomicUsize>,
    allowed: usize,
    /// The work that one call of [`Limits::proceed`] stands for.
    price: usize,
    /// Set in a race, where the others limit the work.
    pub(crate) lane: Option<Arc<Lane>>,
}

impl Ration {
    fn charge(&self, work: usize) {
        self.spent.store(self.spent.load(Relaxed).saturating_add(work), Relaxed);
    }

    fn left(&self) -> usize {
        self.allowed.saturating_sub(self.spent.load(Relaxed))
    }

    pub(crate) fn poll(&self) -> Result<(), Stop> {
        self.charge(self.price);
        match &self.lane {
            Some(lane) => lane.proceed(self.spent.load(Relaxed)),
            None if self.left() == 0 => Err(Stop::Nodes),
            None => Ok(()),
        }
    }
}

impl Limits {
    /// The same limits, and one on work besides.
    pub(crate) fn rationed(&self, work: usize) -> Limits {
        let mut limits = self.clone();
        limits.1 = Some(Ration { spent: Arc::default(), allowed: work, price: 1, lane: None });
        limits
    }

    pub(crate) fn in_lane(&self, lane: Arc<Lane>) -> Limits {
        let mut limits = self.clone();
        limits.1 = Some(Ration { spent: Arc::default(), allowed: usize::MAX, price: 1, lane: Some(lane) });
        limits
    }

    /// The same limits for another thread, with a ration of its own that is as large as what is left of this one.
    pub(crate) fn forked(&self) -> Limits {
        self.rationed(self.1.as_ref().map_or(usize::MAX, Ration::left))
    }

    /// The work that has been taken from the ration.
    pub(crate) fn spent(&self) -> usize {
        self.1.as_ref().map_or(0, |ration| ration.spent.load(Relaxed))
    }

    /// The same limits and ration, for code that does about so much work between two calls of [`Limits::proceed`].
    pub(crate) fn priced(&self, price: usize) -> Limits {
        let mut limits = self.clone();
        if let Some(ration) = &mut limits.1 {
            ration.price = price;
        }
        limits
    }

    /// Takes the work from the ration, if there is one.
    pub(crate) fn charge(&self, work: usize) {
        if let Some(ration) = &self.1 {
            ration.charge(work);
        }
    }

    /// Charges for the work, and fails if that or anything else has hit a limit.
    pub(crate) fn spend(&self, work: usize) -> Result<(), Stop> {
        self.charge(work);
        self.proceed()
    }

    pub(crate) fn is_rationed(&self) -> bool {
        self.1.is_some()
    }

    /// Whether the ration is used up, or the race is lost. Any thread may ask.
    pub(crate) fn is_spent(&self) -> bool {
        let has_lost = |ration: &Ration| ration.lane.as_ref().is_some_and(|lane| lane.has_lost(self.spent()));
        self.1.as_ref().is_some_and(|ration| ration.left() == 0 || has_lost(ration))
    }
}
