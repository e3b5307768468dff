//! The forms that tables take.

use core::sync::atomic::{AtomicU8, AtomicU32, AtomicU64};

/// Threads alive at once.
pub const THREADS: usize = 4096;

/// Bytes up to the first zero.
pub type Text<const N: usize> = [AtomicU8; N];

/// Rows that are only ever appended.
#[repr(C, align(64))]
pub struct Log<T, const N: usize> {
    /// Rows handed out. The last few may still be being written.
    pub len: AtomicU64,
    /// Rows for which there was no room.
    pub dropped: AtomicU64,
    pub rows: [Row<T>; N],
}

#[repr(C)]
pub struct Row<T> {
    /// Zero until the value is complete.
    pub key: AtomicU64,
    pub value: T,
}

/// A log with a hash index on its keys, which is at most half full.
#[repr(C)]
pub struct Table<T, const N: usize> {
    pub index: [[AtomicU32; N]; 2],
    pub log: Log<T, N>,
}
