//! Condition variables within one process: a queue of waiters.
//!
//! A signal takes a particular waiter off the queue, so no later arrival can have it instead, and
//! that waiter never touches the condition variable again.

use core::ptr;

use super::super::patience::Awaited;
use super::super::queue::{Claimed, Queue, Waiter};
use super::super::wait::{self, Terms};
use crate::cancel;
use crate::sys::atomic::AtomicU32;
use crate::sys::deadline::MICROSECOND;
use crate::sys::errno::{EBUSY, Result};
use crate::sys::futex::{Futex, Scope};
use crate::sys::latch::{LastHeld, Latch};
use crate::sys::thread;

#[repr(C)]
pub struct Waiters {
    /// Each waiter's detail is the address of its mutex.
    queue: Queue<usize>,
    latch: Latch,
}

impl Waiters {
    pub fn new() -> Self {
        Self {
            queue: Queue::new(),
            latch: Latch(AtomicU32::new(0)),
        }
    }

    /// Joins the queue, calls `unlock`, and waits. A wake-up that arrives together with a timeout
    /// or a cancellation request wins, so none is lost.
    #[inline]
    pub fn wait(&self, terms: Terms, mutex: usize, unlock: impl FnOnce()) -> Result {
        let me = Waiter::new(ptr::from_ref(self) as usize, thread::priority(), mutex);
        // SAFETY: every way out of this function goes through `leave`.
        self.with_queue(|queue| unsafe { queue.insert(&me) });
        let park = || {
            unlock();
            me.park(Awaited::Signal, terms, None)
        };
        let outcome = cancel::protect(park, || _ = self.leave(&me));
        if self.leave(&me) { Ok(()) } else { outcome }
    }

    /// Makes sure that `me` is off the queue, and says whether it was signalled.
    #[inline]
    fn leave(&self, me: &Waiter<usize>) -> bool {
        let signalled = me.stop();
        if !signalled {
            self.with_queue(|queue| queue.remove(me));
        }
        signalled
    }

    /// A waiter is queued before it unlocks the mutex, so a signaller that matters will see it.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    /// Takes up to `most` waiters off the queue. The caller must see that they are woken.
    #[inline]
    pub fn claim(&self, most: usize) -> Claimed<usize> {
        self.with_queue(|queue| claim(queue, most))
    }

    /// Fails if threads are waiting. They are woken as well, because a caller that ignores the
    /// error frees the memory, and a waiter that timed out later would write to it.
    #[inline(always)]
    pub fn destroy(&self) -> Result {
        // In this order: a waiter empties the queue, and then lets go of the latch.
        if self.queue.is_empty() && self.latch.is_free() {
            return Ok(());
        }
        self.evict()
    }

    #[cold]
    fn evict(&self) -> Result {
        const LEAVING_TAKES: i64 = 50 * MICROSECOND;
        let mut outcome = Ok(());
        loop {
            let (claimed, empty) =
                self.with_queue(|queue| (claim(queue, usize::MAX), queue.is_empty()));
            if !claimed.is_empty() {
                outcome = Err(EBUSY);
            }
            claimed.wake();
            if empty {
                return outcome;
            }
            // The rest have timed out or been cancelled, and are about to take themselves off.
            let alone = AtomicU32::new(0);
            wait::nap(
                Futex::new(&alone, Scope::Private),
                0,
                Terms::FOREVER,
                LEAVING_TAKES,
            )?;
        }
    }

    #[inline(always)]
    fn with_queue<T>(&self, body: impl FnOnce(&Queue<usize>) -> T) -> T {
        if self.latch.lock() == LastHeld::BeforeFork {
            self.queue.forget();
        }
        let result = body(&self.queue);
        self.latch.unlock();
        result
    }
}

/// Takes up to `most` waiters off the queue, passing over those that are leaving by themselves.
#[inline]
fn claim(queue: &Queue<usize>, mut most: usize) -> Claimed<usize> {
    let mut claimed = Claimed::none();
    let mut next = queue.first();
    while let Some(waiter) = next.filter(|_| most > 0) {
        next = queue.after(waiter);
        if claimed.claim(waiter) {
            queue.remove(waiter);
            most -= 1;
        }
    }
    claimed
}
