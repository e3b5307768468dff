//! Waiting for descriptors. The thread that decides polls them, so a pipe between two threads is as
//! repeatable as a semaphore.

use core::ffi::c_int;

use libc::pollfd;

use super::absence::{Origin, origin_of};
use super::kernel::{NO_TIME, timespec};
use super::point::{self, Wakening};
use super::step::{Awaited, Step};
use crate::sys::deadline::MILLISECOND;
use crate::sys::syscall::{self, Arguments, args};

/// How long the turn is kept, in real time, for an inherited stream. The command may be feeding it.
const STREAM_PATIENCE: i64 = 50 * MILLISECOND;

fn poll(list: *mut pollfd, count: usize, nanos: i64) -> bool {
    let mut time = timespec(nanos);
    // SAFETY: the kernel checks the list, and writes only the results that a poll may write.
    unsafe { syscall::call(libc::SYS_ppoll, args![list, count, &raw mut time]) != Ok(0) }
}

pub fn is_any_ready(list: usize, count: usize) -> bool {
    poll(list as *mut pollfd, count, 0)
}

pub fn is_ready(fd: c_int) -> bool {
    is_ready_within(fd, 0)
}

fn is_ready_within(fd: c_int, nanos: i64) -> bool {
    let (events, revents) = (libc::POLLIN, 0);
    fd < 0
        || poll(
            &mut pollfd {
                fd,
                events,
                revents,
            },
            1,
            nanos,
        )
}

/// For the arguments of `select`, whose sets it leaves alone. `None` if they are too large to copy.
///
/// # Safety
/// The sets must be valid.
pub unsafe fn is_any_set_ready([count, reads, writes, errors, ..]: Arguments) -> Option<bool> {
    const WORDS: usize = libc::FD_SETSIZE / u64::BITS as usize;
    let mut copies = [[0u64; WORDS]; 3];
    for (copy, set) in copies.iter_mut().zip([reads, writes, errors]) {
        let words = copy.get_mut(..(count as u32).div_ceil(u64::BITS) as usize)?;
        for (index, word) in words.iter_mut().enumerate().filter(|_| set != 0) {
            // SAFETY: by the caller's promise.
            *word = unsafe { (set as *const u64).add(index).read_volatile() };
        }
    }
    let ([reads, writes, errors], mut time) =
        (copies.each_mut().map(|it| it.as_mut_ptr()), NO_TIME);
    let arguments = args![count, reads, writes, errors, &raw mut time];
    // SAFETY: the copies are large enough.
    Some(unsafe { syscall::call(libc::SYS_pselect6, arguments) } != Ok(0))
}

/// Waits until there is something to read with these `flags`, unless the kernel would not wait for good.
///
/// No poll can tell whether a write will block. One that does loses the turn.
pub fn await_input(step: Step, fd: c_int, flags: usize, is_cancellable: bool) -> Wakening {
    if flags as c_int & libc::MSG_DONTWAIT != 0 || is_ready(fd) || !blocks(fd) {
        return Wakening::Ready;
    }
    let origin = origin_of(fd);
    let is_fed = || point::scheduling(|_| is_ready_within(fd, STREAM_PATIENCE)) == Some(true);
    if origin == Origin::Inherited && is_fed() {
        return Wakening::Ready;
    }
    let is_ready = || is_ready(fd);
    let awaited = Awaited {
        is_cancellable,
        is_outside: origin != Origin::OwnPipe,
        ..Awaited::new(&is_ready, None)
    };
    point::wait(step, &awaited, None)
}

/// Whether a read would wait, with no time limit, as opposed to failing.
fn blocks(fd: c_int) -> bool {
    let (mut limit, mut size) = ([0i64; 2], size_of::<libc::timeval>() as libc::socklen_t);
    // SAFETY: the first call takes integers, and the second has room for a `timeval`.
    let mode = unsafe {
        let arguments = args![
            fd,
            libc::SOL_SOCKET,
            libc::SO_RCVTIMEO,
            limit.as_mut_ptr(),
            &raw mut size
        ];
        let _ = syscall::call(libc::SYS_getsockopt, arguments);
        syscall::call(libc::SYS_fcntl, args![fd, libc::F_GETFL])
    };
    let waits =
        |mode: c_int| mode & libc::O_NONBLOCK == 0 && mode & libc::O_ACCMODE != libc::O_WRONLY;
    limit == [0, 0] && mode.is_ok_and(|mode| waits(mode as c_int))
}
