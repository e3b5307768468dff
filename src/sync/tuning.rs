//! The numbers that the algorithms are tuned by. Any positive value is correct, and the models
//! also run with each at 1 or 2, where it wraps or runs out.

use crate::sys::deadline::MICROSECOND;

/// How long a waiter puts up with losing a lock to newcomers, before it pleads.
pub const STARVATION: i64 = 1000 * MICROSECOND;
/// How long a thread leaves a free lock to another. It should outlast a wake-up.
pub const COURTESY: i64 = 250 * MICROSECOND;
/// For a reader that keeps missing its turn, that doubles up to this.
pub const LONGEST_COURTESY: i64 = 256 * COURTESY;

/// A waiting writer holds readers back for this fraction of its wait so far, each time that the
/// wait has doubled. With the graces, that adds up to less than a tenth.
pub const WINDOW_SHARE: i64 = 24;
/// The wait that earns a writer its first window, and its first grace. Powers of two.
pub const FIRST_WINDOW: i64 = 1 << 22;
pub const FIRST_GRACE: i64 = 1 << 20;
pub const LONGEST_GRACE: i64 = 100 * MICROSECOND;

/// Reads in a row that make a rwlock biased.
pub const READS_FOR_BIAS: u64 = 16;
/// The rows of the table of reader slots, and how many rwlocks at one address it can tell apart.
pub const SLOT_ROWS: usize = 64;
pub const TICKETS: u32 = 0xffff;

/// The waiting writers that a rwlock counts. Any more wait without holding readers back.
pub const MOST_WRITERS: u64 = 511;
/// So many signals, left for one holder of a condition's latch, count as a broadcast.
pub const MOST_SIGNALS: u64 = 255;
/// The waiters that a broadcast releases between system calls. Each takes room on its stack.
pub const BATCH: usize = 32;
