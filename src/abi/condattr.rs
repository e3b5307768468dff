//! `pthread_condattr_*`

use core::ffi::c_int;
use core::mem::MaybeUninit;

use libc::clockid_t;

use super::route::route;
use super::{code, pshared, put, scope};
use crate::sync::cond::CondAttr;
use crate::sys::deadline::Clock;

/// Initialises condition variable attributes to the defaults.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_condattr_init(attr: &mut MaybeUninit<CondAttr>) -> c_int {
    route!(pthread_condattr_init(attr));
    put(attr, Ok(CondAttr::default()))
}

/// Destroys condition variable attributes, which hold no resources.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_condattr_destroy(attr: *mut CondAttr) -> c_int {
    route!(pthread_condattr_destroy(attr));
    0
}

/// Reads whether other processes may use the object.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_condattr_getpshared(
    attr: &CondAttr,
    sharing: &mut MaybeUninit<c_int>,
) -> c_int {
    route!(pthread_condattr_getpshared(attr, sharing));
    put(sharing, Ok(pshared(attr.scope())))
}

/// Sets whether other processes may use the object: PTHREAD_PROCESS_PRIVATE or
/// PTHREAD_PROCESS_SHARED. EINVAL: anything else.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_condattr_setpshared(attr: &mut CondAttr, sharing: c_int) -> c_int {
    route!(pthread_condattr_setpshared(attr, sharing));
    code(scope(sharing).map(|scope| attr.set_scope(scope)))
}

/// Reads the clock of timed waits.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_condattr_getclock(
    attr: &CondAttr,
    clock: &mut MaybeUninit<clockid_t>,
) -> c_int {
    route!(pthread_condattr_getclock(attr, clock));
    put(clock, Ok(attr.clock() as clockid_t))
}

/// Sets the clock of timed waits: CLOCK_REALTIME or CLOCK_MONOTONIC. EINVAL: anything else.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_condattr_setclock(attr: &mut CondAttr, clock: clockid_t) -> c_int {
    route!(pthread_condattr_setclock(attr, clock));
    code(Clock::from_id(clock).map(|clock| attr.set_clock(clock)))
}
