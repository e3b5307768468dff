//! `pthread_rwlock_*`

use core::ffi::c_int;
use core::mem::MaybeUninit;

use libc::{clockid_t, timespec};

use super::objects::{RwLock, discard};
use super::route::route;
use super::{aliases, code, on_clock, realtime};
use crate::sync::rwlock::Role::{Reader, Writer};
use crate::sync::rwlock::RwLockAttr;

/// Initialises a rwlock, with default attributes if `attr` is null.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlock_init(
    lock: &mut MaybeUninit<RwLock>,
    attr: Option<&RwLockAttr>,
) -> c_int {
    route!(pthread_rwlock_init(lock, attr));
    let attr = attr.copied().unwrap_or_default();
    code(RwLock::init(lock, attr))
}

/// Destroys a rwlock. As in glibc, this succeeds even if it is held.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlock_destroy(lock: *mut RwLock) -> c_int {
    route!(pthread_rwlock_destroy(lock));
    discard(lock);
    0
}

/// Takes a read lock, waiting if need be. EDEADLK: the caller holds the write lock. EAGAIN: too
/// many read locks.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlock_rdlock(lock: &RwLock) -> c_int {
    route!(pthread_rwlock_rdlock(lock));
    code(lock.lock(Reader, None))
}

/// Takes a read lock if that needs no wait. EBUSY: it would.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlock_tryrdlock(lock: &RwLock) -> c_int {
    route!(pthread_rwlock_tryrdlock(lock));
    code(lock.try_lock(Reader))
}

/// Like pthread_rwlock_rdlock, until `deadline` on CLOCK_REALTIME at most. ETIMEDOUT: it
/// passed. EINVAL: its nanoseconds are out of range.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlock_timedrdlock(lock: &RwLock, deadline: Option<&timespec>) -> c_int {
    route!(pthread_rwlock_timedrdlock(lock, deadline));
    code(lock.lock(Reader, realtime(deadline)))
}

/// Like pthread_rwlock_timedrdlock, on CLOCK_REALTIME or CLOCK_MONOTONIC. EINVAL: any other
/// clock.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlock_clockrdlock(
    lock: &RwLock,
    clock: clockid_t,
    deadline: Option<&timespec>,
) -> c_int {
    route!(pthread_rwlock_clockrdlock(lock, clock, deadline));
    code(on_clock(clock, deadline).and_then(|deadline| lock.lock(Reader, deadline)))
}

/// Takes the write lock, waiting if need be. EDEADLK: the caller holds it.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlock_wrlock(lock: &RwLock) -> c_int {
    route!(pthread_rwlock_wrlock(lock));
    code(lock.lock(Writer, None))
}

/// Takes the write lock if that needs no wait. EBUSY: it would.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlock_trywrlock(lock: &RwLock) -> c_int {
    route!(pthread_rwlock_trywrlock(lock));
    code(lock.try_lock(Writer))
}

/// Like pthread_rwlock_wrlock, until `deadline` on CLOCK_REALTIME at most. ETIMEDOUT: it
/// passed. EINVAL: its nanoseconds are out of range.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlock_timedwrlock(lock: &RwLock, deadline: Option<&timespec>) -> c_int {
    route!(pthread_rwlock_timedwrlock(lock, deadline));
    code(lock.lock(Writer, realtime(deadline)))
}

/// Like pthread_rwlock_timedwrlock, on CLOCK_REALTIME or CLOCK_MONOTONIC. EINVAL: any other
/// clock.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlock_clockwrlock(
    lock: &RwLock,
    clock: clockid_t,
    deadline: Option<&timespec>,
) -> c_int {
    route!(pthread_rwlock_clockwrlock(lock, clock, deadline));
    code(on_clock(clock, deadline).and_then(|deadline| lock.lock(Writer, deadline)))
}

/// Releases a read lock or the write lock. EPERM: the lock is free, or another thread's write
/// lock.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlock_unlock(lock: &RwLock) -> c_int {
    route!(pthread_rwlock_unlock(lock));
    code(lock.unlock())
}

aliases! {
    fn __pthread_rwlock_init(lock: &mut MaybeUninit<RwLock>, attr: Option<&RwLockAttr>)
        = pthread_rwlock_init;
    fn __pthread_rwlock_destroy(lock: *mut RwLock) = pthread_rwlock_destroy;
    fn __pthread_rwlock_rdlock(lock: &RwLock) = pthread_rwlock_rdlock;
    fn __pthread_rwlock_tryrdlock(lock: &RwLock) = pthread_rwlock_tryrdlock;
    fn __pthread_rwlock_wrlock(lock: &RwLock) = pthread_rwlock_wrlock;
    fn __pthread_rwlock_trywrlock(lock: &RwLock) = pthread_rwlock_trywrlock;
    fn __pthread_rwlock_unlock(lock: &RwLock) = pthread_rwlock_unlock;
}
