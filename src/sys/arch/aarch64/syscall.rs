//! The system call instruction, and what stands in for the older calls that aarch64 lacks.

use core::arch::asm;
use core::ffi::{c_char, c_int, c_long};
use core::ptr;

use libc::{epoll_event, mode_t, nfds_t, pollfd, timespec};

use super::super::arguments::{Arguments, padded};

/// Makes a system call, and returns the kernel's answer as it is.
///
/// # Safety
/// The arguments must be valid for the call.
#[inline(always)]
pub unsafe fn enter(number: c_long, [a, b, c, d, e, f]: Arguments) -> c_long {
    let raw;
    // SAFETY: this is the kernel's calling convention; the caller vouches for the rest.
    unsafe {
        asm!(
            "svc #0",
            inlateout("x0") a => raw,
            in("x1") b, in("x2") c, in("x3") d, in("x4") e, in("x5") f,
            // The kernel changes it to resume a timed wait.
            inlateout("x8") number => _,
            options(nostack),
        );
    }
    raw
}

// Each of these gives `make` the system call that glibc uses for the function of its name.

#[inline(always)]
pub fn creat<T>(make: impl FnOnce(c_long, Arguments) -> T, path: *const c_char, mode: mode_t) -> T {
    let (folder, flags) = (
        libc::AT_FDCWD,
        libc::O_WRONLY | libc::O_CREAT | libc::O_TRUNC,
    );
    let arguments = [folder as _, path as _, flags as _, mode as _];
    make(libc::SYS_openat, padded(arguments))
}

#[inline(always)]
pub fn epoll_wait<T>(
    make: impl FnOnce(c_long, Arguments) -> T,
    fd: c_int,
    events: *mut epoll_event,
    most: c_int,
    milliseconds: c_int,
) -> T {
    let arguments = [fd as _, events as _, most as _, milliseconds as _];
    make(libc::SYS_epoll_pwait, padded(arguments))
}

#[inline(always)]
pub fn pause<T>(make: impl FnOnce(c_long, Arguments) -> T) -> T {
    make(libc::SYS_ppoll, padded([]))
}

#[inline(always)]
pub fn poll<T>(
    make: impl FnOnce(c_long, Arguments) -> T,
    fds: *mut pollfd,
    count: nfds_t,
    milliseconds: c_int,
) -> T {
    let mut timeout = (milliseconds >= 0).then(|| timespec {
        tv_sec: (milliseconds / 1000).into(),
        tv_nsec: (milliseconds % 1000 * 1_000_000).into(),
    });
    let timeout = timeout.as_mut().map_or(ptr::null_mut(), ptr::from_mut);
    make(
        libc::SYS_ppoll,
        padded([fds as _, count as _, timeout as _]),
    )
}
