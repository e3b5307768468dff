//! Giving a mutex up for the length of a condition wait, be it heddle's or glibc's.

use core::ptr;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use super::super::queue::Claimed;
use super::Mutex;
use super::kind::{Kind, Protocol};
use crate::cancel;
use crate::sys::errno::{EOWNERDEAD, Result};
use crate::sys::latch::{LastHeld, Latch};
use crate::sys::{fork, thread};

/// The count in a private mutex's `users`.
const USERS: u32 = 0x00ff_ffff;

fn users_generation() -> u32 {
    u32::from(fork::generation()) << USERS.count_ones()
}

impl Mutex {
    /// The threads of this process that are in a condition wait with this private mutex.
    #[inline]
    pub(super) fn private_users(&self) -> u32 {
        match self.users.load(Relaxed) {
            users if users & USERS != 0 && users & !USERS == users_generation() => users & USERS,
            _ => 0,
        }
    }

    /// Wakes signalled waiters. A lone sleeper is left until the caller unlocks its mutex, which
    /// saves a context switch. A real-time one is not: its priority counts in the mutex's queue.
    #[inline]
    pub fn wake_when_unlocked(signalled: Claimed<usize>) {
        let sleeper = signalled
            .only()
            .filter(|waiter| waiter.is_asleep() && waiter.rank.get() == 0);
        // SAFETY: the detail is the mutex of a thread that is still waiting.
        if let Some(mutex) = sleeper.map(|waiter| unsafe { &*(waiter.details as *const Self) })
            && mutex.kind() == Kind::DEFAULT
            && mutex.owner.load(Relaxed) == thread::tid()
        {
            mutex.private().wake_on_unlock(signalled);
        } else {
            signalled.wake();
        }
    }

    /// Fails unless the caller may wait on a condition with this mutex.
    #[inline]
    pub fn check_held(&self) -> Result {
        self.check_holder(self.kind()).map(|_| ())
    }

    /// Unlocks the mutex, but keeps it from being destroyed. Like glibc, this gives up only one
    /// level of a recursive mutex.
    #[inline]
    pub fn suspend(&self) {
        if self.kind().is_private() {
            self.users
                .store(users_generation() | self.private_users(), Relaxed);
        }
        self.add_users(1);
        let _ = self.unlock();
    }

    /// Undoes [`Self::suspend`].
    #[inline]
    pub fn resume(&self) -> Result {
        let outcome = self.lock(None);
        if let Ok(()) | Err(EOWNERDEAD) = outcome {
            self.add_users(-1);
        }
        outcome
    }

    /// Calls `wait` with a mutex that glibc can unlock and lock again in place of this one.
    pub fn lend_to_glibc(&self, wait: impl FnOnce(*mut libc::pthread_mutex_t) -> Result) -> Result {
        match self.check_holder(self.kind())? {
            Protocol::Private => {
                GATE.enter(1);
                self.suspend();
                let resume = || {
                    GATE.leave(-1);
                    self.resume()
                };
                let outcome = cancel::protect(|| wait(GATE.mutex.as_glibc()), || _ = resume());
                resume().and(outcome)
            }
            _ => wait(self.as_glibc()),
        }
    }

    /// Waits until every thread that has given up a private mutex for one of glibc's condition
    /// variables is known to that variable, so that a signal will find it.
    pub fn await_lenders() {
        // Relaxed: a signaller that matters has since locked the mutex that the lender gave up.
        if GATE.lenders.load(Relaxed) != 0 {
            GATE.enter(0);
            GATE.leave(0);
        }
    }

    pub(super) fn as_glibc(&self) -> *mut libc::pthread_mutex_t {
        ptr::from_ref(self).cast_mut().cast()
    }
}

/// glibc cannot unlock a private mutex, whose word is heddle's. The waiter takes this one, which
/// is in glibc's protocol, before it lets its own go; glibc releases it once the wait has begun.
struct Gate {
    mutex: Mutex,
    /// Threads in such a wait. The gate's mutex guards changes.
    lenders: AtomicU32,
    /// Tells the first thread of a forked child to clear the rest.
    renewal: Latch,
}

static GATE: Gate = Gate {
    mutex: Mutex::with(Kind::SHARED, 0),
    lenders: AtomicU32::new(0),
    renewal: Latch(AtomicU32::new(0)),
};

impl Gate {
    fn enter(&self, lenders: i32) {
        if self.renewal.lock() == LastHeld::BeforeFork {
            for field in [&self.mutex.word, &self.mutex.owner, &self.lenders] {
                field.store(0, Relaxed);
            }
        }
        self.renewal.unlock();
        let _ = self.mutex.lock(None);
        self.lenders.fetch_add(lenders as u32, Relaxed);
    }

    fn leave(&self, lenders: i32) {
        self.lenders.fetch_add(lenders as u32, Relaxed);
        let _ = self.mutex.unlock();
    }
}
