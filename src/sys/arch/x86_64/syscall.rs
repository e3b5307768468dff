//! The system call instruction, and the older calls that newer processors lack.

use core::arch::asm;
use core::ffi::{c_char, c_int, c_long};

use libc::{epoll_event, mode_t, nfds_t, pollfd};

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
            "syscall",
            inlateout("rax") number => raw,
            in("rdi") a, in("rsi") b, in("rdx") c, in("r10") d, in("r8") e, in("r9") f,
            lateout("rcx") _, lateout("r11") _,
            options(nostack),
        );
    }
    raw
}

/// Declares, for each function, one that gives `make` the system call that glibc uses for it.
macro_rules! as_glibc_does {
    ($(fn $name:ident($($argument:ident: $type:ty),*) = $number:ident;)*) => {$(
        #[inline(always)]
        pub fn $name<T>(make: impl FnOnce(c_long, Arguments) -> T $(, $argument: $type)*) -> T {
            make(libc::$number, padded([$($argument as usize),*]))
        }
    )*};
}

as_glibc_does! {
    fn creat(path: *const c_char, mode: mode_t) = SYS_creat;
    fn epoll_wait(fd: c_int, events: *mut epoll_event, most: c_int, milliseconds: c_int)
        = SYS_epoll_wait;
    fn pause() = SYS_pause;
    fn poll(fds: *mut pollfd, count: nfds_t, milliseconds: c_int) = SYS_poll;
}
