//! A thread's cancellation state. It is glibc's own word, so that heddle and glibc never disagree.
//!
//! | bit            | meaning                                   | written by           |
//! |----------------|-------------------------------------------|----------------------|
//! | `DISABLED`     | requests are held back                    | the thread           |
//! | `ASYNCHRONOUS` | a request acts at any instruction         | the thread           |
//! | `PENDING`      | cancellation was requested; never cleared | any thread           |
//! | `EXITING`      | the thread is unwinding, or has unwound   | the thread           |
//!
//! heddle only reads it, and changes it through glibc's functions. Early releases of 2.34 and 2.35
//! keep the first two bits elsewhere, so glibc may decline a request that seems due.

use core::ffi::c_int;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::{arch, descriptor, glibc};

const DISABLED: u32 = 1;
const ASYNCHRONOUS: u32 = 2;
pub const PENDING: u32 = 8;
const EXITING: u32 = 16;

/// A reading of the word.
#[derive(Clone, Copy)]
pub struct CancelWord(u32);

/// # Safety
/// The thread must not have been joined, or have ended while detached, while this is used.
#[inline(always)]
pub unsafe fn place<'a>(thread: libc::pthread_t) -> &'a AtomicU32 {
    let address = thread as usize + descriptor::cancel_word_offset();
    // SAFETY: glibc's descriptor has a 32-bit field there, and changes it atomically.
    unsafe { AtomicU32::from_ptr(address as *mut u32) }
}

impl CancelWord {
    /// Relaxed: a request carries no data, and the window has its own fences.
    #[inline(always)]
    pub fn read(place: &AtomicU32) -> Self {
        Self(place.load(Relaxed))
    }

    #[inline(always)]
    pub fn own() -> Self {
        // SAFETY: the calling thread exists.
        Self::read(unsafe { place(arch::thread::handle()) })
    }

    /// Whether a cancellation point should act.
    #[inline(always)]
    pub fn is_due(self) -> bool {
        self.0 & (PENDING | DISABLED | EXITING) == PENDING
    }

    /// Whether a request would be due.
    #[inline(always)]
    pub fn is_receptive(self) -> bool {
        self.0 & (DISABLED | EXITING) == 0
    }

    #[inline(always)]
    pub fn is_asynchronous(self) -> bool {
        self.0 & ASYNCHRONOUS != 0
    }

    pub fn is_disabled(self) -> bool {
        self.0 & DISABLED != 0
    }

    pub fn is_pending(self) -> bool {
        self.0 & PENDING != 0
    }

    pub fn is_exiting(self) -> bool {
        self.0 & EXITING != 0
    }
}

/// Sets the calling thread's state, and returns the old one.
#[inline(never)]
pub fn set_enabled(enabled: bool) -> bool {
    let mut old = 0;
    // SAFETY: the pointer is valid. PTHREAD_CANCEL_ENABLE is 0 and PTHREAD_CANCEL_DISABLE is 1.
    unsafe { glibc::pthread_setcancelstate(c_int::from(!enabled), &mut old) };
    old == 0
}

/// Sets the calling thread's type, and returns the old one. It acts on a request that is due then.
#[inline(never)]
pub fn set_asynchronous(asynchronous: bool) -> bool {
    let mut old = 0;
    // SAFETY: the pointer is valid. PTHREAD_CANCEL_ASYNCHRONOUS is 1.
    unsafe { glibc::pthread_setcanceltype(asynchronous.into(), &mut old) };
    old != 0
}
