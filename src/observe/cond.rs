//! Signalling and waiting on condition variables.

use core::cell::Cell;
use core::sync::atomic::Ordering::Relaxed;

use super::claim::Claim;
use super::shake::{self, Moment};
use super::subject::Subject;
use super::thread::watch;
use super::wait::Wait;
use super::watch::Watch;
use crate::cancel;
use crate::layout::{Actor, Fault, Kind, Manner};
use crate::sync::cond::{Cond, Until, Whom};
use crate::sync::mutex::Mutex;
use crate::sys::deadline::{Clock, Deadline};
use crate::sys::errno::{ENOTRECOVERABLE, EPERM, ETIMEDOUT, Result};

#[inline(never)]
pub fn notify(cond: &Cond, whom: Whom, has_waiters: Option<bool>) -> Result {
    shake::dawdle(Moment::BeforeWake);
    watch(|watch| {
        let claim = watch.claim(cond, cond.manner());
        let (_, object) = watch.object(Kind::Cond, claim.address)?;
        let record = match has_waiters {
            Some(false) => &object.unheard_actor,
            _ => &object.last_actor,
        };
        record.store(watch.actor(claim.stack).0, Relaxed);
        Some(())
    });
    let all = whom == Whom::All || shake::wakes_all();
    cond.notify(if all { Whom::All } else { Whom::One })
}

/// A condition wait in progress.
struct Visit<'a> {
    mutex: &'a Mutex,
    /// The claim on the condition variable.
    claim: Claim,
    /// The hold to put back afterwards, and its row of totals. `None` for a recursive mutex that
    /// stays locked throughout.
    lent: Option<(Claim, u32)>,
    /// The claim with which the mutex is taken back.
    retake: Claim,
    phase: Cell<Phase>,
}

#[derive(Clone, Copy)]
enum Phase {
    Listening(Wait),
    Retaking { wait: Wait, contended: bool },
    Between,
}

#[inline(never)]
pub fn wait(cond: &Cond, mutex: &Mutex, until: Until) -> Result {
    shake::dawdle(Moment::BeforeWait);
    let cut_short = shake::spurious_wake_up().filter(|&nanos| {
        let deadline = Deadline::check(cond.deadline(until));
        deadline.is_ok_and(|deadline| deadline.is_none_or(|it| it.remaining() > nanos))
    });
    let early = cut_short.map(|nanos| Deadline::after(Clock::Monotonic, nanos).to_timespec());
    let until = early
        .as_ref()
        .map_or(until, |time| Until::TimeOn(Clock::Monotonic, time));

    let wait = |woken: &dyn Fn(bool)| cond.wait_and(mutex, until, woken);
    match visit(cond, mutex, until, cond.has_waiters(), wait) {
        Err(ETIMEDOUT) if early.is_some() => Ok(()),
        outcome => outcome,
    }
}

/// Records a wait that is made as [`Cond::wait_and`] makes it.
pub fn visit(
    cond: &Cond,
    mutex: &Mutex,
    until: Until,
    has_waiters: Option<bool>,
    wait: impl FnOnce(&dyn Fn(bool)) -> Result,
) -> Result {
    let bounded = !matches!(until, Until::Notified);
    let has_waiters = has_waiters == Some(true);
    let Some(visit) = watch(|watch| watch.begin_visit(cond, mutex, bounded, has_waiters)) else {
        return wait(&|_| {});
    };
    let woken = |signalled| {
        watch(|watch| watch.end_phase(&visit, signalled));
        shake::dawdle(Moment::AfterWake);
        watch(|watch| watch.begin_retaking(&visit));
    };
    let cancelled = || {
        watch(|watch| {
            watch.observer.cancelled_at.set(visit.claim.stack);
            watch.end_visit(&visit, true);
        });
    };
    let outcome = cancel::protect(|| wait(&woken), cancelled);
    let holds_mutex = !matches!(outcome, Err(EPERM | ENOTRECOVERABLE));
    watch(|watch| watch.end_visit(&visit, holds_mutex));
    outcome
}

impl Watch {
    fn begin_visit<'a>(
        self,
        cond: &Cond,
        mutex: &'a Mutex,
        bounded: bool,
        has_waiters: bool,
    ) -> Visit<'a> {
        let claim = self.counted_claim(cond, bounded);
        let retake = self.claim(mutex, mutex.manner());
        self.check_same_mutex(claim, mutex.address(), has_waiters);
        let lent = match self.hold_at(mutex.address()) {
            Some(hold) if hold.repeats.load(Relaxed) > 0 => None,
            Some(hold) => {
                let lent = (Claim::read(&hold.claim), hold.usage.load(Relaxed));
                self.remove_hold(hold);
                Some(lent)
            }
            None => {
                let is_refused = mutex.check_held() == Err(EPERM);
                if let Some(found) = self.trespass(mutex).filter(|it| it.is_proven || is_refused) {
                    let mutexes = [mutex.address(), 0];
                    self.report_wait(Fault::WaitWithoutMutex, claim, found.holder, mutexes);
                }
                Some((retake, 0))
            }
        };
        self.note_order(retake);
        Visit {
            mutex,
            claim,
            lent,
            retake: retake.with(Manner::RETAKEN, true),
            phase: Cell::new(Phase::Listening(self.begin_wait(claim))),
        }
    }

    /// A condition variable is tied to one mutex for as long as any thread waits on it.
    fn check_same_mutex(self, claim: Claim, mutex: u64, has_waiters: bool) {
        let me = self.actor(claim.stack);
        if let Some((_, object)) = self.object(Kind::Mutex, mutex) {
            object.last_waiter.store(me.0, Relaxed);
        }
        let Some((_, object)) = self.object(Kind::Cond, claim.address) else {
            return;
        };
        let (theirs, other) = (
            object.mutex.load(Relaxed),
            Actor(object.last_waiter.load(Relaxed)),
        );
        if theirs != mutex && other != Actor::NOBODY && has_waiters {
            self.report_wait(Fault::WaitWithTwoMutexes, claim, other, [mutex, theirs]);
        }
        object.mutex.store(mutex, Relaxed);
        object.last_waiter.store(me.0, Relaxed);
    }

    fn begin_retaking(self, visit: &Visit) {
        if visit.lent.is_some() {
            visit.phase.set(Phase::Retaking {
                wait: self.begin_wait(visit.retake),
                contended: visit.mutex.is_locked(),
            });
        }
    }

    fn end_phase(self, visit: &Visit, granted: bool) {
        match visit.phase.replace(Phase::Between) {
            Phase::Retaking {
                wait,
                contended: false,
            } => self.forget_wait(&wait),
            Phase::Listening(wait) | Phase::Retaking { wait, .. } => self.end_wait(&wait, granted),
            Phase::Between => {}
        }
    }

    /// The hold goes on under the stack that first took the mutex.
    fn end_visit(self, visit: &Visit, holds_mutex: bool) {
        self.end_phase(visit, false);
        if let Some((claim, usage)) = visit.lent.filter(|_| holds_mutex) {
            if self.is_profiling() {
                self.count(visit.retake);
            }
            self.add_hold(claim, usage);
        }
    }
}
