//! Shared memory, as the algorithms see it.

use core::cell::Cell;
use core::sync::atomic::compiler_fence;
pub use core::sync::atomic::{AtomicU16, AtomicU32, AtomicU64, AtomicUsize, Ordering};

pub use super::arch::memory::fence_after_update;

/// Keeps the compiler, but not the processor, from moving accesses across this point.
#[inline(always)]
pub fn keep_order() {
    compiler_fence(Ordering::SeqCst);
}

/// Plain data that a lock protects.
pub type Guarded<T> = Cell<T>;

/// A process-wide array of words, all zero at first.
#[repr(align(128))]
pub struct Table<const N: usize>([AtomicU64; N]);

impl<const N: usize> Table<N> {
    pub const fn new() -> Self {
        Self([const { AtomicU64::new(0) }; N])
    }

    /// The word at `index`, which wraps around.
    #[inline(always)]
    pub fn at(&self, index: usize) -> &AtomicU64 {
        &self.0[index % N]
    }
}

/// Spreads addresses evenly over the values of a byte.
#[inline(always)]
pub fn scatter(address: usize) -> usize {
    const GOLDEN_RATIO: usize = 0x9e37_79b9_7f4a_7c15;
    address.wrapping_mul(GOLDEN_RATIO) >> (usize::BITS - u8::BITS)
}
