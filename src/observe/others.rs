//! Semaphores, barriers, once-only initialisation and joins.

use core::cell::Cell;
use core::sync::atomic::Ordering::Relaxed;

use super::claim::Claim;
use super::format::{Kind, Manner};
use super::observer::{Watch, watch};
use super::shake::{self, Moment};
use super::subject::Subject;
use super::unless_observed;
use crate::cancel;
use crate::sync::barrier::{Arrival, Barrier};
use crate::sync::once::Once;
use crate::sync::semaphore::Semaphore;
use crate::sys::deadline::Deadline;
use crate::sys::errno::Result;

#[inline(always)]
pub fn post(semaphore: &Semaphore) -> Result {
    unless_observed!(semaphore.post(), observe_post(semaphore))
}

#[inline(always)]
pub fn take_token(semaphore: &Semaphore, deadline: Option<Deadline>) -> Result {
    unless_observed!(
        semaphore.wait(deadline),
        observe_take_token(semaphore, deadline)
    )
}

#[inline(always)]
pub fn arrive(barrier: &Barrier) -> Result<Arrival> {
    unless_observed!(barrier.wait(), observe_arrival(barrier))
}

#[inline(always)]
pub fn call_once(once: &Once, routine: extern "C" fn()) {
    if !once.is_done() {
        unless_observed!(once.call(routine), observe_once(once, routine));
    }
}

/// `join` waits for `thread` with no time limit.
#[inline(always)]
pub fn join<T>(thread: libc::pthread_t, join: impl FnOnce() -> T) -> T {
    unless_observed!(join(), observe_join(thread, join))
}

impl Watch {
    /// The caller's claim on something that is not a lock, counted in a profile.
    fn visit(self, subject: &impl Subject, bounded: bool) -> Claim {
        let claim = self.claim(subject, subject.manner().with(Manner::BOUNDED, bounded));
        if self.is_profiling() {
            self.count(claim);
        }
        claim
    }
}

#[cold]
#[inline(never)]
fn observe_post(semaphore: &Semaphore) -> Result {
    shake::dawdle(Moment::BeforeWake);
    watch(|watch| {
        if let Some((_, object)) = watch.object(Kind::Semaphore, semaphore.address()) {
            object
                .last_actor
                .store(watch.actor(watch.stack()).0, Relaxed);
        }
    });
    let outcome = semaphore.post();
    shake::dawdle(Moment::AfterUnlock);
    outcome
}

#[cold]
#[inline(never)]
fn observe_take_token(semaphore: &Semaphore, deadline: Option<Deadline>) -> Result {
    Deadline::check(deadline)?;
    shake::dawdle(Moment::BeforeLock);
    cancel::test();
    let Some(claim) = watch(|watch| watch.visit(semaphore, deadline.is_some())) else {
        return semaphore.wait(deadline);
    };
    let outcome = semaphore.try_wait().or_else(|_| {
        let take = || semaphore.wait(deadline);
        let Some(wait) = watch(|watch| watch.begin_wait(claim)) else {
            return take();
        };
        let outcome = wait.during(|| shake::out_of_turn(deadline, take, || _ = semaphore.post()));
        watch(|watch| watch.end_wait(&wait, outcome.is_ok()));
        outcome
    });
    shake::dawdle(Moment::AfterLock);
    outcome
}

#[cold]
#[inline(never)]
fn observe_arrival(barrier: &Barrier) -> Result<Arrival> {
    shake::dawdle(Moment::BeforeWait);
    let Some(wait) = watch(|watch| watch.begin_wait(watch.visit(barrier, false))) else {
        return barrier.wait();
    };
    let outcome = wait.during(|| barrier.wait());
    watch(|watch| match outcome {
        Ok(Arrival::Earlier) => watch.end_wait(&wait, true),
        _ => watch.forget_wait(&wait),
    });
    shake::dawdle(Moment::AfterWake);
    outcome
}

/// The thread that runs the routine holds the control, as if it were a lock. It takes no part in
/// lock orders, because nothing tells a control from the last one at its address.
#[cold]
#[inline(never)]
fn observe_once(once: &Once, routine: extern "C" fn()) {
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

#[cold]
#[inline(never)]
fn observe_join<T>(thread: libc::pthread_t, join: impl FnOnce() -> T) -> T {
    let wait = watch(|watch| {
        watch.begin_wait(Claim {
            address: thread,
            life: 0,
            stack: watch.stack(),
            manner: Manner::of(Kind::Thread),
        })
    });
    let Some(wait) = wait else { return join() };
    let outcome = wait.during(join);
    watch(|watch| watch.forget_wait(&wait));
    outcome
}
