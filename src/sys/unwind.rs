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

/// This much below the stack pointer is no other coroutine's, or a signal would overwrite it.
const LEAST_SIGNAL_FRAME: usize = 2048;

/// What becomes of a later anchor when an earlier one is lifted.
pub enum Later {
    Stays,
    Goes,
    /// It cannot be read, and so takes all down to the lifted one with it.
    Unknown,
}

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

    /// Takes `anchor` off the thread's list. glibc would drop all later ones with it; here `judge`
    /// decides on those that may be other coroutines'.
    ///
    /// # Safety
    /// `anchor` must have been set by this thread, and not have run.
    #[inline]
    pub unsafe fn lift(anchor: *mut Self, mut judge: impl FnMut(*mut Self) -> Later) {
        extern "C" fn nothing(_: *mut c_void) {}
        // glibc shows the head of its list only as the link of a new anchor.
        let mut head = MaybeUninit::<Self>::uninit();
        let head = head.as_mut_ptr();
        let given_up = head.addr().saturating_sub(LEAST_SIGNAL_FRAME)..anchor.addr();
        // SAFETY: by the caller's promise; another anchor is followed only if `judge` vouches for it.
        unsafe {
            Self::set(head, nothing, ptr::null_mut());
            let mut link = &raw mut (*head).earlier;
            loop {
                let later = *link;
                if later.is_null() {
                    break;
                }
                let fate = match later == anchor || given_up.contains(&later.addr()) {
                    true => Later::Unknown,
                    false => judge(later),
                };
                match fate {
                    Later::Stays => link = &raw mut (*later).earlier,
                    Later::Goes => *link = (*later).earlier,
                    Later::Unknown => {
                        *link = (*anchor).earlier;
                        break;
                    }
                }
            }
            glibc::_pthread_cleanup_pop(head.cast(), 0);
        }
    }
}

/// A personality routine's answer: go on to the next frame.
pub const CONTINUE_UNWIND: c_int = 8;

/// Why a frame is being left.
#[derive(PartialEq, Eq)]
pub enum Leaving {
    Exception,
    /// Cancellation or `pthread_exit`.
    Forced,
}

/// What a personality routine's `actions` mean. A search for an exception's handler leaves nothing.
pub fn leaving(actions: c_int) -> Option<Leaving> {
    const CLEANUP_PHASE: c_int = 2;
    const FORCE_UNWIND: c_int = 8;
    (actions & CLEANUP_PHASE != 0).then_some(match actions & FORCE_UNWIND {
        0 => Leaving::Exception,
        _ => Leaving::Forced,
    })
}
