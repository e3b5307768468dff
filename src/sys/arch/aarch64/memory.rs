//! Addresses.

/// The bits of a pointer that do not say where it points. Allocators and runtimes put tags there.
pub const TAG: usize = 0xff << 56;
