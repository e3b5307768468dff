//! Does what POSIX allows but seldom happens: delays, spurious wake-ups and other wake orders.

use core::sync::atomic::Ordering::Relaxed;

use super::request::Mode;
use super::session;
use super::table::mix;
use super::thread::watch;
use super::watch::Watch;
use crate::layout::MODULE_SHIFT;
use crate::sys::deadline::Deadline;
use crate::sys::errno::Result;
use crate::sys::syscall::{self, args};
use crate::sys::thread;

/// The moments at which a thread may be delayed, and the other choices.
#[derive(Clone, Copy)]
pub enum Moment {
    BeforeLock,
    AfterLock,
    AfterUnlock,
    BeforeWait,
    BeforeWake,
    AfterWake,
    SpuriousWakeUp,
    WakeAll,
    OutOfTurn,
}

/// The frames that tell one place from another.
const FRAMES_OF_A_PLACE: usize = 6;

impl Watch {
    fn choose(self, moment: Moment) -> Option<i64> {
        let frames = self
            .recording()
            .stacks
            .get(self.stack())
            .into_iter()
            .flatten();
        // Addresses within their modules stay the same from run to run.
        let frames = frames.map(|frame| frame.load(Relaxed) % (1 << MODULE_SHIFT));
        let place = frames
            .take(FRAMES_OF_A_PLACE)
            .fold(mix(moment as u64, 0), mix);
        self.observer.dice.throw(session::seed(), place)
    }
}

#[inline(always)]
fn choose(moment: Moment) -> Option<i64> {
    #[cold]
    #[inline(never)]
    fn throw(moment: Moment) -> Option<i64> {
        watch(|watch| watch.choose(moment))?
    }
    if session::mode() == Mode::Shake {
        throw(moment)
    } else {
        None
    }
}

#[inline(always)]
pub fn dawdle(moment: Moment) {
    if let Some(nanos) = choose(moment) {
        sleep(nanos);
    }
}

/// After how many nanoseconds a condition wait should return by itself, if it should.
pub fn spurious_wake_up() -> Option<i64> {
    choose(Moment::SpuriousWakeUp)
}

/// Whether a signal should wake every waiter, and leave it to their delays which comes first.
pub fn wakes_all() -> bool {
    choose(Moment::WakeAll).is_some()
}

/// Waits with `take`. Sometimes, having been served, it passes its turn to the next waiter and
/// queues again. Not so a real-time thread, whose turn POSIX fixes.
pub fn out_of_turn(
    deadline: Option<Deadline>,
    take: impl Fn() -> Result,
    give_back: impl FnOnce(),
) -> Result {
    take()?;
    let may_pass = deadline.is_none() && thread::priority() == 0;
    let Some(nanos) = may_pass.then(|| choose(Moment::OutOfTurn)).flatten() else {
        return Ok(());
    };
    give_back();
    sleep(nanos);
    take()
}

#[cold]
fn sleep(nanos: i64) {
    let time = libc::timespec {
        tv_sec: 0,
        tv_nsec: nanos,
    };
    // SAFETY: the pointer is valid, and the second may be null.
    let _ = unsafe { syscall::call(libc::SYS_nanosleep, args![&raw const time, 0]) };
}
