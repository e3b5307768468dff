//! The system calls that the scheduler makes.

use core::ffi::{c_int, c_long};
use core::{mem, ptr};

use crate::observe::kernel::close;
use crate::sys::deadline::{MICROSECOND, SECOND};
use crate::sys::errno::Result;
use crate::sys::glibc;
use crate::sys::signal::MASK_SIZE;
use crate::sys::syscall::{self, Arguments, args};

pub const NO_TIME: libc::timespec = timespec(0);

pub const fn timespec(nanos: i64) -> libc::timespec {
    libc::timespec {
        tv_sec: nanos / SECOND,
        tv_nsec: nanos % SECOND,
    }
}

/// In real time.
pub fn sleep(nanos: i64) {
    let time = timespec(nanos);
    // SAFETY: the pointer is valid, and the second may be null.
    let _ = unsafe { syscall::call(libc::SYS_nanosleep, args![&raw const time, 0]) };
}

pub const fn signal_bit(signal: c_int) -> u64 {
    match signal {
        1..=64 => 1 << (signal - 1),
        _ => 0,
    }
}

/// Returns the former mask.
pub fn change_mask(how: c_int, mask: u64) -> u64 {
    let mut old = 0;
    let arguments = args![how, &raw const mask, &raw mut old, MASK_SIZE];
    // SAFETY: both pointers are to signal sets of the size given.
    let _ = unsafe { syscall::call(libc::SYS_rt_sigprocmask, arguments) };
    old
}

/// The blocked signals that have been sent to the caller, or to the process.
pub fn pending_signals() -> u64 {
    let mut set = 0;
    // SAFETY: the pointer is to a signal set of the size given.
    let _ = unsafe { syscall::call(libc::SYS_rt_sigpending, args![&raw mut set, MASK_SIZE]) };
    set
}

/// Signal 0 only asks whether the thread exists.
pub fn send_signal(thread: u32, signal: c_int) -> Result<usize> {
    // SAFETY: the call takes integers only.
    unsafe { syscall::call(libc::SYS_tgkill, args![syscall::getpid(), thread, signal]) }
}

pub fn signal_process(signal: c_int) {
    // SAFETY: the call takes integers only.
    let _ = unsafe { syscall::call(libc::SYS_kill, args![syscall::getpid(), signal]) };
}

/// Says whether it was running.
pub fn set_real_timer(first: i64, interval: i64) -> bool {
    let timeval = |nanos: i64| [nanos / SECOND, nanos % SECOND / MICROSECOND];
    let (new, mut old) = ([timeval(interval), timeval(first)], [[0i64; 2]; 2]);
    // SAFETY: both have the form of an `itimerval`.
    let _ = unsafe {
        syscall::call(
            libc::SYS_setitimer,
            args![libc::ITIMER_REAL, &raw const new, &raw mut old],
        )
    };
    old[1] != [0, 0]
}

/// The flags of the signal's handler, if it has one.
pub fn handler_of(signal: c_int) -> Option<c_int> {
    // SAFETY: zero is a valid `sigaction`, and the call only fills it in.
    let action = unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        glibc::preserving_errno(|| glibc::sigaction(signal, ptr::null(), &mut action));
        action
    };
    (action.sa_sigaction > libc::SIG_IGN).then_some(action.sa_flags)
}

/// A process that waits for the command must not outlive it.
pub fn end_with_parent() {
    // SAFETY: the call takes integers only.
    let _ = unsafe {
        syscall::call(
            libc::SYS_prctl,
            args![libc::PR_SET_PDEATHSIG, libc::SIGKILL],
        )
    };
}

/// Whether the process has waited for any, even before it executed this program.
pub fn has_had_children() -> bool {
    // SAFETY: zero is a valid `rusage`, and the call only fills it in.
    unsafe {
        let mut usage: libc::rusage = mem::zeroed();
        let _ = syscall::call(
            libc::SYS_getrusage,
            args![libc::RUSAGE_CHILDREN, &raw mut usage],
        );
        usage.ru_minflt != 0
    }
}

/// With an empty path, of the descriptor itself.
pub fn status_of(descriptor: c_int, path: &core::ffi::CStr) -> Option<libc::stat> {
    // SAFETY: zero is a valid `stat`, and the call only fills it in.
    unsafe {
        let mut status: libc::stat = mem::zeroed();
        let (place, flags) = (&raw mut status, libc::AT_EMPTY_PATH);
        let arguments = args![descriptor, path.as_ptr(), place, flags];
        syscall::call(libc::SYS_newfstatat, arguments).ok()?;
        Some(status)
    }
}

/// The system call in which a thread of this process sleeps, with its first arguments.
pub fn call_of(thread: u32) -> Option<(c_long, Arguments)> {
    // The kernel takes no leading zero, but any number of slashes.
    let mut path = *b"/proc/self/task///////////syscall\0";
    let mut rest = thread;
    for digit in path.iter_mut().rev().skip(b"/syscall\0".len()) {
        *digit = b'0' + (rest % 10) as u8;
        rest /= 10;
        if rest == 0 {
            break;
        }
    }
    let mut line = [0u8; 128];
    // SAFETY: the path ends in a zero, and the buffer has that length.
    let length = unsafe {
        let arguments = args![libc::AT_FDCWD, path.as_ptr(), libc::O_CLOEXEC];
        let file = syscall::call(libc::SYS_openat, arguments).ok()?;
        let length = syscall::call(libc::SYS_read, args![file, line.as_mut_ptr(), line.len()]);
        close(file as c_int);
        length.ok()?
    };
    let parse = |word: &[u8], base: u32| {
        let append = |number: usize, &digit: &u8| {
            let digit = char::from(digit).to_digit(base)?;
            Some(number.wrapping_mul(base as usize) + digit as usize)
        };
        word.iter().try_fold(0, append)
    };
    // A thread that runs has a word in place of the number, and one in a page fault has -1.
    let mut words = line.get(..length)?.split(|&byte| byte == b' ');
    let number = parse(words.next()?, 10)? as c_long;
    let mut argument = || parse(words.next()?.strip_prefix(b"0x")?, 16);
    Some((number, [(); _].map(|()| argument().unwrap_or(0))))
}
