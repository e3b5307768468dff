//! `sync`'s types as the exports of the observing build see them: each method that has something
//! to record is wrapped, and the rest are passed through.

use core::mem::MaybeUninit;
use core::ops::Deref;

use super::subject::Subject;
use super::{barrier, cond, lifetime, lock, once, semaphore};
use crate::sync;
use crate::sync::barrier::{Arrival, BarrierAttr};
use crate::sync::cond::{CondAttr, Until, Whom};
use crate::sync::mutex::MutexAttr;
use crate::sync::rwlock::{Role, RwLockAttr};
use crate::sys::deadline::Deadline;
use crate::sys::errno::Result;
use crate::sys::futex::Scope;

#[repr(transparent)]
pub struct Observed<S>(S);

pub type Barrier = Observed<sync::barrier::Barrier>;
pub type Cond = Observed<sync::cond::Cond>;
pub type Mutex = Observed<sync::mutex::Mutex>;
pub type Once = Observed<sync::once::Once>;
pub type RwLock = Observed<sync::rwlock::RwLock>;
pub type Semaphore = Observed<sync::semaphore::Semaphore>;
pub type SpinLock = Observed<sync::spin::SpinLock>;

impl<S> Deref for Observed<S> {
    type Target = S;

    #[inline(always)]
    fn deref(&self) -> &S {
        &self.0
    }
}

#[inline(always)]
fn within<S>(place: &mut MaybeUninit<Observed<S>>) -> &mut MaybeUninit<S> {
    // SAFETY: `Observed` is transparent.
    unsafe { &mut *place.as_mut_ptr().cast() }
}

#[inline(always)]
fn create<S: Subject>(
    place: &mut MaybeUninit<Observed<S>>,
    init: impl FnOnce(&mut MaybeUninit<S>) -> Result,
) -> Result {
    init(within(place))?;
    // SAFETY: `init` has succeeded.
    lifetime::begin(unsafe { &place.assume_init_ref().0 });
    Ok(())
}

/// The pointer may be null, or dangle.
pub fn discard<S: Subject>(object: *const Observed<S>) {
    lifetime::discard(object.cast::<S>());
}

impl Barrier {
    pub fn init(place: &mut MaybeUninit<Self>, attr: BarrierAttr, count: u32) -> Result {
        create(place, |place| {
            sync::barrier::Barrier::init(place, attr, count)
        })
    }

    pub fn destroy(&self) -> Result {
        lifetime::destroy(&self.0, sync::barrier::Barrier::destroy)
    }

    pub fn wait(&self) -> Result<Arrival> {
        barrier::arrive(&self.0)
    }
}

impl Cond {
    pub fn init(place: &mut MaybeUninit<Self>, attr: CondAttr) -> Result {
        create(place, |place| sync::cond::Cond::init(place, attr))
    }

    pub fn destroy(&self) -> Result {
        lifetime::destroy(&self.0, sync::cond::Cond::destroy)
    }

    pub fn notify(&self, whom: Whom) -> Result {
        cond::notify(&self.0, whom)
    }

    pub fn wait(&self, mutex: &Mutex, until: Until) -> Result {
        cond::wait(&self.0, &mutex.0, until)
    }
}

impl Mutex {
    pub fn init(place: &mut MaybeUninit<Self>, attr: MutexAttr) -> Result {
        create(place, |place| sync::mutex::Mutex::init(place, attr))
    }

    pub fn destroy(&self) -> Result {
        lifetime::destroy(&self.0, sync::mutex::Mutex::destroy)
    }

    pub fn lock(&self, deadline: Option<Deadline>) -> Result {
        lock::lock(&self.0, deadline)
    }

    pub fn try_lock(&self) -> Result {
        lock::try_lock(&self.0)
    }

    pub fn unlock(&self) -> Result {
        lock::unlock(&self.0)
    }
}

impl Once {
    pub fn call(&self, routine: extern "C" fn()) {
        if !self.0.is_done() {
            once::run_or_wait(&self.0, routine);
        }
    }
}

impl RwLock {
    pub fn init(place: &mut MaybeUninit<Self>, attr: RwLockAttr) -> Result {
        create(place, |place| sync::rwlock::RwLock::init(place, attr))
    }

    pub fn lock(&self, role: Role, deadline: Option<Deadline>) -> Result {
        lock::lock((&self.0, role), deadline)
    }

    pub fn try_lock(&self, role: Role) -> Result {
        lock::try_lock((&self.0, role))
    }

    pub fn unlock(&self) -> Result {
        lock::unlock(&self.0)
    }
}

impl Semaphore {
    pub fn init(place: &mut MaybeUninit<Self>, tokens: u32, scope: Scope) -> Result {
        create(place, |place| {
            sync::semaphore::Semaphore::init(place, tokens, scope)
        })?;
        // SAFETY: it has just been initialised.
        semaphore::created(unsafe { &place.assume_init_ref().0 });
        Ok(())
    }

    pub fn try_wait(&self) -> Result {
        semaphore::try_wait(&self.0)
    }

    pub fn post(&self) -> Result {
        semaphore::post(&self.0)
    }

    pub fn wait(&self, deadline: Option<Deadline>) -> Result {
        semaphore::wait(&self.0, deadline)
    }
}

impl SpinLock {
    pub fn init(place: &mut MaybeUninit<Self>) -> Result {
        create(place, sync::spin::SpinLock::init)
    }

    pub fn lock(&self) {
        let _ = lock::lock(&self.0, None);
    }

    pub fn try_lock(&self) -> Result {
        lock::try_lock(&self.0)
    }

    pub fn unlock(&self) {
        let _ = lock::unlock(&self.0);
    }
}
