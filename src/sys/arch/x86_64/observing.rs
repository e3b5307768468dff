//! What only the observing build needs: a fast clock, and the shape of a stack frame.

use core::arch::asm;
use core::ffi::{c_int, c_long};

/// The older calls that newer processors lack.
pub const OLD_EPOLL_WAIT: c_long = libc::SYS_epoll_wait;
pub const OLD_PAUSE: c_long = libc::SYS_pause;
pub const OLD_POLL: c_long = libc::SYS_poll;

/// The smallest size that a page can have.
pub const PAGE: usize = 4096;
pub const STACK_ALIGNMENT: usize = 16;

/// DWARF's numbers for registers.
pub const FRAME_POINTER: u64 = 6;
pub const STACK_POINTER: u64 = 7;
pub const RETURN_ADDRESS: u64 = 16;

/// The code that a signal handler returns to, where no unwind table marks it. glibc's does.
pub const SIGNAL_RETURN: Option<[u32; 2]> = None;

/// What it takes to walk up a stack.
#[derive(Clone, Copy)]
pub struct Registers {
    /// The address of the next instruction.
    pub next: usize,
    pub stack: usize,
    pub frame: usize,
}

impl Registers {
    /// As if the interrupted instruction were a call, with `next` just past its start.
    pub fn interrupted(context: &libc::ucontext_t) -> Self {
        let register = |index: c_int| context.uc_mcontext.gregs[index as usize] as usize;
        Self {
            next: register(libc::REG_RIP) + 1,
            stack: register(libc::REG_RSP),
            frame: register(libc::REG_RBP),
        }
    }

    #[inline(always)]
    pub fn here() -> Self {
        let (next, stack, frame);
        // SAFETY: only reads registers. Without `nostack`, the function's frame is complete here.
        unsafe {
            asm!(
                "lea rax, [rip]",
                "mov rcx, rsp",
                "mov rdx, rbp",
                out("rax") next, out("rcx") stack, out("rdx") frame,
                options(nomem, preserves_flags),
            );
        }
        Self { next, stack, frame }
    }
}

/// The address in a saved return address.
#[inline(always)]
pub fn without_signature(saved: usize) -> usize {
    saved
}

/// A reading of the time-stamp counter. The command reads the same one.
#[inline(always)]
pub fn ticks() -> u64 {
    // SAFETY: every x86-64 processor has the instruction.
    unsafe { core::arch::x86_64::_rdtsc() }
}

/// Roughly.
#[inline(always)]
pub fn ticks_per_microsecond() -> u64 {
    1 << 11
}

/// The body of a naked function that rounds the stack pointer down, and passes its seven arguments to
/// a function that never returns. Stacks end there.
macro_rules! on_aligned_stack {
    ($alignment:expr, $function:path) => {
        core::arch::naked_asm!(
            ".cfi_startproc",
            ".cfi_undefined rip",
            // The seventh argument, twice to keep the stack aligned.
            "    mov rax, [rsp + 8]",
            "    and rsp, -{alignment}",
            "    push rax",
            "    push rax",
            "    call {function}",
            "    ud2",
            ".cfi_endproc",
            alignment = const $alignment,
            function = sym $function,
        )
    };
}
pub(crate) use on_aligned_stack;
