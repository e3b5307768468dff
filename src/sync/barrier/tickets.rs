//! heddle's own barrier, private or process-shared.
//!
//! Every arrival draws a ticket, and each run of `count` tickets is a round. So more threads than
//! `count` may use a barrier, and no thread has to reset it.

use super::super::patience::{self, Awaited};
use super::super::wait::{self, Terms};
use crate::cancel;
use crate::sys::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sys::atomic::{AtomicU32, AtomicU64};
use crate::sys::errno::{EBUSY, EINVAL, Result};
use crate::sys::fork;
use crate::sys::futex::{Futex, Scope};
use crate::sys::latch::{LastHeld, Latch};

#[repr(C)]
pub struct Tickets {
    /// Tickets drawn.
    arrivals: AtomicU64,
    /// Threads in a round; zero once destroyed. glibc keeps it here too.
    count: AtomicU32,
    /// `PRIVATE` or `NATIVE`, in a field that glibc always sets to something else.
    home: AtomicU32,
    /// Rounds completed.
    rounds: Counter,
    /// Arrivals that have finished with the barrier.
    departures: Counter,
    /// The fork generation that the three counts belong to, and the lock for changing it.
    generation: AtomicU32,
    renewal: Latch,
}

const PRIVATE: u32 = u32::from_le_bytes(*b"hdp1");
const NATIVE: u32 = u32::from_le_bytes(*b"hds1");
/// What glibc puts in `home`.
const GLIBC: [u32; 2] = [0, 128];

/// Whether a thread was the one to complete its round.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arrival {
    Last,
    Earlier,
}

impl Tickets {
    pub fn new(count: u32, scope: Scope) -> Result<Self> {
        if count == 0 || count >= i32::MAX as u32 {
            return Err(EINVAL);
        }
        Ok(Self {
            arrivals: AtomicU64::new(0),
            count: AtomicU32::new(count),
            home: AtomicU32::new(if scope == Scope::Shared {
                NATIVE
            } else {
                PRIVATE
            }),
            rounds: Counter(AtomicU32::new(0)),
            departures: Counter(AtomicU32::new(0)),
            generation: AtomicU32::new(fork::generation().into()),
            renewal: Latch(AtomicU32::new(0)),
        })
    }

    /// Whether glibc initialised this memory instead.
    #[inline]
    pub fn is_glibcs(&self) -> bool {
        GLIBC.contains(&self.home.load(Relaxed)) && self.count.load(Relaxed) != 0
    }

    #[cfg(feature = "observe")]
    pub fn is_private(&self) -> bool {
        self.home.load(Relaxed) == PRIVATE
    }

    #[cfg(feature = "observe")]
    pub fn count(&self) -> u32 {
        self.count.load(Relaxed)
    }

    pub fn wait(&self) -> Result<Arrival> {
        let (scope, count) = self.prepare()?;
        let depart = || self.departures.advance(scope);
        // AcqRel: the last of a round acquires the work of all before it, to release it below.
        let ticket = self.arrivals.fetch_add(1, AcqRel);
        if ticket % count == count - 1 {
            // A later round may get here first. That is harmless: this one is complete as well.
            self.rounds.advance(scope);
            depart();
            return Ok(Arrival::Last);
        }
        let rounds = (ticket / count + 1) as u32;
        let wait = || {
            let ready = || self.rounds.has_reached(rounds);
            let block = || self.rounds.sleep_until(rounds, scope);
            patience::wait(Awaited::Arrivals, Terms::FOREVER, ready, block)
        };
        let outcome = cancel::protect(wait, depart);
        depart();
        outcome.map(|()| Arrival::Earlier)
    }

    /// Fails if a round is incomplete; waits for threads that are only on their way out.
    pub fn destroy(&self) -> Result {
        let (scope, count) = self.prepare()?;
        let arrivals = self.arrivals.load(Relaxed);
        if !arrivals.is_multiple_of(count) {
            return Err(EBUSY);
        }
        self.departures.sleep_until(arrivals as u32, scope)?;
        self.count.store(0, Relaxed);
        Ok(())
    }

    /// Returns the scope and the count. Fails if this is not an initialised barrier.
    #[inline]
    fn prepare(&self) -> Result<(Scope, u64)> {
        let count = self.count.load(Relaxed);
        match self.home.load(Relaxed) {
            NATIVE if count != 0 => return Ok((Scope::Shared, count.into())),
            PRIVATE if count != 0 => {}
            _ => return Err(EINVAL),
        }
        // Acquire: pairs with `forget_parents_threads`.
        if self.generation.load(Acquire) != fork::generation().into() {
            self.forget_parents_threads();
        }
        Ok((Scope::Private, count.into()))
    }

    #[cold]
    fn forget_parents_threads(&self) {
        let generation = fork::generation().into();
        let _: LastHeld = self.renewal.lock();
        if self.generation.load(Relaxed) != generation {
            self.arrivals.store(0, Relaxed);
            self.rounds.0.store(0, Relaxed);
            self.departures.0.store(0, Relaxed);
            self.generation.store(generation, Release);
        }
        self.renewal.unlock();
    }
}

/// A count that threads can sleep on: `SLEEPERS` in bit 0, and the count, wrapping, above it.
#[repr(transparent)]
struct Counter(AtomicU32);

const SLEEPERS: u32 = 1;
const STEP: u32 = 2;

fn reaches(word: u32, count: u32) -> bool {
    word.wrapping_sub(count.wrapping_mul(STEP)) as i32 >= 0
}

impl Counter {
    /// Release: pairs with the loads below. It is the last access, as the barrier may then go.
    #[inline]
    fn advance(&self, scope: Scope) {
        let futex = Futex::new(&self.0, scope);
        let step = |word: u32| Some((word & !SLEEPERS).wrapping_add(STEP));
        let (Ok(old) | Err(old)) = self.0.fetch_update(Release, Relaxed, step);
        if old & SLEEPERS != 0 {
            futex.wake_all();
        }
    }

    fn has_reached(&self, count: u32) -> bool {
        reaches(self.0.load(Acquire), count)
    }

    fn sleep_until(&self, count: u32, scope: Scope) -> Result {
        let mark = |word| (!reaches(word, count)).then_some(word | SLEEPERS);
        while let Ok(word) = self.0.fetch_update(Acquire, Acquire, mark) {
            wait::sleep(Futex::new(&self.0, scope), word | SLEEPERS, Terms::FOREVER)?;
        }
        Ok(())
    }
}
