//! The calls that only `heddle explore` needs to see. Only the observing build has them, and under
//! any other command each is a jump to the function that the caller would have reached.

use core::ffi::{c_int, c_long, c_uint, c_void};
use core::ptr;

use libc::{clockid_t, pid_t, pthread_attr_t, pthread_t, time_t, timespec, timeval};

use super::route::{export, prepare};
use super::{code, on_clock, or_errno, realtime};
use crate::layout::Action;
use crate::observe::explore::signals::{self, Target};
use crate::observe::explore::threads::{self, Patience, Routine};
use crate::observe::explore::{self, memory, process, system, time};
use crate::sys::deadline::MICROSECOND;
use crate::sys::errno::{EINTR, Result};
use crate::sys::glibc;
use crate::sys::syscall::args;

/// Exports functions whose contracts are those of glibc's, to which they pass their arguments.
macro_rules! explored {
    ($(fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block)*) => {$(
        export!($name);

        #[allow(non_snake_case, unused_unsafe)]
        unsafe extern "C" fn $name($($argument: $type),*) $(-> $result)? {
            // SAFETY: the caller's contract is glibc's.
            unsafe { $body }
        }
    )*};
}

const TIME_UTC: c_int = 1;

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

    fn sched_yield() -> c_int {
        or_errno(system::raw(libc::SYS_sched_yield, args![])) as c_int
    }
    fn thrd_yield() {
        sched_yield();
    }
    fn thrd_sleep(length: *const timespec, left: *mut timespec) -> c_int {
        let arguments = args![libc::CLOCK_REALTIME, 0, length, left];
        match super::objects::syscall(libc::SYS_clock_nanosleep, arguments) {
            Ok(_) => 0,
            Err(EINTR) => -1,
            Err(_) => -2,
        }
    }

    fn clock_gettime(clock: clockid_t, now: *mut timespec) -> c_int {
        let Some(time) = time::read(clock) else {
            return glibc::clock_gettime(clock, now);
        };
        now.write(time);
        0
    }
    fn timespec_get(now: *mut timespec, base: c_int) -> c_int {
        if base == TIME_UTC && clock_gettime(libc::CLOCK_REALTIME, now) == 0 { base } else { 0 }
    }
    fn gettimeofday(now: Option<&mut timeval>, zone: Option<&mut [c_int; 2]>) -> c_int {
        let timespec { tv_sec, tv_nsec } = time_of_day();
        now.into_iter().for_each(|now| *now = timeval { tv_sec, tv_usec: tv_nsec / MICROSECOND });
        zone.into_iter().for_each(|zone| *zone = [0, 0]);
        0
    }
    fn time(now: Option<&mut time_t>) -> time_t {
        let seconds = time_of_day().tv_sec;
        now.into_iter().for_each(|now| *now = seconds);
        seconds
    }

    fn sched_getaffinity(thread: pid_t, size: usize, set: *mut u8) -> c_int {
        widened(glibc::sched_getaffinity(thread, size, set), size, set)
    }
    fn pthread_getaffinity_np(thread: pthread_t, size: usize, set: *mut u8) -> c_int {
        widened(glibc::pthread_getaffinity_np(thread, size, set), size, set)
    }

    // Variadic arguments travel as named ones do.
    fn syscall(
        number: c_long, a: usize, b: usize, c: usize, d: usize, e: usize, f: usize,
    ) -> c_long {
        or_errno(system::raw(number, [a, b, c, d, e, f])) as c_long
    }
    fn _exit(status: c_int) {
        let _ = system::raw(libc::SYS_exit_group, args![status]);
    }
    fn _Exit(status: c_int) {
        _exit(status)
    }
}

unsafe fn join(thread: pthread_t, result: *mut *mut c_void, patience: Result<Patience>) -> c_int {
    match patience.and_then(|patience| threads::await_end(thread, patience)) {
        // SAFETY: the caller's contract is glibc's.
        Ok(()) => unsafe { glibc::pthread_join(thread, result) },
        failure => code(failure),
    }
}

fn time_of_day() -> timespec {
    let mut now = timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: the pointer is valid.
    unsafe { clock_gettime(libc::CLOCK_REALTIME, &mut now) };
    now
}

unsafe fn widened(code: c_int, size: usize, set: *mut u8) -> c_int {
    if code == 0 {
        // SAFETY: glibc has just filled it in.
        process::widen_affinity(unsafe { &mut *ptr::slice_from_raw_parts_mut(set, size) });
    }
    code
}

/// For heddle's stand-in for ThreadSanitizer: the caller is about to access memory. `kind` counts
/// from `Action::Read`.
#[unsafe(no_mangle)]
extern "C" fn heddle_explore_access(address: usize, size: usize, kind: c_uint) {
    prepare();
    let action = Action::ALL.get(Action::Read as usize + kind as usize);
    if let Some(&action) = action.filter(|it| it.is_access() && explore::is_on()) {
        memory::access(action, address, size);
    }
}

/// And its atomic operation has changed a value.
#[unsafe(no_mangle)]
extern "C" fn heddle_explore_changed() {
    if explore::is_on() {
        memory::changed();
    }
}
