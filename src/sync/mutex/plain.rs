//! The lock word of a mutex that is not robust and has no priority protocol. It is glibc's, so
//! glibc's own functions can contend for the same mutex.
//!
//! | state       | meaning                        | left by                                        |
//! |-------------|--------------------------------|------------------------------------------------|
//! | `FREE`      | nobody holds it                | a newcomer for `HELD`, a waiter for `CONTENDED`|
//! | `HELD`      | held; the unlock wakes nobody  | the unlock, or a waiter for `CONTENDED`        |
//! | `CONTENDED` | held; the unlock wakes one     | the unlock                                     |
//!
//! While threads sleep, either the word is `CONTENDED`, or one that has slept is awake and will
//! make it so before it does anything else. `CONTENDED` in vain costs a system call. Nothing
//! counts or names waiters, so those that vanish in a `fork` leave nothing to repair.
//!
//! Taking the lock acquires what the unlock released.

use super::super::patience::{self, Awaited};
use super::super::plea::{Plea, Pleader};
use super::super::tuning::COURTESY;
use super::super::wait::{self, Sleep, Terms};
use crate::cancel;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::atomic::{self, AtomicU32};
use crate::sys::errno::Result;
use crate::sys::futex::{Futex, Scope};
use crate::sys::thread;

pub const FREE: u32 = 0;
pub const HELD: u32 = 1;
pub const CONTENDED: u32 = 2;

/// The parts of a mutex that this protocol uses.
#[derive(Clone, Copy)]
pub struct Plain<'a> {
    pub word: &'a AtomicU32,
    pub plea: &'a Plea,
    pub scope: Scope,
}

impl Plain<'_> {
    /// Atomic even in a lone thread, as in glibc: processes try private mutexes in shared memory.
    #[inline(always)]
    pub fn try_lock(self) -> bool {
        let taken = self.word.compare_exchange(FREE, HELD, Acquire, Relaxed);
        taken.is_ok()
    }

    /// The first attempt of a caller that would wait.
    #[inline(always)]
    pub fn lock_at_once(self) -> bool {
        if self.is_unshared() && self.is_free() {
            self.word.store(HELD, Relaxed);
            atomic::keep_order();
            return true;
        }
        !self.plea.is_raised() && self.try_lock()
    }

    #[inline(always)]
    pub fn unlock(self) {
        if self.is_unshared() {
            return self.word.store(FREE, Release);
        }
        let futex = self.futex();
        if self.word.swap(FREE, Release) > HELD {
            futex.wake_one();
        }
    }

    /// Waits for the lock, which the caller has failed to take at once.
    pub fn lock_contended(self, terms: Terms) -> Result {
        if self.plea.binds() {
            return self.block(terms);
        }
        let ready = || self.is_free() && !self.plea.binds() && self.try_lock();
        patience::wait(Awaited::Lock, terms, ready, || self.block(terms))
    }

    fn block(self, terms: Terms) -> Result {
        let me = Pleader::new(self.plea);
        let take = || self.word.swap(CONTENDED, Acquire) == FREE;
        let wait = || {
            self.give_way(terms);
            let mut has_slept = false;
            while !take() {
                if has_slept {
                    me.has_lost();
                }
                has_slept |= wait::sleep(self.futex(), CONTENDED, terms)? != Sleep::Skipped;
            }
            Ok(())
        };
        // A sleep that fails has marked the word first. A thread that is unwound may not have.
        let pass_on = || {
            me.finish();
            self.futex().wake_one();
        };
        let outcome = cancel::protect(wait, pass_on);
        me.finish();
        outcome
    }

    /// Leaves a free lock to the waiter that the last unlock woke, if one is starving. Whatever
    /// ends the nap, the caller goes on as a thread that has slept.
    fn give_way(self, terms: Terms) {
        if self.plea.binds() {
            let nap = wait::nap(self.futex(), FREE, terms, COURTESY);
            if !matches!(nap, Ok(Sleep::Woken | Sleep::Skipped)) && self.is_free() {
                self.plea.withdraw();
            }
        }
    }

    #[inline(always)]
    pub fn is_free(self) -> bool {
        self.word.load(Relaxed) == FREE
    }

    /// Whether no other thread can reach the word.
    #[inline(always)]
    fn is_unshared(self) -> bool {
        self.scope == Scope::Private && thread::is_alone()
    }

    #[inline(always)]
    fn futex(self) -> Futex {
        Futex::new(self.word, self.scope)
    }
}
