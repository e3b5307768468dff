//! Reading and writing.

use core::ffi::{c_int, c_void};

use libc::{iovec, off_t, size_t, ssize_t};

use super::check_fits;

points! {
    fn read(fd: c_int, buffer: *mut c_void, size: size_t) -> ssize_t {
        call!(SYS_read, fd, buffer, size)
    }
    fn __read_chk(fd: c_int, buffer: *mut c_void, size: size_t, room: size_t) -> ssize_t {
        check_fits(size, room);
        call!(SYS_read, fd, buffer, size)
    }
    fn write(fd: c_int, buffer: *const c_void, size: size_t) -> ssize_t {
        call!(SYS_write, fd, buffer, size)
    }

    fn readv(fd: c_int, parts: *const iovec, count: c_int) -> ssize_t {
        call!(SYS_readv, fd, parts, count)
    }
    fn writev(fd: c_int, parts: *const iovec, count: c_int) -> ssize_t {
        call!(SYS_writev, fd, parts, count)
    }

    fn pread(fd: c_int, buffer: *mut c_void, size: size_t, at: off_t) -> ssize_t {
        call!(SYS_pread64, fd, buffer, size, at)
    }
    fn pread64(fd: c_int, buffer: *mut c_void, size: size_t, at: off_t) -> ssize_t {
        call!(SYS_pread64, fd, buffer, size, at)
    }
    fn __pread_chk(
        fd: c_int, buffer: *mut c_void, size: size_t, at: off_t, room: size_t,
    ) -> ssize_t {
        check_fits(size, room);
        call!(SYS_pread64, fd, buffer, size, at)
    }
    fn __pread64_chk(
        fd: c_int, buffer: *mut c_void, size: size_t, at: off_t, room: size_t,
    ) -> ssize_t {
        check_fits(size, room);
        call!(SYS_pread64, fd, buffer, size, at)
    }
    fn pwrite(fd: c_int, buffer: *const c_void, size: size_t, at: off_t) -> ssize_t {
        call!(SYS_pwrite64, fd, buffer, size, at)
    }
    fn pwrite64(fd: c_int, buffer: *const c_void, size: size_t, at: off_t) -> ssize_t {
        call!(SYS_pwrite64, fd, buffer, size, at)
    }

    fn preadv(fd: c_int, parts: *const iovec, count: c_int, at: off_t) -> ssize_t {
        call!(SYS_preadv, fd, parts, count, at)
    }
    fn preadv64(fd: c_int, parts: *const iovec, count: c_int, at: off_t) -> ssize_t {
        call!(SYS_preadv, fd, parts, count, at)
    }
    fn pwritev(fd: c_int, parts: *const iovec, count: c_int, at: off_t) -> ssize_t {
        call!(SYS_pwritev, fd, parts, count, at)
    }
    fn pwritev64(fd: c_int, parts: *const iovec, count: c_int, at: off_t) -> ssize_t {
        call!(SYS_pwritev, fd, parts, count, at)
    }
}
