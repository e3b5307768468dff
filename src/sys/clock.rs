//! Reading the time.

use super::deadline::{Clock, SECOND};
use super::glibc;

/// Nanoseconds on `clock`, as the kernel counts them even if another library fakes the time.
#[inline(never)]
pub fn read(clock: Clock) -> i64 {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: the pointer is valid, and so is the clock: the call cannot fail and set `errno`.
    unsafe { glibc::clock_gettime(clock as libc::clockid_t, &mut time) };
    time.tv_sec.wrapping_mul(SECOND).wrapping_add(time.tv_nsec)
}

/// Nanoseconds on the monotonic clock.
#[inline]
pub fn now() -> i64 {
    read(Clock::Monotonic)
}
