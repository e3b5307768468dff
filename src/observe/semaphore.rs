//! Posting and waiting on semaphores.
//!
//! One that is used as a lock has a keeper. Like a hold, that is set after the token is taken and
//! cleared before it is posted, so a recorded keeper is a real one.

use core::sync::atomic::Ordering::Relaxed;

use super::claim::Claim;
use super::shake::{self, Moment};
use super::subject::Subject;
use super::thread::watch;
use super::watch::Watch;
use crate::cancel;
use crate::layout::{Actor, Kind, Likeness};
use crate::sync::semaphore::Semaphore;
use crate::sys::deadline::Deadline;
use crate::sys::errno::Result;

#[inline(never)]
pub fn created(semaphore: &Semaphore) {
    watch(|watch| {
        if semaphore.value() == 1
            && !watch.is_profiling()
            && let Some((_, object)) = watch.object(Kind::Semaphore, semaphore.address())
        {
            object.likeness.store(Likeness::Possible as u32, Relaxed);
        }
    });
}

#[inline(never)]
pub fn post(semaphore: &Semaphore) -> Result {
    shake::dawdle(Moment::BeforeWake);
    watch(|watch| {
        let claim = watch.claim(semaphore, semaphore.manner());
        let (_, object) = watch.object(Kind::Semaphore, claim.address)?;
        let me = watch.actor(claim.stack);
        object.last_actor.store(me.0, Relaxed);
        if object.likeness.load(Relaxed) == Likeness::Unlike as u32 {
            return None;
        }
        if Actor(object.keeper.swap(Actor::NOBODY.0, Relaxed)).thread() == me.thread() {
            let (possible, shown) = (Likeness::Possible as u32, Likeness::Shown as u32);
            let _ = (object.likeness).compare_exchange(possible, shown, Relaxed, Relaxed);
        } else {
            object.likeness.store(Likeness::Unlike as u32, Relaxed);
        }
        Some(())
    });
    let outcome = semaphore.post();
    shake::dawdle(Moment::AfterUnlock);
    outcome
}

#[inline(never)]
pub fn try_wait(semaphore: &Semaphore) -> Result {
    semaphore.try_wait()?;
    watch(|watch| {
        if !watch.is_profiling() {
            let claim = watch.claim(semaphore, semaphore.manner());
            watch.took_token(claim);
        }
    });
    Ok(())
}

#[inline(never)]
pub fn wait(semaphore: &Semaphore, deadline: Option<Deadline>) -> Result {
    wait_with(semaphore, deadline, || semaphore.wait(deadline))
}

/// `take` waits for a token.
pub fn wait_with(
    semaphore: &Semaphore,
    deadline: Option<Deadline>,
    take: impl Fn() -> Result,
) -> Result {
    Deadline::check(deadline)?;
    shake::dawdle(Moment::BeforeLock);
    cancel::test();
    let Some(claim) = watch(|watch| watch.counted_claim(semaphore, deadline.is_some())) else {
        return take();
    };
    let outcome = semaphore.try_wait().or_else(|_| {
        let Some(wait) = watch(|watch| watch.begin_wait(claim)) else {
            return take();
        };
        let outcome = wait.during(|| shake::out_of_turn(deadline, &take, || _ = semaphore.post()));
        watch(|watch| watch.end_wait(&wait, outcome.is_ok()));
        outcome
    });
    if outcome.is_ok() {
        watch(|watch| watch.took_token(claim));
    }
    shake::dawdle(Moment::AfterLock);
    outcome
}

impl Watch {
    fn took_token(self, claim: Claim) {
        if let Some(object) = self.known_object(Kind::Semaphore, claim.address)
            && object.likeness.load(Relaxed) != Likeness::Unlike as u32
        {
            object.keeper.store(self.actor(claim.stack).0, Relaxed);
        }
    }
}
