//! Mutexes: ownership and recursion, over one of four lock-word protocols.
//!
//! All four are glibc's, bit for bit, and so are the fields. glibc's own functions, in a plug-in
//! or in a process that does not load heddle, can use a mutex at the same time as heddle's.

mod ceiling;
mod inherit;
#[cfg(feature = "observe")]
mod inspect;
mod kind;
mod lend;
mod plain;
mod robust;

use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicU16, AtomicU32};

pub use kind::MutexAttr;
use kind::{Kind, Protocol};
use plain::Plain;

use super::plea::Plea;
use super::wait::Terms;
use crate::cancel;
use crate::sys::deadline::Deadline;
use crate::sys::errno::{EAGAIN, EBUSY, EDEADLK, ENOTSUP, EPERM, Result};
use crate::sys::futex::{self, Futex};
use crate::sys::robust::Link;
use crate::sys::{tenure, thread};

/// A `pthread_mutex_t`. The lock word orders everything: the plea aside, the other fields are
/// written only by the holder, and others read them only to learn that they are not it.
#[repr(C)]
pub struct Mutex {
    word: AtomicU32,
    /// How many times a recursive mutex is held.
    depth: AtomicU32,
    /// The holder's thread id.
    owner: AtomicU32,
    /// The holder, and the threads in a condition wait with this mutex.
    users: AtomicU32,
    kind: AtomicU32,
    /// What glibc has learnt about an adaptive mutex.
    spins: AtomicU16,
    /// In a field that glibc uses only for hints on lock elision.
    plea: Plea,
    /// A robust mutex's place in its holder's list. A private one that knows its owner keeps the
    /// holder's [`tenure`] in `previous`.
    link: Link,
}

/// How long a caller is prepared to wait.
#[derive(Clone, Copy)]
enum Attempt {
    Try,
    Wait(Terms),
}

impl Attempt {
    /// Fails with `EBUSY` if the caller will not wait.
    fn terms(self) -> Result<Terms> {
        match self {
            Self::Try => Err(EBUSY),
            Self::Wait(terms) => Ok(terms),
        }
    }
}

impl Mutex {
    const fn with(kind: Kind, word: u32) -> Self {
        Self {
            word: AtomicU32::new(word),
            depth: AtomicU32::new(0),
            owner: AtomicU32::new(0),
            users: AtomicU32::new(0),
            kind: AtomicU32::new(kind.0),
            spins: AtomicU16::new(0),
            plea: Plea(AtomicU16::new(0)),
            link: Link::new(),
        }
    }

    #[inline(always)]
    pub fn init(place: &mut MaybeUninit<Self>, attr: MutexAttr) -> Result {
        Self::new(attr).map(|mutex| _ = place.write(mutex))
    }

    #[inline]
    fn new(attr: MutexAttr) -> Result<Self> {
        if attr == MutexAttr::default() {
            return Ok(Self::with(Kind::DEFAULT, plain::FREE));
        }
        let kind = attr.kind()?;
        let word = match kind.protocol()? {
            Protocol::Ceiling => ceiling::free_word(attr.ceiling() as u32),
            Protocol::Inherit if !futex::has_priority_inheritance() => return Err(ENOTSUP),
            _ => plain::FREE,
        };
        Ok(Self::with(kind, word))
    }

    #[inline]
    pub fn destroy(&self) -> Result {
        // Signed: an unlock too many takes the count below zero. A dead owner never gave up its use.
        let has_users = self.users.load(Relaxed) as i32 > 0 && !self.kind().is_robust();
        if has_users && !self.is_used_only_by_parent() {
            return Err(EBUSY);
        }
        self.kind.store(Kind::DESTROYED.0, Relaxed);
        Ok(())
    }

    #[inline(always)]
    pub fn lock(&self, deadline: Option<Deadline>) -> Result {
        if self.kind() != Kind::DEFAULT {
            return self.lock_any_kind(deadline);
        }
        if !self.plain(Kind::DEFAULT).lock_at_once() {
            return self.wait_for(deadline);
        }
        self.own(Kind::DEFAULT);
        Ok(())
    }

    #[inline]
    pub fn try_lock(&self) -> Result {
        let kind = self.kind();
        if !kind.is_plain() {
            return self.acquire(kind, Attempt::Try);
        }
        match self.take_plain(kind, Plain::try_lock) {
            Err(EDEADLK) => Err(EBUSY),
            outcome => outcome,
        }
    }

    #[inline(always)]
    pub fn unlock(&self) -> Result {
        if self.kind() != Kind::DEFAULT {
            return self.unlock_any_kind();
        }
        self.release_plain(Kind::DEFAULT)
    }

    // Cold only so that the default kind runs straight through.
    #[cold]
    #[inline(never)]
    fn lock_any_kind(&self, deadline: Option<Deadline>) -> Result {
        let outcome = match self.kind() {
            // The second commonest kind gets a copy of its own, with the tests folded away.
            Kind::RECURSIVE => self.take_plain(Kind::RECURSIVE, Plain::lock_at_once),
            kind if kind.is_plain() => self.take_plain(kind, Plain::lock_at_once),
            _ => Err(EBUSY),
        };
        match outcome {
            Err(EBUSY) => self.wait_for(deadline),
            outcome => outcome,
        }
    }

    /// Fails with `EBUSY` if `take` does.
    #[inline(always)]
    fn take_plain<'a>(&'a self, kind: Kind, take: impl FnOnce(Plain<'a>) -> bool) -> Result {
        if kind.knows_owner() && self.is_owner(kind) {
            return self.relock(kind);
        }
        if !take(self.plain(kind)) {
            return Err(EBUSY);
        }
        self.own(kind);
        Ok(())
    }

    #[cold]
    fn wait_for(&self, deadline: Option<Deadline>) -> Result {
        let kind = self.kind();
        let attempt = |cancellable| Attempt::Wait(Terms::new(deadline, cancellable));
        let acquire = |cancellable| self.acquire(kind, attempt(cancellable));
        cancel::lock_wait(acquire, || _ = self.unlock_any_kind())
    }

    fn acquire(&self, kind: Kind, attempt: Attempt) -> Result {
        let protocol = kind.protocol()?;
        if kind.knows_owner() && self.is_mine(kind) {
            return self.relock(kind);
        }
        match protocol {
            Protocol::Plain => self.plain(kind).lock_contended(attempt.terms()?)?,
            Protocol::Ceiling => ceiling::lock(self, attempt)?,
            Protocol::Inherit if !kind.is_robust() => _ = inherit::lock(self, attempt)?,
            Protocol::Inherit | Protocol::Robust => robust::lock(self, attempt)?,
        }
        self.own(kind);
        Ok(())
    }

    /// Records the caller as the holder.
    #[inline(always)]
    fn own(&self, kind: Kind) {
        self.owner.store(thread::tid(), Relaxed);
        self.add_users(1);
        if kind.is_recursive() || !kind.is_plain() {
            self.depth.store(1, Relaxed);
        }
        if kind.has_tenure() {
            self.link.previous.store(tenure::begin(), Relaxed);
        }
    }

    #[inline]
    fn relock(&self, kind: Kind) -> Result {
        if !kind.is_recursive() {
            return Err(EDEADLK);
        }
        let depth = self.depth.load(Relaxed).checked_add(1).ok_or(EAGAIN)?;
        self.depth.store(depth, Relaxed);
        Ok(())
    }

    #[inline(never)]
    fn unlock_any_kind(&self) -> Result {
        match self.kind() {
            Kind::RECURSIVE => self.release_plain(Kind::RECURSIVE),
            kind if kind.is_plain() => self.release_plain(kind),
            kind => self.release(kind),
        }
    }

    #[inline(always)]
    fn release_plain(&self, kind: Kind) -> Result {
        if kind.knows_owner() && !self.is_owner(kind) {
            return Err(EPERM);
        }
        if self.stays_locked(kind) {
            return Ok(());
        }
        if kind.has_tenure() {
            self.link.previous.store(0, Relaxed);
        }
        self.owner.store(0, Relaxed);
        self.add_users(-1);
        self.plain(kind).unlock();
        Ok(())
    }

    #[inline(never)]
    fn release(&self, kind: Kind) -> Result {
        self.check_held()?;
        if self.stays_locked(kind) {
            return robust::check_consistent(self);
        }
        self.add_users(-1);
        if kind.is_robust() {
            return robust::unlock(self);
        }
        self.owner.store(0, Relaxed);
        if !kind.inherits() {
            return ceiling::unlock(self);
        }
        inherit::unlock(self);
        Ok(())
    }

    /// Gives up one level of a recursive mutex, and says whether any is left.
    #[inline(always)]
    fn stays_locked(&self, kind: Kind) -> bool {
        if !kind.is_recursive() {
            return false;
        }
        let depth = self.depth.load(Relaxed).wrapping_sub(1);
        self.depth.store(depth, Relaxed);
        depth != 0
    }

    /// Fails if the caller may not unlock the mutex. Anyone may unlock the plainest kinds.
    #[inline]
    pub fn check_held(&self) -> Result {
        let kind = self.kind();
        kind.protocol()?;
        let checked = kind.knows_owner() || kind.is_robust() || kind.inherits();
        if checked && !self.is_mine(kind) {
            return Err(EPERM);
        }
        Ok(())
    }

    pub fn is_locked(&self) -> bool {
        match self.kind().protocol() {
            Ok(Protocol::Plain) => !self.plain(self.kind()).is_free(),
            Ok(_) => self.owner.load(Relaxed) != 0,
            Err(_) => false,
        }
    }

    fn is_mine(&self, kind: Kind) -> bool {
        match kind.is_robust() || kind.inherits() {
            true => self.word.load(Relaxed) & libc::FUTEX_TID_MASK == thread::tid(),
            false => self.is_owner(kind),
        }
    }

    /// Whether `owner` names the caller, if need be by the id that it had before a `fork`.
    #[inline(always)]
    fn is_owner(&self, kind: Kind) -> bool {
        let owner = self.owner.load(Relaxed);
        owner == thread::tid()
            || owner != 0
                && kind.is_private()
                && tenure::is_inherited(owner, self.link.previous.load(Relaxed))
    }

    #[inline(always)]
    fn plain(&self, kind: Kind) -> Plain<'_> {
        Plain {
            word: &self.word,
            plea: &self.plea,
            scope: kind.scope(),
        }
    }

    #[inline(always)]
    fn add_users(&self, change: i32) {
        let users = self.users.load(Relaxed).wrapping_add_signed(change);
        self.users.store(users, Relaxed);
    }

    #[inline(always)]
    fn kind(&self) -> Kind {
        Kind(self.kind.load(Relaxed))
    }

    fn futex(&self) -> Futex {
        Futex::new(&self.word, self.kind().scope())
    }
}
