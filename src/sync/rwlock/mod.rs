//! Read-write locks.

#[cfg(feature = "observe")]
mod inspect;
mod native;
mod private;
mod role;
mod slots;
mod state;
mod waiting;
mod windows;

use core::ffi::c_int;
use core::mem::{MaybeUninit, offset_of};
use core::ptr;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicU32, AtomicU64};

use native::Native;
use private::Private;
pub use role::Role;

use super::Home;
use super::wait::Terms;
use crate::cancel;
use crate::sys::deadline::Deadline;
use crate::sys::errno::{EINVAL, Errno, Result};
use crate::sys::futex::Scope;
use crate::sys::glibc;

/// A `pthread_rwlockattr_t`, in glibc's encoding.
#[derive(Clone, Copy, Default)]
#[repr(C, align(8))]
pub struct RwLockAttr {
    kind: u32,
    shared: u32,
}

impl RwLockAttr {
    pub fn kind(self) -> c_int {
        self.kind as c_int
    }

    pub fn set_kind(&mut self, kind: c_int) -> Result {
        let known = kind as u32 <= role::PREFER_WRITER_NONRECURSIVE;
        self.kind = known.then_some(kind as u32).ok_or(EINVAL)?;
        Ok(())
    }

    pub fn scope(self) -> Scope {
        Scope::shared_if(self.shared != 0)
    }

    pub fn set_scope(&mut self, scope: Scope) {
        self.shared = (scope == Scope::Shared).into();
    }
}

/// A `pthread_rwlock_t`: a [`Private`], a [`Native`] or glibc's own.
#[repr(C)]
pub struct RwLock {
    before: [AtomicU32; 7],
    /// Zero, [`native::NATIVE`], or what glibc puts here to say that its lock is shared.
    home: AtomicU32,
    after: [AtomicU64; 3],
}

const _: () = {
    assert!(size_of::<Private>() == size_of::<RwLock>());
    assert!(size_of::<Native>() <= size_of::<RwLock>());
    assert!(offset_of!(Private, home) == offset_of!(RwLock, home));
    assert!(offset_of!(Native, home) == offset_of!(RwLock, home));
    // Where the static initialisers put it.
    assert!(offset_of!(Private, kind) == 48);
};

enum View<'a> {
    Private(&'a Private),
    Native(&'a Native),
    Glibc(*mut libc::pthread_rwlock_t),
}

impl RwLock {
    #[inline(always)]
    pub fn init(place: &mut MaybeUninit<Self>, attr: RwLockAttr) -> Result {
        let lock = place.as_mut_ptr();
        // SAFETY: all zero is a valid `Private`.
        let private = unsafe {
            lock.write_bytes(0, 1);
            &*lock.cast::<Private>()
        };
        if attr.scope() == Scope::Shared {
            return Self::init_shared(place, attr);
        }
        private.init(attr.kind);
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn init_shared(place: &mut MaybeUninit<Self>, attr: RwLockAttr) -> Result {
        let lock = place.as_mut_ptr();
        // SAFETY: each of the two fits, and the attributes are in glibc's encoding.
        unsafe {
            if Home::for_scope(Scope::Shared) == Home::Glibc {
                let attr = (&raw const attr).cast();
                return Errno::check(glibc::pthread_rwlock_init(lock.cast(), attr));
            }
            lock.cast::<Native>().write(Native::new(attr.kind));
        }
        Ok(())
    }

    #[inline(always)]
    pub fn lock(&self, role: Role, deadline: Option<Deadline>) -> Result {
        let deadline = Deadline::check(deadline)?;
        if self.at_once(role) {
            Ok(())
        } else {
            self.wait_for(role, deadline)
        }
    }

    #[inline(always)]
    pub fn try_lock(&self, role: Role) -> Result {
        if self.at_once(role) {
            Ok(())
        } else {
            self.acquire(role, None)
        }
    }

    #[inline(always)]
    pub fn unlock(&self) -> Result {
        match self.view() {
            View::Private(lock) => lock.unlock(),
            _ => self.unlock_shared(),
        }
    }

    #[inline(always)]
    fn at_once(&self, role: Role) -> bool {
        match (self.view(), role) {
            (View::Private(lock), Role::Reader) => lock.read_at_once(),
            (View::Private(lock), Role::Writer) => lock.write_at_once(),
            _ => false,
        }
    }

    #[cold]
    fn wait_for(&self, role: Role, deadline: Option<Deadline>) -> Result {
        if let View::Glibc(_) = self.view() {
            // heddle cannot end glibc's wait, so asynchronous cancellation must not be deferred.
            return self.acquire(role, Some(Terms::new(deadline, false)));
        }
        let acquire = |cancellable| self.acquire(role, Some(Terms::new(deadline, cancellable)));
        cancel::lock_wait(acquire, || _ = self.unlock())
    }

    #[cold]
    fn acquire(&self, role: Role, terms: Option<Terms>) -> Result {
        let lock = match self.view() {
            View::Private(lock) => return lock.lock_contended(role, terms),
            View::Native(lock) => return lock.lock(role, terms),
            View::Glibc(lock) => lock,
        };
        let limit = |deadline: Deadline| (deadline.clock as c_int, deadline.to_timespec());
        // SAFETY: glibc initialised it.
        Errno::check(unsafe {
            match (role, terms.map(|terms| terms.deadline.map(limit))) {
                (Role::Reader, None) => glibc::pthread_rwlock_tryrdlock(lock),
                (Role::Writer, None) => glibc::pthread_rwlock_trywrlock(lock),
                (Role::Reader, Some(None)) => glibc::pthread_rwlock_rdlock(lock),
                (Role::Writer, Some(None)) => glibc::pthread_rwlock_wrlock(lock),
                (Role::Reader, Some(Some((clock, time)))) => {
                    glibc::pthread_rwlock_clockrdlock(lock, clock, &time)
                }
                (Role::Writer, Some(Some((clock, time)))) => {
                    glibc::pthread_rwlock_clockwrlock(lock, clock, &time)
                }
            }
        })
    }

    #[cold]
    fn unlock_shared(&self) -> Result {
        match self.view() {
            View::Private(lock) => lock.unlock(),
            View::Native(lock) => lock.unlock(),
            // SAFETY: glibc initialised it.
            View::Glibc(lock) => Errno::check(unsafe { glibc::pthread_rwlock_unlock(lock) }),
        }
    }

    #[inline(always)]
    fn view(&self) -> View<'_> {
        let lock = ptr::from_ref(self);
        // SAFETY: `home` says what `init` wrote, and all zero is a valid `Private`.
        unsafe {
            match self.home.load(Relaxed) {
                0 => View::Private(&*lock.cast()),
                native::NATIVE => View::Native(&*lock.cast()),
                _ => View::Glibc(lock.cast_mut().cast()),
            }
        }
    }
}
