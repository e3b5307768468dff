//! Offering the CPU to other threads while polling, unless that has been losing whole time slices.

use core::sync::atomic::AtomicI64;
use core::sync::atomic::Ordering::Relaxed;

use crate::sys::deadline::{MILLISECOND, SECOND};
use crate::sys::{clock, sched};

/// Yields at the time `now`, or else pauses for about as long. Returns the time afterwards.
pub fn offer_cpu(now: i64) -> i64 {
    const PAUSES_FOR_A_YIELD: u32 = 8;
    if !YIELDS.are_allowed(now) {
        sched::pauses(PAUSES_FOR_A_YIELD);
        return clock::now();
    }
    sched::yield_now();
    let after = clock::now();
    if after - now > SLOW_YIELD {
        YIELDS.ban(after, after - now);
    }
    after
}

/// A yield that takes longer than this has given a whole time slice to a busy thread.
const SLOW_YIELD: i64 = MILLISECOND / 2;

/// The process's record of slow yields. It is written only after one, and races are harmless.
#[repr(align(64))]
struct Yields {
    banned_until: AtomicI64,
    /// The length of the last ban.
    ban: AtomicI64,
}

static YIELDS: Yields = Yields {
    banned_until: AtomicI64::new(0),
    ban: AtomicI64::new(0),
};

impl Yields {
    fn are_allowed(&self, now: i64) -> bool {
        now >= self.banned_until.load(Relaxed)
    }

    /// One slow yield may be chance, so the ban is short unless the last has only just ended.
    fn ban(&self, now: i64, lost: i64) {
        const GROWTH: i64 = 64;
        const LONGEST: i64 = 2 * SECOND;
        const RELAPSE: i64 = 10 * MILLISECOND;
        let clean_for = now - lost - self.banned_until.load(Relaxed);
        let last = self.ban.load(Relaxed);
        let ban = match clean_for {
            // Another thread has reported the same slice.
            ..0 => return,
            0..RELAPSE => (last * GROWTH).max(lost),
            _ => lost,
        };
        let ban = ban.min(LONGEST);
        self.ban.store(ban, Relaxed);
        self.banned_until.store(now + ban, Relaxed);
    }
}
