//! Process-private objects that lie in shared memory. That is a misuse once a second process uses
//! one, which only the command can see.

use core::sync::atomic::Ordering::Relaxed;

use super::claim::Claim;
use super::mappings;
use super::subject::Subject;
use super::table::mix;
use super::watch::Watch;
use crate::layout::Exposure;

impl Watch {
    /// Call this on every use of an object.
    #[inline(always)]
    pub fn note_use(self, subject: &impl Subject, claim: Claim) {
        if !mappings::are_none() && subject.is_private() {
            self.note_private_use(claim);
        }
    }

    #[cold]
    #[inline(never)]
    fn note_private_use(self, claim: Claim) {
        let Some(exposure) = self.exposure(claim.address) else {
            return;
        };
        let (me, first) = (self.thread.id.load(Relaxed), exposure.thread.load(Relaxed));
        let is_new = first == 0 || exposure.claim.life.load(Relaxed) != claim.life;
        if is_new
            && (exposure
                .thread
                .compare_exchange(first, me, Relaxed, Relaxed))
            .is_ok()
        {
            claim.write(&exposure.claim);
            self.make_nameable(claim.address);
        }
    }

    pub fn note_creation(self, subject: &impl Subject) {
        if subject.is_private()
            && let Some(exposure) = self.exposure(subject.address())
        {
            exposure.made_here.store(1, Relaxed);
        }
    }

    fn exposure(self, address: u64) -> Option<&'static Exposure> {
        let at = mappings::position(address).filter(|_| !self.is_profiling())?;
        let key = mix(at.memory, at.offset);
        Some(self.recording().exposures.intern(key, |_| {})?.1)
    }
}
