//! glibc's plain protocol, for process-shared and priority-ceiling mutexes.
//!
//! The word's low bits are `FREE`, `HELD` or `CONTENDED`; its high bits hold the ceiling, if any.
//! A thread that has slept takes the lock as `CONTENDED`, on behalf of the other sleepers.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::super::patience::{self, Awaited};
use super::super::wait::{self, Terms};
use super::{Attempt, Mutex};
use crate::cancel;
use crate::sys::errno::{EAGAIN, Result};

const FREE: u32 = 0;
pub const HELD: u32 = 1;
const CONTENDED: u32 = 2;
const STATE: u32 = 3;

/// Takes the lock. Fails with `EAGAIN` if the word's high bits are not, or cease to be, `high`.
pub fn lock(mutex: &Mutex, high: u32, attempt: Attempt) -> Result {
    let word = &mutex.word;
    let take = || {
        let taken = word.compare_exchange(high | FREE, high | HELD, Acquire, Relaxed);
        taken.is_ok()
    };
    if take() {
        return Ok(());
    }
    let terms = attempt.terms()?;
    let ready = || word.load(Relaxed) == high | FREE && take();
    // A thread that is unwound may have been woken, and not have marked the word yet.
    let pass_on = || _ = mutex.futex().wake_one();
    let block = || cancel::protect(|| block(mutex, high, terms), pass_on);
    patience::wait(Awaited::Lock, terms, ready, block)
}

fn block(mutex: &Mutex, high: u32, terms: Terms) -> Result {
    let mark = |word| (word & !STATE == high).then_some(high | CONTENDED);
    loop {
        let old = mutex.word.fetch_update(Acquire, Relaxed, mark);
        if old.map_err(|_| EAGAIN)? == high | FREE {
            return Ok(());
        }
        wait::sleep(mutex.futex(), high | CONTENDED, terms)?;
    }
}

/// Frees the lock, leaving `high` in the word's high bits.
pub fn unlock(mutex: &Mutex, high: u32) {
    let futex = mutex.futex();
    let old = mutex.word.swap(high | FREE, Release);
    if old & !STATE != high {
        // The sleepers must all start again, at the new ceiling.
        futex.wake_all();
    } else if old & STATE > HELD {
        futex.wake_one();
    }
}
