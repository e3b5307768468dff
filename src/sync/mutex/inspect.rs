//! What an observer may learn about a mutex.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use super::Mutex;
use super::kind::Protocol;

impl Mutex {
    /// A word that a private mutex leaves as its initialiser did: zero.
    #[inline(always)]
    pub fn spare_word(&self) -> Option<&AtomicU32> {
        self.kind()
            .is_private()
            .then(|| &self.link.spare_words()[0])
    }

    #[inline(always)]
    pub fn is_robust(&self) -> bool {
        self.kind().is_robust()
    }

    #[inline(always)]
    pub fn is_recursive(&self) -> bool {
        self.kind().is_recursive()
    }

    #[inline(always)]
    pub fn has_starving_waiter(&self) -> bool {
        self.plea.binds()
    }

    pub fn is_locked(&self) -> bool {
        match self.kind().protocol() {
            Ok(Protocol::Plain) => !self.plain(self.kind()).is_free(),
            Ok(_) => self.owner.load(Relaxed) != 0,
            Err(_) => false,
        }
    }
}
