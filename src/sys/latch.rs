//! The internal lock, for the rare jobs that need one.

use super::atomic::AtomicU32;
use super::atomic::Ordering::{Acquire, Relaxed, Release};
use super::futex::{Futex, Scope};
use super::{fork, sched};

/// A lock that sleeps, so that real-time threads cannot livelock on it, and that a forked child
/// finds free.
///
/// | bits  | field                                                                   |
/// |-------|-------------------------------------------------------------------------|
/// | 0     | `LOCKED`                                                                |
/// | 1     | `SLEEPERS`: may be set in vain, but never clear while nobody would wake |
/// | 16-31 | the fork generation of the last holder; the rest is void in any other   |
#[repr(transparent)]
pub struct Latch(pub AtomicU32);

const LOCKED: u32 = 1;
const SLEEPERS: u32 = 2;
const GENERATION_SHIFT: u32 = 16;

/// Where the last holder of a latch was.
#[derive(PartialEq, Eq)]
#[must_use]
pub enum LastHeld {
    Here,
    /// In an ancestor of this process, or nowhere. Whatever the latch guards may be half changed,
    /// and may refer to threads that do not exist here.
    BeforeFork,
}

impl Latch {
    #[inline]
    pub fn lock(&self) -> LastHeld {
        let free = u32::from(fork::generation()) << GENERATION_SHIFT;
        match self
            .0
            .compare_exchange(free, free | LOCKED, Acquire, Relaxed)
        {
            Ok(_) => LastHeld::Here,
            Err(_) => self.lock_contended(free),
        }
    }

    #[cold]
    #[inline(never)]
    fn lock_contended(&self, free: u32) -> LastHeld {
        let mut polls = sched::BRIEF_POLLS;
        // Once we have slept, the other sleepers count on us for their wake-up.
        let mut taken = free | LOCKED;
        loop {
            let state = self.0.load(Relaxed);
            let replace = |new| {
                self.0
                    .compare_exchange(state, new, Acquire, Relaxed)
                    .is_ok()
            };
            if state & !(LOCKED | SLEEPERS) != free {
                if replace(taken) {
                    return LastHeld::BeforeFork;
                }
            } else if state & LOCKED == 0 {
                if replace(taken) {
                    return LastHeld::Here;
                }
            } else if polls > 0 {
                polls -= 1;
                sched::pause();
            } else if replace(state | SLEEPERS) {
                let _ = self.futex().wait(state | SLEEPERS, None, false);
                taken |= SLEEPERS;
            }
        }
    }

    #[inline]
    pub fn unlock(&self) {
        let futex = self.futex();
        let free = self.0.load(Relaxed) & !(LOCKED | SLEEPERS);
        if self.0.swap(free, Release) & SLEEPERS != 0 {
            futex.wake_one();
        }
    }

    #[inline]
    fn futex(&self) -> Futex {
        Futex::new(&self.0, Scope::Private)
    }
}
