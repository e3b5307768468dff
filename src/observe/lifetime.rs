//! The `init` and `destroy` of every kind of object.

use core::sync::atomic::Ordering::Relaxed;

use super::subject::Subject;
use super::thread::watch;
use super::watch::Watch;
use crate::layout::{Actor, Fault, Kind, Likeness};
use crate::sys::address;
use crate::sys::errno::{EBUSY, Result};

/// Notes that the object is a new one.
#[inline(never)]
pub fn begin<S: Subject>(subject: &S) {
    let (kind, address) = (S::KIND, subject.address());
    watch(|watch| {
        watch.note_creation(subject);
        watch.forget(kind, address);
        if let Some(object) = watch.known_object(kind, address) {
            object.life.fetch_add(1, Relaxed);
        }
    });
}

/// The `destroy` of an object that holds nothing. glibc's does not read it, so programs pass
/// pointers that are null or dangle.
#[inline(never)]
pub fn discard<S: Subject>(subject: *const S) {
    if subject.is_null() {
        return;
    }
    let address = address::of(subject) as u64;
    // A profile reports no misuse, so it is spared the search through every thread.
    if watch(|watch| !watch.is_profiling() && watch.is_claimed(address)) == Some(true) {
        // SAFETY: a thread holds it or waits for it.
        let _ = destroy(unsafe { &*subject }, |_| Ok(()));
    } else {
        watch(|watch| watch.forget(S::KIND, address));
    }
}

#[inline(never)]
pub fn destroy<S: Subject>(subject: &S, destroy: impl FnOnce(&S) -> Result) -> Result {
    let claim = watch(|watch| watch.claim(subject, subject.manner()));
    let is_suspect = subject.may_be_in_use();
    let outcome = destroy(subject);
    watch(|watch| {
        let is_held = watch.hold_at(subject.address()).is_some();
        if let Some(claim) = claim.filter(|_| is_suspect || is_held || outcome == Err(EBUSY))
            && let Some(user) = watch.user(claim)
        {
            watch.report(Fault::DestroyInUse, claim, user);
        }
        watch.forget(S::KIND, subject.address());
    });
    outcome
}

impl Watch {
    /// Keeps the past of an address from being told of the next object there.
    fn forget(self, kind: Kind, address: u64) {
        if let Some(hold) = self.hold_at(address) {
            self.remove_hold(hold);
        }
        if let Some(object) = self.known_object(kind, address) {
            for actor in [
                &object.last_actor,
                &object.unheard_actor,
                &object.last_waiter,
                &object.keeper,
            ] {
                actor.store(Actor::NOBODY.0, Relaxed);
            }
            object.likeness.store(Likeness::Unlike as u32, Relaxed);
        }
    }
}
