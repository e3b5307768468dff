//! Cancellation points, and waits that only asynchronous cancellation can end.
//!
//! A wait is told whether it is cancellable. If so, it may fail with `ECANCELED`, having repaired
//! its object and had no other effect.

use core::ffi::{c_int, c_long};

use super::state::{absorb_signal, act, deferring, is_asynchronous, is_due, test};
use crate::sys::errno::{ECANCELED, EINTR, Result};
use crate::sys::syscall::{self, Arguments, args};
use crate::sys::window;

/// A system call as a cancellation point: it has no effect and cancels, or returns its result.
///
/// # Safety
/// The arguments must be valid for the call.
#[inline(always)]
pub unsafe fn syscall(number: c_long, arguments: Arguments) -> Result<usize> {
    // SAFETY: by the caller's promise.
    let outcome = unsafe { through_window(number, arguments) };
    if outcome == Err(EINTR) {
        test();
    }
    outcome
}

/// `close` as a cancellation point. It has had its effect even when it fails with `EINTR`.
///
/// # Safety
/// The descriptor must be the caller's to close.
pub unsafe fn close(fd: c_int) -> Result<usize> {
    // SAFETY: by the caller's promise.
    unsafe { through_window(libc::SYS_close, args![fd]) }
}

#[inline(always)]
unsafe fn through_window(number: c_long, arguments: Arguments) -> Result<usize> {
    // SAFETY: by the caller's promise.
    if let Some(outcome) = unsafe { window::call(number, arguments) } {
        absorb_signal();
        return outcome;
    }
    act();
    // SAFETY: by the caller's promise.
    unsafe { syscall::call(number, arguments) }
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
        absorb_signal();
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
        match acquire(true) {
            Ok(()) if is_due() => release(),
            Err(ECANCELED) => {}
            outcome => return outcome,
        }
        act();
        acquire(false)
    })
}
