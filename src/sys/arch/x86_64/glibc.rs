//! Layouts and values that glibc chooses for each processor.

use super::thread::read_pointer_guard;

/// Where every release has had the thread id and the cancel word, counted from a `pthread_t`.
pub const TID_OFFSET: usize = 0x2d0;
pub const CANCEL_WORD_OFFSET: usize = 0x308;

/// A spin lock that is free, and one of the values that mean held.
pub const SPIN_FREE: u32 = 1;
pub const SPIN_HELD: u32 = 0;

/// The start of a `jmp_buf`.
#[repr(C)]
pub struct JumpBuffer {
    other_registers: [usize; 6],
    mangled_stack: usize,
}

impl JumpBuffer {
    /// The stack pointer that a jump restores.
    pub fn stack(&self) -> usize {
        const ROTATION: u32 = 17;
        self.mangled_stack.rotate_right(ROTATION) ^ read_pointer_guard()
    }
}
