//! Opening, closing, locking and flushing files.

use core::ffi::{c_char, c_int, c_short, c_void};

use libc::{AT_FDCWD, mode_t, off_t, size_t};

use crate::sys::glibc;

points! {
    fn open(path: *const c_char, flags: c_int, mode: mode_t) -> c_int {
        open_in(AT_FDCWD, path, flags, mode)
    }
    fn open64(path: *const c_char, flags: c_int, mode: mode_t) -> c_int {
        open_in(AT_FDCWD, path, flags, mode)
    }
    fn openat(folder: c_int, path: *const c_char, flags: c_int, mode: mode_t) -> c_int {
        open_in(folder, path, flags, mode)
    }
    fn openat64(folder: c_int, path: *const c_char, flags: c_int, mode: mode_t) -> c_int {
        open_in(folder, path, flags, mode)
    }
    fn __open_2(path: *const c_char, flags: c_int) -> c_int {
        open_without_mode(AT_FDCWD, path, flags)
    }
    fn __open64_2(path: *const c_char, flags: c_int) -> c_int {
        open_without_mode(AT_FDCWD, path, flags)
    }
    fn __openat_2(folder: c_int, path: *const c_char, flags: c_int) -> c_int {
        open_without_mode(folder, path, flags)
    }
    fn __openat64_2(folder: c_int, path: *const c_char, flags: c_int) -> c_int {
        open_without_mode(folder, path, flags)
    }
    fn creat(path: *const c_char, mode: mode_t) -> c_int {
        call!(arch::creat, path, mode)
    }
    fn creat64(path: *const c_char, mode: mode_t) -> c_int {
        call!(arch::creat, path, mode)
    }
    fn close(fd: c_int) -> c_int {
        call!(SYS_close, fd)
    }

    fn fcntl(fd: c_int, command: c_int, argument: usize) -> c_int {
        control(fd, command, argument)
    }
    fn fcntl64(fd: c_int, command: c_int, argument: usize) -> c_int {
        control(fd, command, argument)
    }
    fn lockf(fd: c_int, command: c_int, length: off_t) -> c_int {
        lock_section(fd, command, length)
    }
    fn lockf64(fd: c_int, command: c_int, length: off_t) -> c_int {
        lock_section(fd, command, length)
    }

    fn fsync(fd: c_int) -> c_int {
        call!(SYS_fsync, fd)
    }
    fn fdatasync(fd: c_int) -> c_int {
        call!(SYS_fdatasync, fd)
    }
    fn msync(start: *mut c_void, length: size_t, flags: c_int) -> c_int {
        call!(SYS_msync, start, length, flags)
    }
    fn tcdrain(fd: c_int) -> c_int {
        const WITHOUT_BREAK: c_int = 1;
        call!(SYS_ioctl, fd, libc::TCSBRK, WITHOUT_BREAK)
    }
}

fn takes_mode(flags: c_int) -> bool {
    flags & libc::O_CREAT != 0 || flags & libc::O_TMPFILE == libc::O_TMPFILE
}

unsafe fn open_in(folder: c_int, path: *const c_char, flags: c_int, mode: mode_t) -> c_int {
    let mode = if takes_mode(flags) { mode } else { 0 };
    // SAFETY: the kernel checks the path.
    unsafe { call!(SYS_openat, folder, path, flags, mode) }
}

unsafe fn open_without_mode(folder: c_int, path: *const c_char, flags: c_int) -> c_int {
    // SAFETY: the kernel checks the path. glibc only reports the missing mode, and aborts.
    unsafe {
        match takes_mode(flags) {
            true => glibc::__open_2(path, flags),
            false => open_in(folder, path, flags, 0),
        }
    }
}

/// Only the commands that wait for a lock are cancellation points.
unsafe fn control(fd: c_int, command: c_int, argument: usize) -> c_int {
    // SAFETY: the caller's contract is that of `fcntl`.
    unsafe {
        match command {
            libc::F_SETLKW | libc::F_OFD_SETLKW => call!(SYS_fcntl, fd, command, argument),
            _ => glibc::fcntl64(fd, command, argument),
        }
    }
}

unsafe fn lock_section(fd: c_int, command: c_int, length: off_t) -> c_int {
    let section = libc::flock {
        l_type: libc::F_WRLCK as c_short,
        l_whence: libc::SEEK_CUR as c_short,
        l_start: 0,
        l_len: length,
        l_pid: 0,
    };
    // SAFETY: the section outlives the call.
    unsafe {
        match command {
            libc::F_LOCK => call!(SYS_fcntl, fd, libc::F_SETLKW, &raw const section),
            _ => glibc::lockf(fd, command, length),
        }
    }
}
