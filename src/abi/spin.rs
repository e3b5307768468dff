//! `pthread_spin_*`

use core::ffi::c_int;
use core::mem::MaybeUninit;

use super::code;
use super::objects::{SpinLock, discard};
use super::route::route;

/// Initialises a spin lock. Every spin lock works between processes, so `sharing` makes no
/// difference.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_spin_init(lock: &mut MaybeUninit<SpinLock>, sharing: c_int) -> c_int {
    route!(pthread_spin_init(lock, sharing));
    code(SpinLock::init(lock))
}

/// Destroys a spin lock. As in glibc, this succeeds even if it is held.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_spin_destroy(lock: *mut SpinLock) -> c_int {
    route!(pthread_spin_destroy(lock));
    discard(lock);
    0
}

/// Locks a spin lock, polling until it is free.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_spin_lock(lock: &SpinLock) -> c_int {
    route!(pthread_spin_lock(lock));
    lock.lock();
    0
}

/// Locks a spin lock if it is free. EBUSY: it is not.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_spin_trylock(lock: &SpinLock) -> c_int {
    route!(pthread_spin_trylock(lock));
    code(lock.try_lock())
}

/// Unlocks a spin lock.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_spin_unlock(lock: &SpinLock) -> c_int {
    route!(pthread_spin_unlock(lock));
    lock.unlock();
    0
}
