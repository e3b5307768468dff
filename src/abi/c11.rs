//! C11's `mtx_*`, `cnd_*` and `call_once`, whose types are the POSIX ones under other names.

use core::ffi::c_int;
use core::mem::MaybeUninit;

use libc::timespec;

use super::objects::{Cond, Mutex, Once};
use super::realtime;
use super::route::export;
use crate::sync::cond::{CondAttr, Until, Whom};
use crate::sync::mutex::MutexAttr;
use crate::sys::errno::{EBUSY, ETIMEDOUT, Result};

const THRD_SUCCESS: c_int = 0;
const THRD_BUSY: c_int = 1;
const THRD_ERROR: c_int = 2;
const THRD_TIMEDOUT: c_int = 4;

const MTX_RECURSIVE: c_int = 1;
const MTX_TIMED: c_int = 2;

export! {
    mtx_init mtx_destroy mtx_lock mtx_trylock mtx_timedlock mtx_unlock cnd_init cnd_destroy
    cnd_signal cnd_broadcast cnd_wait cnd_timedwait call_once
}

#[inline(always)]
fn thrd(outcome: Result) -> c_int {
    match outcome {
        Ok(()) => THRD_SUCCESS,
        Err(EBUSY) => THRD_BUSY,
        Err(ETIMEDOUT) => THRD_TIMEDOUT,
        Err(_) => THRD_ERROR,
    }
}

/// Initialises a mutex: `kind` is mtx_plain or mtx_timed, with mtx_recursive or without. As in
/// glibc, any other kind makes a plain one.
pub extern "C" fn mtx_init(mutex: &mut MaybeUninit<Mutex>, kind: c_int) -> c_int {
    let mut attr = MutexAttr::default();
    if kind & !MTX_TIMED == MTX_RECURSIVE {
        let _ = attr.set_mutex_type(libc::PTHREAD_MUTEX_RECURSIVE);
    }
    thrd(Mutex::init(mutex, attr))
}

/// Destroys a mutex.
pub extern "C" fn mtx_destroy(mutex: &Mutex) {
    let _ = mutex.destroy();
}

/// Locks a mutex, waiting for it if need be.
pub extern "C" fn mtx_lock(mutex: &Mutex) -> c_int {
    thrd(mutex.lock(None))
}

/// Locks a mutex if that needs no wait; otherwise returns thrd_busy.
pub extern "C" fn mtx_trylock(mutex: &Mutex) -> c_int {
    thrd(mutex.try_lock())
}

/// Locks a mutex, or returns thrd_timedout once `deadline` in TIME_UTC has passed.
pub extern "C" fn mtx_timedlock(mutex: &Mutex, deadline: Option<&timespec>) -> c_int {
    thrd(mutex.lock(realtime(deadline)))
}

/// Unlocks a mutex.
pub extern "C" fn mtx_unlock(mutex: &Mutex) -> c_int {
    thrd(mutex.unlock())
}

/// Initialises a condition variable.
pub extern "C" fn cnd_init(cond: &mut MaybeUninit<Cond>) -> c_int {
    let attr = CondAttr::default();
    thrd(Cond::init(cond, attr))
}

/// Destroys a condition variable.
pub extern "C" fn cnd_destroy(cond: &Cond) {
    let _ = cond.destroy();
}

/// Wakes one of the threads that are waiting now, if there is any.
pub extern "C" fn cnd_signal(cond: &Cond) -> c_int {
    thrd(cond.notify(Whom::One))
}

/// Wakes all the threads that are waiting now.
pub extern "C" fn cnd_broadcast(cond: &Cond) -> c_int {
    thrd(cond.notify(Whom::All))
}

/// Unlocks `mutex` and waits to be woken, as one step, then locks it again.
pub extern "C" fn cnd_wait(cond: &Cond, mutex: &Mutex) -> c_int {
    thrd(cond.wait(mutex, Until::Notified))
}

/// Like cnd_wait, but returns thrd_timedout once `deadline` in TIME_UTC has passed.
pub extern "C" fn cnd_timedwait(cond: &Cond, mutex: &Mutex, deadline: &timespec) -> c_int {
    thrd(cond.wait(mutex, Until::Time(deadline)))
}

/// Calls `routine` unless a call with this `flag` has returned already.
pub extern "C" fn call_once(flag: &Once, routine: extern "C" fn()) {
    flag.call(routine);
}
