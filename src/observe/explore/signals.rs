//! Sending signals to threads, and waiting for them.

use core::ffi::c_int;

use super::kernel::{pending_signals, signal_bit};
use super::player::Player;
use super::point::{self, Wakening};
use super::stage::STAGE;
use super::step::{Awaited, Step};
use crate::layout::{Action, Phase};

#[derive(Clone, Copy)]
pub enum Target {
    Handle(libc::pthread_t),
    Id(u32),
}

/// `send` sends `signal` to `target`, where it stays pending until that thread has the turn.
pub fn send<T>(target: Target, signal: c_int, send: impl FnOnce() -> T) -> T {
    let find = || match target {
        Target::Handle(handle) => STAGE.with_handle(handle),
        Target::Id(id) => STAGE.with_id(id),
    };
    let Some(handle) = point::scheduling(|_| find().map_or(0, |it| it.handle.get())) else {
        return send();
    };
    let step = Step::new(Action::Kill, handle);
    point::point(step);
    point::scheduling(|me| {
        point::record_for(me, step, Phase::Done, Some(signal as u64));
        // Only the thread itself can tell whether its `signalfd` is ready.
        let notices = |it: &&Player| {
            it.awaited().is_some_and(|it| it.is_outside)
                || it
                    .mask
                    .get()
                    .is_some_and(|mask| !mask & signal_bit(signal) != 0)
        };
        find().filter(notices).inspect(|it| it.is_poked.set(true));
    });
    let result = send();
    point::point_after(step);
    result
}

/// Waits until one of `signals`, which the thread blocks, is pending.
pub(super) fn wait(
    step: Step,
    signals: u64,
    deadline: Option<i64>,
    is_cancellable: bool,
) -> Wakening {
    let is_ready = || pending_signals() & signals != 0;
    let awaited = Awaited {
        is_cancellable,
        is_outside: true,
        ..Awaited::new(&is_ready, deadline)
    };
    point::wait(step, &awaited, None)
}
