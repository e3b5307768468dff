//! The locks that a thread holds.
//!
//! A hold is added after the lock is taken, and removed before it is released. So a recorded hold
//! is a real one, which is what lets the command be sure of a deadlock.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::claim::Claim;
use super::watch::Watch;
use crate::layout::{self, Hold, Manner};

#[inline(always)]
pub fn holds_of(thread: &layout::Thread) -> &[Hold] {
    // Acquire: pairs with `vacancy`.
    let depth = thread.depth.load(Acquire) as usize;
    thread.holds.get(..depth).unwrap_or_default()
}

impl Watch {
    #[inline(always)]
    pub fn hold_at(self, address: u64) -> Option<&'static Hold> {
        let mut holds = holds_of(self.thread).iter();
        holds.rfind(|hold| hold.claim.address.load(Relaxed) == address)
    }

    /// The locks held, in no particular order.
    #[inline(always)]
    pub fn held(self) -> impl Iterator<Item = Claim> {
        let claims = holds_of(self.thread).iter();
        claims
            .map(|hold| Claim::read(&hold.claim))
            .filter(|claim| claim.address != 0)
    }

    /// Notes an acquisition.
    #[inline(always)]
    pub fn acquired(self, claim: Claim) {
        let usage = if self.is_profiling() {
            self.count(claim)
        } else {
            0
        };
        self.add_hold(claim, usage);
    }

    #[inline(always)]
    pub fn add_hold(self, claim: Claim, usage: u32) {
        let earlier = self.hold_at(claim.address);
        if let Some(hold) = earlier
            && claim.manner.has(Manner::REENTRANT)
            && hold.claim.life.load(Relaxed) == claim.life
        {
            hold.repeats.store(hold.repeats.load(Relaxed) + 1, Relaxed);
            return;
        }
        // Any other hold at this address was ended unseen, or is of a lock that no longer exists.
        let Some(hold) = earlier.or_else(|| self.vacancy()) else {
            self.observer
                .untracked
                .update(|count| count.saturating_add(1));
            self.recording().header.holds_dropped.fetch_add(1, Relaxed);
            return;
        };
        hold.repeats.store(0, Relaxed);
        if self.is_profiling() {
            self.start_timing(hold, usage);
        }
        claim.write(&hold.claim);
    }

    #[inline(always)]
    fn vacancy(self) -> Option<&'static Hold> {
        self.hold_at(0).or_else(|| {
            let thread = self.thread;
            let depth = thread.depth.load(Relaxed);
            let hold = thread.holds.get(depth as usize)?;
            hold.claim.address.store(0, Relaxed);
            // Release: nobody may see what an earlier thread left in the hold.
            thread.depth.store(depth + 1, Release);
            Some(hold)
        })
    }

    /// Notes one unlock of a lock that this thread holds.
    #[inline(always)]
    pub fn release(self, hold: &Hold) {
        match hold.repeats.load(Relaxed) {
            0 => self.remove_hold(hold),
            repeats => hold.repeats.store(repeats - 1, Relaxed),
        }
    }

    #[inline(always)]
    pub fn remove_hold(self, hold: &Hold) {
        if self.is_profiling() {
            self.stop_timing(hold);
        }
        hold.claim.address.store(0, Relaxed);
        let thread = self.thread;
        let is_used = |hold: &Hold| hold.claim.address.load(Relaxed) != 0;
        let depth = holds_of(thread)
            .iter()
            .rposition(is_used)
            .map_or(0, |last| last + 1);
        thread.depth.store(depth as u32, Relaxed);
    }

    /// Some thread that holds the lock, and its hold.
    pub fn holder(self, lock: Claim) -> Option<(u32, &'static Hold)> {
        self.recording().live_threads().find_map(|thread| {
            let is_on_lock = |hold: &&Hold| {
                let held = Claim::read(&hold.claim);
                (held.address, held.life) == (lock.address, lock.life)
            };
            Some((
                thread.id.load(Relaxed),
                holds_of(thread).iter().find(is_on_lock)?,
            ))
        })
    }

    /// Whether any thread holds or waits for something at `address`.
    pub fn is_claimed(self, address: u64) -> bool {
        self.recording().live_threads().any(|thread| {
            let held = holds_of(thread).iter().map(|hold| &hold.claim);
            (held.chain([&thread.wait])).any(|claim| claim.address.load(Relaxed) == address)
        })
    }

    /// Notes that this thread is about to release another's hold.
    pub fn take_over(self, hold: &Hold, lock: Claim) {
        if let Some((_, object)) = self.object(lock.manner.kind(), lock.address) {
            object.handed_over.store(lock.life.wrapping_add(1), Relaxed);
        }
        if self.is_profiling() {
            self.stop_timing(hold);
        }
        // Repeats go too. Forgetting a real hold is harmless; keeping a false one is not.
        let _ = hold
            .claim
            .address
            .compare_exchange(lock.address, 0, Relaxed, Relaxed);
    }
}
