//! What an observer may learn about a mutex.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use super::Mutex;

impl Mutex {
    /// A word that a private mutex leaves as its initialiser did: zero.
    #[inline(always)]
    pub fn spare_word(&self) -> Option<&AtomicU32> {
        self.kind().is_private().then(|| &self.link.spare().mark)
    }

    #[inline(always)]
    pub fn is_robust(&self) -> bool {
        self.kind().is_robust()
    }

    /// The thread id in a robust mutex's word.
    pub fn robust_holder(&self) -> Option<u32> {
        (self.is_robust()).then(|| self.word.load(Relaxed) & libc::FUTEX_TID_MASK)
    }

    #[inline(always)]
    pub fn is_recursive(&self) -> bool {
        self.kind().is_recursive()
    }

    #[inline(always)]
    pub fn has_starving_waiter(&self) -> bool {
        self.plea.binds()
    }
}
