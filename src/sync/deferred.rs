//! Signalled waiters whose wake-up has been left to the thread that unlocks their mutex.

use core::ptr;

use super::queue::{Claimed, Waiter};
use crate::sys::atomic::AtomicUsize;
use crate::sys::atomic::Ordering::{AcqRel, Acquire};
use crate::sys::fork;

/// Zero, or the address of the latest waiter under the fork generation in which it was added.
#[repr(transparent)]
pub struct Deferred(pub AtomicUsize);

const GENERATION_SHIFT: u32 = 48;

fn generation() -> usize {
    usize::from(fork::generation()) << GENERATION_SHIFT
}

fn latest(word: usize) -> *const Waiter<usize> {
    let address = word ^ generation();
    if address >> GENERATION_SHIFT == 0 {
        address as _
    } else {
        ptr::null()
    }
}

impl Deferred {
    pub fn add(&self, claimed: Claimed<usize>) {
        let mut next = claimed.first;
        // SAFETY: a claimed waiter stays until it is woken, and is not used once it is on the list.
        while let Some(waiter) = unsafe { next.as_ref() } {
            next = waiter.next_claimed.get();
            // AcqRel: the links pass from each thread that adds to the one that takes.
            let _ = self.0.fetch_update(AcqRel, Acquire, |word| {
                waiter.next_claimed.set(latest(word));
                Some(generation() | ptr::from_ref(waiter) as usize)
            });
        }
    }

    /// Moves them all to `claimed`, earliest first.
    pub fn take_into(&self, claimed: &mut Claimed<usize>) {
        let mut earliest = ptr::null();
        let mut next = latest(self.0.swap(0, Acquire));
        // SAFETY: a claimed waiter stays until it is woken.
        unsafe {
            while let Some(waiter) = next.as_ref() {
                next = waiter.next_claimed.get();
                waiter.next_claimed.set(earliest);
                earliest = waiter;
            }
            while let Some(waiter) = earliest.as_ref() {
                earliest = waiter.next_claimed.get();
                claimed.append(waiter);
            }
        }
    }
}
