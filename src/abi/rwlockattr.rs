//! `pthread_rwlockattr_*`

use core::ffi::c_int;
use core::mem::MaybeUninit;

use super::route::route;
use super::{code, pshared, put, scope};
use crate::sync::rwlock::RwLockAttr;

/// Initialises rwlock attributes to the defaults.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlockattr_init(attr: &mut MaybeUninit<RwLockAttr>) -> c_int {
    route!(pthread_rwlockattr_init(attr));
    put(attr, Ok(RwLockAttr::default()))
}

/// Destroys rwlock attributes, which hold no resources.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlockattr_destroy(attr: *mut RwLockAttr) -> c_int {
    route!(pthread_rwlockattr_destroy(attr));
    0
}

/// Reads whether other processes may use the object.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlockattr_getpshared(
    attr: &RwLockAttr,
    sharing: &mut MaybeUninit<c_int>,
) -> c_int {
    route!(pthread_rwlockattr_getpshared(attr, sharing));
    put(sharing, Ok(pshared(attr.scope())))
}

/// Sets whether other processes may use the object: PTHREAD_PROCESS_PRIVATE or
/// PTHREAD_PROCESS_SHARED. EINVAL: anything else.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlockattr_setpshared(attr: &mut RwLockAttr, sharing: c_int) -> c_int {
    route!(pthread_rwlockattr_setpshared(attr, sharing));
    code(scope(sharing).map(|scope| attr.set_scope(scope)))
}

/// Reads whom the lock prefers.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlockattr_getkind_np(
    attr: &RwLockAttr,
    kind: &mut MaybeUninit<c_int>,
) -> c_int {
    route!(pthread_rwlockattr_getkind_np(attr, kind));
    put(kind, Ok(attr.kind()))
}

/// Sets whom the lock prefers: PTHREAD_RWLOCK_PREFER_READER_NP, PTHREAD_RWLOCK_PREFER_WRITER_NP
/// (which, as in glibc, prefers readers too, so that read locks can nest) or
/// PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP. EINVAL: anything else.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_rwlockattr_setkind_np(attr: &mut RwLockAttr, kind: c_int) -> c_int {
    route!(pthread_rwlockattr_setkind_np(attr, kind));
    code(attr.set_kind(kind))
}
