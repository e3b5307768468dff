//! Cancellation points, and waits that only asynchronous cancellation can end.
//!
//! A wait is told whether it is cancellable. If so, it may fail with `ECANCELED`, having repaired
//! its object and had no other effect.

use core::ffi::c_long;

use super::state::{act, deferring, is_asynchronous, is_due, settle, test};
use crate::sys::arch::glibc::JumpBuffer;
use crate::sys::errno::{ECANCELED, EINTR, Result};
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
    fn leave_windows(to: usize) {
        window::shut_between(&raw const to as usize, to);
        settle();
    }
    if window::any_open(&thread::current().windows) {
        // SAFETY: by the caller's promise.
        leave_windows(unsafe { (*buffer).stack() });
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
    if !is_asynchronous() {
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
