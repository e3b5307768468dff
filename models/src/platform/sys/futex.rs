//! The futex interface, over the model's kernel.

use super::super::kernel;
use super::atomic::Ordering::Relaxed;
use super::atomic::{AtomicU32, AtomicU64};
use super::deadline::Deadline;
use super::errno::Result;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Private,
    Shared,
}

impl Scope {
    pub fn shared_if(shared: bool) -> Self {
        if shared { Self::Shared } else { Self::Private }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Futex {
    Whole(*const AtomicU32),
    /// The 32 bits from this one up.
    Half(*const AtomicU64, u32),
}

impl Futex {
    pub fn new(word: &AtomicU32, _: Scope) -> Self {
        Self::Whole(word)
    }

    pub fn low_half(word: &AtomicU64, _: Scope) -> Self {
        Self::Half(word, 0)
    }

    pub fn high_half(word: &AtomicU64, _: Scope) -> Self {
        Self::Half(word, u32::BITS)
    }

    /// The word as the kernel reads it, or `None` if it has been unmapped.
    pub fn value(self) -> Option<u32> {
        // SAFETY: a model's objects are leaked, so the memory is there.
        unsafe {
            match self {
                Self::Whole(word) => (*word).liveness.holds().then(|| (*word).load(Relaxed)),
                Self::Half(word, shift) => Some(((*word).load(Relaxed) >> shift) as u32),
            }
        }
    }

    pub fn wait(self, expected: u32, deadline: Option<Deadline>, cancellable: bool) -> Result {
        kernel::wait(self, expected, deadline, cancellable)
    }

    pub fn wake_one(self) {
        kernel::wake(self, 1, || ());
    }

    pub fn move_sleeper(self, expected: u32, other: Self) -> bool {
        kernel::requeue(self, expected, other)
    }

    pub fn wake_all(self) {
        kernel::wake(self, usize::MAX, || ());
    }

    pub fn advance_and_wake(self, most: i32) {
        let Self::Whole(word) = self else {
            panic!("only whole words are advanced");
        };
        // SAFETY: as in `value`.
        kernel::wake(self, most as usize, || {
            _ = unsafe { &*word }.fetch_add(1, Relaxed)
        });
    }
}
