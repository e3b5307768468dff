//! Hooks into stack unwinding that need neither `std` nor libgcc.

use core::ffi::{c_int, c_void};
use core::mem::MaybeUninit;
use core::ptr;

pub(crate) use super::arch::unwind::trampoline;
use super::glibc;
pub use super::glibc::Routine;

/// glibc's `struct _pthread_cleanup_buffer`.
///
/// glibc calls an anchor's routine when cancellation, `pthread_exit` or `longjmp` leaves the
/// stack frame that holds it.
#[repr(C)]
pub struct Anchor {
    routine: usize,
    argument: *mut c_void,
    saved_type: c_int,
    earlier: *mut Anchor,
}

/// No list is longer, unless a stack that was copied or given up has left a loop in it.
pub const MOST_ANCHORS: usize = 1 << 20;

/// This much below the stack pointer is no other coroutine's, or a signal would overwrite it.
const LEAST_SIGNAL_FRAME: usize = 2048;

impl Anchor {
    /// # Safety
    /// `anchor` must be on this thread's stack, and stay there until it is lifted or has run.
    #[inline]
    pub unsafe fn set(anchor: *mut Self, routine: Routine, argument: *mut c_void) {
        // SAFETY: by the caller's promise.
        unsafe { glibc::_pthread_cleanup_push(anchor.cast(), routine, argument) }
    }

    /// # Safety
    /// `anchor` must be readable.
    pub unsafe fn has(anchor: *const Self, routine: Routine, argument: *mut c_void) -> bool {
        // SAFETY: by the caller's promise.
        unsafe { (*anchor).routine == routine as usize && (*anchor).argument == argument }
    }

    /// Takes `anchor` off the thread's list. Later ones stay if they are other coroutines' and
    /// `is_intact`. From the first that is not they are dropped, as glibc drops them all.
    ///
    /// # Safety
    /// `anchor` must have been set by this thread, and not have run.
    #[inline]
    pub unsafe fn lift(anchor: *mut Self, is_intact: impl Fn(*mut Self) -> bool) {
        extern "C" fn nothing(_: *mut c_void) {}
        // glibc shows the head of its list only as the link of a new anchor.
        let mut head = MaybeUninit::<Self>::uninit();
        let head = head.as_mut_ptr();
        let given_up = head.addr().saturating_sub(LEAST_SIGNAL_FRAME)..anchor.addr();
        // SAFETY: by the caller's promise; another anchor is followed only if it is intact.
        unsafe {
            Self::set(head, nothing, ptr::null_mut());
            let mut link = &raw mut (*head).earlier;
            for _ in 0..MOST_ANCHORS {
                let later = *link;
                if later.is_null() {
                    break;
                }
                if later == anchor || given_up.contains(&later.addr()) || !is_intact(later) {
                    *link = (*anchor).earlier;
                    break;
                }
                link = &raw mut (*later).earlier;
            }
            glibc::_pthread_cleanup_pop(head.cast(), 0);
        }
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
