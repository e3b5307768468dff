//! The futex interface, over the model's kernel.

use std::ptr;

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

#[derive(Clone, Copy)]
enum Word {
    Whole(*const AtomicU32),
    LowHalf(*const AtomicU64),
}

#[derive(Clone, Copy)]
pub struct Futex {
    word: Word,
    pub channels: u32,
}

impl Futex {
    pub fn new(word: &AtomicU32, _: Scope) -> Self {
        Self {
            word: Word::Whole(ptr::from_ref(word)),
            channels: u32::MAX,
        }
    }

    pub fn low_half(word: &AtomicU64, _: Scope) -> Self {
        Self {
            word: Word::LowHalf(ptr::from_ref(word)),
            channels: u32::MAX,
        }
    }

    pub fn on(self, channels: u32) -> Self {
        Self { channels, ..self }
    }

    pub fn address(self) -> usize {
        match self.word {
            Word::Whole(word) => word as usize,
            Word::LowHalf(word) => word as usize,
        }
    }

    /// The word as the kernel reads it, or `None` if it has been unmapped.
    pub fn value(self) -> Option<u32> {
        // SAFETY: a model's objects are leaked, so the memory is there.
        unsafe {
            match self.word {
                Word::Whole(word) => (*word).liveness.holds().then(|| (*word).load(Relaxed)),
                Word::LowHalf(word) => Some((*word).load(Relaxed) as u32),
            }
        }
    }

    pub fn wait(self, expected: u32, deadline: Option<Deadline>, cancellable: bool) -> Result {
        kernel::wait(self, expected, deadline, cancellable)
    }

    pub fn wake_one(self) -> bool {
        kernel::wake(self, 1, || ()) > 0
    }

    pub fn wake_all(self) {
        kernel::wake(self, usize::MAX, || ());
    }

    pub fn advance_and_wake(self, most: i32) {
        let Word::Whole(word) = self.word else {
            panic!("only whole words are advanced");
        };
        // SAFETY: as in `value`.
        kernel::wake(self, most as usize, || {
            _ = unsafe { &*word }.fetch_add(1, Relaxed)
        });
    }
}
