//! Cancellation points, and waits that only asynchronous cancellation can end.
//!
//! A wait is told whether it is cancellable. If so, it may fail with `ECANCELED`, having repaired
//! its object and had no other effect.

use core::ffi::c_long;
use core::sync::atomic::{Ordering::SeqCst, fence};

use super::state::{act, deferring, is_asynchronous, is_due, remind_window, settle, test};
use crate::sys::arch::glibc::JumpBuffer;
use crate::sys::errno::{ECANCELED, EINTR, Result};
use crate::sys::family::Family;
use crate::sys::syscall::{self, Arguments};
use crate::sys::{thread, window};

/// A system call as a cancellation point: it has no effect and cancels, or returns its result.
///
/// # Safety
/// The arguments must be valid for the call.
#[inline(always)]
pub unsafe fn syscall(number: c_long, arguments: Arguments) -> Result<usize> {
    // SAFETY: by the caller's promise.
    let outcome = unsafe { window::call(number, arguments) };
    settle();
    // `close` has had its effect even when it fails with `EINTR`.
    if outcome.is_none() || outcome == Some(Err(EINTR)) && number != libc::SYS_close {
        test();
    }
    // SAFETY: by the caller's promise.
    outcome.unwrap_or_else(|| unsafe { syscall::call(number, arguments) })
}

/// For a `longjmp`, which takes a signal handler out of the points that lie beneath it.
///
/// # Safety
/// `setjmp` must have filled the buffer.
#[inline]
pub unsafe fn before_jump(buffer: *const JumpBuffer) {
    #[cold]
    #[inline(never)]
    fn follow(to: usize) {
        let may_resume = thread::current().marks.jump(&raw const to as usize, to);
        // As on any other way out of a window.
        fence(SeqCst);
        settle();
        if may_resume {
            remind_window();
        }
    }
    if thread::current().marks.heeds_jumps() {
        // SAFETY: by the caller's promise.
        follow(unsafe { (*buffer).stack() });
    }
}

/// A wait as a cancellation point. It fails with `ECANCELED` only if glibc declined a request
/// that arrived during the wait; calling again then waits undisturbed.
#[inline(always)]
pub fn point(wait: impl FnOnce(bool) -> Result) -> Result {
    let declined = is_due();
    if declined {
        act();
    }
    deferring(|| {
        let outcome = wait(!declined);
        if outcome == Err(ECANCELED) {
            act();
        }
        settle();
        outcome
    })
}

/// Acquires a lock, which is not a cancellation point. A thread that is cancelled asynchronously
/// meanwhile ends without the lock.
#[inline(always)]
pub fn lock_wait(acquire: impl Fn(bool) -> Result, release: impl FnOnce()) -> Result {
    // Another `pthread_cancel` than heddle's would not wake a thread that has deferred it.
    if !is_asynchronous() || !Family::Cancel.is_served() {
        return acquire(false);
    }
    deferring(|| {
        let outcome = acquire(true);
        settle();
        match outcome {
            Ok(()) if is_due() => release(),
            Err(ECANCELED) => {}
            outcome => return outcome,
        }
        act();
        acquire(false)
    })
}
