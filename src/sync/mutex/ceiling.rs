//! Priority-ceiling mutexes: a thread runs at the highest ceiling among those that it holds.
//!
//! A thread's priority is glibc's business: `pthread_setschedparam` and a shared condition wait
//! both consult its count of the ceilings that the thread holds. The only way into that count is
//! to have glibc lock and unlock a mutex, so it is given a throwaway one with the same ceiling.
//!
//! The word has the ceiling in its high bits, over a [plain](super::plain) lock's states.

use core::ffi::c_int;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::super::wait::{self, Terms};
use super::kind::{self, Kind, Protocol};
use super::plain::{CONTENDED, HELD};
use super::{Attempt, Mutex};
use crate::cancel;
use crate::sys::errno::{EAGAIN, EDEADLK, EINVAL, EPERM, Errno, Result};
use crate::sys::glibc;
use crate::sys::sched::{self, MIN_PRIORITY};

/// Where glibc keeps the ceiling in the lock word.
const SHIFT: u32 = 19;

pub const fn free_word(ceiling: u32) -> u32 {
    ceiling << SHIFT
}

pub fn of(mutex: &Mutex) -> u32 {
    mutex.word.load(Relaxed) >> SHIFT
}

pub fn lock(mutex: &Mutex, attempt: Attempt) -> Result {
    loop {
        let ceiling = of(mutex);
        if !(MIN_PRIORITY..=ceiling).contains(&sched::assigned_priority()?) {
            return Err(EINVAL);
        }
        raise_to(ceiling)?;
        let lower = || _ = lower_from(ceiling);
        let lock = || lock_word(mutex, ceiling, attempt);
        match cancel::protect(lock, lower).inspect_err(|_| lower()) {
            Err(EAGAIN) => {}
            outcome => return outcome,
        }
    }
}

pub fn unlock(mutex: &Mutex) -> Result {
    let ceiling = of(mutex);
    unlock_word(mutex, ceiling);
    lower_from(ceiling)
}

/// Fails with `EAGAIN` if the ceiling is not, or ceases to be, the given one.
fn lock_word(mutex: &Mutex, ceiling: u32, attempt: Attempt) -> Result {
    let free = free_word(ceiling);
    let taken = (mutex.word).compare_exchange(free, free | HELD, Acquire, Relaxed);
    if taken.is_ok() {
        return Ok(());
    }
    let terms = attempt.terms()?;
    let mark = |word| (word >> SHIFT == ceiling).then_some(free | CONTENDED);
    let block = || loop {
        let old = mutex.word.fetch_update(Acquire, Relaxed, mark);
        if old.map_err(|_| EAGAIN)? == free {
            return Ok(());
        }
        wait::sleep(mutex.futex(), free | CONTENDED, terms)?;
    };
    // A thread that is unwound may have been woken, and not have marked the word yet.
    cancel::protect(block, || mutex.futex().wake_one())
}

/// Frees the word, leaving `ceiling` in it.
fn unlock_word(mutex: &Mutex, ceiling: u32) {
    let futex = mutex.futex();
    let old = mutex.word.swap(free_word(ceiling), Release);
    if old >> SHIFT != ceiling {
        // The sleepers must all start again, at the new ceiling.
        futex.wake_all();
    } else if old & CONTENDED != 0 {
        futex.wake_one();
    }
}

fn raise_to(ceiling: u32) -> Result {
    let raise = || with_token(free_word(ceiling), glibc::pthread_mutex_lock);
    let outcome = raise();
    // glibc may count a ceiling that the kernel refused. If so, a second try changes nothing and
    // succeeds; take both back, or later locks would run without their priority.
    if outcome == Err(EPERM) && raise().is_ok() {
        let _ = lower_from(ceiling);
        let _ = lower_from(ceiling);
    }
    outcome
}

fn lower_from(ceiling: u32) -> Result {
    with_token(free_word(ceiling) | HELD, glibc::pthread_mutex_unlock)
}

fn with_token(word: u32, call: unsafe fn(*mut libc::pthread_mutex_t) -> c_int) -> Result {
    let token = Mutex::with(Kind::PRIVATE_CEILING, word);
    // SAFETY: the token is a mutex in glibc's protocol. glibc keeps no pointer to it.
    Errno::check(glibc::preserving_errno(|| unsafe {
        call(token.as_glibc())
    }))
}

impl Mutex {
    pub fn ceiling(&self) -> Result<c_int> {
        match self.kind().protocol()? {
            Protocol::Ceiling => Ok(of(self) as c_int),
            _ => Err(EINVAL),
        }
    }

    /// Changes the ceiling, holding the mutex meanwhile, and returns the old one.
    pub fn set_ceiling(&self, new: c_int) -> Result<c_int> {
        self.ceiling()?;
        let new = kind::check_ceiling(new)?;
        let kind = self.kind();
        if kind.knows_owner() && self.is_mine(kind) {
            if !kind.is_recursive() {
                return Err(EDEADLK);
            }
            let old = of(self);
            raise_to(new)?;
            self.word.fetch_xor(free_word(old ^ new), Relaxed);
            self.futex().wake_all();
            return lower_from(old).map(|()| old as c_int);
        }
        // POSIX lets this lock be taken without raising the thread's priority.
        loop {
            let old = of(self);
            match lock_word(self, old, Attempt::Wait(Terms::FOREVER)) {
                Err(EAGAIN) => continue,
                outcome => outcome?,
            }
            unlock_word(self, new);
            return Ok(old as c_int);
        }
    }
}
