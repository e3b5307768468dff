//! `pthread_cond_*`

use core::ffi::c_int;
use core::mem::MaybeUninit;

use libc::{clockid_t, timespec};

use super::code;
use super::objects::{Cond, Mutex};
use super::route::route;
use crate::sync::cond::{CondAttr, Until, Whom};
use crate::sys::deadline::Clock;

/// Initialises a condition variable, with default attributes if `attr` is null.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_cond_init(
    cond: &mut MaybeUninit<Cond>,
    attr: Option<&CondAttr>,
) -> c_int {
    route!(pthread_cond_init(cond, attr));
    let attr = attr.copied().unwrap_or_default();
    code(Cond::init(cond, attr))
}

/// Destroys a condition variable; this may follow a broadcast at once. EBUSY: threads were
/// still waiting, and have been woken spuriously.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_cond_destroy(cond: &Cond) -> c_int {
    route!(pthread_cond_destroy(cond));
    code(cond.destroy())
}

/// Wakes one of the threads that are waiting now, if there is any.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_cond_signal(cond: &Cond) -> c_int {
    route!(pthread_cond_signal(cond));
    code(cond.notify(Whom::One))
}

/// Wakes all the threads that are waiting now.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_cond_broadcast(cond: &Cond) -> c_int {
    route!(pthread_cond_broadcast(cond));
    code(cond.notify(Whom::All))
}

/// Unlocks `mutex` and waits to be woken, as one step, then locks it again. The wake-up may be
/// spurious. A cancellation point: cleanup handlers run with the mutex held. EPERM: as for
/// pthread_mutex_unlock.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_cond_wait(cond: &Cond, mutex: &Mutex) -> c_int {
    route!(pthread_cond_wait(cond, mutex));
    code(cond.wait(mutex, Until::Notified))
}

/// Like pthread_cond_wait, until `deadline` on the condition variable's clock at most.
/// ETIMEDOUT: it passed. EINVAL: its nanoseconds are out of range.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_cond_timedwait(cond: &Cond, mutex: &Mutex, deadline: &timespec) -> c_int {
    route!(pthread_cond_timedwait(cond, mutex, deadline));
    code(cond.wait(mutex, Until::Time(deadline)))
}

/// Like pthread_cond_timedwait, on CLOCK_REALTIME or CLOCK_MONOTONIC. EINVAL: any other clock.
#[unsafe(no_mangle)]
pub extern "C" fn pthread_cond_clockwait(
    cond: &Cond,
    mutex: &Mutex,
    clock: clockid_t,
    deadline: &timespec,
) -> c_int {
    route!(pthread_cond_clockwait(cond, mutex, clock, deadline));
    let until = Clock::from_id(clock).map(|clock| Until::TimeOn(clock, deadline));
    code(until.and_then(|until| cond.wait(mutex, until)))
}
