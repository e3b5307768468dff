//! Shows the command what a thread is waiting for, for as long as it waits.

use core::sync::atomic::Ordering::{Relaxed, Release};

use super::claim::Claim;
use super::thread::watch;
use super::watch::Watch;
use crate::cancel;
use crate::layout::{Actor, Kind, Object};
use crate::sys::arch::observing::ticks;

/// Among more threads than this, a search for a holder would distort the waits that it explains.
const MOST_THREADS_SEARCHED: u32 = 64;

#[derive(Clone, Copy)]
pub struct Wait {
    pub claim: Claim,
    start: u64,
    object: Option<&'static Object>,
    /// In a profile, the lock's holder when the wait began, if that was on record.
    holder: Option<Actor>,
    /// The wait that a signal handler interrupted in order to make this one, and its start.
    outer: (Claim, u64),
}

impl Watch {
    pub fn begin_wait(self, claim: Claim) -> Wait {
        let (thread, kind) = (self.thread, claim.manner.kind());
        let object = (kind != Kind::Thread).then(|| self.object(kind, claim.address));
        let object = object.flatten().map(|(_, object)| object);
        let wait = Wait {
            claim,
            start: if self.is_profiling() { ticks() } else { 0 },
            object,
            holder: self.blocker(claim, object),
            outer: (Claim::read(&thread.wait), thread.wait_started.load(Relaxed)),
        };
        if let Some(object) =
            object.filter(|it| self.is_profiling() && it.first_wait.load(Relaxed) == 0)
        {
            object.first_wait.store(wait.start, Relaxed);
        }
        self.publish((claim, wait.start));
        wait
    }

    /// Withdraws a wait that turned out not to be one.
    pub fn forget_wait(self, wait: &Wait) {
        self.publish(wait.outer);
    }

    /// `granted` says whether it ended with what it waited for.
    pub fn end_wait(self, wait: &Wait, granted: bool) {
        self.forget_wait(wait);
        let cause = match wait.claim.manner.kind() {
            _ if !self.is_profiling() => return,
            Kind::Thread => return,
            // A holder that had yet to record its acquisition has done so by now.
            kind if kind.is_lock() => wait.holder.or_else(|| self.other_actor(wait.object)),
            _ if granted => self.other_actor(wait.object),
            _ => None,
        };
        self.time_wait(wait.claim, wait.start, cause.unwrap_or(Actor::NOBODY));
    }

    /// Whose hold stands in the way of `claim`.
    fn blocker(self, claim: Claim, object: Option<&Object>) -> Option<Actor> {
        let threads = &self.recording().header.thread_slots;
        match claim.manner.kind() {
            kind if !self.is_profiling() || !kind.is_lock() => None,
            // The last reader to come need not be the last to go.
            Kind::Rwlock if threads.load(Relaxed) <= MOST_THREADS_SEARCHED => {
                let (thread, hold) = self.holder(claim)?;
                self.other(Actor::new(thread, hold.claim.stack.load(Relaxed)))
            }
            _ => self.other_actor(object),
        }
    }

    /// Who last acquired, signalled or posted the object, unless that was this thread. The record
    /// is not atomic with the deed, so it can still name a waiter whose own turn is over.
    fn other_actor(self, object: Option<&Object>) -> Option<Actor> {
        self.other(Actor(object?.last_actor.load(Relaxed)))
    }

    fn other(self, actor: Actor) -> Option<Actor> {
        (actor != Actor::NOBODY && actor.thread() != self.thread.id.load(Relaxed)).then_some(actor)
    }

    fn publish(self, (claim, start): (Claim, u64)) {
        let thread = self.thread;
        thread.wait.address.store(0, Relaxed);
        thread.wait_started.store(start, Relaxed);
        claim.write(&thread.wait);
        thread
            .progress
            .store(thread.progress.load(Relaxed).wrapping_add(1), Release);
    }
}

impl Wait {
    /// Runs the call that waits, and ends the wait if cancellation or `longjmp` leaves that call.
    #[inline(always)]
    pub fn during<T>(&self, call: impl FnOnce() -> T) -> T {
        cancel::protect(call, || _ = watch(|watch| watch.end_wait(self, false)))
    }
}
