//! The state word of a private rwlock.
//!
//! | bits  | field           | meaning                                                          |
//! |-------|-----------------|------------------------------------------------------------------|
//! | 0     | `WRITER`        | write-locked                                                     |
//! | 1     | `BIASED`        | readers may hold the lock through slots, uncounted               |
//! | 2     | `REVOKING`      | the holder of the latch is moving those readers into `READERS`   |
//! | 3     | `WAKE`          | whoever frees the lock must look at the queues first             |
//! | 4     | `WRITER_QUEUED` | a writer holds readers back, so they must ask at the queues      |
//! | 5     | `RANKED`        | a real-time or starving thread waits, so everyone must ask       |
//! | 6     | `USED`          | keeps the word from being zero, once initialised or locked       |
//! | 8-15  | `STREAK`        | counted read locks since the last write lock, up to a limit      |
//! | 16-31 | `TICKET`        | tells this lock from earlier ones at its address; set once       |
//! | 32-63 | `READERS`       | read locks, other than those in slots                            |
//!
//! `WRITER` excludes `BIASED`, `REVOKING` and any `READERS`. Bits 3 to 5 describe the queues and
//! change only under the latch; they exclude `BIASED`, so a reader in a slot has nobody to wake.
//! Setting them in vain sends a thread to the latch, where they are put right.

pub const WRITER: u64 = 1;
pub const BIASED: u64 = 2;
pub const REVOKING: u64 = 4;
pub const WAKE: u64 = 8;
pub const WRITER_QUEUED: u64 = 16;
pub const RANKED: u64 = 32;
pub const USED: u64 = 64;
pub const QUEUES: u64 = WAKE | WRITER_QUEUED | RANKED;
pub const STREAK_STEP: u64 = 1 << 8;
pub const STREAK: u64 = 0xff * STREAK_STEP;
pub const TICKET_SHIFT: u32 = 16;
pub const TICKET: u64 = 0xffff << TICKET_SHIFT;
pub const ONE_READER: u64 = 1 << 32;
pub const READERS: u64 = !(ONE_READER - 1);

/// Leaves room for every slot to be moved into the count.
const MAX_READERS: u64 = (1 << 30) * ONE_READER;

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
pub fn with_writer(state: u64) -> u64 {
    state & !STREAK | WRITER | USED
}
