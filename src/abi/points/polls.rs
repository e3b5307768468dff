//! Waiting for descriptors.
//!
//! The kernel writes the time left back into a timeout. Only `select` may show that to its caller.

use core::ffi::c_int;

use libc::{epoll_event, fd_set, nfds_t, pollfd, sigset_t, size_t, timespec, timeval};

use super::{address_of, check_fits};
use crate::abi::or_errno;
use crate::sys::deadline::{MICROSECOND, SECOND};
use crate::sys::errno::EINVAL;
use crate::sys::signal::MASK_SIZE;

points! {
    fn poll(fds: *mut pollfd, count: nfds_t, milliseconds: c_int) -> c_int {
        call!(arch::poll, fds, count, milliseconds)
    }
    fn __poll_chk(fds: *mut pollfd, count: nfds_t, milliseconds: c_int, room: size_t) -> c_int {
        check_fits(count as usize, room / size_of::<pollfd>());
        call!(arch::poll, fds, count, milliseconds)
    }
    fn ppoll(
        fds: *mut pollfd, count: nfds_t, timeout: *const timespec, mask: *const sigset_t,
    ) -> c_int {
        let mut timeout = timeout.as_ref().copied();
        call!(SYS_ppoll, fds, count, address_of(&mut timeout), mask, MASK_SIZE)
    }
    fn __ppoll_chk(
        fds: *mut pollfd, count: nfds_t, timeout: *const timespec, mask: *const sigset_t,
        room: size_t,
    ) -> c_int {
        check_fits(count as usize, room / size_of::<pollfd>());
        let mut timeout = timeout.as_ref().copied();
        call!(SYS_ppoll, fds, count, address_of(&mut timeout), mask, MASK_SIZE)
    }

    fn select(
        count: c_int, reads: *mut fd_set, writes: *mut fd_set, errors: *mut fd_set,
        timeout: *mut timeval,
    ) -> c_int {
        let mut left = match timeout.as_ref().map(to_timespec) {
            Some(None) => return or_errno(Err(EINVAL)) as c_int,
            left => left.flatten(),
        };
        let ready = call!(SYS_pselect6, count, reads, writes, errors, address_of(&mut left));
        if let Some(left) = left {
            *timeout = timeval { tv_sec: left.tv_sec, tv_usec: left.tv_nsec / MICROSECOND };
        }
        ready
    }
    fn pselect(
        count: c_int, reads: *mut fd_set, writes: *mut fd_set, errors: *mut fd_set,
        timeout: *const timespec, mask: *const sigset_t,
    ) -> c_int {
        let mut timeout = timeout.as_ref().copied();
        let mask = [mask as usize, MASK_SIZE];
        call!(SYS_pselect6, count, reads, writes, errors, address_of(&mut timeout), mask.as_ptr())
    }

    fn epoll_wait(fd: c_int, events: *mut epoll_event, most: c_int, milliseconds: c_int) -> c_int {
        call!(arch::epoll_wait, fd, events, most, milliseconds)
    }
    fn epoll_pwait(
        fd: c_int, events: *mut epoll_event, most: c_int, milliseconds: c_int,
        mask: *const sigset_t,
    ) -> c_int {
        call!(SYS_epoll_pwait, fd, events, most, milliseconds, mask, MASK_SIZE)
    }
}

/// Accepts what glibc accepts: any microseconds that, cut to 32 bits, are not negative.
fn to_timespec(time: &timeval) -> Option<timespec> {
    let nanos = i64::from(time.tv_usec as i32) * MICROSECOND;
    (time.tv_sec >= 0 && nanos >= 0).then(|| timespec {
        tv_sec: time.tv_sec.saturating_add(nanos / SECOND),
        tv_nsec: nanos % SECOND,
    })
}
