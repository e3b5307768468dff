//! The `init` and `destroy` of every kind of object.

use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::Relaxed;

use super::format::{Actor, Fault, Kind};
use super::observer::{Watch, watch};
use super::subject::Subject;
use super::unless_observed;
use crate::sys::errno::{EBUSY, Result};

#[inline(always)]
pub fn init<S: Subject>(
    place: &mut MaybeUninit<S>,
    init: impl FnOnce(&mut MaybeUninit<S>) -> Result,
) -> Result {
    init(place)?;
    unless_observed!((), observe_init(S::KIND, place.as_ptr() as u64));
    Ok(())
}

#[inline(always)]
pub fn destroy<S: Subject>(subject: &S, destroy: impl FnOnce(&S) -> Result) -> Result {
    unless_observed!(destroy(subject), observe_destroy(subject, destroy))
}

/// The `destroy` of an object that holds nothing. glibc's does not read it, so programs pass
/// pointers that are null or dangle.
#[inline(always)]
pub fn discard<S: Subject>(subject: *const S) {
    unless_observed!((), observe_discard(subject));
}

#[cold]
#[inline(never)]
fn observe_discard<S: Subject>(subject: *const S) {
    let address = subject as u64;
    if address != 0 && watch(|watch| watch.is_claimed(address)) == Some(true) {
        // SAFETY: a thread holds it or waits for it.
        let _ = observe_destroy(unsafe { &*subject }, |_| Ok(()));
    } else {
        watch(|watch| watch.forget(S::KIND, address));
    }
}

#[cold]
#[inline(never)]
fn observe_init(kind: Kind, address: u64) {
    watch(|watch| {
        watch.forget(kind, address);
        if let Some(object) = watch.known_object(kind, address) {
            object.life.fetch_add(1, Relaxed);
        }
    });
}

#[cold]
#[inline(never)]
fn observe_destroy<S: Subject>(subject: &S, destroy: impl FnOnce(&S) -> Result) -> Result {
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
        if let Some(hold) = self.hold_at(address).filter(|_| address != 0) {
            self.remove_hold(hold);
        }
        if let Some(object) = self.known_object(kind, address) {
            for actor in [
                &object.last_actor,
                &object.unheard_actor,
                &object.last_waiter,
            ] {
                actor.store(Actor::NOBODY.0, Relaxed);
            }
        }
    }
}
