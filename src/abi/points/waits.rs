//! Waiting for time, signals and children.

use core::ffi::{c_int, c_uint};
use core::ptr;

use libc::{
    CLOCK_REALTIME, clockid_t, id_t, idtype_t, pid_t, rusage, siginfo_t, sigset_t, timespec,
    useconds_t,
};

use super::super::{code, or_errno};
use crate::sys::deadline::{MICROSECOND, SECOND};
use crate::sys::errno::{EINTR, Result};
use crate::sys::signal::MASK_SIZE;

const ANY_CHILD: pid_t = -1;

points! {
    fn nanosleep(length: *const timespec, left: *mut timespec) -> c_int {
        call!(SYS_clock_nanosleep, CLOCK_REALTIME, 0, length, left)
    }
    fn clock_nanosleep(
        clock: clockid_t, flags: c_int, time: *const timespec, left: *mut timespec,
    ) -> c_int {
        /// The kernel's name for the scheduler's clock of the calling process.
        const OWN_CPU_TIME: clockid_t = !0 << 3 | 2;
        let clock = match clock {
            libc::CLOCK_THREAD_CPUTIME_ID => return libc::EINVAL,
            libc::CLOCK_PROCESS_CPUTIME_ID => OWN_CPU_TIME,
            other => other,
        };
        code(try_call!(SYS_clock_nanosleep, clock, flags, time, left).map(|_| ()))
    }
    fn sleep(seconds: c_uint) -> c_uint {
        let mut time = timespec { tv_sec: seconds.into(), tv_nsec: 0 };
        let slept = try_call!(SYS_clock_nanosleep, CLOCK_REALTIME, 0, &raw mut time, &raw mut time);
        if or_errno(slept) == 0 { 0 } else { time.tv_sec as c_uint }
    }
    fn usleep(microseconds: useconds_t) -> c_int {
        let nanos = i64::from(microseconds) * MICROSECOND;
        let time = timespec { tv_sec: nanos / SECOND, tv_nsec: nanos % SECOND };
        call!(SYS_clock_nanosleep, CLOCK_REALTIME, 0, &raw const time)
    }

    fn pause() -> c_int {
        call!(arch::pause)
    }
    fn sigsuspend(mask: *const sigset_t) -> c_int {
        call!(SYS_rt_sigsuspend, mask, MASK_SIZE)
    }
    fn sigtimedwait(set: *const sigset_t, info: *mut siginfo_t, timeout: *const timespec) -> c_int {
        or_errno(take_signal(set, info, timeout)) as c_int
    }
    fn sigwaitinfo(set: *const sigset_t, info: *mut siginfo_t) -> c_int {
        or_errno(take_signal(set, info, ptr::null())) as c_int
    }
    fn sigwait(set: *const sigset_t, number: *mut c_int) -> c_int {
        loop {
            match take_signal(set, ptr::null_mut(), ptr::null()) {
                Err(EINTR) => {}
                taken => break code(taken.map(|taken| *number = taken as c_int)),
            }
        }
    }

    fn wait(status: *mut c_int) -> pid_t {
        call!(SYS_wait4, ANY_CHILD, status)
    }
    fn waitpid(child: pid_t, status: *mut c_int, options: c_int) -> pid_t {
        call!(SYS_wait4, child, status, options)
    }
    fn wait3(status: *mut c_int, options: c_int, usage: *mut rusage) -> pid_t {
        call!(SYS_wait4, ANY_CHILD, status, options, usage)
    }
    fn wait4(child: pid_t, status: *mut c_int, options: c_int, usage: *mut rusage) -> pid_t {
        call!(SYS_wait4, child, status, options, usage)
    }
    fn waitid(kind: idtype_t, id: id_t, info: *mut siginfo_t, options: c_int) -> c_int {
        call!(SYS_waitid, kind, id, info, options)
    }
}

unsafe fn take_signal(
    set: *const sigset_t,
    info: *mut siginfo_t,
    timeout: *const timespec,
) -> Result<usize> {
    // SAFETY: the kernel checks the pointers, and has filled `info` in if the call succeeds.
    unsafe {
        let number = try_call!(SYS_rt_sigtimedwait, set, info, timeout, MASK_SIZE)?;
        // POSIX has no code for a signal that `raise` or `pthread_kill` sent to one thread.
        if let Some(info) = info.as_mut().filter(|info| info.si_code == libc::SI_TKILL) {
            info.si_code = libc::SI_USER;
        }
        Ok(number)
    }
}
