//! The start of a thread, its end, and joining and cancelling it.

use core::ffi::{c_int, c_void};
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use libc::pthread_t;

use super::player::{Player, Status};
use super::point::{self, Wakening};
use super::stage::{STAGE, trace};
use super::step::{Awaited, Step};
use super::{absence, journal, scheduler, strategy, time, turn, waits};
use crate::cancel;
use crate::layout::{Action, Phase, State};
use crate::observe::misuse::was_cancelled;
use crate::observe::session::Session;
use crate::observe::{join, thread};
use crate::sys::deadline::Deadline;
use crate::sys::errno::{EBUSY, ETIMEDOUT, Result};
use crate::sys::futex::{Futex, Scope};

/// C11's returns an `int`, which travels in the same register.
pub type Routine = unsafe extern "C" fn(*mut c_void) -> *mut c_void;

/// On the creator's stack, until the new thread has said that it has read it.
struct Birth {
    player: &'static Player,
    routine: Routine,
    argument: *mut c_void,
    is_read: AtomicU32,
}

/// Gives the caller the first turn.
pub(super) fn begin(session: Session) {
    let Some(me) = STAGE.open(session).ok().and_then(|()| STAGE.admit()) else {
        return;
    };
    point::play(me);
    thread::call_before_end(end);
    me.status.set(Status::Present);
    strategy::draw_priority(me);
    absence::note_inherited_streams();
    trace().turn.store(me.id.get().into(), Relaxed);
    trace().state.store(State::Running as u8, Relaxed);
    announce_start(me);
}

fn announce_start(me: &Player) {
    let start = Step {
        address: me.handle.get(),
        ..Step::NONE
    };
    journal::record(me, start, Phase::Done, Some(me.id.get().into()));
}

/// `spawn` starts a thread with the routine and the argument that it is given, and returns 0 if it has.
pub fn create(
    routine: Routine,
    argument: *mut c_void,
    spawn: impl FnOnce(Routine, *mut c_void) -> c_int,
) -> c_int {
    let admit = |_| (STAGE.admit()).unwrap_or_else(|| scheduler::give_up(State::TooManyThreads));
    let Some(player) = point::scheduling(admit) else {
        return spawn(routine, argument);
    };
    let birth = Birth {
        player,
        routine,
        argument,
        is_read: AtomicU32::new(0),
    };
    let step = Step::new(Action::Create, routine as usize as u64);
    let code = spawn(start, (&raw const birth).cast_mut().cast());
    point::scheduling(|me| {
        if code != 0 {
            return player.status.set(Status::Vacant);
        }
        // Until then the new thread could take a signal out of turn.
        while birth.is_read.load(Acquire) == 0 {
            let _ = Futex::new(&birth.is_read, Scope::Private).wait(0, None, false);
        }
        player.status.set(Status::Present);
        strategy::draw_priority(player);
        point::record_for(me, step, Phase::Done, Some(player.number.get().into()));
    });
    point::point_after(step);
    code
}

unsafe extern "C" fn start(birth: *mut c_void) -> *mut c_void {
    // SAFETY: the creator waits for `is_read`.
    let birth = unsafe { &*birth.cast::<Birth>() };
    let (me, routine, argument) = (birth.player, birth.routine, birth.argument);
    turn::prepare_to_park(me);
    point::play(me);
    thread::call_before_end(end);
    let creator = Futex::new(&birth.is_read, Scope::Private);
    birth.is_read.store(1, Release);
    creator.wake_all();
    scheduler::await_turn(me);
    announce_start(me);
    turn::leave(me);
    // SAFETY: the program gave the two together.
    unsafe { routine(argument) }
}

/// Call this after the thread's last call.
fn end() {
    let Some(me) = point::scheduling(|me| me) else {
        return;
    };
    // No handler may run from here on.
    turn::block_signals(me);
    if let turn::Entry::Entered = turn::enter(me) {
        let phase = if was_cancelled() {
            Phase::Cancelled
        } else {
            Phase::Done
        };
        journal::record(me, Step::NONE.doing(Action::End), phase, None);
        if !scheduler::depart(me) {
            // The last thread goes on to run the exit handlers.
            turn::leave(me);
        }
    }
}

/// How long a join waits.
#[derive(Clone, Copy)]
pub enum Patience {
    None,
    Until(Option<Deadline>),
}

/// Returns when a join of `thread` would not wait.
pub fn await_end(thread: pthread_t, patience: Patience) -> Result {
    let step = Step::new(Action::Join, thread);
    point::point(step);
    // A thread that joins itself is refused by glibc.
    let is_try = matches!(patience, Patience::None);
    let find = |me| STAGE.with_handle(thread).filter(|it| is_try || !it.is(me));
    let target = point::scheduling(find).flatten();
    let wakening = match (target, patience) {
        (None, _) => Wakening::Ready,
        (Some(_), Patience::None) => {
            point::record(step, Phase::Failed, None);
            return Err(EBUSY);
        }
        (Some(target), Patience::Until(deadline)) => wait_for(step, target, time::of(deadline)?),
    };
    point::record(step, wakening.phase(), None);
    if wakening == Wakening::TimedOut {
        Err(ETIMEDOUT)
    } else {
        Ok(())
    }
}

fn wait_for(step: Step, target: &Player, deadline: Option<i64>) -> Wakening {
    let number = target.number.get();
    let has_ended = || !target.is_alive() || target.number.get() != number;
    let awaited = Awaited {
        is_cancellable: true,
        ..Awaited::new(&has_ended, deadline)
    };
    loop {
        match waits::past_handlers(step, &awaited, None) {
            Wakening::Cancelled => point::test_cancel(step),
            wakening => return wakening,
        }
    }
}

#[inline(never)]
pub fn join<T>(thread: pthread_t, join: impl FnOnce() -> T) -> T {
    join::join(thread, || {
        let _ = await_end(thread, Patience::Until(None));
        join()
    })
}

/// # Safety
/// As for [`cancel::request`].
#[inline(never)]
pub unsafe fn request_cancellation(thread: pthread_t) -> Result {
    let step = Step::new(Action::Cancel, thread);
    point::point(step);
    point::record(step, Phase::Done, None);
    // SAFETY: by the caller's promise.
    let outcome = unsafe { cancel::request(thread) };
    point::scheduling(|_| {
        STAGE
            .with_handle(thread)
            .inspect(|it| it.is_poked.set(true))
    });
    point::point_after(step);
    outcome
}

/// For a call of the cancellation family that only concerns its caller.
pub fn before_own_cancellation() {
    let step = Step::new(Action::TestCancel, 0);
    point::point(step);
    point::record(step, Phase::Done, None);
}
