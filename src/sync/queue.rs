//! Queues of waiting threads, built from nodes on the waiters' own stacks.
//!
//! Waking takes two steps. Under the queue's latch the waker *claims* a waiter; once it has let go
//! of the object, it *wakes* it. A claimed waiter stays where it is until then, so the waker may
//! use its node, and a woken one may destroy the object.

use core::ptr;

use super::patience::{self, Awaited};
use super::wait::{self, Terms};
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::atomic::{AtomicPtr, AtomicU32, Guarded};
use crate::sys::errno::Result;
use crate::sys::futex::{Futex, Scope};

/// A waiting thread, and whatever its queue needs to know about it.
pub struct Waiter<T = ()> {
    /// | bit       | meaning                                | set by                     |
    /// |-----------|----------------------------------------|----------------------------|
    /// | `ASLEEP`  | waking it takes a system call          | the waiter                 |
    /// | `CLAIMED` | it will be woken                       | a waker, holding the latch |
    /// | `LEAVING` | it has stopped waiting                 | the waiter                 |
    /// | `WOKEN`   | the waker has finished with this node  | that waker                 |
    ///
    /// Of `CLAIMED` and `LEAVING`, the one that was set first counts.
    state: AtomicU32,
    /// Higher ranks go first.
    pub rank: Guarded<u32>,
    previous: Guarded<*const Self>,
    next: Guarded<*const Self>,
    next_claimed: Guarded<*const Self>,
    pub details: T,
}

const ASLEEP: u32 = 1;
const CLAIMED: u32 = 2;
const LEAVING: u32 = 4;
const WOKEN: u32 = 8;

impl<T> Waiter<T> {
    #[inline]
    pub fn new(rank: u32, details: T) -> Self {
        Self {
            state: AtomicU32::new(0),
            rank: Guarded::new(rank),
            previous: Guarded::new(ptr::null()),
            next: Guarded::new(ptr::null()),
            next_claimed: Guarded::new(ptr::null()),
            details,
        }
    }

    /// Whether it needs somebody to wake it.
    pub fn is_waiting(&self) -> bool {
        self.state.load(Relaxed) & (CLAIMED | LEAVING) == 0
    }

    /// Acquire: pairs with the waker's `WOKEN`, after which the node is the waiter's alone.
    fn is_woken(&self) -> bool {
        self.state.load(Acquire) & WOKEN != 0
    }

    /// Waits to be woken, for at most `nap` nanoseconds if that is given.
    /// Unless it was woken, the waiter must then [`stop`](Self::stop).
    #[inline]
    pub fn park(&self, awaited: Awaited, terms: Terms, nap: Option<i64>) -> Result {
        let block = || self.block(terms, nap);
        patience::wait(awaited, terms, || self.is_woken(), block)
    }

    #[inline(never)]
    fn block(&self, terms: Terms, nap: Option<i64>) -> Result {
        let futex = Futex::new(&self.state, Scope::Private);
        while !self.is_woken() {
            let state = self.state.fetch_or(ASLEEP, Relaxed) | ASLEEP;
            match nap {
                _ if state & WOKEN != 0 => {}
                Some(nanos) => return wait::nap(futex, state, terms, nanos).map(|_| ()),
                None => _ = wait::sleep(futex, state, terms)?,
            }
        }
        Ok(())
    }

    /// Stops waiting, and says whether the waiter had been given a wake-up. Either way no waker
    /// will write to the node again, except under the latch.
    #[inline]
    pub fn stop(&self) -> bool {
        let woken = self.is_woken();
        let claimed = woken || self.state.fetch_or(LEAVING, Relaxed) & CLAIMED != 0;
        if claimed && !woken {
            let _ = self.block(Terms::FOREVER, None);
        }
        claimed
    }

    /// Makes a waiter that has stopped, but is still queued, wait again. The latch must be held.
    pub fn rearm(&self) {
        self.state.store(0, Relaxed);
    }
}

/// Waiters that have been claimed and must be woken.
#[must_use]
pub struct Claimed<T = ()> {
    first: *const Waiter<T>,
    last: *const Waiter<T>,
}

impl<T> Claimed<T> {
    pub const fn none() -> Self {
        Self {
            first: ptr::null(),
            last: ptr::null(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.first.is_null()
    }

    /// Claims a waiter, unless it is claimed or leaving already. The latch must be held.
    #[inline]
    pub fn claim(&mut self, waiter: &Waiter<T>) -> bool {
        if waiter.state.fetch_or(CLAIMED, Relaxed) & (CLAIMED | LEAVING) != 0 {
            return false;
        }
        waiter.next_claimed.set(ptr::null());
        // SAFETY: a claimed waiter stays until it is woken.
        match unsafe { self.last.as_ref() } {
            Some(last) => last.next_claimed.set(waiter),
            None => self.first = waiter,
        }
        self.last = waiter;
        true
    }

    #[inline]
    pub fn wake(self) {
        let mut next = self.first;
        // SAFETY: a claimed waiter stays until `WOKEN` is set, and is not used after that.
        while let Some(waiter) = unsafe { next.as_ref() } {
            next = waiter.next_claimed.get();
            let futex = Futex::new(&waiter.state, Scope::Private);
            // Release: our use of the node, and of its object, comes before the waiter's return.
            if waiter.state.swap(CLAIMED | WOKEN, Release) & ASLEEP != 0 {
                futex.wake_one();
            }
        }
    }
}

/// A ring of waiters, in order of rank and then of arrival. A latch guards everything but
/// [`Self::is_empty`].
#[repr(transparent)]
pub struct Queue<T = ()>(AtomicPtr<Waiter<T>>);

impl<T> Queue<T> {
    pub fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    /// Acquire: whoever sees that a thread has emptied the queue also sees that it took the latch.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.load(Acquire).is_null()
    }

    #[inline]
    pub fn first(&self) -> Option<&Waiter<T>> {
        // SAFETY: a waiter stays until it has been removed.
        unsafe { self.0.load(Relaxed).as_ref() }
    }

    /// The waiter behind `waiter`.
    #[inline]
    pub fn after(&self, waiter: &Waiter<T>) -> Option<&Waiter<T>> {
        let next = waiter.next.get();
        (next != self.0.load(Relaxed)).then(|| self.node(next))
    }

    /// Drops every waiter without touching it: they are a parent process's.
    pub fn forget(&self) {
        self.set_first(ptr::null());
    }

    /// # Safety
    /// `waiter` must stay where it is until it has been removed.
    #[inline]
    pub unsafe fn insert(&self, waiter: &Waiter<T>) {
        let Some(first) = self.first() else {
            waiter.previous.set(waiter);
            waiter.next.set(waiter);
            return self.set_first(waiter);
        };
        let rank = waiter.rank.get();
        let mut ahead = self.node(first.previous.get());
        if rank > first.rank.get() {
            self.set_first(waiter);
        } else {
            while rank > 0 && ahead.rank.get() < rank {
                ahead = self.node(ahead.previous.get());
            }
        }
        let behind = self.node(ahead.next.get());
        waiter.previous.set(ahead);
        waiter.next.set(behind);
        ahead.next.set(waiter);
        behind.previous.set(waiter);
    }

    /// Removes a waiter that is in this queue.
    #[inline]
    pub fn remove(&self, waiter: &Waiter<T>) {
        let (previous, next) = (waiter.previous.get(), waiter.next.get());
        if ptr::eq(next, waiter) {
            return self.set_first(ptr::null());
        }
        self.node(previous).next.set(next);
        self.node(next).previous.set(previous);
        if ptr::eq(self.0.load(Relaxed), waiter) {
            self.set_first(next);
        }
    }

    #[inline]
    fn node(&self, link: *const Waiter<T>) -> &Waiter<T> {
        // SAFETY: the links of a queued waiter lead to queued waiters.
        unsafe { &*link }
    }

    #[inline]
    fn set_first(&self, waiter: *const Waiter<T>) {
        self.0.store(waiter.cast_mut(), Release);
    }
}
