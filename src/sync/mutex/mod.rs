//! Mutexes: ownership and recursion, over one of five lock-word protocols.
//!
//! [`private`] is heddle's own. The others are glibc's, bit for bit, because processes that do
//! not load heddle, and the kernel, take part in them.

mod ceiling;
mod inherit;
mod inspect;
mod kind;
mod lend;
mod private;
mod robust;
mod shared;

use core::mem::offset_of;
use core::ptr;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

pub use kind::MutexAttr;
use kind::{Kind, Protocol};

use super::wait::Terms;
use crate::cancel;
use crate::sys::deadline::Deadline;
use crate::sys::errno::{EAGAIN, EBUSY, EDEADLK, EPERM, Result};
use crate::sys::futex::Futex;
use crate::sys::robust::Link;
use crate::sys::thread;

/// A `pthread_mutex_t`. The lock word orders everything: the other fields are written only by the
/// holder, and others read them only to learn that they are not it.
#[repr(C)]
pub struct Mutex {
    word: AtomicU32,
    /// How many times a recursive mutex is held.
    depth: AtomicU32,
    /// The holder's thread id, where debuggers look for it.
    owner: AtomicU32,
    /// Threads in a condition wait with this mutex; in glibc's protocols, the holder too.
    /// A private mutex has their fork generation in the top byte.
    users: AtomicU32,
    kind: AtomicU32,
    /// See [`private::Word`].
    care: AtomicU32,
    /// A robust mutex's place in its holder's list. A private one has other uses for `previous`:
    /// the default kind keeps deferred wake-ups there, and the kinds that know their owner keep its
    /// serial number, which unlike a thread id stays right in a forked child.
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
            care: AtomicU32::new(0),
            link: Link::new(),
        }
    }

    #[inline]
    pub fn new(attr: MutexAttr) -> Result<Self> {
        if attr == MutexAttr::default() {
            return Ok(Self::with(Kind::DEFAULT, 0));
        }
        let kind = attr.kind()?;
        let word = match kind.protocol()? {
            Protocol::Ceiling => ceiling::free_word(attr.ceiling() as u32),
            _ => 0,
        };
        Ok(Self::with(kind, word))
    }

    #[inline]
    pub fn destroy(&self) -> Result {
        let kind = self.kind();
        let in_use = match kind.is_private() {
            true => self.private().is_locked() || self.private_users() != 0,
            // A dead owner never gave up its use.
            false => !kind.is_robust() && self.users.load(Relaxed) != 0,
        };
        if in_use {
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
        if !self.private().try_lock() {
            return self.wait_for(deadline);
        }
        self.owner.store(thread::tid(), Relaxed);
        Ok(())
    }

    #[inline]
    pub fn try_lock(&self) -> Result {
        let kind = self.kind();
        if !kind.is_private() {
            return self.acquire(kind, Attempt::Try);
        }
        match self.try_private(kind) {
            Err(EDEADLK) => Err(EBUSY),
            outcome => outcome,
        }
    }

    #[inline(always)]
    pub fn unlock(&self) -> Result {
        if self.kind() != Kind::DEFAULT {
            return self.unlock_any_kind();
        }
        self.owner.store(0, Relaxed);
        self.private().unlock();
        Ok(())
    }

    #[inline(never)]
    fn lock_any_kind(&self, deadline: Option<Deadline>) -> Result {
        let kind = self.kind();
        match kind.is_private().then(|| self.try_private(kind)) {
            None | Some(Err(EBUSY)) => self.wait_for(deadline),
            Some(outcome) => outcome,
        }
    }

    #[inline(always)]
    fn try_private(&self, kind: Kind) -> Result {
        if kind.knows_owner() && self.is_mine(Protocol::Private) {
            return self.relock(kind);
        }
        if !self.private().try_lock() {
            return Err(EBUSY);
        }
        self.own_private(kind);
        Ok(())
    }

    #[inline(always)]
    fn own_private(&self, kind: Kind) {
        self.owner.store(thread::tid(), Relaxed);
        if kind.knows_owner() {
            self.depth.store(1, Relaxed);
            self.link.previous.store(thread::serial() as usize, Relaxed);
        }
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
        if kind.knows_owner() && self.is_mine(protocol) {
            return match self.relock(kind) {
                // glibc's answer differs with the protocol.
                Err(EDEADLK) if protocol == Protocol::Shared => attempt.terms().and(Err(EDEADLK)),
                outcome => outcome,
            };
        }
        match protocol {
            Protocol::Private => {
                self.private().lock_contended(attempt.terms()?)?;
                self.own_private(kind);
                return Ok(());
            }
            Protocol::Shared => shared::lock(self, 0, attempt)?,
            Protocol::Ceiling => ceiling::lock(self, attempt)?,
            Protocol::Inherit if !kind.is_robust() => _ = inherit::lock(self, attempt)?,
            Protocol::Inherit | Protocol::Robust => robust::lock(self, attempt)?,
        }
        self.depth.store(1, Relaxed);
        self.owner.store(thread::tid(), Relaxed);
        self.add_users(1);
        Ok(())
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
        let kind = self.kind();
        if !kind.is_private() {
            return self.release(kind);
        }
        if kind.knows_owner() {
            if !self.is_mine(Protocol::Private) {
                return Err(EPERM);
            }
            if self.stays_locked(kind) {
                return Ok(());
            }
            self.link.previous.store(0, Relaxed);
        }
        self.owner.store(0, Relaxed);
        self.private().unlock();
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

    /// Unlocks in one of glibc's protocols.
    #[inline(never)]
    fn release(&self, kind: Kind) -> Result {
        let protocol = self.check_holder(kind)?;
        if self.stays_locked(kind) {
            return robust::check_consistent(self);
        }
        self.add_users(-1);
        if kind.is_robust() {
            return robust::unlock(self);
        }
        self.owner.store(0, Relaxed);
        match protocol {
            Protocol::Ceiling => return ceiling::unlock(self),
            Protocol::Inherit => inherit::unlock(self),
            _ => shared::unlock(self, 0),
        }
        Ok(())
    }

    /// Fails if the caller may not unlock the mutex. Anyone may unlock the plainest kinds.
    #[inline(always)]
    fn check_holder(&self, kind: Kind) -> Result<Protocol> {
        let protocol = kind.protocol()?;
        let checked = kind.knows_owner() || kind.is_robust() || kind.inherits();
        if checked && !self.is_mine(protocol) {
            return Err(EPERM);
        }
        Ok(protocol)
    }

    #[inline(always)]
    fn is_mine(&self, protocol: Protocol) -> bool {
        match protocol {
            Protocol::Private => self.link.previous.load(Relaxed) == thread::serial() as usize,
            Protocol::Shared | Protocol::Ceiling => self.owner.load(Relaxed) == thread::tid(),
            Protocol::Robust | Protocol::Inherit => {
                self.word.load(Relaxed) & libc::FUTEX_TID_MASK == thread::tid()
            }
        }
    }

    #[inline(always)]
    fn private(&self) -> &private::Word {
        const {
            assert!(offset_of!(private::Word, care) == offset_of!(Mutex, care));
            assert!(offset_of!(private::Word, deferred) == offset_of!(Mutex, link.previous));
        }
        // SAFETY: the same atomics at the same offsets.
        unsafe { &*ptr::from_ref(self).cast() }
    }

    #[inline]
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
