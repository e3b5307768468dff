//! `sem_*`. These report errors through `errno`.

use core::ffi::{c_char, c_int, c_uint};
use core::mem::MaybeUninit;

use libc::{clockid_t, mode_t, sem_t, timespec};

use super::objects::{Semaphore, discard};
use super::route::export;
use super::{on_clock, or_errno, put, realtime};
use crate::sys::errno::Result;
use crate::sys::futex::Scope;
use crate::sys::glibc;

export! {
    sem_init sem_destroy sem_post sem_wait sem_trywait sem_timedwait sem_clockwait sem_getvalue
    sem_open sem_close sem_unlink
}

#[inline(always)]
fn status(outcome: Result) -> c_int {
    or_errno(outcome.map(|()| 0)) as c_int
}

/// Initialises a semaphore with `value` tokens, for other processes too if `shared` is not
/// zero. EINVAL: `value` is above SEM_VALUE_MAX.
pub extern "C" fn sem_init(
    sem: &mut MaybeUninit<Semaphore>,
    shared: c_int,
    value: c_uint,
) -> c_int {
    let scope = Scope::shared_if(shared != 0);
    status(Semaphore::init(sem, value, scope))
}

/// Destroys an unnamed semaphore, which holds no resources.
pub extern "C" fn sem_destroy(sem: *mut Semaphore) -> c_int {
    discard(sem);
    0
}

/// Adds a token, waking a waiter if there is one. Safe in a signal handler. EOVERFLOW: the
/// semaphore is at SEM_VALUE_MAX.
pub extern "C" fn sem_post(sem: &Semaphore) -> c_int {
    status(sem.post())
}

/// Takes a token, waiting for one if need be. A cancellation point. EINTR: a signal handler
/// without SA_RESTART ran.
pub extern "C" fn sem_wait(sem: &Semaphore) -> c_int {
    status(sem.wait(None))
}

/// Takes a token if there is one. EAGAIN: there is none.
pub extern "C" fn sem_trywait(sem: &Semaphore) -> c_int {
    status(sem.try_wait())
}

/// Like sem_wait, until `deadline` on CLOCK_REALTIME at most. ETIMEDOUT: it passed. EINVAL: its
/// nanoseconds are out of range. EINTR: any signal handler ran.
pub extern "C" fn sem_timedwait(sem: &Semaphore, deadline: Option<&timespec>) -> c_int {
    status(sem.wait(realtime(deadline)))
}

/// Like sem_timedwait, on CLOCK_REALTIME or CLOCK_MONOTONIC. EINVAL: any other clock.
pub extern "C" fn sem_clockwait(
    sem: &Semaphore,
    clock: clockid_t,
    deadline: Option<&timespec>,
) -> c_int {
    status(on_clock(clock, deadline).and_then(|deadline| sem.wait(deadline)))
}

/// Reads the number of tokens, which is zero while threads wait.
pub extern "C" fn sem_getvalue(sem: &Semaphore, value: &mut MaybeUninit<c_int>) -> c_int {
    put(value, Ok(sem.value() as c_int))
}

/// Opens a named semaphore. With O_CREAT, a mode and an initial value follow `flags`. glibc
/// maps the file; errors are those of open.
pub unsafe extern "C" fn sem_open(
    name: *const c_char,
    flags: c_int,
    mode: mode_t,
    value: c_uint,
) -> *mut sem_t {
    // SAFETY: the caller's contract is glibc's, which reads the last two only if they were given.
    unsafe { glibc::sem_open(name, flags, mode, value) }
}

/// Closes a named semaphore. EINVAL: it is not open.
pub unsafe extern "C" fn sem_close(sem: *mut sem_t) -> c_int {
    // SAFETY: the caller's contract is glibc's.
    unsafe { glibc::sem_close(sem) }
}

/// Removes a semaphore's name. ENOENT: there is no such name. EACCES: it is another user's.
pub unsafe extern "C" fn sem_unlink(name: *const c_char) -> c_int {
    // SAFETY: the caller's contract is glibc's.
    unsafe { glibc::sem_unlink(name) }
}
