//! Addresses in state words and keys, on processors whose pointers can carry a tag.

use super::arch::memory::TAG;

/// How many bits an address has, unless the program has asked the kernel for a higher one.
pub const BITS: u32 = 48;

/// The part of a tag that memory tagging checks on each access.
const CHECKED: usize = TAG & 0xf << 56;
/// [`pack`] moves that to bits 3 to 6.
const SHIFT: u32 = 53;
const PACKED_ALIGNMENT: usize = 128;

/// What is the same in all pointers to an object.
#[inline(always)]
pub fn of<T>(object: *const T) -> usize {
    object as usize & !TAG
}

/// A pointer in bits 3 to 47. The object must have [`PACKED_ALIGNMENT`].
#[inline(always)]
pub fn pack<T>(object: *const T) -> u64 {
    const { assert!(align_of::<T>() >= PACKED_ALIGNMENT) };
    (of(object) | (object as usize & CHECKED) >> SHIFT) as u64
}

/// A pointer that reaches the object. It may not equal the one that was packed.
#[inline(always)]
pub fn unpack<T>(packed: u64) -> *const T {
    let packed = packed as usize;
    (packed & !(CHECKED >> SHIFT) | packed << SHIFT & CHECKED) as *const T
}
