//! Offering the CPU to other threads while polling, unless that has been losing whole time slices.
//!
//! The record is the process's. It is written only after a slow yield and for a while after that,
//! and races are harmless.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicI64, AtomicU32};

use crate::sys::deadline::{MILLISECOND, SECOND};
use crate::sys::{clock, sched};

/// A yield that takes longer than this has given a whole time slice to a busy thread.
const SLOW_YIELD: i64 = MILLISECOND / 2;
/// One may be chance, or a compiler thread's burst, so the ban that follows it is short. It grows
/// with each that comes before so many quick ones have.
const PROBATION: u32 = 64;
const FIRST_BAN: i64 = MILLISECOND / 2;
const GROWTH: i64 = 64;
const LONGEST_BAN: i64 = SECOND;

#[repr(align(64))]
struct Record {
    banned_until: AtomicI64,
    /// The length of the last ban.
    ban: AtomicI64,
    /// Quick yields still to come before that is forgotten.
    probation: AtomicU32,
}

static RECORD: Record = Record {
    banned_until: AtomicI64::new(0),
    ban: AtomicI64::new(0),
    probation: AtomicU32::new(0),
};

pub fn is_allowed(now: i64) -> bool {
    now >= RECORD.banned_until.load(Relaxed)
}

/// Yields at the time `now`. Returns the time afterwards.
pub fn offer_cpu(now: i64) -> i64 {
    sched::yield_now();
    let after = clock::now();
    let probation = RECORD.probation.load(Relaxed);
    if after - now <= SLOW_YIELD {
        if probation > 0 {
            RECORD.probation.store(probation - 1, Relaxed);
        }
    } else if is_allowed(now) {
        // Otherwise another thread has reported the same slice.
        let ban = match probation {
            0 => FIRST_BAN,
            _ => (RECORD.ban.load(Relaxed) * GROWTH).clamp(FIRST_BAN, LONGEST_BAN),
        };
        RECORD.ban.store(ban, Relaxed);
        RECORD.banned_until.store(after + ban, Relaxed);
        RECORD.probation.store(PROBATION, Relaxed);
    }
    after
}
