//! Virtual time, as the program sees it.

use core::cell::Cell;
use core::sync::atomic::Ordering::Relaxed;

use libc::{clockid_t, timespec};

use super::alarm::{self, Setting};
use super::point::{self, Wakening};
use super::scheduler;
use super::stage::{Local, STAGE, plan, steps};
use super::step::{Awaited, Step};
use crate::layout::{Action, Phase, State};
use crate::sys::deadline::{Deadline, MICROSECOND, MILLISECOND, SECOND};
use crate::sys::errno::{EINVAL, Result};

/// Each reading takes this long, so that no two are equal.
const READING: i64 = MICROSECOND;
/// After this many readings with no point between them, the thread is waiting for the time to come.
/// It yields, and a while passes.
const BUSY_READINGS: u32 = 100;
const WHILE: i64 = MILLISECOND;

/// The step of the latest reading, and how many there have been at that step.
static READINGS: Local<Cell<(u64, u32)>> = Local(Cell::new((0, 0)));

/// What a clock showed when the run began. The clocks of CPU time are left as they are.
fn origin(clock: clockid_t) -> Option<i64> {
    use libc::{CLOCK_BOOTTIME, CLOCK_MONOTONIC, CLOCK_MONOTONIC_COARSE, CLOCK_MONOTONIC_RAW};
    use libc::{CLOCK_REALTIME, CLOCK_REALTIME_COARSE, CLOCK_TAI};
    match clock {
        CLOCK_REALTIME | CLOCK_REALTIME_COARSE | CLOCK_TAI => Some(plan().realtime.load(Relaxed)),
        CLOCK_MONOTONIC | CLOCK_MONOTONIC_COARSE | CLOCK_MONOTONIC_RAW | CLOCK_BOOTTIME => {
            Some(plan().monotonic.load(Relaxed))
        }
        _ => None,
    }
}

/// `None` if the clock is a real one.
pub fn read(clock: clockid_t) -> Option<timespec> {
    let origin = super::is_on().then(|| origin(clock))??;
    let is_busy = point::scheduling(|_| {
        let count = match READINGS.0.get() {
            (step, count) if step == steps() => count + 1,
            _ => 1,
        };
        READINGS.0.set((steps(), count));
        let is_busy = count >= BUSY_READINGS;
        STAGE.advance_to(after(if is_busy { WHILE } else { READING }));
        is_busy
    });
    if is_busy == Some(true) {
        yield_now();
    }
    Some(super::kernel::timespec(origin.saturating_add(STAGE.now())))
}

/// Says whether the call was scheduled.
pub fn yield_now() -> bool {
    let step = Step::new(Action::Yield, 0);
    point::record(step, Phase::Done, None);
    point::point(step)
}

pub fn nanos(time: &timespec) -> Result<i64> {
    if time.tv_sec < 0 || !(0..SECOND).contains(&time.tv_nsec) {
        return Err(EINVAL);
    }
    Ok((time.tv_sec.saturating_mul(SECOND)).saturating_add(time.tv_nsec))
}

pub fn after(nanos: i64) -> i64 {
    STAGE.now().saturating_add(nanos)
}

pub fn until(deadline: i64) -> i64 {
    deadline.saturating_sub(STAGE.now()).max(0)
}

/// Replaces the setting of the process's alarm, if there is a `new` one. Returns the old one.
pub fn set_alarm(new: Option<Setting>) -> Option<Setting> {
    point::scheduling(|_| {
        let old = alarm::setting();
        new.map(alarm::set);
        old
    })
}

/// The kernel's other timers keep real time.
pub fn refuse_kernel_timer() {
    point::scheduling(|_| scheduler::give_up(State::KernelTimer));
}

/// When `clock` will show `nanos`.
pub fn when(clock: clockid_t, nanos: i64) -> Option<i64> {
    super::is_on().then(|| Some(nanos.saturating_sub(origin(clock)?)))?
}

/// A deadline beyond what the kernel can count to is none.
pub fn of(deadline: Option<Deadline>) -> Result<Option<i64>> {
    let Some(deadline) = Deadline::check(deadline)? else {
        return Ok(None);
    };
    let nanos = nanos(&deadline.to_timespec())?;
    Ok(when(deadline.clock as clockid_t, nanos).filter(|_| nanos < i64::MAX))
}

/// Also returns how much of the time is left.
pub(super) fn sleep_until(deadline: i64, is_cancellable: bool) -> (Wakening, i64) {
    let (step, length) = (
        Step::new(Action::Sleep, 0),
        deadline.saturating_sub(STAGE.now()),
    );
    // To sleep for no time is a way to yield.
    let before = if length > 0 {
        step
    } else {
        step.doing(Action::Yield)
    };
    point::point(before);
    let awaited = Awaited {
        is_cancellable,
        is_outside: deadline == i64::MAX,
        ..Awaited::new(&|| false, (deadline < i64::MAX).then_some(deadline))
    };
    let wakening = point::wait(step, &awaited, Some(length as u64));
    point::record(before, wakening.phase(), None);
    (wakening, until(deadline))
}
