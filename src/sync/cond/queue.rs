//! The waiters of a private condition variable, in the order in which they are to be signalled.

use core::{iter, ptr};

use super::waiter::{Claimed, Link, Waiter};

/// A ring of waiters, in order of priority and then of arrival. The latch guards all of it.
#[repr(transparent)]
pub struct Queue(Link);

impl Queue {
    #[inline]
    pub fn new() -> Self {
        Self(Link::new(ptr::null()))
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.get().is_null()
    }

    /// Drops every waiter without touching it: they are a parent process's.
    #[inline]
    pub fn forget(&self) {
        self.0.set(ptr::null());
    }

    /// # Safety
    /// `waiter` must stay where it is until it has been removed.
    #[inline]
    pub unsafe fn insert(&self, waiter: &Waiter) {
        let Some(first) = self.first() else {
            waiter.previous.set(waiter);
            waiter.next.set(waiter);
            return self.0.set(waiter);
        };
        let mut ahead = self.node(&first.previous);
        if waiter.priority > first.priority {
            self.0.set(waiter);
        } else {
            while ahead.priority < waiter.priority {
                ahead = self.node(&ahead.previous);
            }
        }
        let behind = self.node(&ahead.next);
        waiter.previous.set(ahead);
        waiter.next.set(behind);
        ahead.next.set(waiter);
        behind.previous.set(waiter);
    }

    /// Removes a waiter that is in this queue, or has never arrived.
    #[inline]
    pub fn remove(&self, waiter: &Waiter) {
        if waiter.next.get().is_null() {
            return;
        }
        let (previous, next) = (self.node(&waiter.previous), self.node(&waiter.next));
        if ptr::eq(next, waiter) {
            return self.0.set(ptr::null());
        }
        previous.next.set(next);
        next.previous.set(previous);
        if ptr::eq(self.0.get(), waiter) {
            self.0.set(next);
        }
    }

    /// Moves up to `most` waiters to `claimed`, passing over those that are leaving by themselves.
    /// Says whether there was any.
    #[inline]
    pub fn claim(&self, most: u64, claimed: &mut Claimed) -> bool {
        let mut count = 0;
        let mut next = self.first();
        while let Some(waiter) = next.filter(|_| count < most) {
            next = self.after(waiter);
            if waiter.claim() {
                self.remove(waiter);
                claimed.push(waiter);
                count += 1;
            }
        }
        count > 0
    }

    /// Whether a signal could find anybody.
    pub fn has_listeners(&self) -> bool {
        iter::successors(self.first(), |waiter| self.after(waiter)).any(|it| !it.is_leaving())
    }

    #[inline]
    fn after(&self, waiter: &Waiter) -> Option<&Waiter> {
        (waiter.next.get() != self.0.get()).then(|| self.node(&waiter.next))
    }

    #[inline]
    fn first(&self) -> Option<&Waiter> {
        (!self.is_empty()).then(|| self.node(&self.0))
    }

    #[inline]
    fn node(&self, link: &Link) -> &Waiter {
        // SAFETY: the links of the ring lead to queued waiters, which stay until they are removed.
        unsafe { &*link.get() }
    }
}
