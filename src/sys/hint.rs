//! Hints to the compiler.

/// Moves the calling branch out of line, so that the other runs straight through. Unlike
/// `core::hint::cold_path`, this also works when optimising for size.
#[cold]
#[inline(always)]
pub fn out_of_line() {}
