//! The futex calls that C++'s library and other runtimes make through `syscall`.

use core::ffi::c_int;
use core::sync::atomic::{AtomicU32, Ordering::SeqCst};

use super::point::{self, Listener, Wakening};
use super::stage::STAGE;
use super::step::{Awaited, Step};
use super::time;
use crate::layout::{Action, Phase};
use crate::observe::kernel::is_readable;
use crate::sys::errno::{EAGAIN, EINTR, ETIMEDOUT, Result};
use crate::sys::syscall::{self, Arguments};

/// Returns `None` if the kernel is to make the call.
///
/// # Safety
/// The arguments must be valid for the call.
pub unsafe fn call(arguments: Arguments) -> Option<Result<usize>> {
    let [address, operation, value, timeout, other, bits] = arguments;
    let flags = libc::FUTEX_PRIVATE_FLAG | libc::FUTEX_CLOCK_REALTIME;
    let (operation, clock) = match operation as c_int {
        it if it & libc::FUTEX_CLOCK_REALTIME != 0 => (it & !flags, libc::CLOCK_REALTIME),
        it => (it & !flags, libc::CLOCK_MONOTONIC),
    };
    if !address.is_multiple_of(size_of::<u32>()) || address < 8 || !is_readable(address & !7) {
        return None;
    }
    match operation {
        libc::FUTEX_WAIT | libc::FUTEX_WAIT_BITSET => {
            // SAFETY: by the caller's promise.
            let deadline = match unsafe { (timeout as *const libc::timespec).as_ref() } {
                None => None,
                Some(it) if operation == libc::FUTEX_WAIT => {
                    Some(time::after(time::nanos(it).ok()?))
                }
                Some(it) => time::when(clock, time::nanos(it).ok()?),
            };
            // SAFETY: it is aligned and readable.
            wait(
                unsafe { AtomicU32::from_ptr(address as *mut u32) },
                value as u32,
                deadline,
            )
        }
        libc::FUTEX_WAKE => wake(arguments, Some(value as c_int), 0),
        libc::FUTEX_WAKE_BITSET if bits as c_int == -1 => wake(arguments, Some(value as c_int), 0),
        // These wake more threads than the kernel would, which a futex's users must allow for.
        libc::FUTEX_WAKE_BITSET | libc::FUTEX_REQUEUE | libc::FUTEX_CMP_REQUEUE => {
            wake(arguments, None, 0)
        }
        libc::FUTEX_WAKE_OP => wake(arguments, None, other),
        _ => None,
    }
}

fn wait(word: &AtomicU32, expected: u32, deadline: Option<i64>) -> Option<Result<usize>> {
    let step = Step::new(Action::FutexWait, word.as_ptr() as u64);
    point::point(step);
    let listen = |me| (word.load(SeqCst) == expected).then(|| Listener::new(me, step.address));
    let Some(listener) = point::scheduling(listen)? else {
        point::record(step, Phase::Failed, None);
        return Some(Err(EAGAIN));
    };
    let is_ready = || listener.is_notified();
    let awaited = Awaited {
        may_end_spuriously: true,
        ..Awaited::new(&is_ready, deadline)
    };
    let wakening = point::wait(step, &awaited, None);
    let outcome = match wakening {
        Wakening::Unscheduled => return None,
        Wakening::TimedOut => Err(ETIMEDOUT),
        Wakening::Interrupted { restarts: false } => Err(EINTR),
        _ => Ok(0),
    };
    listener.stop();
    point::record(step, wakening.phase(), None);
    Some(outcome)
}

/// Wakes `most` threads, or all; and all those on `other`.
fn wake(arguments: Arguments, most: Option<c_int>, other: usize) -> Option<Result<usize>> {
    let step = Step::new(Action::FutexWake, arguments[0] as u64);
    point::point(step);
    let outcome = point::scheduling(|me| {
        // SAFETY: `call` has its caller's promise. An absent thread may be asleep on the word.
        let absent = unsafe { syscall::call(libc::SYS_futex, arguments) }?;
        let woken = match most {
            Some(most) if most < STAGE.listeners(step.address).count() as c_int => (0..most.max(1))
                .filter_map(|_| point::notify_one(me, step.address))
                .count()
                as u64,
            _ => point::notify_all(step.address) + point::notify_all(other as u64),
        };
        point::record_for(me, step, Phase::Done, Some(woken));
        Ok(absent + woken as usize)
    })?;
    point::point_after(step);
    Some(outcome)
}
