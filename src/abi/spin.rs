//! `pthread_spin_*`

use core::ffi::c_int;
use core::mem::MaybeUninit;

use super::code;
use super::objects::{SpinLock, discard};

/// Initialises a spin lock. Every spin lock works between processes, so `sharing` makes no
/// difference.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_spin_init(lock: &mut MaybeUninit<SpinLock>, _sharing: c_int) -> c_int {
    code(SpinLock::init(lock))
}

/// Destroys a spin lock. As in glibc, this succeeds even if it is held.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_spin_destroy(lock: *mut SpinLock) -> c_int {
    discard(lock);
    0
}

/// Locks a spin lock, polling until it is free.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_spin_lock(lock: &SpinLock) -> c_int {
    lock.lock();
    0
}

/// Locks a spin lock if it is free. EBUSY: it is not.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_spin_trylock(lock: &SpinLock) -> c_int {
    code(lock.try_lock())
}

/// Unlocks a spin lock.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_spin_unlock(lock: &SpinLock) -> c_int {
    lock.unlock();
    0
}
