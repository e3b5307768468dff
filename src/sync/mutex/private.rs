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
//! Newcomers may barge. But an unlocker that finds that sleepers have been kept out for a
//! millisecond wakes one first, and keeps the lock for it. Doing so more often would leave the lock
//! idle for much of the time.
//!
//! A holder that signals a condition variable leaves the wake-up to its unlock. Woken any earlier,
//! the waiter would only find the mutex locked.

use core::cell::UnsafeCell;

use super::super::deferred::Deferred;
use super::super::patience::{self, Awaited};
use super::super::queue::Claimed;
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
/// | 5     | `CAREFUL`     | the unlock will be atomic; changed only by the holder              |
/// | 6     | `DEFERRED`    | the unlocker must look at `deferred`; only with `CAREFUL`          |
/// | 16-31 | `SINCE`       | roughly since when sleepers have waited in vain; only a hint       |
///
/// While threads sleep, either `SLEEPERS` is set, or a thread that has slept is awake and will
/// set it again. Setting it in vain costs a system call. Nothing counts or names waiters, so
/// those that vanish in a `fork` leave nothing to repair.
///
/// Taking the lock acquires what giving it up released. All else is relaxed.
#[repr(C)]
pub struct Word {
    pub state: AtomicU32,
    /// The fields of [`Mutex`](super::Mutex) that lie in between.
    pub others: UnsafeCell<[u32; 4]>,
    /// Atomic unlocks left before the lock turns quiet. Never zero while it is `CAREFUL`; anyone
    /// may raise it. Unlocking tests this because a load of `state` has to wait for the locked
    /// instruction that took the lock.
    pub care: AtomicU32,
    pub deferred: Deferred,
}

const LOCKED: u32 = 1;
const SLEEPERS: u32 = 2;
const OFFERED: u32 = 4;
const HANDED: u32 = 8;
const HEIR_ASLEEP: u32 = 16;
const CAREFUL: u32 = 32;
const DEFERRED: u32 = 64;
const SINCE: u32 = 0xffff << 16;

/// Unlocks that must find no sleeper before the lock turns quiet.
const FULL_CARE: u32 = 255;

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

/// The time since `SINCE`, in its own units. It wraps after some seconds.
fn age(state: u32, now: i64) -> u32 {
    stamp(now).wrapping_sub(state & SINCE)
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
        if thread::is_alone() && self.state.load(Relaxed) == 0 {
            self.state.store(LOCKED, Relaxed);
            atomic::keep_order();
            return true;
        }
        !atomic::test_and_set(&self.state)
    }

    pub fn is_locked(&self) -> bool {
        self.state.load(Relaxed) & LOCKED != 0
    }

    #[inline(always)]
    pub fn unlock(&self) {
        let futex = self.futex();
        if self.care.load(Relaxed) != 0 {
            return self.unlock_carefully();
        }
        self.state.store(0, Release);
        atomic::keep_order();
        if take_announcement(futex) {
            wake(futex);
        }
    }

    #[cold]
    fn unlock_carefully(&self) {
        let mut signalled = Claimed::none();
        loop {
            let state = self.state.load(Relaxed);
            if state & DEFERRED != 0 {
                self.state.fetch_and(!DEFERRED, Acquire);
                self.deferred.take_into(&mut signalled);
            } else if self.hand_off_if_due(state) || self.release() {
                return signalled.wake();
            }
        }
    }

    /// Frees the lock, unless it has become `DEFERRED`.
    fn release(&self) -> bool {
        let futex = self.futex();
        let fewer = self.care.load(Relaxed).saturating_sub(1);
        let release = |state: u32| {
            let care = if state & (SLEEPERS | DEFERRED) != 0 {
                FULL_CARE
            } else {
                fewer
            };
            self.care.store(care, Relaxed);
            (state & DEFERRED == 0).then_some(if care > 0 { state & SINCE | CAREFUL } else { 0 })
        };
        let Ok(old) = self.state.fetch_update(Release, Relaxed, release) else {
            return false;
        };
        if old & SLEEPERS != 0 {
            take_announcement(futex);
            futex.wake_one();
        }
        true
    }

    /// Passes the lock to a sleeper. Waking it before letting go proves that it exists.
    fn hand_off_if_due(&self, state: u32) -> bool {
        if state & SLEEPERS == 0 || age(state, clock::now()) <= stamp(STARVATION) {
            return false;
        }
        let futex = self.futex();
        self.care.store(FULL_CARE, Relaxed);
        self.state.fetch_or(OFFERED, Relaxed);
        if !futex.on(HEIRS).wake_one() && !futex.wake_one() {
            return false;
        }
        // A thread that stops waiting clears `OFFERED`.
        let hand = |state: u32| {
            (state & (OFFERED | DEFERRED) == OFFERED)
                .then_some(state & !(OFFERED | HEIR_ASLEEP) | HANDED | CAREFUL)
        };
        let Ok(old) = self.state.fetch_update(Release, Relaxed, hand) else {
            return false;
        };
        take_announcement(futex);
        if old & HEIR_ASLEEP != 0 {
            futex.on(HEIRS).wake_one();
        }
        true
    }

    /// Has the unlock wake waiters that the holder has signalled. They are woken at once if the
    /// lock is still quiet, or if another thread has unlocked it for the holder.
    pub fn wake_on_unlock(&self, mut signalled: Claimed<usize>) {
        let is_held_carefully = |state| state & (LOCKED | CAREFUL | HANDED) == LOCKED | CAREFUL;
        self.care.store(FULL_CARE, Relaxed);
        if is_held_carefully(self.state.load(Relaxed)) {
            self.deferred.add(signalled);
            // Release: pairs with the unlocker that clears the bit.
            let mark = |state| is_held_carefully(state).then_some(state | DEFERRED);
            if self.state.fetch_update(Release, Relaxed, mark).is_ok() {
                return;
            }
            signalled = Claimed::none();
            self.deferred.take_into(&mut signalled);
        }
        signalled.wake();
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
            let state = self.state.load(Relaxed);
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
                .state
                .compare_exchange(state, taken, Acquire, Relaxed)
                .is_ok()
            {
                if taken & CAREFUL != 0 {
                    self.care.store(FULL_CARE, Relaxed);
                }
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
        // Keep the stamp if another sleeper has had the lock since we came.
        if state & SLEEPERS == 0 && age(state, now) > age(stamp(wait.since), now) {
            marked = marked & !SINCE | stamp(wait.since);
        }
        let quiet = state & CAREFUL == 0;
        if quiet {
            self.care.store(FULL_CARE, Relaxed);
            announcement(futex).store(futex.address() as u64, Relaxed);
        }
        if self
            .state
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
        let (Ok(old) | Err(old)) = self.state.fetch_update(Acquire, Relaxed, withdraw);
        if old & HANDED != 0 {
            self.unlock_carefully();
        } else if old & SLEEPERS == 0 || old & CAREFUL == 0 {
            futex.wake_one();
        }
    }

    #[inline(always)]
    fn futex(&self) -> Futex {
        Futex::new(&self.state, Scope::Private)
    }
}

#[cold]
fn wake(futex: Futex) {
    futex.wake_one();
}
