//! Queues of waiting threads, built from nodes on the waiters' own stacks.
//!
//! Waking takes two steps. Under the queue's latch the waker *claims* a waiter; once it has let go
//! of the object, it *wakes* it. A claimed waiter stays where it is until then, so the waker may
//! use its node, and a woken one may destroy the object.

use core::ptr;

use super::bell::{Bell, Channel, Peal};
use super::patience::{self, Awaited};
use super::wait::{self, Sleep, Terms};
use crate::sys::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sys::atomic::{AtomicPtr, AtomicU32, Guarded};
use crate::sys::errno::Result;
use crate::sys::futex::{Futex, Scope};

/// A waiting thread, and whatever its queue needs to know about it.
pub struct Waiter<T> {
    /// | bit       | meaning                                | set by                     |
    /// |-----------|----------------------------------------|----------------------------|
    /// | `ASLEEP`  | waking it takes a system call          | the waiter                 |
    /// | `CHANNEL` | one more than its channel of the bell  | the waiter                 |
    /// | `CLAIMED` | it will be woken                       | a waker, holding the latch |
    /// | `LEAVING` | it has stopped waiting                 | the waiter                 |
    /// | `WOKEN`   | the waker has finished with this node  | that waker                 |
    ///
    /// Of `CLAIMED` and `LEAVING`, the one that was set first counts. A waiter without a channel
    /// sleeps on this word.
    state: AtomicU32,
    bell: Bell,
    /// Higher ranks go first.
    pub rank: Guarded<u32>,
    previous: Guarded<*const Self>,
    next: Guarded<*const Self>,
    pub(super) next_claimed: Guarded<*const Self>,
    pub details: T,
}

const ASLEEP: u32 = 1;
const CLAIMED: u32 = 2;
const LEAVING: u32 = 4;
const WOKEN: u32 = 8;
const CHANNEL_SHIFT: u32 = 8;
const CHANNEL: u32 = 0x1ff << CHANNEL_SHIFT;

impl<T> Waiter<T> {
    #[inline]
    pub fn new(object: usize, rank: u32, details: T) -> Self {
        Self {
            state: AtomicU32::new(0),
            bell: Bell::of(object),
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

    /// Whether it has given up polling. Only a hint.
    pub fn is_asleep(&self) -> bool {
        self.state.load(Relaxed) & ASLEEP != 0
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
        let channel = self.bell.subscribe();
        let outcome = self.sleep(channel, terms, nap);
        if let Some(channel) = channel {
            self.bell.unsubscribe(channel);
        }
        outcome
    }

    fn sleep(&self, channel: Option<Channel>, terms: Terms, nap: Option<i64>) -> Result {
        let marks =
            ASLEEP | channel.map_or(0, |channel| (u32::from(channel.0) + 1) << CHANNEL_SHIFT);
        loop {
            let bell = channel.map(|channel| self.bell.listen(channel));
            // Acquire: as in `is_woken`. Release: the waker rings after we have listened.
            let mark = |state| (state & WOKEN == 0).then_some(state & !CHANNEL | marks);
            let Ok(state) = self.state.fetch_update(AcqRel, Acquire, mark) else {
                return Ok(());
            };
            let own = (
                Futex::new(&self.state, Scope::Private),
                state & !CHANNEL | marks,
            );
            let (futex, expected) = bell.unwrap_or(own);
            let ended = match nap {
                Some(nanos) => wait::nap(futex, expected, terms, nanos)? != Sleep::Skipped,
                None => wait::sleep(futex, expected, terms).map(|_| false)?,
            };
            if ended || self.is_woken() {
                return Ok(());
            }
        }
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
pub struct Claimed<T> {
    pub(super) first: *const Waiter<T>,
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

    /// The waiter, if there is exactly one.
    pub fn only(&self) -> Option<&Waiter<T>> {
        // SAFETY: a claimed waiter stays until it is woken.
        unsafe { self.first.as_ref() }.filter(|_| self.first == self.last)
    }

    /// Claims a waiter, unless it is claimed or leaving already. The latch must be held.
    #[inline]
    pub fn claim(&mut self, waiter: &Waiter<T>) -> bool {
        if waiter.state.fetch_or(CLAIMED, Relaxed) & (CLAIMED | LEAVING) != 0 {
            return false;
        }
        self.append(waiter);
        true
    }

    #[inline]
    pub(super) fn append(&mut self, waiter: &Waiter<T>) {
        waiter.next_claimed.set(ptr::null());
        // SAFETY: a claimed waiter stays until it is woken.
        match unsafe { self.last.as_ref() } {
            Some(last) => last.next_claimed.set(waiter),
            None => self.first = waiter,
        }
        self.last = waiter;
    }

    pub fn wake(self) {
        let mut next = self.first;
        let mut peal = Peal::default();
        // SAFETY: a claimed waiter stays until `WOKEN` is set, and is not used after that.
        while let Some(waiter) = unsafe { next.as_ref() } {
            next = waiter.next_claimed.get();
            let (bell, futex) = (waiter.bell, Futex::new(&waiter.state, Scope::Private));
            // Release: our use of the node, and of its object, comes before the waiter's return.
            let state = waiter.state.swap(CLAIMED | WOKEN, AcqRel);
            if let Some(channel) = ((state & CHANNEL) >> CHANNEL_SHIFT).checked_sub(1) {
                peal.add(bell, Channel(channel as u8));
            } else if state & ASLEEP != 0 {
                futex.wake_one();
            }
        }
        peal.ring();
    }
}

/// A ring of waiters, in order of rank and then of arrival. A latch guards everything but
/// [`Self::is_empty`].
#[repr(transparent)]
pub struct Queue<T>(AtomicPtr<Waiter<T>>);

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
