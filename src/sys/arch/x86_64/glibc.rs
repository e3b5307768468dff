//! Layouts and values that glibc chooses for each processor.

/// Where every release has had the thread id, counted from a `pthread_t`.
pub const TID_OFFSET: usize = 0x2d0;
/// The low bits of a `pthread_t`, which are zero.
pub const HANDLE_ALIGNMENT_BITS: u32 = 6;

/// A spin lock that is free, and one of the values that mean held.
pub const SPIN_FREE: u32 = 1;
pub const SPIN_HELD: u32 = 0;

/// The words of a `__pthread_unwind_buf_t` before its saved type: a jump buffer and two links.
pub const UNWIND_BUFFER_WORDS: usize = 11;
