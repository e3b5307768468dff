//! Spin locks.

use core::mem::MaybeUninit;

use super::wait::{self, Terms};
use crate::sys::arch::glibc::{SPIN_FREE as FREE, SPIN_HELD as HELD};
use crate::sys::atomic::AtomicU32;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::deadline::{Clock, Deadline, MICROSECOND};
use crate::sys::errno::{EBUSY, Result};
use crate::sys::sched;

/// `FREE`, or anything else if held: glibc's encoding, since a glibc process may share the lock.
#[repr(transparent)]
pub struct SpinLock(AtomicU32);

impl SpinLock {
    pub fn init(place: &mut MaybeUninit<Self>) -> Result {
        place.write(Self(AtomicU32::new(FREE)));
        Ok(())
    }

    #[inline]
    pub fn try_lock(&self) -> Result {
        let taken = self.0.compare_exchange(FREE, HELD, Acquire, Relaxed);
        taken.map(|_| ()).map_err(|_| EBUSY)
    }

    #[inline]
    pub fn lock(&self) {
        if self.try_lock().is_err() {
            self.lock_contended();
        }
    }

    /// Spins, with doubling pauses. A wait that goes on means that the holder has lost its CPU,
    /// so the spinner then offers its own; and naps, since a real-time thread's yield reaches no
    /// thread of lower priority.
    #[cold]
    fn lock_contended(&self) {
        const LONGEST_PAUSE_LOG: u32 = 6;
        const ROUNDS_BEFORE_YIELDING: u32 = 32;
        const ROUNDS_BEFORE_NAPPING: u32 = 1024;
        const NAP: i64 = 50 * MICROSECOND;
        let mut round = 0;
        while !self.is_free() || self.try_lock().is_err() {
            if round < ROUNDS_BEFORE_YIELDING {
                sched::pauses(1 << round.min(LONGEST_PAUSE_LOG));
            } else if round < ROUNDS_BEFORE_NAPPING {
                sched::yield_now();
            } else {
                let end = Deadline::after(Clock::Monotonic, NAP);
                let _ = wait::idle(Terms::new(Some(end), false));
            }
            round = round.saturating_add(1);
        }
    }

    #[inline]
    pub fn unlock(&self) {
        self.0.store(FREE, Release);
    }

    pub fn is_free(&self) -> bool {
        self.0.load(Relaxed) == FREE
    }
}
