//! Starting, joining and signalling threads.

use core::ffi::{c_int, c_void};

use libc::{clockid_t, pid_t, pthread_attr_t, pthread_t, timespec};

use crate::abi::{code, on_clock, or_errno, realtime};
use crate::observe::explore::signals::{self, Target};
use crate::observe::explore::system;
use crate::observe::explore::threads::{self, Patience, Routine};
use crate::sys::errno::Result;
use crate::sys::glibc;
use crate::sys::syscall::args;

explored! {
    fn pthread_create(
        thread: *mut pthread_t, attr: *const pthread_attr_t, routine: Routine, argument: *mut c_void,
    ) -> c_int {
        threads::create(routine, argument, |routine, argument| {
            glibc::pthread_create(thread, attr, routine, argument)
        })
    }
    fn thrd_create(thread: *mut pthread_t, routine: Routine, argument: *mut c_void) -> c_int {
        threads::create(routine, argument, |routine, argument| {
            glibc::thrd_create(thread, routine, argument)
        })
    }

    fn pthread_tryjoin_np(thread: pthread_t, result: *mut *mut c_void) -> c_int {
        join(thread, result, Ok(Patience::None))
    }
    fn pthread_timedjoin_np(
        thread: pthread_t, result: *mut *mut c_void, deadline: Option<&timespec>,
    ) -> c_int {
        join(thread, result, Ok(Patience::Until(realtime(deadline))))
    }
    fn pthread_clockjoin_np(
        thread: pthread_t, result: *mut *mut c_void, clock: clockid_t, deadline: Option<&timespec>,
    ) -> c_int {
        join(thread, result, on_clock(clock, deadline).map(Patience::Until))
    }

    fn pthread_kill(thread: pthread_t, signal: c_int) -> c_int {
        signals::send(Target::Handle(thread), signal, || glibc::pthread_kill(thread, signal))
    }
    fn pthread_sigqueue(thread: pthread_t, signal: c_int, value: usize) -> c_int {
        let send = || glibc::pthread_sigqueue(thread, signal, value);
        signals::send(Target::Handle(thread), signal, send)
    }
    fn tgkill(process: pid_t, thread: pid_t, signal: c_int) -> c_int {
        or_errno(system::raw(libc::SYS_tgkill, args![process, thread, signal])) as c_int
    }
}

unsafe fn join(thread: pthread_t, result: *mut *mut c_void, patience: Result<Patience>) -> c_int {
    match patience.and_then(|patience| threads::await_end(thread, patience)) {
        // SAFETY: the caller's contract is glibc's.
        Ok(()) => unsafe { glibc::pthread_join(thread, result) },
        failure => code(failure),
    }
}
