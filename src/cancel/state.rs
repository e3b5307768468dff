//! A thread's own view of cancellation: its state, its type, and acting on a request.
//!
//! The cancel word:
//!
//! | bit              | meaning                                         | written by          |
//! |------------------|-------------------------------------------------|---------------------|
//! | `PENDING`        | cancellation was requested; never cleared       | any thread          |
//! | `DISABLED`       | requests are held back                          | the thread          |
//! | `ASYNCHRONOUS`   | a request acts at any instruction               | the thread          |
//! | `SETTLED`        | the requester has finished, signal and all      | the thread          |
//! | `GLIBC_DISABLED` | glibc had disabled cancellation before the user | the thread          |
//!
//! Every write is a read-modify-write of this one word, so a requester and its target agree on
//! who came first without any ordering. Whatever else they share passes through [`settle`].

use core::ffi::c_int;
use core::ptr;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use super::protect;
use crate::sys::atomic::keep_order;
use crate::sys::latch::Latch;
use crate::sys::window::{DISABLED, PENDING};
use crate::sys::{glibc, signal, thread};

pub const ASYNCHRONOUS: u32 = 4;
const SETTLED: u32 = 8;
const GLIBC_DISABLED: u32 = 16;

#[inline(always)]
fn word() -> u32 {
    thread::current().cancel.load(Relaxed)
}

/// Sets or clears bits, in program order as the thread's signal handler sees it.
fn change(bits: u32, on: bool) -> u32 {
    let word = &thread::current().cancel;
    keep_order();
    let old = match on {
        true => word.fetch_or(bits, Relaxed),
        false => word.fetch_and(!bits, Relaxed),
    };
    keep_order();
    old
}

/// Whether a cancellation point should act.
#[inline(always)]
pub fn is_due() -> bool {
    word() & (PENDING | DISABLED) == PENDING
}

#[inline(always)]
pub fn is_asynchronous() -> bool {
    word() & ASYNCHRONOUS != 0
}

/// Runs `body` while no request is being made by another thread, or by a signal handler.
pub fn between_requests<T>(body: impl FnOnce() -> T) -> T {
    static REQUESTS: Latch = Latch(AtomicU32::new(0));
    signal::all_blocked(|| {
        let _ = REQUESTS.lock();
        let result = body();
        REQUESTS.unlock();
        result
    })
}

/// Waits for the thread that made the pending request. Afterwards glibc knows of it, its signal
/// has been handled, and the requester no longer touches this thread's memory.
#[cold]
fn settle() {
    if word() & SETTLED == 0 {
        between_requests(|| change(SETTLED, true));
    }
}

/// For a thread that leaves a cancellation point with a result: a signal that was meant for the
/// point must not interrupt what it does next.
#[inline(always)]
pub fn absorb_signal() {
    if is_due() {
        settle();
    }
}

/// Acts on the pending request.
///
/// Returns only if glibc declines: the thread is exiting already, or is inside a part of glibc
/// that must not be cancelled.
#[cold]
pub fn act() {
    // As POSIX asks, cleanup handlers run with cancellation disabled and deferred.
    let old = change(DISABLED, true);
    change(ASYNCHRONOUS, false);
    settle();
    // SAFETY: no frame of this library needs cleaning up, other than through `protect`.
    unsafe { glibc::pthread_testcancel() };
    change(old & ASYNCHRONOUS, true);
    change(DISABLED, false);
}

/// A cancellation point.
#[inline]
pub fn test() {
    if is_due() {
        act();
    }
}

/// Acts on a request now if the thread's type says so.
pub fn test_asynchronous() {
    if is_due() && is_asynchronous() {
        act();
        // glibc declined. Have it act by itself at the end of its protected region.
        set_glibc_asynchronous(true);
    }
}

/// Enables or disables cancellation, and returns whether it was enabled.
pub fn set_enabled(enabled: bool) -> bool {
    deferring(|| {
        let was_enabled = word() & DISABLED == 0;
        match (was_enabled, enabled) {
            (true, false) => disable(),
            (false, true) => enable(),
            _ => {}
        }
        was_enabled
    })
}

fn disable() {
    // glibc first: a requester that finds us disabled must find glibc so too, or glibc may signal.
    let glibc_disabled = if set_glibc_enabled(false) {
        0
    } else {
        GLIBC_DISABLED
    };
    if change(DISABLED | glibc_disabled, true) & PENDING != 0 {
        // A signal may be on its way. It must not interrupt what the thread does next.
        settle();
    }
}

fn enable() {
    if word() & GLIBC_DISABLED == 0 {
        set_glibc_enabled(true);
    }
    let old = change(DISABLED | GLIBC_DISABLED, false);
    if old & PENDING != 0 && thread::current().window_depth.load(Relaxed) > 0 {
        // This is a signal handler, and the call beneath it has not heard of the request.
        signal::block();
        signal::send(thread::tid());
    }
}

/// Sets the cancellation type, and returns whether it was asynchronous.
#[inline(never)]
pub fn set_asynchronous(asynchronous: bool) -> bool {
    let old = change(ASYNCHRONOUS, asynchronous);
    if old & PENDING != 0 {
        set_glibc_asynchronous(false);
        test_asynchronous();
    }
    old & ASYNCHRONOUS != 0
}

/// Runs `body` out of reach of asynchronous cancellation, which acts when it is done.
#[inline(always)]
pub fn deferring<T>(body: impl FnOnce() -> T) -> T {
    if !is_asynchronous() {
        return body();
    }
    set_asynchronous(false);
    // `longjmp` out of the body must not change the type.
    let result = protect(body, || _ = change(ASYNCHRONOUS, true));
    set_asynchronous(true);
    result
}

/// Sets glibc's own state, and returns the old one.
pub fn set_glibc_enabled(enabled: bool) -> bool {
    let mut old = 0;
    // SAFETY: the pointer is valid. PTHREAD_CANCEL_ENABLE is 0 and PTHREAD_CANCEL_DISABLE is 1.
    unsafe { glibc::pthread_setcancelstate(c_int::from(!enabled), &mut old) };
    old == 0
}

fn set_glibc_asynchronous(asynchronous: bool) {
    // SAFETY: the pointer may be null. PTHREAD_CANCEL_ASYNCHRONOUS is 1.
    unsafe { glibc::pthread_setcanceltype(asynchronous.into(), ptr::null_mut()) };
}
