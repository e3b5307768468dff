//! Shows the command what a thread is waiting for, for as long as it waits.

use core::sync::atomic::Ordering::{Relaxed, Release};

use super::claim::Claim;
use super::thread::watch;
use super::watch::Watch;
use crate::cancel;
use crate::layout::{Actor, Kind, Object};
use crate::sys::arch::observing::ticks;

#[derive(Clone, Copy)]
pub struct Wait {
    pub claim: Claim,
    start: u64,
    object: Option<&'static Object>,
    /// The lock's holder when the wait began.
    holder: Actor,
    /// The wait that a signal handler interrupted in order to make this one, and its start.
    outer: (Claim, u64),
}

fn last_actor(object: Option<&Object>) -> Actor {
    Actor(object.map_or(0, |object| object.last_actor.load(Relaxed)))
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
            holder: last_actor(object),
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
            kind if kind.is_lock() => wait.holder,
            _ if granted => last_actor(wait.object),
            _ => Actor::NOBODY,
        };
        self.time_wait(wait.claim, wait.start, cause);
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
