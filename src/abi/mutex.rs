//! `pthread_mutex_*`

use core::ffi::c_int;
use core::mem::MaybeUninit;

use libc::{clockid_t, timespec};

use super::objects::Mutex;
use super::route::route;
use super::{aliases, code, on_clock, put, realtime};
use crate::sync::mutex::MutexAttr;

/// Initialises a mutex, with default attributes if `attr` is null. ENOTSUP: robust with a
/// priority ceiling, or inheriting on a kernel that has no priority inheritance.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutex_init(
    mutex: &mut MaybeUninit<Mutex>,
    attr: Option<&MutexAttr>,
) -> c_int {
    route!(pthread_mutex_init(mutex, attr));
    let attr = attr.copied().unwrap_or_default();
    code(Mutex::init(mutex, attr))
}

/// Destroys a mutex. EBUSY: it is locked, or a condition wait is using it.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutex_destroy(mutex: &Mutex) -> c_int {
    route!(pthread_mutex_destroy(mutex));
    code(mutex.destroy())
}

/// Locks a mutex, waiting for it if need be. EDEADLK: the caller holds this error-checking
/// mutex. EAGAIN: too many recursive locks. EOWNERDEAD: locked, but the last holder of this
/// robust mutex died. ENOTRECOVERABLE: it was then not made consistent. EINVAL: the caller's
/// priority is above the ceiling.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutex_lock(mutex: &Mutex) -> c_int {
    route!(pthread_mutex_lock(mutex));
    code(mutex.lock(None))
}

/// Locks a mutex if that needs no wait. EBUSY: it is held.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutex_trylock(mutex: &Mutex) -> c_int {
    route!(pthread_mutex_trylock(mutex));
    code(mutex.try_lock())
}

/// Locks a mutex, waiting until `deadline` on CLOCK_REALTIME at most. ETIMEDOUT: it passed.
/// EINVAL: a wait was needed and the deadline's nanoseconds are out of range.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutex_timedlock(mutex: &Mutex, deadline: Option<&timespec>) -> c_int {
    route!(pthread_mutex_timedlock(mutex, deadline));
    code(mutex.lock(realtime(deadline)))
}

/// Like pthread_mutex_timedlock, on CLOCK_REALTIME or CLOCK_MONOTONIC. EINVAL: any other clock.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutex_clocklock(
    mutex: &Mutex,
    clock: clockid_t,
    deadline: Option<&timespec>,
) -> c_int {
    route!(pthread_mutex_clocklock(mutex, clock, deadline));
    code(on_clock(clock, deadline).and_then(|deadline| mutex.lock(deadline)))
}

/// Unlocks a mutex. EPERM: it is error-checking, recursive, robust or inheriting, and the
/// caller does not hold it.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutex_unlock(mutex: &Mutex) -> c_int {
    route!(pthread_mutex_unlock(mutex));
    code(mutex.unlock())
}

/// Declares the state behind a robust mutex repaired, after EOWNERDEAD. EINVAL: it needed no
/// repair.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutex_consistent(mutex: &Mutex) -> c_int {
    route!(pthread_mutex_consistent(mutex));
    code(mutex.make_consistent())
}

/// Reads a mutex's priority ceiling. EINVAL: it has none.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutex_getprioceiling(
    mutex: &Mutex,
    ceiling: &mut MaybeUninit<c_int>,
) -> c_int {
    route!(pthread_mutex_getprioceiling(mutex, ceiling));
    put(ceiling, mutex.ceiling())
}

/// Changes a mutex's priority ceiling, locking it meanwhile. EINVAL: it has none, or `ceiling`
/// is not a real-time priority. EDEADLK: the caller holds this error-checking mutex.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutex_setprioceiling(
    mutex: &Mutex,
    ceiling: c_int,
    old: Option<&mut MaybeUninit<c_int>>,
) -> c_int {
    route!(pthread_mutex_setprioceiling(mutex, ceiling, old));
    put(
        old.unwrap_or(&mut MaybeUninit::uninit()),
        mutex.set_ceiling(ceiling),
    )
}

aliases! {
    fn __pthread_mutex_init(mutex: &mut MaybeUninit<Mutex>, attr: Option<&MutexAttr>)
        = pthread_mutex_init;
    fn __pthread_mutex_destroy(mutex: &Mutex) = pthread_mutex_destroy;
    fn __pthread_mutex_lock(mutex: &Mutex) = pthread_mutex_lock;
    fn __pthread_mutex_trylock(mutex: &Mutex) = pthread_mutex_trylock;
    fn __pthread_mutex_unlock(mutex: &Mutex) = pthread_mutex_unlock;
    fn pthread_mutex_consistent_np(mutex: &Mutex) = pthread_mutex_consistent;
}
