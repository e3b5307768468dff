//! Posting and waiting on semaphores.

use core::sync::atomic::Ordering::Relaxed;

use super::shake::{self, Moment};
use super::subject::Subject;
use super::thread::watch;
use crate::cancel;
use crate::layout::Kind;
use crate::sync::semaphore::Semaphore;
use crate::sys::deadline::Deadline;
use crate::sys::errno::Result;

#[inline(never)]
pub fn post(semaphore: &Semaphore) -> Result {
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

#[inline(never)]
pub fn wait(semaphore: &Semaphore, deadline: Option<Deadline>) -> Result {
    Deadline::check(deadline)?;
    shake::dawdle(Moment::BeforeLock);
    cancel::test();
    let Some(claim) = watch(|watch| watch.counted_claim(semaphore, deadline.is_some())) else {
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
