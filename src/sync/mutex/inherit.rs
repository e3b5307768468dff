//! Priority-inheritance mutexes. The word is the kernel's: zero, or the holder's thread id with
//! `FUTEX_WAITERS` and `FUTEX_OWNER_DIED`. Under contention the kernel does the locking.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use libc::FUTEX_OWNER_DIED;

use super::super::wait::{self, Terms};
use super::robust::Previous;
use super::{Attempt, Mutex};
use crate::sys::deadline::Deadline;
use crate::sys::errno::{EAGAIN, EBUSY, EDEADLK, EINTR, ESRCH, Result};
use crate::sys::thread;

pub fn lock(mutex: &Mutex, attempt: Attempt) -> Result<Previous> {
    let word = &mutex.word;
    let Err(seen) = word.compare_exchange(0, thread::tid(), Acquire, Relaxed) else {
        return Ok(Previous::Unlocked);
    };
    match attempt {
        Attempt::Try if seen & FUTEX_OWNER_DIED == 0 => return Err(EBUSY),
        Attempt::Try => mutex.futex().try_lock_pi().map_err(|_| EBUSY)?,
        Attempt::Wait(terms) => lock_in_kernel(mutex, terms)?,
    }
    match word.fetch_and(!FUTEX_OWNER_DIED, Acquire) & FUTEX_OWNER_DIED {
        0 => Ok(Previous::Unlocked),
        _ => Ok(Previous::Died),
    }
}

fn lock_in_kernel(mutex: &Mutex, terms: Terms) -> Result {
    let deadline = Deadline::check(terms.deadline)?;
    loop {
        match mutex.futex().lock_pi(deadline, terms.cancellable) {
            Err(EAGAIN | EINTR) => {}
            Err(EDEADLK) if mutex.kind().knows_owner() => return Err(EDEADLK),
            // A cycle, or an owner that has gone. POSIX wants the thread to wait all the same.
            Err(EDEADLK | ESRCH) => loop {
                wait::idle(terms)?;
            },
            outcome => return outcome,
        }
    }
}

pub fn unlock(mutex: &Mutex) {
    let word = &mutex.word;
    if word
        .compare_exchange(thread::tid(), 0, Release, Relaxed)
        .is_err()
    {
        mutex.futex().unlock_pi();
    }
}
