//! Sockets.

use core::ffi::{c_int, c_uint, c_void};

use libc::{mmsghdr, msghdr, size_t, sockaddr, socklen_t, ssize_t, timespec};

use super::check_fits;

points! {
    fn accept(fd: c_int, peer: *mut sockaddr, length: *mut socklen_t) -> c_int {
        call!(SYS_accept, fd, peer, length)
    }
    fn accept4(fd: c_int, peer: *mut sockaddr, length: *mut socklen_t, flags: c_int) -> c_int {
        call!(SYS_accept4, fd, peer, length, flags)
    }
    fn connect(fd: c_int, peer: *const sockaddr, length: socklen_t) -> c_int {
        call!(SYS_connect, fd, peer, length)
    }

    fn recv(fd: c_int, buffer: *mut c_void, size: size_t, flags: c_int) -> ssize_t {
        call!(SYS_recvfrom, fd, buffer, size, flags)
    }
    fn __recv_chk(
        fd: c_int, buffer: *mut c_void, size: size_t, room: size_t, flags: c_int,
    ) -> ssize_t {
        check_fits(size, room);
        call!(SYS_recvfrom, fd, buffer, size, flags)
    }
    fn recvfrom(
        fd: c_int, buffer: *mut c_void, size: size_t, flags: c_int,
        peer: *mut sockaddr, length: *mut socklen_t,
    ) -> ssize_t {
        call!(SYS_recvfrom, fd, buffer, size, flags, peer, length)
    }
    fn __recvfrom_chk(
        fd: c_int, buffer: *mut c_void, size: size_t, room: size_t, flags: c_int,
        peer: *mut sockaddr, length: *mut socklen_t,
    ) -> ssize_t {
        check_fits(size, room);
        call!(SYS_recvfrom, fd, buffer, size, flags, peer, length)
    }
    fn recvmsg(fd: c_int, message: *mut msghdr, flags: c_int) -> ssize_t {
        call!(SYS_recvmsg, fd, message, flags)
    }
    fn recvmmsg(
        fd: c_int, messages: *mut mmsghdr, count: c_uint, flags: c_int, timeout: *mut timespec,
    ) -> c_int {
        call!(SYS_recvmmsg, fd, messages, count, flags, timeout)
    }

    fn send(fd: c_int, buffer: *const c_void, size: size_t, flags: c_int) -> ssize_t {
        call!(SYS_sendto, fd, buffer, size, flags)
    }
    fn sendto(
        fd: c_int, buffer: *const c_void, size: size_t, flags: c_int,
        peer: *const sockaddr, length: socklen_t,
    ) -> ssize_t {
        call!(SYS_sendto, fd, buffer, size, flags, peer, length)
    }
    fn sendmsg(fd: c_int, message: *const msghdr, flags: c_int) -> ssize_t {
        call!(SYS_sendmsg, fd, message, flags)
    }
    fn sendmmsg(fd: c_int, messages: *mut mmsghdr, count: c_uint, flags: c_int) -> c_int {
        call!(SYS_sendmmsg, fd, messages, count, flags)
    }
}
