//! Records which locks a thread holds when it asks for another.

use core::sync::atomic::Ordering::Relaxed;

use super::claim::Claim;
use super::table::mix;
use super::watch::Watch;
use crate::layout::Manner;

#[inline(always)]
fn identity(claim: Claim) -> u64 {
    let side = claim.manner.0 & Manner::READ;
    mix(mix(claim.address, side.into()), claim.life.into())
}

impl Watch {
    /// A request with a time limit cannot be part of a deadlock, and nor can a second read lock.
    #[inline(always)]
    pub fn note_order(self, inner: Claim) {
        if self.thread.depth.load(Relaxed) != 0
            && !inner.manner.has(Manner::BOUNDED)
            && !self.is_profiling()
        {
            self.note_nesting(inner);
        }
    }

    #[inline(never)]
    fn note_nesting(self, inner: Claim) {
        // One of the locks that went unrecorded could be the outer lock that makes this safe.
        if self.observer.untracked.get() != 0 {
            return;
        }
        let (mut outer, mut count) = (0u64, 0);
        for held in self.held() {
            if held.address == inner.address {
                return;
            }
            outer = outer.wrapping_add(identity(held));
            count += 1;
        }
        let key = mix(mix(outer, 0), identity(inner));
        if count != 0 && self.recording().nestings.find(key).is_none() {
            self.add_nesting(key, inner, count);
        }
    }

    #[cold]
    fn add_nesting(self, key: u64, inner: Claim, count: usize) {
        let recording = self.recording();
        recording.nestings.intern(key, |nesting| {
            let Some((first, rows)) = recording.outer_claims.reserve(count) else {
                return;
            };
            for (row, held) in rows.iter().zip(self.held()) {
                held.write(&row.value);
                self.make_nameable(held.address);
            }
            nesting.thread.store(self.thread.id.load(Relaxed), Relaxed);
            nesting.first_outer.store(first, Relaxed);
            nesting.outer_count.store(count as u32, Relaxed);
            inner.write(&nesting.inner);
        });
    }
}
