//! `pthread_barrier_*` and `pthread_barrierattr_*`

use core::ffi::{c_int, c_uint};
use core::mem::MaybeUninit;

use super::objects::Barrier;
use super::route::route;
use super::{code, pshared, put, scope};
use crate::sync::barrier::{Arrival, BarrierAttr};

/// Initialises a barrier for `count` threads, with default attributes if `attr` is null.
/// EINVAL: `count` is zero or absurd.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_barrier_init(
    barrier: &mut MaybeUninit<Barrier>,
    attr: Option<&BarrierAttr>,
    count: c_uint,
) -> c_int {
    route!(pthread_barrier_init(barrier, attr, count));
    code(Barrier::init(
        barrier,
        attr.copied().unwrap_or_default(),
        count,
    ))
}

/// Destroys a barrier; any thread may do so as soon as its own wait has returned. EBUSY:
/// threads are waiting. EINVAL: it is not initialised.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_barrier_destroy(barrier: &Barrier) -> c_int {
    route!(pthread_barrier_destroy(barrier));
    code(barrier.destroy())
}

/// Waits until `count` threads have arrived. One of them gets PTHREAD_BARRIER_SERIAL_THREAD,
/// the others zero. EINVAL: the barrier is not initialised.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_barrier_wait(barrier: &Barrier) -> c_int {
    route!(pthread_barrier_wait(barrier));
    match barrier.wait() {
        Ok(Arrival::Last) => libc::PTHREAD_BARRIER_SERIAL_THREAD,
        Ok(Arrival::Earlier) => 0,
        Err(error) => error.code(),
    }
}

/// Initialises barrier attributes to the defaults.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_barrierattr_init(attr: &mut MaybeUninit<BarrierAttr>) -> c_int {
    route!(pthread_barrierattr_init(attr));
    put(attr, Ok(BarrierAttr::default()))
}

/// Destroys barrier attributes, which hold no resources.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_barrierattr_destroy(attr: *mut BarrierAttr) -> c_int {
    route!(pthread_barrierattr_destroy(attr));
    0
}

/// Reads whether other processes may use the object.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_barrierattr_getpshared(
    attr: &BarrierAttr,
    sharing: &mut MaybeUninit<c_int>,
) -> c_int {
    route!(pthread_barrierattr_getpshared(attr, sharing));
    put(sharing, Ok(pshared(attr.scope())))
}

/// Sets whether other processes may use the object: PTHREAD_PROCESS_PRIVATE or
/// PTHREAD_PROCESS_SHARED. EINVAL: anything else.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_barrierattr_setpshared(attr: &mut BarrierAttr, sharing: c_int) -> c_int {
    route!(pthread_barrierattr_setpshared(attr, sharing));
    code(scope(sharing).map(|scope| attr.set_scope(scope)))
}
