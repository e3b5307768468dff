//! When a waiting writer holds readers back, on a rwlock that prefers readers.
//!
//! Programs count on readers getting in, so they are held back only now and then. Each time that the
//! writer's wait doubles it earns a *window*, which sooner or later outlasts the readers inside. It
//! also earns one *grace*: a reader that finds the lock free gives the writer time to wake up.

use super::super::tuning::{FIRST_GRACE, FIRST_WINDOW, LONGEST_GRACE, WINDOW_SHARE};
use crate::sys::atomic::AtomicU64;
use crate::sys::atomic::Ordering::Relaxed;
use crate::sys::clock;

/// Zero, or since when the oldest writer has waited, over `GRACED`. A hint, so it is relaxed.
#[derive(Default)]
#[repr(transparent)]
pub struct Windows(AtomicU64);

/// The logarithm of the wait at the last grace.
const GRACED: u64 = 63;

impl Windows {
    /// For a writer that has waited `since` then. The oldest counts, unless this one `is_first`.
    pub fn start(&self, since: i64, is_first: bool) {
        let (word, since) = (self.0.load(Relaxed), since as u64 & !GRACED);
        if is_first || word == 0 || since < word & !GRACED {
            self.0.store(since, Relaxed);
        }
    }

    /// For a writer that stops waiting. Says whether the windows were its own, in which case the
    /// next writer must start them again.
    pub fn stop(&self, since: i64) -> bool {
        let is_own = since as u64 & !GRACED <= self.0.load(Relaxed) & !GRACED;
        if is_own {
            self.0.store(0, Relaxed);
        }
        is_own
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
