//! Condition variables, semaphores, barriers and once.

use super::locks::Scheduled;
use super::point::{self, Listener, Wakening};
use super::stage::STAGE;
use super::step::{Awaited, Step};
use super::time;
use crate::cancel;
use crate::layout::{Action, Phase};
use crate::observe::subject::{Lock, Subject};
use crate::observe::thread::watch;
use crate::observe::{barrier, cond, once, semaphore};
use crate::sync::barrier::{Arrival, Barrier};
use crate::sync::cond::{Cond, Until, Whom};
use crate::sync::mutex::Mutex;
use crate::sync::once::Once;
use crate::sync::semaphore::Semaphore;
use crate::sys::deadline::Deadline;
use crate::sys::errno::{ECANCELED, EINTR, EINVAL, ETIMEDOUT, Result};

fn has_listeners(step: Step) -> Option<bool> {
    point::scheduling(|_| STAGE.listeners(step.address).next().is_some())
}

#[inline(never)]
pub fn notify(cond: &Cond, whom: Whom) -> Result {
    let action = if whom == Whom::One {
        Action::Signal
    } else {
        Action::Broadcast
    };
    let step = Step::on(action, cond);
    point::point(step);
    // A thread whose wait could not be scheduled is on the real queue.
    let outcome = cond::notify(cond, whom, has_listeners(step));
    point::scheduling(|me| {
        let woken = match whom {
            Whom::One => point::notify_one(me, step.address),
            Whom::All => Some(point::notify_all(step.address)),
        };
        point::record_for(me, step, Phase::Done, woken);
    });
    point::point_after(step);
    outcome
}

#[inline(never)]
pub fn wait_on_cond(cond: &Cond, mutex: &Mutex, until: Until) -> Result {
    let step = Step::on(Action::Wait, cond);
    if !point::point(step) {
        return cond::wait(cond, mutex, until);
    }
    let retake = Scheduled::new(mutex);
    let resume = || mutex.resume_with(|| retake.record(retake.lock(None)));
    let wait = |is_cancellable, woken: &dyn Fn(bool)| {
        let deadline = time::of(cond.deadline(until))?;
        mutex.check_held()?;
        let listener = point::scheduling(|me| Listener::new(me, step.address)).ok_or(EINVAL)?;
        mutex.suspend();
        point::record(retake.1.doing(Action::Unlock), Phase::Done, None);
        let is_ready = || listener.is_notified();
        let awaited = Awaited {
            is_cancellable,
            may_end_spuriously: true,
            ..Awaited::new(&is_ready, deadline)
        };
        let left_by_jump = || {
            listener.stop();
            let _ = resume();
        };
        let wakening = cancel::protect(|| past_handlers(step, &awaited, None), left_by_jump);
        listener.stop();
        point::record(step, wakening.phase(), None);
        woken(wakening == Wakening::Ready);
        resume().and(match wakening {
            Wakening::TimedOut => Err(ETIMEDOUT),
            Wakening::Cancelled => Err(ECANCELED),
            _ => Ok(()),
        })
    };
    cond::visit(cond, mutex, until, has_listeners(step), |woken| {
        point::test_cancel(step);
        match cancel::point(|is_cancellable| wait(is_cancellable, woken)) {
            Err(ECANCELED) => Ok(()),
            outcome => outcome,
        }
    })
}

/// A wait that goes on after a signal handler.
pub(super) fn past_handlers(step: Step, awaited: &Awaited, value: Option<u64>) -> Wakening {
    loop {
        match point::wait(step, awaited, value) {
            Wakening::Interrupted { .. } => point::record(step, Phase::Interrupted, None),
            wakening => return wakening,
        }
    }
}

#[inline(never)]
pub fn post(semaphore: &Semaphore) -> Result {
    let step = Step::on(Action::Post, semaphore);
    point::point(step);
    let tokens = semaphore.value();
    let outcome = semaphore::post(semaphore);
    record_tokens(step, outcome, tokens.saturating_add(1));
    point::point_after(step);
    outcome
}

#[inline(never)]
pub fn count_tokens(semaphore: &Semaphore) -> u32 {
    let step = Step::on(Action::Count, semaphore);
    point::point(step);
    record_tokens(step, Ok(()), semaphore.value());
    semaphore.value()
}

#[inline(never)]
pub fn try_for_token(semaphore: &Semaphore) -> Result {
    let step = Step::on(Action::Wait, semaphore);
    point::point(step);
    let outcome = semaphore::try_wait(semaphore);
    record_tokens(step, outcome, semaphore.value());
    outcome
}

#[inline(never)]
pub fn wait_for_token(semaphore: &Semaphore, deadline: Option<Deadline>) -> Result {
    let (step, moment) = (Step::on(Action::Wait, semaphore), time::of(deadline)?);
    point::point(step);
    point::test_cancel(step);
    let is_ready = || semaphore.value() > 0;
    let awaited = Awaited {
        is_cancellable: true,
        ..Awaited::new(&is_ready, moment)
    };
    let take = || {
        while semaphore.try_wait().is_err() {
            match point::wait(step, &awaited, None) {
                Wakening::Unscheduled => return semaphore.wait(deadline),
                Wakening::Cancelled => point::test_cancel(step),
                Wakening::TimedOut => return Err(ETIMEDOUT),
                Wakening::Interrupted { restarts } if !restarts || moment.is_some() => {
                    return Err(EINTR);
                }
                _ => {}
            }
        }
        Ok(())
    };
    let outcome = semaphore::wait_with(semaphore, deadline, take);
    record_tokens(step, outcome, semaphore.value());
    outcome
}

fn record_tokens(step: Step, outcome: Result, tokens: u32) {
    let phase = match outcome {
        Ok(()) => Phase::Done,
        Err(ETIMEDOUT) => Phase::TimedOut,
        Err(EINTR) => Phase::Interrupted,
        Err(_) => Phase::Failed,
    };
    point::record(step, phase, Some(tokens.into()));
}

/// The barrier itself is left alone: its listeners are the threads that have arrived.
#[inline(never)]
pub fn arrive(barrier: &Barrier) -> Result<Arrival> {
    let step = Step::on(Action::Wait, barrier);
    point::point(step);
    barrier::arrive(barrier, || {
        let count = u64::from(barrier.count().ok_or(EINVAL)?);
        let join = |me| {
            (
                STAGE.listeners(step.address).count() as u64 + 1,
                Listener::new(me, step.address),
            )
        };
        let Some((arrived, listener)) = point::scheduling(join) else {
            return barrier.wait();
        };
        if arrived >= count {
            point::scheduling(|_| point::notify_all(step.address));
            point::record(step, Phase::Done, Some(arrived));
            point::point_after(step);
            return Ok(Arrival::Last);
        }
        past_handlers(
            step,
            &Awaited::new(&|| listener.is_notified(), None),
            Some(arrived),
        );
        point::record(step, Phase::Done, None);
        Ok(Arrival::Earlier)
    })
}

#[inline(never)]
pub fn run_once(once: &Once, routine: extern "C" fn()) {
    let step = Step::on(Action::Once, once);
    point::point(step);
    if once.is_running() {
        let wait = watch(|watch| watch.begin_wait(watch.claim(once, once.manner())));
        past_handlers(step, &Awaited::new(&|| !once.is_running(), None), None);
        watch(|watch| wait.map(|wait| watch.forget_wait(&wait)));
    }
    let phase = if once.is_done() {
        Phase::Failed
    } else {
        Phase::Done
    };
    point::record(step, phase, None);
    once::run_or_wait(once, routine);
    point::point_after(step);
}
