//! What the calls are made of: points, waits and notifications.

use core::cell::Cell;
use core::ffi::c_int;
use core::sync::atomic::Ordering::Release;

use super::player::Player;
use super::stage::{Local, STAGE, steps};
use super::step::{Awaited, Step};
use super::turn::{self, Entry};
use super::{choice, journal, kernel, scheduler};
use crate::cancel;
use crate::layout::{Action, How, Phase, State};
use crate::observe::thread::watch;
use crate::sys::thread;

/// A thread gives way after this many steps in a row, whatever they were.
const QUANTUM: u32 = 10_000;

/// The number of the thread that came to the latest point, and how many it has had in a row.
static STREAK: Local<Cell<(u32, u32)>> = Local(Cell::new((0, 0)));

/// Makes the caller the thread that `player` stands for.
pub fn play(player: &'static Player) {
    player.id.set(thread::tid());
    player.handle.set(thread::handle());
    watch(|watch| {
        watch
            .observer
            .player
            .set(core::ptr::from_ref(player).cast())
    });
}

/// The caller, unless it has ended or is a handler that has interrupted the recorder.
fn caller() -> Option<&'static Player> {
    if !super::is_on() {
        return None;
    }
    let player = watch(|watch| watch.observer.player.get().cast::<Player>())?;
    // SAFETY: only `play` sets the pointer.
    Some(unsafe { player.as_ref() }.unwrap_or_else(|| scheduler::give_up(State::StrangeThread)))
}

/// Runs `body` with the scheduler to itself. It must not call the program.
pub fn scheduling<T>(body: impl FnOnce(&'static Player) -> T) -> Option<T> {
    let me = caller()?;
    match turn::enter(me) {
        Entry::Entered => journal::finish_write(),
        Entry::Nested if !scheduler::has_halted() => return None,
        Entry::Nested => {}
        Entry::Late => {
            turn::prepare_to_park(me);
            me.has_arrived.store(true, Release);
            scheduler::await_turn(me);
        }
    }
    if scheduler::has_halted() {
        scheduler::stand_still();
    }
    let result = body(me);
    if !scheduler::has_halted() {
        turn::leave(me);
    }
    Some(result)
}

/// Lets the scheduler run other threads before the caller takes `step`. Says whether the call is
/// being scheduled at all.
pub fn point(step: Step) -> bool {
    let pass = |me: &'static Player| {
        let streak = match STREAK.0.get() {
            (number, streak) if number == me.number.get() => (streak + 1) % QUANTUM,
            _ => 1,
        };
        STREAK.0.set((me.number.get(), streak));
        let yields = step.action == Action::Yield;
        me.gives_way
            .set(yields || me.spinning.gives_way(step) || streak == 0);
        me.next.set(step);
        scheduler::reschedule(me);
        me.is_poked.set(false);
    };
    scheduling(pass).is_some()
}

/// The point after `step`, which has let another thread go on.
pub fn point_after(step: Step) {
    point(step.doing(Action::Continue));
}

pub fn record(step: Step, phase: Phase, value: Option<u64>) {
    scheduling(|me| record_for(me, step, phase, value));
}

pub fn record_for(me: &Player, step: Step, phase: Phase, value: Option<u64>) {
    journal::record(me, step, phase, value);
    if journal::changes_something(step, phase) {
        me.spinning.note_change();
    }
}

/// A cancellation point at `step`.
pub fn test_cancel(step: Step) {
    if cancel::is_due() {
        record(step, Phase::Cancelled, None);
        cancel::test();
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wakening {
    Ready,
    TimedOut,
    Spurious,
    Cancelled,
    /// A signal handler has run.
    Interrupted {
        restarts: bool,
    },
    /// The wait cannot be scheduled, and the caller is to make it for real.
    Unscheduled,
}

/// Blocks the caller. `value` is for the trace.
pub fn wait(step: Step, awaited: &Awaited, value: Option<u64>) -> Wakening {
    let is_recorded = Cell::new(false);
    let ending = || {
        if (awaited.is_ready)() {
            Some(Wakening::Ready)
        } else if awaited.is_cancellable && cancel::is_due() {
            Some(Wakening::Cancelled)
        } else {
            let is_late = awaited.deadline.is_some_and(|it| it <= STAGE.now());
            is_late.then_some(Wakening::TimedOut)
        }
    };
    let block = |me: &'static Player| {
        if let Some(wakening) = ending() {
            return Some(wakening);
        }
        if !is_recorded.replace(true) {
            record_for(me, step, Phase::Blocked, value);
        }
        me.next.set(step);
        me.gives_way.set(false);
        me.awaiting(awaited, || match scheduler::closes_cycle(me) {
            true => _ = scheduler::halt(me, State::Deadlocked),
            false => scheduler::reschedule(me),
        });
        if scheduler::has_halted() {
            Some(Wakening::Unscheduled)
        } else if me.chosen.get() == How::WakeSpuriously {
            Some(Wakening::Spurious)
        } else {
            let interruption = me.is_poked.take().then(|| interruption(me)).flatten();
            ending().or(interruption)
        }
    };
    loop {
        match scheduling(block) {
            None => return Wakening::Unscheduled,
            Some(Some(wakening)) => return wakening,
            Some(None) => {}
        }
    }
}

/// Whether a handler will run when the thread leaves the scheduler.
fn interruption(me: &Player) -> Option<Wakening> {
    let due = kernel::pending_signals() & !me.mask.get()?;
    if due != 0 {
        me.signals_offered.set(0);
    }
    let signals = (1..=u64::BITS as c_int).filter(|&it| due & kernel::signal_bit(it) != 0);
    let restarts = signals.filter_map(kernel::handler_of).next()? & libc::SA_RESTART != 0;
    Some(Wakening::Interrupted { restarts })
}

impl Wakening {
    pub fn phase(self) -> Phase {
        match self {
            Self::Ready | Self::Unscheduled => Phase::Done,
            Self::TimedOut => Phase::TimedOut,
            Self::Spurious => Phase::WokenSpuriously,
            Self::Cancelled => Phase::Cancelled,
            Self::Interrupted { .. } => Phase::Interrupted,
        }
    }
}

/// A thread's wait for the next notification of an object.
#[derive(Clone, Copy)]
pub struct Listener(&'static Player);

impl Listener {
    pub fn new(me: &'static Player, address: u64) -> Self {
        me.listens_to.set(address);
        me.listens_since.set(steps());
        Self(me)
    }

    pub fn is_notified(self) -> bool {
        self.0.listens_to.get() == 0
    }

    pub fn stop(self) {
        scheduling(|_| self.0.listens_to.set(0));
    }
}

/// Returns the number of the thread that it wakes.
pub fn notify_one(me: &Player, address: u64) -> Option<u64> {
    let listener = choice::next_to_wake(me, address)?;
    listener.listens_to.set(0);
    Some(listener.number.get().into())
}

/// Returns how many it wakes.
pub fn notify_all(address: u64) -> u64 {
    let listeners = STAGE.listeners(address);
    listeners.inspect(|it| it.listens_to.set(0)).count() as u64
}
