//! Fairness without a hand-off.
//!
//! Newcomers may take a free lock ahead of a waiter that is still waking up. A waiter that keeps
//! losing raises a plea, and blocking lockers then leave the free lock alone for a moment. The
//! lock's word stays truthful, so try-locks ignore the plea.

use core::cell::Cell;

use super::tuning::STARVATION;
use crate::sys::atomic::AtomicU16;
use crate::sys::atomic::Ordering::Relaxed;
use crate::sys::{clock, thread};

/// Not zero while a waiter is starving. A hint, so every access is relaxed: a lost plea is raised
/// again, and a stale one costs one pause.
#[derive(Default)]
#[repr(transparent)]
pub struct Plea(pub AtomicU16);

impl Plea {
    #[inline(always)]
    pub fn is_raised(&self) -> bool {
        self.0.load(Relaxed) != 0
    }

    /// Whether the caller should give way. A real-time thread never does.
    #[inline]
    pub fn binds(&self) -> bool {
        self.is_raised() && thread::priority() == 0
    }

    /// Also for a thread that has given way in vain: the pleader may be stopped, or lost in a fork.
    pub fn withdraw(&self) {
        self.0.store(0, Relaxed);
    }
}

/// One thread's wait. Its plea stands until it has the lock itself, since the kernel sends a waiter
/// that has lost to the back of the queue.
pub struct Pleader<'a> {
    plea: &'a Plea,
    pub since: i64,
    has_pleaded: Cell<bool>,
}

impl<'a> Pleader<'a> {
    pub fn new(plea: &'a Plea) -> Self {
        Self {
            plea,
            since: clock::now(),
            has_pleaded: Cell::new(false),
        }
    }

    pub fn is_starving(&self) -> bool {
        clock::now() - self.since > STARVATION
    }

    /// Call this on waking to find the lock taken again.
    pub fn has_lost(&self) {
        if self.is_starving() {
            self.plead();
        }
    }

    pub fn plead(&self) {
        self.has_pleaded.set(true);
        self.plea.0.store(1, Relaxed);
    }

    /// Call this however the wait ends.
    pub fn finish(&self) {
        if self.has_pleaded.get() {
            self.plea.withdraw();
        }
    }
}
