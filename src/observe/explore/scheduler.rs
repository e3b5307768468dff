//! Finds the threads that can run, lets time pass when none can, and hands over the turn.

use core::cell::Cell;
use core::sync::atomic::Ordering::{Relaxed, Release};

use super::choice::{self, Move};
use super::player::{Player, Status};
use super::stage::{Local, STAGE, plan, steps, trace};
use super::step::Step;
use super::turn::{self, Resumption};
use super::{absence, alarm, journal, kernel};
use crate::layout::{Action, How, Phase, Plan, State};
use crate::sys::deadline::MILLISECOND;
use crate::sys::thread;

/// While threads keep running and another sleeps, time passes once in this many steps: by `LEAP`,
/// then by twice that, by three times that, and so on until a sleeper wakes.
const STEPS_TO_A_LEAP: u64 = 1000;
const LEAP: i64 = 2 * MILLISECOND;
/// How long the world outside is given, in real time, before virtual time moves on.
const GRACE: i64 = MILLISECOND;

static LEAPS: Local<Cell<i64>> = Local(Cell::new(0));

/// Returns when `me` is to run again, or when the process has halted and it should make its call
/// for the command to see.
pub fn reschedule(me: &'static Player) {
    let next = decide(me, me);
    if !next.is(me) {
        turn::prepare_to_park(me);
        turn::give(next);
        await_turn(me);
    }
}

/// For a thread that has prepared to park.
pub fn await_turn(me: &'static Player) {
    while let Resumption::Seized(id) = turn::park(me) {
        let sleeper = STAGE.with_id(id).unwrap_or(me);
        journal::finish_write();
        sleeper.status.set(Status::Absent);
        sleeper.next.set(Step::NONE.doing(Action::Absence));
        sleeper.gives_way.set(false);
        journal::record(sleeper, sleeper.next.get(), Phase::Blocked, None);
        let next = decide(me, sleeper);
        if next.is(me) {
            break;
        }
        turn::prepare_to_park(me);
        turn::give(next);
    }
    if !has_halted() {
        absence::see_off_leavers();
    }
}

/// Hands over the turn for good. Says whether any thread was left to take it.
pub fn depart(me: &'static Player) -> bool {
    me.status.set(Status::Leaving);
    if STAGE.players().next().is_none() {
        return false;
    }
    let next = decide(me, me);
    // Its place may be taken as soon as another thread runs.
    me.mask.set(None);
    turn::give(next);
    true
}

/// `me` has the turn, and decides in the name of `decider`.
fn decide(me: &'static Player, decider: &'static Player) -> &'static Player {
    trace().steps.store(steps() + 1, Relaxed);
    if is_past_limit() {
        return halt(me, State::Endless);
    }
    if steps().is_multiple_of(STEPS_TO_A_LEAP) {
        leap();
        offer_signals();
    }
    let Move { target, how } = loop {
        alarm::ring_if_due(me);
        let able = STAGE.players().filter(|it| assess(it)).count();
        if let Some(chosen) = (able > 0).then(|| choice::next_to_run(decider)).flatten() {
            break chosen;
        }
        if let Some(state) = idle(me) {
            return halt(me, state);
        }
    };
    if let Some(deadline) = target.deadline().filter(|_| how == How::TimeOut) {
        STAGE.advance_to(deadline);
    }
    let is_running = decider.status.get() == Status::Present && decider.awaited().is_none();
    if is_running && !target.is(decider) {
        let phase = match decider.gives_way.get() {
            true => Phase::GaveWay,
            false => Phase::Preempted,
        };
        journal::record(decider, decider.next.get(), phase, None);
    }
    target.chosen.set(how);
    target.last_step.set(steps());
    target
}

fn is_past_limit() -> bool {
    steps() >= plan().step_limit.load(Relaxed)
}

/// Notes whether the thread can run.
fn assess(player: &Player) -> bool {
    if player.status.get() == Status::Absent {
        absence::settle(player);
    }
    let can_run = player.status.get() == Status::Present
        && player.awaited().is_none_or(|it| {
            player.is_poked.get()
                || it.deadline.is_some_and(|it| it <= STAGE.now())
                || (it.is_ready)()
        });
    player.can_run.set(can_run);
    can_run
}

/// When something is next due to happen.
fn next_deadline() -> Option<i64> {
    let deadlines = STAGE.players().filter_map(Player::deadline);
    let first = deadlines.filter(|&it| it > STAGE.now()).min();
    let alarm = alarm::moment().filter(|_| first.is_some() || alarm::is_awaited());
    first.into_iter().chain(alarm).min()
}

fn leap() {
    let Some(deadline) = next_deadline() else {
        return LEAPS.0.set(0);
    };
    let leaps = LEAPS.0.get() + 1;
    let moment = STAGE.now().saturating_add(leaps * LEAP);
    LEAPS.0.set(if moment < deadline { leaps } else { 0 });
    STAGE.advance_to(moment.min(deadline));
}

/// For when no thread can run. Returns the state to halt in, if none ever will.
fn idle(me: &Player) -> Option<State> {
    turn::block_signals(me);
    if offer_signals() {
        return None;
    }
    let looks_outside = |it: &Player| match it.awaited() {
        Some(awaited) => awaited.is_outside,
        None => !absence::awaits_a_thread(it),
    };
    let is_open = STAGE.players().any(looks_outside);
    match next_deadline() {
        Some(deadline) => {
            if is_open {
                kernel::sleep(GRACE.min(deadline - STAGE.now()));
            }
            if !is_open || !STAGE.players().any(assess) {
                STAGE.advance_to(deadline);
            }
            None
        }
        None if !is_open && absence::has_strangers() => Some(State::StrangeThread),
        None if !is_open => Some(State::Stalled),
        None if is_past_limit() => Some(State::Waiting),
        None => {
            kernel::sleep(GRACE);
            None
        }
    }
}

/// Finds a thread to take the signals that were sent to the process while those that could were parked.
fn offer_signals() -> bool {
    let pending = kernel::pending_signals();
    let takes = |it: &&Player| {
        let is_open = it.mask.get().is_some_and(|mask| pending & !mask != 0);
        it.awaited().is_some() && is_open && it.signals_offered.replace(pending) != pending
    };
    let taker = STAGE.players().find(takes);
    taker.inspect(|it| it.is_poked.set(true)).is_some()
}

/// Whether `me`, which is about to block, would close a cycle of threads that wait for each other.
/// A thread that waits for itself may be counting on another to unlock for it.
pub fn closes_cycle(me: &Player) -> bool {
    let blocker = |it: &&Player| {
        let awaited = it
            .awaited()
            .filter(|awaited| awaited.deadline.is_none() && !it.is_poked.get())?;
        STAGE
            .with_id((awaited.blocker)()?)
            .filter(|next| !next.is(it))
    };
    let chain = core::iter::successors(Some(me), blocker);
    (chain.skip(1).take(STAGE.used().count())).any(|it| it.is(me))
}

pub fn has_halted() -> bool {
    State::read(&trace().state) != Some(State::Running)
}

/// Stops the run. The threads that wait in a system call are let go, so that the command finds them
/// in it. Returns only if the caller is one of them.
pub fn halt(me: &'static Player, state: State) -> &'static Player {
    let is_stuck = matches!(state, State::Stalled | State::Waiting);
    let shows_call = |it: &Player| {
        let is_call = matches!(it.next.get().action, Action::Call | Action::FutexWait);
        is_stuck && is_call && it.awaited().is_some()
    };
    announce(state);
    let others = STAGE.players().filter(|it| !it.is(me));
    others.filter(|it| shows_call(it)).for_each(turn::unpark);
    if shows_call(me) { me } else { stand_still() }
}

/// For a program that does what cannot be scheduled. The caller need not have the turn.
pub fn give_up(state: State) -> ! {
    announce(state);
    stand_still()
}

fn announce(state: State) {
    // Release: the command reads the trace once it sees this.
    trace().state.store(state as u8, Release);
    if plan().has(Plan::DEBUGGED) {
        let _ = kernel::send_signal(thread::tid(), libc::SIGTRAP);
        kernel::change_mask(libc::SIG_UNBLOCK, kernel::signal_bit(libc::SIGTRAP));
    }
}

/// In a futex wait, since the command believes a recorded wait only of a thread that is in one.
pub fn stand_still() -> ! {
    kernel::change_mask(libc::SIG_BLOCK, !kernel::signal_bit(libc::SIGTRAP));
    loop {
        let _ = crate::sync::wait::idle(crate::sync::wait::Terms::FOREVER);
    }
}
