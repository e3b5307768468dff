//! heddle's own lock word, for mutexes that are private, not robust and without a priority protocol.
//!
//! **Quiet**, it is locked by one atomic instruction and unlocked by a plain store. Such a store
//! can wipe out a mark that a waiter has just made. So a waiter on a quiet lock also announces
//! itself in a table outside the mutex, which the unlocker reads after its store, and sleeps with
//! a timeout in case the two miss each other all the same.
//!
//! **Careful**, after it has had a sleeper, it is unlocked atomically and waiters need neither.
//! It turns quiet again after a run of unlocks that find no sleeper.
//!
//! Newcomers may barge. But an unlocker that finds that a sleeper has waited for a millisecond
//! wakes one first, and keeps the lock for it.

use super::super::patience::{self, Awaited};
use super::super::wait::{self, Sleep, Terms};
use crate::cancel;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::atomic::{self, AtomicU32, AtomicU64, Table};
use crate::sys::deadline::MILLISECOND;
use crate::sys::errno::Result;
use crate::sys::futex::{Futex, Scope};
use crate::sys::{clock, thread};

/// | bits  | field         | meaning                                                            |
/// |-------|---------------|--------------------------------------------------------------------|
/// | 0     | `LOCKED`      | held, or `HANDED`                                                  |
/// | 1     | `SLEEPERS`    | the unlocker must wake a thread; only with `LOCKED`                |
/// | 2     | `OFFERED`     | the unlocker is looking for a sleeper to hand the lock to          |
/// | 3     | `HANDED`      | it found one; any thread that has slept may take the lock          |
/// | 4     | `HEIR_ASLEEP` | that thread went back to sleep while the lock was only `OFFERED`   |
/// | 8-15  | `CAREFUL`     | unlocks left until the lock is quiet; changed only by its holder   |
/// | 16-31 | `SINCE`       | roughly when the oldest known sleeper arrived; only a hint         |
///
/// While threads sleep, either `SLEEPERS` is set, or a thread that has slept is awake and will
/// set it again. Setting it in vain costs a system call. Nothing counts or names waiters, so
/// those that vanish in a `fork` leave nothing to repair.
///
/// Taking the lock acquires what giving it up released. All else is relaxed.
#[repr(transparent)]
pub struct Word(pub AtomicU32);

const LOCKED: u32 = 1;
const SLEEPERS: u32 = 2;
const OFFERED: u32 = 4;
const HANDED: u32 = 8;
const HEIR_ASLEEP: u32 = 16;
const CAREFUL_STEP: u32 = 1 << 8;
const CAREFUL: u32 = 0xff * CAREFUL_STEP;
const SINCE: u32 = 0xffff << 16;

/// How long a waiter may be kept out.
const STARVATION: i64 = MILLISECOND;
/// `SINCE` counts in units of 2^17 ns, about an eighth of that.
const STAMP_SHIFT: u32 = 17;

/// The first timeout on a quiet lock. It only has to catch a rare race, and it grows.
const FIRST_NAP: i64 = 10 * MILLISECOND;
const NAP_GROWTH: i64 = 8;
/// Each timeout sends a sleeper to the back of the kernel's queue. Real-time threads must keep
/// their order, so theirs come at once, and then not for a long time.
const FIRST_REALTIME_NAP: i64 = MILLISECOND / 20;
const REALTIME_NAP_GROWTH: i64 = 100_000;

/// Futex channels. Every sleeper hears the first; those next in line hear the second as well.
const EVERYONE: u32 = 1;
const HEIRS: u32 = 2;

/// The addresses of quiet locks that have a sleeper. An entry that is stale costs a system call,
/// and one that is overwritten costs a timeout.
static ANNOUNCED: Table<256> = Table::new();

#[inline(always)]
fn announcement(futex: Futex) -> &'static AtomicU64 {
    ANNOUNCED.at(atomic::scatter(futex.address()))
}

/// Takes back the announcement for this lock, and says whether there was one.
#[inline(always)]
fn take_announcement(futex: Futex) -> bool {
    let entry = announcement(futex);
    let announced = entry.load(Relaxed) == futex.address() as u64;
    if announced {
        entry.store(0, Relaxed);
    }
    announced
}

fn stamp(time: i64) -> u32 {
    ((time >> STAMP_SHIFT) as u32) << SINCE.trailing_zeros()
}

fn is_overdue(state: u32, now: i64) -> bool {
    state & SLEEPERS != 0 && stamp(now).wrapping_sub(state & SINCE) > stamp(STARVATION)
}

/// One thread's wait for the lock.
struct Wait {
    since: i64,
    /// It may have been given a wake-up, which other sleepers now count on.
    has_slept: bool,
    realtime: bool,
    nap: i64,
}

impl Word {
    #[inline(always)]
    pub fn try_lock(&self) -> bool {
        if thread::is_alone() && self.0.load(Relaxed) == 0 {
            self.0.store(LOCKED, Relaxed);
            atomic::keep_order();
            return true;
        }
        !atomic::test_and_set(&self.0)
    }

    pub fn is_locked(&self) -> bool {
        self.0.load(Relaxed) & LOCKED != 0
    }

    #[inline(always)]
    pub fn unlock(&self) {
        let futex = self.futex();
        if self.0.load(Relaxed) != LOCKED {
            return self.unlock_carefully();
        }
        self.0.store(0, Release);
        atomic::keep_order();
        if take_announcement(futex) {
            wake(futex);
        }
    }

    #[cold]
    fn unlock_carefully(&self) {
        let futex = self.futex();
        let state = self.0.load(Relaxed);
        if state & SLEEPERS != 0 && is_overdue(state, clock::now()) && self.hand_off() {
            return;
        }
        let release = |state: u32| match state & SLEEPERS {
            0 => Some((state & CAREFUL).saturating_sub(CAREFUL_STEP)),
            _ => Some(CAREFUL),
        };
        let (Ok(old) | Err(old)) = self.0.fetch_update(Release, Relaxed, release);
        if old & SLEEPERS != 0 {
            take_announcement(futex);
            futex.wake_one();
        }
    }

    /// Passes the lock to a sleeper. Waking it before letting go proves that it exists.
    fn hand_off(&self) -> bool {
        let futex = self.futex();
        self.0.fetch_or(OFFERED, Relaxed);
        if !futex.on(HEIRS).wake_one() && !futex.wake_one() {
            return false;
        }
        // A thread that stops waiting clears `OFFERED`.
        let hand = |state: u32| {
            (state & OFFERED != 0).then_some(state & !(OFFERED | HEIR_ASLEEP) | HANDED | CAREFUL)
        };
        let Ok(old) = self.0.fetch_update(Release, Relaxed, hand) else {
            return false;
        };
        take_announcement(futex);
        if old & HEIR_ASLEEP != 0 {
            futex.on(HEIRS).wake_one();
        }
        true
    }

    /// Waits for the lock, which the caller has just failed to take.
    pub fn lock_contended(&self, terms: Terms) -> Result {
        let ready = || !self.is_locked() && self.try_lock();
        patience::wait(Awaited::Lock, terms, ready, || {
            cancel::protect(|| self.block(terms), || self.give_up()).inspect_err(|_| self.give_up())
        })
    }

    fn block(&self, terms: Terms) -> Result {
        let realtime = thread::priority() > 0;
        let mut wait = Wait {
            since: clock::now(),
            has_slept: false,
            realtime,
            nap: if realtime {
                FIRST_REALTIME_NAP
            } else {
                FIRST_NAP
            },
        };
        loop {
            let state = self.0.load(Relaxed);
            let now = clock::now();
            let entitled = wait.has_slept || wait.realtime;
            if state & LOCKED != 0 && !(entitled && state & HANDED != 0) {
                self.sleep(state, now, &mut wait, terms)?;
                continue;
            }
            let taken = match wait.has_slept || state & HANDED != 0 {
                true => LOCKED | SLEEPERS | CAREFUL | stamp(now),
                false => state | LOCKED,
            };
            if self
                .0
                .compare_exchange(state, taken, Acquire, Relaxed)
                .is_ok()
            {
                return Ok(());
            }
        }
    }

    /// Marks the lock, if it is still in `state`, and sleeps.
    fn sleep(&self, state: u32, now: i64, wait: &mut Wait, terms: Terms) -> Result {
        let futex = self.futex();
        let starving = now - wait.since > STARVATION;
        let offered = wait.has_slept && state & OFFERED != 0;
        let mut marked = state | SLEEPERS | if offered { HEIR_ASLEEP } else { 0 };
        if state & SLEEPERS == 0 || starving && !is_overdue(state, now) {
            marked = marked & !SINCE | stamp(wait.since);
        }
        let quiet = state & CAREFUL == 0;
        if quiet {
            announcement(futex).store(futex.address() as u64, Relaxed);
        }
        if self
            .0
            .compare_exchange(state, marked, Relaxed, Relaxed)
            .is_err()
        {
            return Ok(());
        }
        // The kernel serves real-time threads first only among those that hear the same channel.
        let heir = starving || offered || wait.realtime;
        let futex = futex.on(if heir { EVERYONE | HEIRS } else { EVERYONE });
        let sleep = if state & HANDED != 0 {
            // The heir may be stopped in a signal handler, or lost in a fork.
            wait::nap(futex, marked, terms, STARVATION)?
        } else if quiet {
            let sleep = wait::nap(futex, marked, terms, wait.nap)?;
            if sleep == Sleep::Slept {
                let growth = if wait.realtime {
                    REALTIME_NAP_GROWTH
                } else {
                    NAP_GROWTH
                };
                wait.nap = wait.nap.saturating_mul(growth);
            }
            sleep
        } else {
            wait::sleep(futex, marked, terms)?
        };
        wait.has_slept |= sleep == Sleep::Slept;
        Ok(())
    }

    /// Passes on whatever a thread that stops waiting may have been given: a wake-up, or the lock.
    fn give_up(&self) {
        let futex = self.futex();
        let withdraw = |state: u32| Some(state & !(OFFERED | HANDED));
        let (Ok(old) | Err(old)) = self.0.fetch_update(Acquire, Relaxed, withdraw);
        if old & HANDED != 0 {
            self.unlock_carefully();
        } else if old & SLEEPERS == 0 || old & CAREFUL == 0 {
            futex.wake_one();
        }
    }

    #[inline(always)]
    fn futex(&self) -> Futex {
        Futex::new(&self.0, Scope::Private)
    }
}

#[cold]
fn wake(futex: Futex) {
    futex.wake_one();
}
