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
use core::sync::atomic::{AtomicU16, AtomicU32, AtomicU64};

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
    /// Where glibc has only a hint: on lock elision, or the high half of `spins`, which is zero.
    plea: Plea,
    /// A robust mutex's place in its holder's list. A private one that knows its owner keeps the
    /// holder's [`tenure`] in `previous`.
    link: Link,
    /// Unused, but zero as after glibc's `init`.
    padding: [AtomicU64; PADDING],
}

/// The words that the C type has beyond glibc's fields.
const PADDING: usize = (size_of::<libc::pthread_mutex_t>() - 40) / size_of::<u64>();
const _: () = assert!(size_of::<Mutex>() == size_of::<libc::pthread_mutex_t>());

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
            padding: [const { AtomicU64::new(0) }; _],
        }
    }

    #[inline(always)]
    pub fn init(place: &mut MaybeUninit<Self>, attr: MutexAttr) -> Result {
        if !attr.is_default() {
            return Self::init_any_kind(place, attr);
        }
        place.write(Self::with(Kind::DEFAULT, plain::FREE));
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn init_any_kind(place: &mut MaybeUninit<Self>, attr: MutexAttr) -> Result {
        let kind = attr.kind()?;
        let word = match kind.protocol()? {
            Protocol::Ceiling => ceiling::free_word(attr.ceiling() as u32),
            Protocol::Inherit if !futex::has_priority_inheritance() => return Err(ENOTSUP),
            _ => plain::FREE,
        };
        place.write(Self::with(kind, word));
        Ok(())
    }

    #[inline]
    pub fn destroy(&self) -> Result {
        // Signed: an unlock too many takes the count below zero.
        if self.users.load(Relaxed) as i32 > 0 {
            return self.destroy_used();
        }
        self.kind.store(Kind::DESTROYED.0, Relaxed);
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn destroy_used(&self) -> Result {
        // A dead owner never gave up its use.
        if !self.kind().is_robust() && !self.is_used_only_by_parent() {
            return Err(EBUSY);
        }
        self.kind.store(Kind::DESTROYED.0, Relaxed);
        Ok(())
    }

    #[inline(always)]
    pub fn lock(&self, deadline: Option<Deadline>) -> Result {
        if self.kind() != Kind::DEFAULT {
            return self.lock_other_kind(deadline);
        }
        self.lock_plain(Kind::DEFAULT, deadline)
    }

    #[inline]
    pub fn try_lock(&self) -> Result {
        let kind = self.kind();
        if !kind.is_plain() {
            return self.acquire(kind, Attempt::Try);
        }
        if self.plain(kind).try_lock() {
            self.own(kind);
            return Ok(());
        }
        if kind.is_recursive() && self.is_owner(kind) {
            return self.relock(kind);
        }
        Err(EBUSY)
    }

    #[inline(always)]
    pub fn unlock(&self) -> Result {
        if self.kind() != Kind::DEFAULT {
            return self.unlock_other_kind();
        }
        self.release_plain(Kind::DEFAULT)
    }

    // Cold only so that the default kind runs straight through.
    #[cold]
    #[inline(never)]
    fn lock_other_kind(&self, deadline: Option<Deadline>) -> Result {
        // The second commonest kind gets a copy of its own, with the tests folded away.
        if self.kind() != Kind::RECURSIVE {
            return self.lock_any_kind(deadline);
        }
        if self.owner.load(Relaxed) == thread::tid() {
            return self.relock(Kind::RECURSIVE);
        }
        self.lock_plain(Kind::RECURSIVE, deadline)
    }

    #[cold]
    #[inline(never)]
    fn lock_any_kind(&self, deadline: Option<Deadline>) -> Result {
        match self.kind() {
            kind if kind.is_plain() && !(kind.knows_owner() && self.is_owner(kind)) => {
                self.lock_plain(kind, deadline)
            }
            _ => self.wait_for(deadline),
        }
    }

    #[inline(always)]
    fn lock_plain(&self, kind: Kind, deadline: Option<Deadline>) -> Result {
        if !self.plain(kind).lock_at_once() {
            return self.wait_for(deadline);
        }
        self.own(kind);
        Ok(())
    }

    #[cold]
    fn wait_for(&self, deadline: Option<Deadline>) -> Result {
        let kind = self.kind();
        let attempt = |cancellable| Attempt::Wait(Terms::new(deadline, cancellable));
        let acquire = |cancellable| self.acquire(kind, attempt(cancellable));
        cancel::lock_wait(acquire, || _ = self.release())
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
            tenure::begin(&self.link.previous);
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

    #[cold]
    #[inline(never)]
    fn unlock_other_kind(&self) -> Result {
        if self.kind() != Kind::RECURSIVE || self.owner.load(Relaxed) != thread::tid() {
            return self.release();
        }
        self.release_plain(Kind::RECURSIVE)
    }

    /// The caller must be entitled to.
    #[inline(always)]
    fn release_plain(&self, kind: Kind) -> Result {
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

    /// Unlocks a mutex of any kind.
    #[cold]
    #[inline(never)]
    fn release(&self) -> Result {
        let kind = self.kind();
        if kind.is_plain() {
            if kind.knows_owner() && !self.is_owner(kind) {
                return Err(EPERM);
            }
            return self.release_plain(kind);
        }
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
