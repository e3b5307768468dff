//! heddle's own process-shared condition variable.
//!
//! The kernel keeps the queue, and a waiter writes nothing once it has unlocked its mutex. So one
//! that is killed leaves nothing to wait for, and the memory can go straight after a broadcast.

use core::ffi::c_int;

use super::super::wait::{self, Sleep, Terms};
use crate::sys::atomic::AtomicU32;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::clock;
use crate::sys::errno::{ECANCELED, ETIMEDOUT, Result};
use crate::sys::futex::{Futex, Scope};

#[repr(C)]
pub struct Sequence {
    /// Advances with each notification.
    sequence: AtomicU32,
    /// At least the number of waiters that have not been notified. Those that leave in any other
    /// way cost a later signal a system call each.
    waiters: AtomicU32,
}

impl Sequence {
    pub fn new() -> Self {
        Self {
            // A late waiter on a destroyed predecessor must not find the number that it expects.
            sequence: AtomicU32::new(clock::now() as u32 | 1),
            waiters: AtomicU32::new(0),
        }
    }

    pub fn wait(&self, terms: Terms, unlock: impl FnOnce()) -> Result {
        let futex = self.futex();
        let seen = self.sequence.load(Relaxed);
        // Release: a signaller that counts us off advances the sequence after we have read it.
        let _ = self
            .waiters
            .fetch_update(Release, Relaxed, |waiters| waiters.checked_add(1));
        unlock();
        loop {
            match wait::sleep(futex, seen, terms) {
                Ok(Sleep::Interrupted) => {}
                Err(error @ (ETIMEDOUT | ECANCELED)) => return Err(error),
                // Including `EFAULT`: we were notified, and the memory has gone.
                _ => return Ok(()),
            }
        }
    }

    pub fn signal(&self) {
        let counted = self
            .waiters
            .fetch_update(Acquire, Relaxed, |waiters| waiters.checked_sub(1));
        if counted.is_ok() {
            self.futex().advance_and_wake(1);
        }
    }

    /// Does not trust the count, which a signaller that was killed may have left too low.
    pub fn broadcast(&self) {
        self.waiters.swap(0, Acquire);
        self.futex().advance_and_wake(c_int::MAX);
    }

    fn futex(&self) -> Futex {
        Futex::new(&self.sequence, Scope::Shared)
    }
}
