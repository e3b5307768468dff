//! Giving a mutex up for the length of a condition wait, be it heddle's or glibc's.

use core::ptr;
use core::sync::atomic::Ordering::Relaxed;

use super::Mutex;
use crate::sys::errno::{EOWNERDEAD, Result};
use crate::sys::{fork, thread};

impl Mutex {
    /// Unlocks the mutex, but keeps it from being destroyed. Like glibc, this gives up only one
    /// level of a recursive mutex.
    #[inline]
    pub fn suspend(&self) {
        self.note_generation(fork::generation());
        self.add_users(1);
        let _ = self.unlock();
    }

    /// Undoes [`Self::suspend`].
    #[inline]
    pub fn resume(&self) -> Result {
        self.resume_with(|| self.lock(None))
    }

    #[inline(always)]
    pub fn resume_with(&self, lock: impl FnOnce() -> Result) -> Result {
        let outcome = lock();
        if let Ok(()) | Err(EOWNERDEAD) = outcome {
            self.add_users(-1);
            if self.users.load(Relaxed) == 1 {
                self.note_generation(0);
            }
        }
        outcome
    }

    #[inline]
    fn note_generation(&self, generation: u16) {
        if self.kind().is_private() {
            self.link
                .spare()
                .generation
                .store(generation.into(), Relaxed);
        }
    }

    /// Whether its only users are condition waiters that a `fork` has left behind.
    #[cold]
    pub(super) fn is_used_only_by_parent(&self) -> bool {
        self.kind().is_private()
            && !self.is_locked()
            && self.link.spare().generation.load(Relaxed) != fork::generation().into()
    }

    /// The mutex, for one of glibc's condition waits to unlock and lock again.
    pub fn lend_to_glibc(&self) -> Result<*mut libc::pthread_mutex_t> {
        self.check_held()?;
        if self.kind().has_tenure() {
            // glibc knows the holder only by its present id, and would leave the tenure behind.
            self.owner.store(thread::tid(), Relaxed);
            self.link.previous.store(0, Relaxed);
        }
        Ok(self.as_glibc())
    }

    pub(super) fn as_glibc(&self) -> *mut libc::pthread_mutex_t {
        ptr::from_ref(self).cast_mut().cast()
    }
}
