//! When a waiting writer holds readers back, on a rwlock that prefers readers.
//!
//! Programs count on readers getting in, so they are held back only now and then. Each time that the
//! writer's wait doubles it earns a *window*, which sooner or later outlasts the readers inside. It
//! also earns one *grace*: a reader that finds the lock free gives the writer time to wake up.

use super::super::tuning::{FIRST_GRACE, FIRST_WINDOW, LONGEST_GRACE, WINDOW_SHARE};
use crate::sys::atomic::AtomicU64;
use crate::sys::atomic::Ordering::Relaxed;
use crate::sys::clock;

/// Zero, or since when writers have waited in vain, over `GRACED`. A hint, so it is relaxed.
#[repr(transparent)]
pub struct Windows(AtomicU64);

/// The logarithm of the wait at the last grace.
const GRACED: u64 = 63;

impl Windows {
    pub fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    /// For the first writer to wait, and for one that has got in.
    pub fn restart(&self) {
        self.0.store(clock::now() as u64 & !GRACED, Relaxed);
    }

    pub fn stop(&self) {
        self.0.store(0, Relaxed);
    }

    /// How long a reader should stay out, if at all.
    pub fn pause(&self, is_free: bool) -> Option<i64> {
        let word = self.0.load(Relaxed);
        let (age, log) = age(word)?;
        let start = 1 << log;
        let share = start / WINDOW_SHARE;
        if start >= FIRST_WINDOW && age - start < share {
            return Some(share - (age - start));
        }
        (is_free && start >= FIRST_GRACE && log > word & GRACED).then(|| share.min(LONGEST_GRACE))
    }

    /// For a reader that has left the lock free in vain.
    pub fn use_up_grace(&self) {
        let graced = |word| age(word).map(|(_, log)| word & !GRACED | log);
        let _ = self.0.fetch_update(Relaxed, Relaxed, graced);
    }
}

/// The wait so far, and its logarithm.
fn age(word: u64) -> Option<(i64, u64)> {
    let age = clock::now().wrapping_sub((word & !GRACED) as i64);
    let log = age.checked_ilog2().filter(|_| word != 0)?;
    Some((age, log.into()))
}
