//! Addresses.

/// The bits of a pointer that do not say where it points.
pub const TAG: usize = 0;
