//! Shared memory, as the algorithms see it.

use core::arch::asm;
use core::cell::Cell;
use core::sync::atomic::compiler_fence;
pub use core::sync::atomic::{AtomicPtr, AtomicU32, AtomicU64, AtomicUsize, Ordering};

/// A sequentially consistent fence, for use straight after a `SeqCst` read-modify-write.
///
/// On x86 the locked instruction has already been one.
#[inline(always)]
pub fn fence_after_update() {
    compiler_fence(Ordering::SeqCst);
}

/// Keeps the compiler, but not the processor, from moving accesses across this point.
#[inline(always)]
pub fn keep_order() {
    compiler_fence(Ordering::SeqCst);
}

/// Sets bit 0, with `Acquire` ordering, and says whether it was set already. For `fetch_or` the
/// compiler would make a loop.
#[inline(always)]
pub fn test_and_set(word: &AtomicU32) -> bool {
    // SAFETY: an atomic update of an atomic word.
    unsafe {
        asm!(
            "lock bts dword ptr [{word}], 0",
            "jc {was_set}",
            word = in(reg) word.as_ptr(),
            was_set = label { return true },
            options(nostack),
        );
    }
    false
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
