//! Hooks into stack unwinding that need neither `std` nor libgcc.

use core::ffi::{c_int, c_void};

pub(crate) use super::arch::unwind::trampoline;
use super::glibc;

pub type Routine = unsafe extern "C" fn(*mut c_void);

/// glibc's `struct _pthread_cleanup_buffer`.
///
/// glibc calls an anchor's routine when cancellation, `pthread_exit` or `longjmp` leaves the
/// stack frame that holds it.
#[repr(C)]
pub struct Anchor {
    routine_and_argument: [usize; 2],
    /// For the `_defer` form, which heddle serves; glibc's plain form leaves it alone.
    pub was_asynchronous: c_int,
    outer: *mut Anchor,
}

impl Anchor {
    /// # Safety
    /// `anchor` must be on this thread's stack, and stay there until it is lifted or has run.
    #[inline]
    pub unsafe fn set(anchor: *mut Self, routine: Routine, argument: *mut c_void) {
        // SAFETY: by the caller's promise.
        unsafe { glibc::_pthread_cleanup_push(anchor, routine, argument) }
    }

    /// # Safety
    /// `anchor` must have been set by this thread, and not have run.
    #[inline]
    pub unsafe fn lift(anchor: *mut Self) {
        // SAFETY: by the caller's promise.
        unsafe { glibc::_pthread_cleanup_pop(anchor, 0) }
    }
}

/// A personality routine's answer: go on to the next frame.
pub const CONTINUE_UNWIND: c_int = 8;

/// Whether a personality routine's `actions` mean that an exception is leaving the frame, as
/// opposed to a search for its handler or a forced unwind.
pub fn is_exception_leaving(actions: c_int) -> bool {
    const CLEANUP_PHASE: c_int = 2;
    const FORCE_UNWIND: c_int = 8;
    actions & (CLEANUP_PHASE | FORCE_UNWIND) == CLEANUP_PHASE
}
