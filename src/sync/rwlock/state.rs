//! The state word of a private rwlock, and its transitions.
//!
//! | bits  | field            | meaning                                                           |
//! |-------|------------------|-------------------------------------------------------------------|
//! | 0     | `WRITER`         | write-locked                                                      |
//! | 1     | `BIASED`         | readers may hold the lock through slots, uncounted                |
//! | 2     | `USED`           | keeps the word from being zero, once initialised or written       |
//! | 3     | `READERS_ASLEEP` | whoever clears it wakes all the readers                           |
//! | 4     | `READERS_DUE`    | they have been woken, and none has entered yet; a hint            |
//! | 5     | `RANK_STALE`     | `RANK` may be too low, until the next writer has looked; a hint   |
//! | 6-10  | `STREAK`         | counted read locks since the last write lock, up to a limit       |
//! | 11-17 | `RANK`           | the highest priority of a waiting writer; too high is forbidden   |
//! | 18-21 | `GENERATION`     | the fork generation; in any other, no thread is waiting           |
//! | 22-30 | `WAITING`        | waiting writers; too few is harmless, too many forbidden          |
//! | 31    | `REVOKING`       | one thread is moving the readers in slots into `READERS`          |
//! | 32    | `WRITERS_ASLEEP` | whoever clears it wakes one writer, which sets it again           |
//! | 33    | `NUDGE`          | flipped to change the writers' half without clearing that flag    |
//! | 34-63 | `READERS`        | read locks, other than those in slots                             |
//!
//! | state    | fields                   | a reader      | a writer       | ends with             |
//! |----------|--------------------------|---------------|----------------|-----------------------|
//! | free     | none of those below      | counts itself | enters         | an entry              |
//! | read     | `READERS`                | counts itself | waits          | the last unlock       |
//! | biased   | `BIASED`, any `READERS`  | fills a slot  | revokes        | a revocation          |
//! | revoking | `REVOKING`, `READERS`    | counts itself | waits          | the revoker's release |
//! | written  | `WRITER`                 | waits         | waits          | the unlock            |
//!
//! Nobody waits for a biased lock, so a reader in a slot has nobody to wake. Readers sleep on the
//! low half of the word, which has all that can keep them out, and writers on the high half.

use super::super::tuning::{MOST_WRITERS, READS_FOR_BIAS, SLOT_ROWS};

pub const WRITER: u64 = 1;
pub const BIASED: u64 = 2;
pub const USED: u64 = 4;
pub const READERS_ASLEEP: u64 = 8;
pub const READERS_DUE: u64 = 16;
pub const RANK_STALE: u64 = 32;
pub const ONE_READ: u64 = 1 << 6;
pub const STREAK: u64 = 0x1f * ONE_READ;
const ONE_RANK: u64 = 1 << 11;
const RANK: u64 = 0x7f * ONE_RANK;
pub const GENERATION: u64 = 0xf << 18;
const ONE_WAITING: u64 = 1 << 22;
pub const WAITING: u64 = 0x1ff * ONE_WAITING;
pub const REVOKING: u64 = 1 << 31;
pub const WRITERS_ASLEEP: u64 = 1 << 32;
pub const NUDGE: u64 = 1 << 33;
pub const ONE_READER: u64 = 1 << 34;
pub const READERS: u64 = !(ONE_READER - 1);

pub const ASLEEP: u64 = READERS_ASLEEP | WRITERS_ASLEEP;
/// Everything that describes waiting threads.
pub const WAITERS: u64 = ASLEEP | READERS_DUE | RANK_STALE | RANK | WAITING;

/// Leaves room for every slot to be moved into the count.
const MAX_READERS: u64 = READERS - SLOT_ROWS as u64 * ONE_READER;

const _: () = assert!(READS_FOR_BIAS * ONE_READ <= STREAK && MOST_WRITERS * ONE_WAITING <= WAITING);

/// Whether nobody holds the lock, as far as the word can tell.
#[inline(always)]
pub fn is_free(state: u64) -> bool {
    state & (WRITER | BIASED | REVOKING | READERS) == 0
}

#[inline(always)]
pub fn has_room(state: u64) -> bool {
    state < MAX_READERS
}

#[inline(always)]
pub fn is_read_mostly(state: u64) -> bool {
    state & STREAK >= READS_FOR_BIAS * ONE_READ
}

pub fn rank(state: u64) -> u32 {
    ((state & RANK) / ONE_RANK) as u32
}

#[inline(always)]
pub fn with_writer(state: u64) -> u64 {
    state & !(STREAK | READERS_DUE) | WRITER | USED
}

pub fn with_readers_woken(state: u64) -> u64 {
    match state & READERS_ASLEEP {
        0 => state,
        _ => state & !READERS_ASLEEP | READERS_DUE,
    }
}

pub fn with_writer_woken(state: u64) -> u64 {
    match is_free(state) {
        true => state & !WRITERS_ASLEEP,
        false => state,
    }
}

/// One more waiting writer, unless the count is full.
pub fn with_writer_counted(state: u64) -> Option<u64> {
    (state & WAITING < MOST_WRITERS * ONE_WAITING).then(|| state + ONE_WAITING)
}

/// A writer of this priority is going to sleep. Readers may have been waiting to learn the rank.
///
/// Under a write lock it stays stale: the unlock wakes the highest writer, which knows better.
pub fn with_writer_asleep(state: u64, priority: u32) -> u64 {
    let rank = u64::from(priority.max(rank(state))) * ONE_RANK;
    let state = state & !RANK | rank | WRITERS_ASLEEP;
    match state & (RANK_STALE | WRITER) {
        RANK_STALE => with_readers_woken(state & !RANK_STALE),
        _ => state,
    }
}

/// A writer of this priority has stopped waiting.
pub fn without_waiting_writer(state: u64, priority: u32, was_counted: bool) -> u64 {
    let state = state - u64::from(was_counted && state & WAITING != 0) * ONE_WAITING;
    match state & WAITING {
        0 => state & !(RANK | RANK_STALE),
        _ if priority >= rank(state).max(1) => state & !RANK | RANK_STALE,
        _ => state,
    }
}
