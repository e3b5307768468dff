//! One-time initialisation.

use core::cell::Cell;

use super::shake::{self, Moment};
use super::subject::Subject;
use super::thread::watch;
use crate::sync::once::Once;

/// The thread that runs the routine holds the control, as if it were a lock. It takes no part in
/// lock orders, because nothing tells a control from the last one at its address.
#[cold]
#[inline(never)]
pub fn run_or_wait(once: &Once, routine: extern "C" fn()) {
    shake::dawdle(Moment::BeforeLock);
    // No `Wait::during`: an exception from the routine would pass it by.
    let wait = Cell::new(watch(|watch| {
        watch.begin_wait(watch.claim(once, once.manner()))
    }));
    let starting = || {
        watch(|watch| {
            let wait = wait.take()?;
            watch.forget_wait(&wait);
            watch.acquired(wait.claim);
            Some(())
        });
    };
    let stopping = || _ = watch(|watch| watch.hold_at(once.address()).map(|it| watch.release(it)));
    once.run_or_wait(routine, starting, stopping);
    if let Some(wait) = wait.get() {
        watch(|watch| watch.end_wait(&wait, true));
    }
}
