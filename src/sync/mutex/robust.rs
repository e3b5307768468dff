//! Robust mutexes.
//!
//! The word is zero, or the holder's thread id, with `FUTEX_WAITERS` if a thread may be asleep.
//! When a holder dies, the kernel replaces its id with `FUTEX_OWNER_DIED` and wakes one sleeper.
//! The mutex's `owner` field records whether the state that it guards can be trusted.

use core::cell::Cell;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use libc::{FUTEX_OWNER_DIED, FUTEX_TID_MASK, FUTEX_WAITERS};

use super::super::patience::{self, Awaited};
use super::super::wait::{self, Terms};
use super::{Attempt, Mutex, inherit};
use crate::cancel;
use crate::sys::errno::{EINVAL, ENOTRECOVERABLE, EOWNERDEAD, Result};
use crate::sys::robust::List;
use crate::sys::thread;

/// Values of `owner`: the holder took over from a dead one; and it unlocked without repairing.
const INCONSISTENT: u32 = i32::MAX as u32;
const NOT_RECOVERABLE: u32 = INCONSISTENT - 1;

/// What became of the previous holder.
#[derive(Clone, Copy)]
pub enum Previous {
    Unlocked,
    Died,
}

/// Locks a robust mutex, with or without priority inheritance. `EOWNERDEAD` comes with the lock.
pub fn lock(mutex: &Mutex, attempt: Attempt) -> Result {
    if mutex.owner.load(Relaxed) == NOT_RECOVERABLE {
        return Err(ENOTRECOVERABLE);
    }
    let list = List::of_this_thread()?;
    let inherits = mutex.kind().inherits();
    list.begin(&mutex.link, inherits);
    let take = || match inherits {
        true => inherit::lock(mutex, attempt),
        false => lock_word(mutex, attempt),
    };
    let outcome = cancel::protect(take, || list.finish()).and_then(|previous| {
        if mutex.owner.load(Relaxed) == NOT_RECOVERABLE {
            unlock_word(mutex);
            return Err(ENOTRECOVERABLE);
        }
        list.insert(&mutex.link, inherits);
        let Previous::Died = previous else {
            return Ok(());
        };
        mutex.depth.store(1, Relaxed);
        mutex.owner.store(INCONSISTENT, Relaxed);
        Err(EOWNERDEAD)
    });
    list.finish();
    outcome
}

fn lock_word(mutex: &Mutex, attempt: Attempt) -> Result<Previous> {
    let previous = Cell::new(Previous::Unlocked);
    let take = |waiters: u32| {
        let mine = thread::tid() | waiters;
        let take = |word| (word & FUTEX_TID_MASK == 0).then_some(word & FUTEX_WAITERS | mine);
        let old = mutex.word.fetch_update(Acquire, Relaxed, take);
        if old.is_ok_and(|old| old & FUTEX_OWNER_DIED != 0) {
            previous.set(Previous::Died);
        }
        old.is_ok()
    };
    if !take(0) {
        let terms = attempt.terms()?;
        // A thread that is unwound may have been woken, and not have marked the word yet.
        let pass_on = || mutex.futex().wake_one();
        let block = || cancel::protect(|| block(mutex, terms, || take(FUTEX_WAITERS)), pass_on);
        patience::wait(Awaited::Lock, terms, || take(0), block)?;
    }
    Ok(previous.get())
}

fn block(mutex: &Mutex, terms: Terms, take: impl Fn() -> bool) -> Result {
    while !take() {
        let mark = |word| (word & FUTEX_TID_MASK != 0).then_some(word | FUTEX_WAITERS);
        if let Ok(word) = mutex.word.fetch_update(Relaxed, Relaxed, mark) {
            wait::sleep(mutex.futex(), word | FUTEX_WAITERS, terms)?;
        }
    }
    Ok(())
}

pub fn unlock(mutex: &Mutex) -> Result {
    let list = List::of_this_thread()?;
    let owner = check_consistent(mutex).map_or(NOT_RECOVERABLE, |()| 0);
    list.begin(&mutex.link, mutex.kind().inherits());
    list.remove(&mutex.link);
    mutex.owner.store(owner, Relaxed);
    unlock_word(mutex);
    list.finish();
    Ok(())
}

fn unlock_word(mutex: &Mutex) {
    if mutex.kind().inherits() {
        return inherit::unlock(mutex);
    }
    let futex = mutex.futex();
    let released = (mutex.word).compare_exchange(thread::tid(), 0, Release, Relaxed);
    // In one step if the kernel will, or the process could be killed with the wake-up still owed.
    if released.is_err() && !futex.clear_and_wake_one() {
        mutex.word.store(0, Release);
        futex.wake_one();
    }
}

/// Fails if the holder has not repaired what a dead one left.
#[inline]
pub fn check_consistent(mutex: &Mutex) -> Result {
    match mutex.owner.load(Relaxed) {
        INCONSISTENT => Err(ENOTRECOVERABLE),
        _ => Ok(()),
    }
}

impl Mutex {
    /// Declares that the state which a dead owner left has been repaired.
    pub fn make_consistent(&self) -> Result {
        if !self.kind().is_robust() || check_consistent(self).is_ok() {
            return Err(EINVAL);
        }
        self.owner.store(thread::tid(), Relaxed);
        Ok(())
    }
}
