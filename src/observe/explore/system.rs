//! System calls: the cancellation points, and those that come through `syscall`.
//!
//! One that could block first waits in the scheduler until it would not.

use core::ffi::{c_int, c_long};

use libc::timespec;

use super::kernel::{self, NO_TIME};
use super::point::{self, Wakening};
use super::signals::{self, Target};
use super::step::{Awaited, Step};
use super::{descriptors, futexes, process, time};
use crate::cancel;
use crate::layout::Action;
use crate::observe::kernel::is_readable;
use crate::sys::arch::observing::{OLD_EPOLL_WAIT, OLD_PAUSE, OLD_POLL};
use crate::sys::deadline::MILLISECOND;
use crate::sys::errno::{EINTR, Result};
use crate::sys::syscall::{self, Arguments};

/// Its arguments are valid.
#[derive(Clone, Copy)]
struct Call {
    number: c_long,
    arguments: Arguments,
    is_cancellable: bool,
}

/// Which argument limits a call's time, and in what form.
#[derive(Clone, Copy)]
enum Limit {
    Milliseconds(usize),
    Timespec(usize),
}

/// # Safety
/// The arguments must be valid for the call.
#[inline(never)]
pub unsafe fn cancellation_point(number: c_long, arguments: Arguments) -> Result<usize> {
    let call = Call {
        number,
        arguments,
        is_cancellable: true,
    };
    (call.wait()).unwrap_or_else(|| call.at_point(|_| Some(Wakening::Ready), None))
}

/// # Safety
/// The arguments must be valid for the call.
pub unsafe fn raw(number: c_long, arguments: Arguments) -> Result<usize> {
    let call = Call {
        number,
        arguments,
        is_cancellable: false,
    };
    let [first, second, third, ..] = arguments;
    let outcome = match number {
        _ if !super::is_on() => None,
        // SAFETY: by the caller's promise.
        libc::SYS_futex => unsafe { futexes::call(arguments) },
        libc::SYS_sched_yield => time::yield_now().then_some(Ok(0)),
        libc::SYS_clock_gettime if second != 0 => time::read(first as c_int).map(|now| {
            // SAFETY: by the caller's promise.
            unsafe { (second as *mut timespec).write(now) };
            Ok(0)
        }),
        libc::SYS_tgkill => {
            let target = Target::Id(second as u32);
            Some(signals::send(target, third as c_int, || call.make()))
        }
        libc::SYS_exit_group => {
            process::exiting();
            None
        }
        _ => call.wait(),
    };
    outcome.unwrap_or_else(|| call.make())
}

impl Call {
    fn make(self) -> Result<usize> {
        // SAFETY: the arguments are valid.
        unsafe {
            match self.is_cancellable {
                true => cancel::syscall(self.number, self.arguments),
                false => syscall::call(self.number, self.arguments),
            }
        }
    }

    /// Makes the call, if it is of a kind that waits.
    fn wait(self) -> Option<Result<usize>> {
        use Limit::{Milliseconds, Timespec};
        let [first, second, third, fourth, fifth, sixth] = self.arguments;
        let input = |flags| {
            let wait =
                |step| descriptors::await_input(step, first as _, flags, self.is_cancellable);
            self.at_point(|step| Some(wait(step)), None)
        };
        let list = || descriptors::is_any_ready(first, second as u32 as usize);
        let instance = || descriptors::is_ready(first as c_int);
        // SAFETY: the arguments are valid.
        let sets = || unsafe { descriptors::is_any_set_ready(self.arguments) }.unwrap_or(true);
        Some(match self.number {
            libc::SYS_read if third == 0 => return None,
            libc::SYS_mq_timedsend if fifth == 0 => return None,
            libc::SYS_mq_timedreceive if fifth == 0 => input(0),
            libc::SYS_mq_timedreceive
            | libc::SYS_mq_timedsend
            | libc::SYS_timer_settime
            | libc::SYS_timerfd_settime => {
                time::refuse_kernel_timer();
                return None;
            }
            libc::SYS_read | libc::SYS_readv | libc::SYS_accept | libc::SYS_accept4 => input(0),
            libc::SYS_recvmsg => input(third),
            libc::SYS_recvfrom | libc::SYS_recvmmsg => input(fourth),

            OLD_POLL => self.poll(&list, Milliseconds(2), 0),
            libc::SYS_ppoll => self.poll(&list, Timespec(2), fourth),
            OLD_EPOLL_WAIT => self.poll(&instance, Milliseconds(3), 0),
            libc::SYS_epoll_pwait => self.poll(&instance, Milliseconds(3), fifth),
            libc::SYS_pselect6 => self.poll(&sets, Timespec(4), read(sixth).unwrap_or(0)),

            OLD_PAUSE => self.await_signals(0, None),
            libc::SYS_rt_sigsuspend => self.await_signals(!read::<u64>(first)?, None),
            libc::SYS_rt_sigtimedwait => self.await_signals(read(first)?, Some(Timespec(2))),

            libc::SYS_nanosleep => self.sleep(time::after(length(first)?), second),
            libc::SYS_clock_nanosleep => {
                let moment = time::when(first as c_int, length(third)?)?;
                match second as c_int & libc::TIMER_ABSTIME {
                    0 => self.sleep(time::after(length(third)?), fourth),
                    _ => self.sleep(moment, 0),
                }
            }
            _ => return None,
        })
    }

    /// A point, then `wait`, and then the call, in no time at all if its `limit` has passed.
    fn at_point(
        mut self,
        wait: impl Fn(Step) -> Option<Wakening>,
        limit: Option<Limit>,
    ) -> Result<usize> {
        let step = Step::new(Action::Call, self.number as u64);
        if !point::point(step) {
            return self.make();
        }
        let mut no_time = NO_TIME;
        let wakening = loop {
            if self.is_cancellable {
                point::test_cancel(step);
            }
            match wait(step).unwrap_or(Wakening::Ready) {
                Wakening::Unscheduled => return self.make(),
                Wakening::Cancelled => {}
                Wakening::Interrupted { restarts: true } if self.is_restartable(limit) => {}
                wakening => break wakening,
            }
        };
        point::record(step, wakening.phase(), None);
        match (wakening, limit) {
            (Wakening::Interrupted { .. }, _) => return Err(EINTR),
            (Wakening::TimedOut, Some(Limit::Milliseconds(at))) => self.set(at, 0),
            (Wakening::TimedOut, Some(Limit::Timespec(at))) => {
                self.set(at, (&raw mut no_time).addr())
            }
            _ => {}
        }
        let outcome = self.make();
        if self.lets_others_go_on() {
            point::point_after(step);
        }
        outcome
    }

    fn lets_others_go_on(self) -> bool {
        use libc::{SYS_close, SYS_connect, SYS_mq_timedsend, SYS_msgsnd};
        use libc::{SYS_sendmmsg, SYS_sendmsg, SYS_sendto, SYS_write, SYS_writev};
        [
            SYS_close,
            SYS_connect,
            SYS_mq_timedsend,
            SYS_msgsnd,
            SYS_sendmmsg,
            SYS_sendmsg,
            SYS_sendto,
            SYS_write,
            SYS_writev,
        ]
        .contains(&self.number)
    }

    fn is_restartable(self, limit: Option<Limit>) -> bool {
        limit.is_none() && !matches!(self.number, OLD_PAUSE | libc::SYS_rt_sigsuspend)
    }

    fn get(self, index: usize) -> usize {
        self.arguments.get(index).copied().unwrap_or(0)
    }

    fn set(&mut self, index: usize, value: usize) {
        if let Some(argument) = self.arguments.get_mut(index) {
            *argument = value;
        }
    }

    /// The outer `None` is for a limit that the kernel will refuse.
    fn deadline(self, limit: Option<Limit>) -> Option<Option<i64>> {
        let nanos = match limit {
            Some(Limit::Milliseconds(at)) if self.get(at) as c_int >= 0 => {
                i64::from(self.get(at) as c_int) * MILLISECOND
            }
            Some(Limit::Timespec(at)) if self.get(at) != 0 => length(self.get(at))?,
            _ => return Some(None),
        };
        Some(Some(time::after(nanos)))
    }

    /// `mask` is the address of the signal mask to wait with, or zero.
    fn poll(self, is_any_ready: &dyn Fn() -> bool, limit: Limit, mask: usize) -> Result<usize> {
        let signals = read::<u64>(mask).map_or(0, |mask| !mask);
        let is_ready =
            || is_any_ready() || signals != 0 && kernel::pending_signals() & signals != 0;
        let wait = |step| {
            let deadline = self.deadline(Some(limit))?;
            let awaited = Awaited {
                is_cancellable: self.is_cancellable,
                // With a time limit and no descriptor, it is a way to sleep.
                is_outside: deadline.is_none() || self.get(0) != 0 || signals != 0,
                ..Awaited::new(&is_ready, deadline)
            };
            let wakening = point::wait(step, &awaited, None);
            // `select` shows its caller the time that is left.
            if let (libc::SYS_pselect6, Some(deadline)) = (self.number, deadline) {
                write(self.get(4), kernel::timespec(time::until(deadline)));
            }
            Some(wakening)
        };
        self.at_point(wait, Some(limit))
    }

    fn await_signals(self, set: u64, limit: Option<Limit>) -> Result<usize> {
        let wait = |step| {
            Some(signals::wait(
                step,
                set,
                self.deadline(limit)?,
                self.is_cancellable,
            ))
        };
        self.at_point(wait, limit)
    }

    /// `left` is where to put the time that is left, or zero.
    fn sleep(self, deadline: i64, left: usize) -> Result<usize> {
        loop {
            let (wakening, nanos) = time::sleep_until(deadline, self.is_cancellable);
            match wakening {
                Wakening::Unscheduled => return self.make(),
                Wakening::Cancelled => cancel::test(),
                Wakening::Interrupted { .. } => {
                    write(left, kernel::timespec(nanos));
                    return Err(EINTR);
                }
                _ => return Ok(0),
            }
        }
    }
}

/// The kernel is left to refuse a bad pointer.
fn is_valid(argument: usize) -> bool {
    argument != 0 && is_readable(argument)
}

/// The value that an argument points to.
fn read<T>(argument: usize) -> Option<T> {
    // SAFETY: it can be read.
    is_valid(argument).then(|| unsafe { (argument as *const T).read_unaligned() })
}

fn write(argument: usize, time: timespec) {
    if is_valid(argument) {
        // SAFETY: the call may write there.
        unsafe { (argument as *mut timespec).write_unaligned(time) }
    }
}

fn length(argument: usize) -> Option<i64> {
    time::nanos(&read(argument)?).ok()
}
