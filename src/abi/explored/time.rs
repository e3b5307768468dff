//! Yields, clocks and timers.

use core::ffi::{c_int, c_uint};

use libc::{clockid_t, itimerval, time_t, timespec, timeval, useconds_t};

use crate::abi::{objects, or_errno};
use crate::observe::explore::{system, time};
use crate::sys::deadline::{MICROSECOND, SECOND};
use crate::sys::errno::{EINTR, EINVAL, Result};
use crate::sys::syscall::{self, args};
use crate::sys::{address, glibc};

const TIME_UTC: c_int = 1;

explored! {
    fn sched_yield() -> c_int {
        or_errno(system::raw(libc::SYS_sched_yield, args![])) as c_int
    }
    fn thrd_yield() {
        sched_yield();
    }
    fn thrd_sleep(length: *const timespec, left: *mut timespec) -> c_int {
        let arguments = args![libc::CLOCK_REALTIME, 0, length, left];
        match objects::syscall(libc::SYS_clock_nanosleep, arguments) {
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

    fn setitimer(which: c_int, new: Option<&itimerval>, old: *mut itimerval) -> c_int {
        let setting = new.map_or([Some(0); 2], |it| [it.it_value, it.it_interval].map(nanos));
        let [Some(first), Some(interval)] = setting else {
            return or_errno(Err(EINVAL)) as c_int;
        };
        let real = || syscall::call(libc::SYS_setitimer, args![which, new.map_or(0, |it| address::of(it)), old]);
        use_timer(which, Some([first, interval]), old.as_mut(), real)
    }
    fn getitimer(which: c_int, old: *mut itimerval) -> c_int {
        use_timer(which, None, old.as_mut(), || syscall::call(libc::SYS_getitimer, args![which, old]))
    }
    fn alarm(seconds: c_uint) -> c_uint {
        let [left, _] = time::set_alarm(Some([i64::from(seconds) * SECOND, 0])).unwrap_or_default();
        (left as u64).div_ceil(SECOND as u64) as c_uint
    }
    fn ualarm(first: useconds_t, interval: useconds_t) -> useconds_t {
        let setting = [first, interval].map(|it| i64::from(it) * MICROSECOND);
        (time::set_alarm(Some(setting)).unwrap_or_default()[0] / MICROSECOND) as useconds_t
    }

    fn timer_settime(timer: usize, flags: c_int, new: usize, old: usize) -> c_int {
        time::refuse_kernel_timer();
        glibc::timer_settime(timer, flags, new, old)
    }
    fn timerfd_settime(timer: c_int, flags: c_int, new: usize, old: usize) -> c_int {
        or_errno(system::raw(libc::SYS_timerfd_settime, args![timer, flags, new, old])) as c_int
    }
}

fn nanos(time: timeval) -> Option<i64> {
    let (tv_sec, tv_nsec) = (time.tv_sec, time.tv_usec.saturating_mul(MICROSECOND));
    time::nanos(&timespec { tv_sec, tv_nsec }).ok()
}

/// The timers of CPU time are left to `real`.
fn use_timer(
    which: c_int,
    new: Option<[i64; 2]>,
    old: Option<&mut itimerval>,
    real: impl FnOnce() -> Result<usize>,
) -> c_int {
    let Some(setting) = (which == libc::ITIMER_REAL)
        .then(|| time::set_alarm(new))
        .flatten()
    else {
        return or_errno(real()) as c_int;
    };
    let [it_value, it_interval] = setting.map(|nanos| timeval {
        tv_sec: nanos / SECOND,
        tv_usec: nanos % SECOND / MICROSECOND,
    });
    old.into_iter().for_each(|old| {
        *old = itimerval {
            it_value,
            it_interval,
        }
    });
    0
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
