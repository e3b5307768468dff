//! The timer of `alarm` and `setitimer`, in virtual time.
//!
//! Virtual time stands still for a thread that spins or sleeps in the kernel. For its sake the real
//! timer is set too, a little later.

use core::cell::Cell;

use super::kernel;
use super::player::Player;
use super::stage::{Local, STAGE, plan};
use super::turn;
use crate::layout::Plan;
use crate::sys::deadline::MILLISECOND;

const LATER: i64 = 250 * MILLISECOND;

struct Alarm {
    moment: Cell<Option<i64>>,
    interval: Cell<i64>,
}

static ALARM: Local<Alarm> = Local(Alarm {
    moment: Cell::new(None),
    interval: Cell::new(0),
});

/// Nanoseconds until it rings, and from then to the next time. Zero means never.
pub type Setting = [i64; 2];

pub fn setting() -> Setting {
    let left = moment().map_or(0, |moment| (moment - STAGE.now()).max(1));
    [left, ALARM.0.interval.get()]
}

/// Says whether the real timer has rung already.
pub fn set([first, interval]: Setting) -> bool {
    let interval = if first > 0 { interval } else { 0 };
    ALARM
        .0
        .moment
        .set((first > 0).then(|| STAGE.now().saturating_add(first)));
    ALARM.0.interval.set(interval);
    let later = |nanos: i64| {
        if nanos > 0 {
            nanos.saturating_add(LATER)
        } else {
            0
        }
    };
    // Any amount of real time may pass at a breakpoint.
    !plan().has(Plan::DEBUGGED) && !kernel::set_real_timer(later(first), later(interval))
}

pub fn moment() -> Option<i64> {
    ALARM.0.moment.get()
}

/// Whether to let time pass for its sake. One that would only kill the process is a watchdog, and
/// must not hide the stall that it guards against.
pub fn is_awaited() -> bool {
    let may_take_it = |it: &Player| {
        let is_blocked = it
            .mask
            .get()
            .is_some_and(|mask| mask & kernel::signal_bit(libc::SIGALRM) != 0);
        is_blocked && it.awaited().is_some_and(|it| it.is_outside)
    };
    moment().is_some()
        && (kernel::handler_of(libc::SIGALRM).is_some() || STAGE.players().any(may_take_it))
}

/// The signal waits for the next thread that can take it.
pub fn ring_if_due(me: &Player) {
    if moment().is_some_and(|it| it <= STAGE.now()) && !set([ALARM.0.interval.get(); 2]) {
        turn::block_signals(me);
        kernel::signal_process(libc::SIGALRM);
    }
}
