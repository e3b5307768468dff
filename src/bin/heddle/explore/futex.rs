//! Waiting on, and waking, the words that the command shares with the scheduler.

use std::sync::atomic::AtomicU32;
use std::time::Duration;

use nix::sys::time::TimeSpec;

pub fn wait(word: &AtomicU32, expected: u32, limit: Duration) {
    let limit = TimeSpec::from(limit);
    let limit: &libc::timespec = limit.as_ref();
    // SAFETY: both pointers are valid, and a wait writes nothing.
    unsafe {
        libc::syscall(
            libc::SYS_futex,
            word.as_ptr(),
            libc::FUTEX_WAIT,
            expected,
            limit,
        )
    };
}

pub fn wake(word: &AtomicU32) {
    // SAFETY: the pointer is valid, and a wake writes nothing.
    unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), libc::FUTEX_WAKE, 1) };
}
