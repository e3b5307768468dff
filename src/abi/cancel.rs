//! `pthread_cancel`, and a thread's control over being cancelled.

use core::ffi::c_int;
use core::mem::MaybeUninit;

use libc::pthread_t;

use super::objects::{before_own_cancellation, request};
use super::route::route;
use super::{code, put};
use crate::cancel;
use crate::sys::errno::{EINVAL, Result};

const ENABLE: c_int = 0;
const DISABLE: c_int = 1;
const DEFERRED: c_int = 0;
const ASYNCHRONOUS: c_int = 1;

/// Which of two values the caller chose: true for the first.
fn choice(given: c_int, first: c_int, second: c_int) -> Result<bool> {
    (given == first || given == second)
        .then_some(given == first)
        .ok_or(EINVAL)
}

/// Asks `thread` to cancel itself, and returns without waiting for it to. Its cleanup handlers
/// run, and joining it gives PTHREAD_CANCELED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pthread_cancel(thread: pthread_t) -> c_int {
    route!(pthread_cancel(thread));
    // SAFETY: POSIX requires the thread's id to be valid still.
    code(unsafe { request(thread) })
}

/// Sets whether the calling thread acts on requests (PTHREAD_CANCEL_ENABLE) or holds them back
/// (PTHREAD_CANCEL_DISABLE). EINVAL: any other state.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_setcancelstate(
    state: c_int,
    old: Option<&mut MaybeUninit<c_int>>,
) -> c_int {
    route!(pthread_setcancelstate(state, old));
    before_own_cancellation();
    let was_enabled = choice(state, ENABLE, DISABLE).map(cancel::set_enabled);
    let was = was_enabled.map(|enabled| if enabled { ENABLE } else { DISABLE });
    put(old.unwrap_or(&mut MaybeUninit::uninit()), was)
}

/// Sets whether the calling thread acts on a request at cancellation points
/// (PTHREAD_CANCEL_DEFERRED) or anywhere (PTHREAD_CANCEL_ASYNCHRONOUS). EINVAL: any other type.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_setcanceltype(
    kind: c_int,
    old: Option<&mut MaybeUninit<c_int>>,
) -> c_int {
    route!(pthread_setcanceltype(kind, old));
    before_own_cancellation();
    let was = choice(kind, ASYNCHRONOUS, DEFERRED).map(cancel::set_asynchronous);
    let was = was.map(|asynchronous| if asynchronous { ASYNCHRONOUS } else { DEFERRED });
    put(old.unwrap_or(&mut MaybeUninit::uninit()), was)
}

/// A cancellation point, and nothing else.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_testcancel() {
    route!(pthread_testcancel());
    before_own_cancellation();
    cancel::test();
}
