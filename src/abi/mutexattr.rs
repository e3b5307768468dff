//! `pthread_mutexattr_*`

use core::ffi::c_int;
use core::mem::MaybeUninit;

use super::route::route;
use super::{aliases, code, put};
use crate::sync::mutex::MutexAttr;

/// Initialises mutex attributes to the defaults.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutexattr_init(attr: &mut MaybeUninit<MutexAttr>) -> c_int {
    route!(pthread_mutexattr_init(attr));
    put(attr, Ok(MutexAttr::default()))
}

/// Destroys mutex attributes, which hold no resources.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutexattr_destroy(attr: *mut MutexAttr) -> c_int {
    route!(pthread_mutexattr_destroy(attr));
    0
}

/// Reads the type of mutex.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutexattr_gettype(
    attr: &MutexAttr,
    kind: &mut MaybeUninit<c_int>,
) -> c_int {
    route!(pthread_mutexattr_gettype(attr, kind));
    put(kind, Ok(attr.mutex_type()))
}

/// Sets the type of mutex: PTHREAD_MUTEX_NORMAL, PTHREAD_MUTEX_RECURSIVE,
/// PTHREAD_MUTEX_ERRORCHECK or PTHREAD_MUTEX_ADAPTIVE_NP. EINVAL: anything else.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutexattr_settype(attr: &mut MutexAttr, kind: c_int) -> c_int {
    route!(pthread_mutexattr_settype(attr, kind));
    code(attr.set_mutex_type(kind))
}

/// Reads whether other processes may use the object.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutexattr_getpshared(
    attr: &MutexAttr,
    sharing: &mut MaybeUninit<c_int>,
) -> c_int {
    route!(pthread_mutexattr_getpshared(attr, sharing));
    put(sharing, Ok(attr.sharing()))
}

/// Sets whether other processes may use the object: PTHREAD_PROCESS_PRIVATE or
/// PTHREAD_PROCESS_SHARED. EINVAL: anything else.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutexattr_setpshared(attr: &mut MutexAttr, sharing: c_int) -> c_int {
    route!(pthread_mutexattr_setpshared(attr, sharing));
    code(attr.set_sharing(sharing))
}

/// Reads the priority protocol.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutexattr_getprotocol(
    attr: &MutexAttr,
    protocol: &mut MaybeUninit<c_int>,
) -> c_int {
    route!(pthread_mutexattr_getprotocol(attr, protocol));
    put(protocol, Ok(attr.protocol()))
}

/// Sets the priority protocol: PTHREAD_PRIO_NONE, PTHREAD_PRIO_INHERIT or PTHREAD_PRIO_PROTECT.
/// EINVAL: anything else.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutexattr_setprotocol(attr: &mut MutexAttr, protocol: c_int) -> c_int {
    route!(pthread_mutexattr_setprotocol(attr, protocol));
    code(attr.set_protocol(protocol))
}

/// Reads the priority ceiling.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutexattr_getprioceiling(
    attr: &MutexAttr,
    ceiling: &mut MaybeUninit<c_int>,
) -> c_int {
    route!(pthread_mutexattr_getprioceiling(attr, ceiling));
    put(ceiling, Ok(attr.ceiling()))
}

/// Sets the priority ceiling: a SCHED_FIFO priority, from 1 to 99. EINVAL: anything else.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutexattr_setprioceiling(attr: &mut MutexAttr, ceiling: c_int) -> c_int {
    route!(pthread_mutexattr_setprioceiling(attr, ceiling));
    code(attr.set_ceiling(ceiling))
}

/// Reads what a holder's death does.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutexattr_getrobust(
    attr: &MutexAttr,
    robustness: &mut MaybeUninit<c_int>,
) -> c_int {
    route!(pthread_mutexattr_getrobust(attr, robustness));
    put(robustness, Ok(attr.robustness()))
}

/// Sets what a holder's death does: PTHREAD_MUTEX_STALLED or PTHREAD_MUTEX_ROBUST. EINVAL:
/// anything else.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_mutexattr_setrobust(attr: &mut MutexAttr, robustness: c_int) -> c_int {
    route!(pthread_mutexattr_setrobust(attr, robustness));
    code(attr.set_robustness(robustness))
}

aliases! {
    fn __pthread_mutexattr_init(attr: &mut MaybeUninit<MutexAttr>) = pthread_mutexattr_init;
    fn __pthread_mutexattr_destroy(attr: *mut MutexAttr) = pthread_mutexattr_destroy;
    fn __pthread_mutexattr_settype(attr: &mut MutexAttr, kind: c_int) = pthread_mutexattr_settype;
    fn pthread_mutexattr_setkind_np(attr: &mut MutexAttr, kind: c_int) = pthread_mutexattr_settype;
    fn pthread_mutexattr_getkind_np(attr: &MutexAttr, kind: &mut MaybeUninit<c_int>)
        = pthread_mutexattr_gettype;
    fn pthread_mutexattr_setrobust_np(attr: &mut MutexAttr, robustness: c_int)
        = pthread_mutexattr_setrobust;
    fn pthread_mutexattr_getrobust_np(attr: &MutexAttr, robustness: &mut MaybeUninit<c_int>)
        = pthread_mutexattr_getrobust;
}
