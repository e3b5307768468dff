//! Addresses and fences.

use core::sync::atomic::{Ordering::SeqCst, compiler_fence};

/// How many bits an address has, unless the program has asked the kernel for a higher one.
pub const ADDRESS_BITS: u32 = 47;

/// A sequentially consistent fence, for use straight after a `SeqCst` read-modify-write.
///
/// The locked instruction has already been one.
#[inline(always)]
pub fn fence_after_update() {
    compiler_fence(SeqCst);
}
