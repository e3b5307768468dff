//! The timer of `alarm` and `setitimer`, in virtual time.

use core::cell::Cell;

use super::kernel;
use super::player::Player;
use super::stage::{Local, STAGE};
use super::turn;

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

pub fn set([first, interval]: Setting) {
    let moment = STAGE.now().saturating_add(first);
    ALARM.0.moment.set((first > 0).then_some(moment));
    ALARM.0.interval.set(if first > 0 { interval } else { 0 });
}

pub fn moment() -> Option<i64> {
    ALARM.0.moment.get()
}

/// Whether to let time pass for its sake. One that would only kill the process is a watchdog, and
/// must not hide the stall that it guards against.
pub fn is_awaited() -> bool {
    let looks_outside = |it: &Player| it.awaited().is_some_and(|it| it.is_outside);
    moment().is_some()
        && (kernel::handler_of(libc::SIGALRM).is_some() || STAGE.players().any(looks_outside))
}

/// The signal waits for the next thread that can take it.
pub fn ring_if_due(me: &Player) {
    if moment().is_some_and(|it| it <= STAGE.now()) {
        set([ALARM.0.interval.get(); 2]);
        turn::block_signals(me);
        kernel::signal_process(libc::SIGALRM);
    }
}
