//! Taking and releasing mutexes, rwlocks and spin locks.

use super::claim::Claim;
use super::misuse::Trespass;
use super::shake::{self, Moment};
use super::subject::{Lock, Unlock};
use super::thread::watch;
use super::wait::Wait;
use super::watch::Watch;
use crate::layout::{Actor, Fault, Kind, Manner};
use crate::sys::deadline::Deadline;
use crate::sys::errno::{EDEADLK, EINVAL, EOWNERDEAD, EPERM, Result};

#[inline(always)]
fn is_acquired(outcome: Result) -> bool {
    matches!(outcome, Ok(()) | Err(EOWNERDEAD))
}

#[inline(never)]
pub fn lock<L: Lock<Subject: Unlock>>(lock: L, deadline: Option<Deadline>) -> Result {
    shake::dawdle(Moment::BeforeLock);
    let attempt = watch(
        #[inline(always)]
        |watch| {
            let manner = lock.manner().with(Manner::BOUNDED, deadline.is_some());
            let claim = watch.claim(lock.subject(), manner);
            watch.note_order(claim);
            let outcome = lock.at_once(deadline);
            if !is_acquired(outcome) {
                return Err(claim);
            }
            watch.acquired(claim);
            Ok(outcome)
        },
    );
    let outcome = match attempt {
        Some(Ok(outcome)) => outcome,
        Some(Err(claim)) => contend(lock, deadline, claim),
        None => lock.lock(deadline),
    };
    shake::dawdle(Moment::AfterLock);
    outcome
}

#[inline(never)]
fn contend<L: Lock<Subject: Unlock>>(lock: L, deadline: Option<Deadline>, claim: Claim) -> Result {
    let Some(wait) = watch(|watch| watch.begin_wait(claim)) else {
        return lock.lock(deadline);
    };
    let give_back = || _ = lock.subject().unlock();
    let outcome = wait.during(|| shake::out_of_turn(deadline, || lock.lock(deadline), give_back));
    watch(|watch| watch.end_contention(&wait, outcome));
    outcome
}

impl Watch {
    fn end_contention(self, wait: &Wait, outcome: Result) {
        let claim = wait.claim;
        self.end_wait(wait, is_acquired(outcome));
        if is_acquired(outcome) {
            self.acquired(claim);
        } else if outcome == Err(EDEADLK)
            // An error-checking mutex promises this answer, so its caller may be counting on it.
            && claim.manner.kind() == Kind::Rwlock
        {
            let held = self
                .hold_at(claim.address)
                .map(|hold| Claim::read(&hold.claim));
            let earlier = held.map_or(Actor::NOBODY, |held| self.actor(held.stack));
            self.report(Fault::RelockRefused, claim, earlier);
        }
    }
}

#[inline(never)]
pub fn try_lock(lock: impl Lock) -> Result {
    shake::dawdle(Moment::BeforeLock);
    let outcome = lock.try_lock();
    if is_acquired(outcome) {
        watch(
            #[inline(always)]
            |watch| watch.acquired(watch.claim(lock.subject(), lock.manner())),
        );
    }
    outcome
}

#[inline(never)]
pub fn unlock(lock: &impl Unlock) -> Result {
    let trespass = watch(
        #[inline(always)]
        |watch| match watch.hold_at(lock.address()) {
            Some(hold) => {
                watch.release(hold);
                None
            }
            None => watch.trespass(lock),
        },
    );
    let outcome = lock.unlock();
    if let Some(Some(Trespass {
        claim,
        holder,
        is_proven,
    })) = trespass
        && (is_proven || matches!(outcome, Err(EPERM | EINVAL)))
    {
        watch(|watch| watch.report(Fault::UnlockNotHeld, claim, holder));
    }
    shake::dawdle(Moment::AfterUnlock);
    outcome
}
