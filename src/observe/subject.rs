//! What the hooks need to know about each of `sync`'s types.

use core::sync::atomic::AtomicU32;

use crate::layout::{Kind, Manner};
use crate::sync::Home;
use crate::sync::barrier::Barrier;
use crate::sync::cond::Cond;
use crate::sync::mutex::Mutex;
use crate::sync::once::Once;
use crate::sync::rwlock::{Role, RwLock};
use crate::sync::semaphore::Semaphore;
use crate::sync::spin::SpinLock;
use crate::sys::address;
use crate::sys::deadline::Deadline;
use crate::sys::errno::{EBUSY, Result};

/// Anything that a thread can wait for.
pub trait Subject: Sized {
    const KIND: Kind;

    /// A word that is zero in a new object, and that only `observe` uses.
    fn stamp(&self) -> Option<&AtomicU32> {
        None
    }

    fn manner(&self) -> Manner {
        Manner::of(Self::KIND)
    }

    /// Whether it was made for the threads of one process.
    fn is_private(&self) -> bool {
        self.stamp().is_some()
    }

    /// Whether to look for a thread that is using it, since `destroy` would not say so.
    fn may_be_in_use(&self) -> bool {
        false
    }

    fn address(&self) -> u64 {
        address::of(self) as u64
    }
}

/// One way of taking a lock.
pub trait Lock: Copy {
    type Subject: Subject;

    fn subject(&self) -> &Self::Subject;
    fn lock(self, deadline: Option<Deadline>) -> Result;
    fn try_lock(self) -> Result;

    fn manner(self) -> Manner {
        self.subject().manner()
    }

    /// Takes the lock if `lock` would do so without waiting.
    fn at_once(self, _deadline: Option<Deadline>) -> Result {
        self.try_lock()
    }
}

pub trait Unlock: Subject {
    fn unlock(&self) -> Result;
    /// Whether it is known to be free, if `unlock` would not say so.
    fn is_free(&self) -> bool;
    /// Whether any thread's `unlock` releases a hold of this manner.
    fn anyone_may_unlock(&self, held: Manner) -> bool;
}

impl Subject for Mutex {
    const KIND: Kind = Kind::Mutex;

    #[inline(always)]
    fn stamp(&self) -> Option<&AtomicU32> {
        self.spare_word()
    }

    #[inline(always)]
    fn manner(&self) -> Manner {
        Manner::of(Kind::Mutex)
            .with(Manner::ROBUST, self.is_robust())
            .with(Manner::REENTRANT, self.is_recursive())
    }
}

impl Lock for &Mutex {
    type Subject = Mutex;

    #[inline(always)]
    fn subject(&self) -> &Mutex {
        self
    }

    #[inline(always)]
    fn lock(self, deadline: Option<Deadline>) -> Result {
        Mutex::lock(self, deadline)
    }

    #[inline(always)]
    fn try_lock(self) -> Result {
        Mutex::try_lock(self)
    }

    /// A try would pass a starving waiter.
    #[inline(always)]
    fn at_once(self, _: Option<Deadline>) -> Result {
        if self.has_starving_waiter() && !self.is_locked() {
            Err(EBUSY)
        } else {
            self.try_lock()
        }
    }
}

impl Unlock for Mutex {
    #[inline(always)]
    fn unlock(&self) -> Result {
        Mutex::unlock(self)
    }

    fn is_free(&self) -> bool {
        !self.is_locked()
    }

    fn anyone_may_unlock(&self, _: Manner) -> bool {
        self.check_held().is_ok()
    }
}

impl Subject for RwLock {
    const KIND: Kind = Kind::Rwlock;

    fn may_be_in_use(&self) -> bool {
        self.may_be_held()
    }

    #[inline(always)]
    fn stamp(&self) -> Option<&AtomicU32> {
        self.spare_word()
    }

    #[inline(always)]
    fn manner(&self) -> Manner {
        Manner::of(Kind::Rwlock).with(Manner::WRITERS_FIRST, self.prefers_writers())
    }
}

impl Lock for (&RwLock, Role) {
    type Subject = RwLock;

    #[inline(always)]
    fn subject(&self) -> &RwLock {
        self.0
    }

    #[inline(always)]
    fn lock(self, deadline: Option<Deadline>) -> Result {
        self.0.lock(self.1, deadline)
    }

    #[inline(always)]
    fn try_lock(self) -> Result {
        self.0.try_lock(self.1)
    }

    #[inline(always)]
    fn manner(self) -> Manner {
        let reads = Manner::READ | Manner::REENTRANT;
        self.0.manner().with(reads, self.1 == Role::Reader)
    }

    /// A try would pass the waiters, and starve them.
    #[inline(always)]
    fn at_once(self, deadline: Option<Deadline>) -> Result {
        Deadline::check(deadline)?;
        if self.0.has_waiters() {
            Err(EBUSY)
        } else {
            self.try_lock()
        }
    }
}

impl Unlock for RwLock {
    #[inline(always)]
    fn unlock(&self) -> Result {
        RwLock::unlock(self)
    }

    fn is_free(&self) -> bool {
        false
    }

    fn anyone_may_unlock(&self, held: Manner) -> bool {
        held.has(Manner::READ)
    }
}

impl Subject for SpinLock {
    const KIND: Kind = Kind::Spin;

    fn may_be_in_use(&self) -> bool {
        !self.is_free()
    }
}

impl Lock for &SpinLock {
    type Subject = SpinLock;

    #[inline(always)]
    fn subject(&self) -> &SpinLock {
        self
    }

    #[inline(always)]
    fn lock(self, _: Option<Deadline>) -> Result {
        SpinLock::lock(self);
        Ok(())
    }

    #[inline(always)]
    fn try_lock(self) -> Result {
        SpinLock::try_lock(self)
    }
}

impl Unlock for SpinLock {
    #[inline(always)]
    fn unlock(&self) -> Result {
        SpinLock::unlock(self);
        Ok(())
    }

    fn is_free(&self) -> bool {
        SpinLock::is_free(self)
    }

    fn anyone_may_unlock(&self, _: Manner) -> bool {
        true
    }
}

impl Subject for Once {
    const KIND: Kind = Kind::Once;
}

impl Subject for Cond {
    const KIND: Kind = Kind::Cond;

    fn is_private(&self) -> bool {
        self.home() == Home::Private
    }
}

impl Subject for Semaphore {
    const KIND: Kind = Kind::Semaphore;

    fn is_private(&self) -> bool {
        Semaphore::is_private(self)
    }

    fn may_be_in_use(&self) -> bool {
        self.has_unserved_sleepers()
    }
}

impl Subject for Barrier {
    const KIND: Kind = Kind::Barrier;

    fn is_private(&self) -> bool {
        Barrier::is_private(self)
    }
}
