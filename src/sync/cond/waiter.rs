//! A waiting thread, as a node on its own stack.
//!
//! Waking takes two steps. Under the latch the signaller *claims* a waiter; once it has let go of
//! the condition variable, it *wakes* it. A claimed waiter stays where it is until then, so the
//! signaller may use its node, and a woken one may destroy the condition variable.

use core::{array, ptr};

use super::super::patience::{self, Awaited};
use super::super::tuning::BATCH;
use super::super::wait::{self, Terms};
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::atomic::{AtomicU32, Guarded};
use crate::sys::errno::Result;
use crate::sys::futex::{Futex, Scope};
use crate::sys::{fork, thread};

pub type Link = Guarded<*const Waiter>;

/// Aligned so that its address can be packed into the condition variable's word.
#[repr(C, align(128))]
pub struct Waiter {
    /// | bit       | meaning                                | set by                         |
    /// |-----------|----------------------------------------|--------------------------------|
    /// | `ASLEEP`  | waking it takes a system call          | the waiter                     |
    /// | `CLAIMED` | it will be woken                       | a signaller, holding the latch |
    /// | `LEAVING` | it has stopped waiting                 | the waiter                     |
    /// | `WOKEN`   | the signaller has finished with it     | that signaller                 |
    ///
    /// Of `CLAIMED` and `LEAVING`, the one that was set first counts.
    state: AtomicU32,
    /// `MARK`, and the condition variable's address. Only `heddle inspect` reads these, from
    /// outside, where it finds the thread asleep on `state`.
    _mark: u32,
    _condition: usize,
    pub priority: u32,
    pub generation: u16,
    /// Signals that were left for the latch's holder just before this waiter arrived.
    pub signals_before: Guarded<u64>,
    /// Its neighbours in the log, then in the queue, and then among the claimed.
    pub previous: Link,
    pub next: Link,
}

/// Version 1 of the first three fields.
const MARK: u32 = u32::from_le_bytes(*b"hdc1");

const ASLEEP: u32 = 1;
const CLAIMED: u32 = 2;
const LEAVING: u32 = 4;
const WOKEN: u32 = 8;
/// The whole word once it is woken. No other futex that comes to lie there is likely to hold this.
const FINISHED: u32 = 0x6ed1_e500 | CLAIMED | WOKEN;

impl Waiter {
    #[inline]
    pub fn new(condition: usize) -> Self {
        Self {
            state: AtomicU32::new(0),
            _mark: MARK,
            _condition: condition,
            priority: thread::priority(),
            generation: fork::generation(),
            signals_before: Guarded::new(0),
            previous: Guarded::new(ptr::null()),
            next: Guarded::new(ptr::null()),
        }
    }

    /// Waits to be woken. Unless it was, the waiter must then [`stop`](Self::stop).
    #[inline]
    pub fn park(&self, terms: Terms) -> Result {
        let block = || self.block(terms);
        patience::wait(Awaited::Signal, terms, || self.is_woken(), block)
    }

    /// Stops waiting, and says whether the waiter had been signalled. If not, it is still queued.
    #[inline]
    pub fn stop(&self) -> bool {
        self.is_woken()
            || self.state.fetch_or(LEAVING, Relaxed) & CLAIMED != 0
                && self.block(Terms::FOREVER).is_ok()
    }

    pub fn is_leaving(&self) -> bool {
        self.state.load(Relaxed) & LEAVING != 0
    }

    /// Says whether the waiter is now the caller's to wake. The latch must be held.
    #[inline]
    pub fn claim(&self) -> bool {
        self.state.fetch_or(CLAIMED, Relaxed) & LEAVING == 0
    }

    #[inline(never)]
    fn block(&self, terms: Terms) -> Result {
        let mark = |state| (state & WOKEN == 0).then_some(state | ASLEEP);
        // Acquire: as in `is_woken`.
        while let Ok(state) = self.state.fetch_update(Acquire, Acquire, mark) {
            wait::sleep(self.futex(), state | ASLEEP, terms)?;
        }
        Ok(())
    }

    /// Acquire: pairs with the signaller's `WOKEN`, after which the node is the waiter's alone.
    fn is_woken(&self) -> bool {
        self.state.load(Acquire) & WOKEN != 0
    }

    fn futex(&self) -> Futex {
        Futex::new(&self.state, Scope::Private)
    }
}

/// Waiters that have been claimed and must be woken.
#[must_use]
pub struct Claimed {
    first: *const Waiter,
    last: *const Waiter,
}

impl Claimed {
    pub const fn none() -> Self {
        Self {
            first: ptr::null(),
            last: ptr::null(),
        }
    }

    /// Adds a waiter that the caller has claimed and taken off the queue.
    #[inline]
    pub fn push(&mut self, waiter: &Waiter) {
        waiter.next.set(ptr::null());
        // SAFETY: a claimed waiter stays until it is woken.
        match unsafe { self.last.as_ref() } {
            Some(last) => last.next.set(waiter),
            None => self.first = waiter,
        }
        self.last = waiter;
    }

    /// Woken one by one, the first sleeper could take the caller's CPU and leave the rest asleep.
    /// So several are first moved to one futex, where one call wakes them all, by priority.
    #[inline]
    pub fn wake(mut self) {
        if self.first != self.last {
            self.wake_several();
        } else if let Some(sleeper) = self.release_first() {
            sleeper.wake_one();
        }
    }

    #[inline(never)]
    fn wake_several(mut self) {
        let word = AtomicU32::new(0);
        let gathering = Futex::new(&word, Scope::Private);
        let mut any_gathered = false;
        while !self.first.is_null() {
            // All before any system call, where the caller is likeliest to be held up: one that has
            // been released can return when its deadline comes.
            let sleepers: [_; BATCH] = array::from_fn(|_| self.release_first());
            for sleeper in sleepers.iter().flatten() {
                match sleeper.move_sleeper(FINISHED, gathering) {
                    true => any_gathered = true,
                    false => sleeper.wake_one(),
                }
            }
        }
        if any_gathered {
            gathering.wake_all();
        }
    }

    /// Lets the first waiter go, and returns its futex if it may be asleep there.
    #[inline]
    fn release_first(&mut self) -> Option<Futex> {
        // SAFETY: a claimed waiter stays until `WOKEN` is set, and is not used after that.
        let waiter = unsafe { self.first.as_ref() }?;
        self.first = waiter.next.get();
        let futex = waiter.futex();
        // Release: our use of the node, and of its condition, comes before the waiter's return.
        (waiter.state.swap(FINISHED, Release) & ASLEEP != 0).then_some(futex)
    }
}
