//! Recognises and records misuse.

use core::sync::atomic::Ordering::Relaxed;

use super::claim::Claim;
use super::subject::Unlock;
use super::table::mix;
use super::watch::Watch;
use crate::layout::{Actor, Fault, Manner};
use crate::sys::cancel_word::CancelWord;

/// What was found when a thread set out to release a lock that it is not recorded to hold.
#[derive(Clone, Copy)]
pub struct Trespass {
    pub claim: Claim,
    pub holder: Actor,
    /// The lock was free, or another thread's. If not, it was taken unseen, as before a `fork`.
    pub is_proven: bool,
}

impl Watch {
    pub fn report(self, fault: Fault, claim: Claim, other: Actor) {
        self.report_wait(fault, claim, other, [0; 2]);
    }

    #[cold]
    pub fn report_wait(self, fault: Fault, claim: Claim, other: Actor, mutexes: [u64; 2]) {
        if self.is_profiling() {
            return;
        }
        let key = mix(mix(fault as u64, 0), claim.stack.into());
        self.recording().misuses.intern(key, |misuse| {
            misuse.fault.store(fault as u32, Relaxed);
            misuse.thread.store(self.thread.id.load(Relaxed), Relaxed);
            misuse.other.store(other.0, Relaxed);
            for (cell, mutex) in misuse.mutexes.iter().zip(mutexes) {
                cell.store(mutex, Relaxed);
                self.make_nameable(mutex);
            }
            claim.write(&misuse.claim);
            self.make_nameable(claim.address);
        });
    }

    /// Call this before the release, after which the lock may be gone.
    #[cold]
    #[inline(never)]
    pub fn trespass(self, lock: &impl Unlock) -> Option<Trespass> {
        if let Some(fewer) = self.observer.untracked.get().checked_sub(1) {
            self.observer.untracked.set(fewer);
            return None;
        }
        let claim = self.claim(lock, lock.manner());
        let is_free = lock.is_free();
        let holder = self
            .holder(claim)
            .filter(|_| !is_free)
            .map(|(thread, hold)| {
                let held = Claim::read(&hold.claim);
                if lock.anyone_may_unlock(held.manner) {
                    self.take_over(hold, claim);
                }
                Actor::new(thread, held.stack)
            });
        Some(Trespass {
            claim,
            holder: holder.unwrap_or(Actor::NOBODY),
            is_proven: is_free || holder.is_some(),
        })
    }

    /// Some thread that holds or waits for the object.
    pub fn user(self, object: Claim) -> Option<Actor> {
        let holder = self.holder(object);
        let holder =
            holder.map(|(thread, hold)| Actor::new(thread, hold.claim.stack.load(Relaxed)));
        let waiter = || {
            let mut waits = self
                .recording()
                .live_threads()
                .map(|it| (it.id.load(Relaxed), Claim::read(&it.wait)));
            let (thread, wait) = waits.find(|(_, wait)| wait.address == object.address)?;
            Some(Actor::new(thread, wait.stack))
        };
        let condition_waiter = || {
            let known = self.known_object(object.manner.kind(), object.address)?;
            Some(Actor(known.last_waiter.load(Relaxed))).filter(|&it| it != Actor::NOBODY)
        };
        holder.or_else(waiter).or_else(condition_waiter)
    }

    /// For a thread that is ending. To end holding a robust mutex is what that kind is for.
    pub fn report_stranded_locks(self) {
        let (fault, place) = match self.observer.cancelled_at.get() {
            _ if !was_cancelled() => (Fault::EndedHolding, Actor::NOBODY),
            0 => (Fault::CancelledHolding, Actor::NOBODY),
            stack => (Fault::CancelledHolding, self.actor(stack)),
        };
        for claim in self
            .held()
            .filter(|claim| !claim.manner.has(Manner::ROBUST))
        {
            self.report(fault, claim, place);
        }
    }
}

/// For a thread that is ending.
pub fn was_cancelled() -> bool {
    let word = CancelWord::own();
    word.is_exiting() && word.is_pending()
}
