//! `sync`'s types as the exports of the observing build see them: each method that has something
//! to record or to schedule is wrapped, and the rest are passed through.

use core::mem::MaybeUninit;
use core::ops::Deref;

use super::explore::locks::{self, Awaitable};
use super::explore::{is_on as is_exploring, system, threads, waits};
use super::subject::{Lock, Subject, Unlock};
use super::{barrier, cond, lifetime, lock, once, semaphore};
use crate::cancel;
use crate::layout::Action;
use crate::sync;
use crate::sync::barrier::{Arrival, BarrierAttr};
use crate::sync::cond::{CondAttr, Until, Whom};
use crate::sync::mutex::MutexAttr;
use crate::sync::rwlock::{Role, RwLockAttr};
use crate::sys::deadline::Deadline;
use crate::sys::errno::Result;
use crate::sys::futex::Scope;
use crate::sys::syscall::Arguments;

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
    if is_exploring() {
        locks::before(Action::Init, within(place).as_ptr());
    }
    init(within(place))?;
    // SAFETY: `init` has succeeded.
    lifetime::begin(unsafe { &place.assume_init_ref().0 });
    Ok(())
}

/// The pointer may be null, or dangle.
pub fn discard<S: Subject>(object: *const Observed<S>) {
    if is_exploring() {
        locks::before(Action::Destroy, object.cast::<S>());
    }
    lifetime::discard(object.cast::<S>());
}

/// Makes the first call under the scheduler, and otherwise the second.
macro_rules! either {
    ($scheduled:expr, $recorded:expr) => {
        if is_exploring() {
            $scheduled
        } else {
            $recorded
        }
    };
}

#[inline(always)]
fn destroy<S: Subject>(object: &S, destroy: impl FnOnce(&S) -> Result) -> Result {
    either!(
        locks::destroy(object, destroy),
        lifetime::destroy(object, destroy)
    )
}

#[inline(always)]
fn acquire(lock: impl Lock<Subject: Awaitable>, deadline: Option<Deadline>) -> Result {
    either!(locks::lock(lock, deadline), lock::lock(lock, deadline))
}

#[inline(always)]
fn try_to_acquire(lock: impl Lock<Subject: Awaitable>) -> Result {
    either!(locks::try_lock(lock), lock::try_lock(lock))
}

#[inline(always)]
fn release(lock: &impl Unlock) -> Result {
    either!(locks::unlock(lock), lock::unlock(lock))
}

/// `join` waits for `thread` with no time limit.
#[inline(always)]
pub fn join<T>(thread: libc::pthread_t, join: impl FnOnce() -> T) -> T {
    either!(threads::join(thread, join), super::join::join(thread, join))
}

/// # Safety
/// As for [`cancel::request`].
pub unsafe fn request(thread: libc::pthread_t) -> Result {
    // SAFETY: by the caller's promise.
    unsafe {
        either!(
            threads::request_cancellation(thread),
            cancel::request(thread)
        )
    }
}

/// Comes before a thread looks at its own cancellation state, or changes it.
#[inline(always)]
pub fn before_own_cancellation() {
    if is_exploring() {
        threads::before_own_cancellation();
    }
}

/// # Safety
/// As for [`cancel::syscall`].
#[inline(always)]
pub unsafe fn syscall(number: core::ffi::c_long, arguments: Arguments) -> Result<usize> {
    // SAFETY: by the caller's promise.
    unsafe {
        either!(
            system::cancellation_point(number, arguments),
            cancel::syscall(number, arguments)
        )
    }
}

impl Barrier {
    pub fn init(place: &mut MaybeUninit<Self>, attr: BarrierAttr, count: u32) -> Result {
        create(place, |place| {
            sync::barrier::Barrier::init(place, attr, count)
        })
    }

    pub fn destroy(&self) -> Result {
        destroy(&self.0, sync::barrier::Barrier::destroy)
    }

    pub fn wait(&self) -> Result<Arrival> {
        either!(waits::arrive(self), barrier::arrive(self, || self.0.wait()))
    }
}

impl Cond {
    pub fn init(place: &mut MaybeUninit<Self>, attr: CondAttr) -> Result {
        create(place, |place| sync::cond::Cond::init(place, attr))
    }

    pub fn destroy(&self) -> Result {
        destroy(&self.0, sync::cond::Cond::destroy)
    }

    pub fn notify(&self, whom: Whom) -> Result {
        either!(
            waits::notify(self, whom),
            cond::notify(self, whom, self.has_waiters())
        )
    }

    pub fn wait(&self, mutex: &Mutex, until: Until) -> Result {
        either!(
            waits::wait_on_cond(self, mutex, until),
            cond::wait(self, mutex, until)
        )
    }
}

impl Mutex {
    pub fn init(place: &mut MaybeUninit<Self>, attr: MutexAttr) -> Result {
        create(place, |place| sync::mutex::Mutex::init(place, attr))
    }

    pub fn destroy(&self) -> Result {
        destroy(&self.0, sync::mutex::Mutex::destroy)
    }

    pub fn lock(&self, deadline: Option<Deadline>) -> Result {
        acquire(&self.0, deadline)
    }

    pub fn try_lock(&self) -> Result {
        try_to_acquire(&self.0)
    }

    pub fn unlock(&self) -> Result {
        release(&self.0)
    }
}

impl Once {
    pub fn call(&self, routine: extern "C" fn()) {
        if !self.0.is_done() {
            either!(
                waits::run_once(self, routine),
                once::run_or_wait(self, routine)
            );
        }
    }
}

impl RwLock {
    pub fn init(place: &mut MaybeUninit<Self>, attr: RwLockAttr) -> Result {
        create(place, |place| sync::rwlock::RwLock::init(place, attr))
    }

    pub fn lock(&self, role: Role, deadline: Option<Deadline>) -> Result {
        acquire((&self.0, role), deadline)
    }

    pub fn try_lock(&self, role: Role) -> Result {
        try_to_acquire((&self.0, role))
    }

    pub fn unlock(&self) -> Result {
        release(&self.0)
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
        either!(waits::try_for_token(self), semaphore::try_wait(self))
    }

    pub fn post(&self) -> Result {
        either!(waits::post(self), semaphore::post(self))
    }

    pub fn wait(&self, deadline: Option<Deadline>) -> Result {
        either!(
            waits::wait_for_token(self, deadline),
            semaphore::wait(self, deadline)
        )
    }

    pub fn value(&self) -> u32 {
        either!(waits::count_tokens(self), self.0.value())
    }
}

impl SpinLock {
    pub fn init(place: &mut MaybeUninit<Self>) -> Result {
        create(place, sync::spin::SpinLock::init)
    }

    pub fn lock(&self) {
        let _ = acquire(&self.0, None);
    }

    pub fn try_lock(&self) -> Result {
        try_to_acquire(&self.0)
    }

    pub fn unlock(&self) {
        let _ = release(&self.0);
    }
}
