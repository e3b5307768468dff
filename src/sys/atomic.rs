//! Shared memory, as the algorithms see it.

use core::cell::Cell;
use core::sync::atomic::compiler_fence;
pub use core::sync::atomic::{AtomicU16, AtomicU32, AtomicU64, AtomicUsize, Ordering};

/// Keeps the compiler, but not the processor, from moving accesses across this point.
#[inline(always)]
pub fn keep_order() {
    compiler_fence(Ordering::SeqCst);
}

/// Plain data that a lock protects.
pub type Guarded<T> = Cell<T>;

/// The words in a row of a table: two cache lines, because processors fetch them in pairs.
const COLUMNS: usize = 16;

/// A process-wide table of words, all zero at first.
#[repr(align(128))]
pub struct Table<const ROWS: usize>([[AtomicU64; COLUMNS]; ROWS]);

#[derive(Clone, Copy)]
pub struct Row(&'static [AtomicU64; COLUMNS]);

impl<const ROWS: usize> Table<ROWS> {
    pub const fn new() -> Self {
        Self([const { [const { AtomicU64::new(0) }; COLUMNS] }; ROWS])
    }

    /// The row at `index`, which wraps around.
    #[inline(always)]
    pub fn row(&'static self, index: usize) -> Row {
        Row(&self.0[index % ROWS])
    }
}

impl Row {
    #[inline(always)]
    pub fn at(self, column: usize) -> &'static AtomicU64 {
        &self.0[column % COLUMNS]
    }
}

/// Spreads addresses evenly over the columns of a row.
#[inline(always)]
pub fn scatter(address: usize) -> usize {
    // Chosen for arrays of locks at strides up to 512 bytes. The golden ratio fails at 144.
    const MIXER: u32 = 0xbfe6_f679;
    ((address as u32).wrapping_mul(MIXER) >> (u32::BITS - COLUMNS.ilog2())) as usize
}
