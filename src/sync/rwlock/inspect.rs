//! What an observer may learn about a rwlock. A process-shared one tells little.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use super::private::Private;
use super::state::{READERS_DUE, WAITING, is_free};
use super::{RwLock, View};

impl RwLock {
    #[inline(always)]
    fn private(&self) -> Option<&Private> {
        match self.view() {
            View::Private(lock) => Some(lock),
            _ => None,
        }
    }

    /// A word that the lock leaves as its initialiser did: zero.
    #[inline(always)]
    pub fn spare_word(&self) -> Option<&AtomicU32> {
        Some(&self.private()?.spare)
    }

    #[inline(always)]
    pub fn prefers_writers(&self) -> bool {
        (self.private()).is_some_and(|lock| lock.prefers_writers())
    }

    pub fn may_be_held(&self) -> bool {
        (self.private()).is_none_or(|lock| !is_free(lock.state.load(Relaxed)))
    }

    /// Whether a caller that would wait may owe another thread its turn.
    #[inline(always)]
    pub fn has_waiters(&self) -> bool {
        (self.private()).is_some_and(|lock| lock.state.load(Relaxed) & (WAITING | READERS_DUE) != 0)
    }
}
