//! What only the observing build needs: a fast clock, and the shape of a stack frame.

use core::arch::asm;
use core::ffi::c_long;

/// The older calls that aarch64 lacks, as numbers that no call has.
pub const OLD_EPOLL_WAIT: c_long = -2;
pub const OLD_PAUSE: c_long = -3;
pub const OLD_POLL: c_long = -4;

/// The smallest size that a page can have.
pub const PAGE: usize = 4096;
pub const STACK_ALIGNMENT: usize = 16;

/// DWARF's numbers for registers.
pub const FRAME_POINTER: u64 = 29;
pub const STACK_POINTER: u64 = 31;
pub const RETURN_ADDRESS: u64 = 30;

/// The code that a signal handler returns to, where no unwind table marks it: `mov x8, #139`, which
/// is `rt_sigreturn`, and `svc #0`.
pub const SIGNAL_RETURN: Option<[u32; 2]> = Some([0xd280_1168, 0xd400_0001]);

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
        let registers = &context.uc_mcontext;
        Self {
            next: registers.pc as usize + 1,
            stack: registers.sp as usize,
            frame: registers.regs[FRAME_POINTER as usize] as usize,
        }
    }

    #[inline(always)]
    pub fn here() -> Self {
        let (next, stack, frame);
        // SAFETY: only reads registers. To clobber x30, the function must have saved it.
        unsafe {
            asm!(
                "adr x9, . + 4",
                "mov x10, sp",
                "mov x11, x29",
                out("x9") next, out("x10") stack, out("x11") frame, out("x30") _,
                options(nomem, preserves_flags),
            );
        }
        Self { next, stack, frame }
    }
}

/// The address in a saved return address, which may have been signed.
#[inline(always)]
pub fn without_signature(mut saved: usize) -> usize {
    // SAFETY: this is `xpaclri`, which does nothing on a processor that cannot sign.
    unsafe { asm!("hint #7", inout("x30") saved, options(pure, nomem, nostack, preserves_flags)) };
    saved
}

/// A reading of the virtual counter. The command reads the same one.
#[inline(always)]
pub fn ticks() -> u64 {
    let ticks;
    // SAFETY: Linux lets every process read it.
    unsafe { asm!("mrs {}, cntvct_el0", out(reg) ticks, options(nomem, nostack, preserves_flags)) };
    ticks
}

/// Roughly. Machines have anything from 19 to 1,000.
#[inline(always)]
pub fn ticks_per_microsecond() -> u64 {
    let hertz: u64;
    // SAFETY: Linux lets every process read it, and it never changes.
    unsafe {
        asm!("mrs {}, cntfrq_el0", out(reg) hertz, options(pure, nomem, nostack, preserves_flags));
    }
    (hertz >> 20).max(1)
}

/// The body of a naked function that rounds the stack pointer down, and passes its seven arguments to
/// a function that never returns. Stacks end there.
macro_rules! on_aligned_stack {
    ($alignment:expr, $function:path) => {
        core::arch::naked_asm!(
            ".cfi_startproc",
            ".cfi_undefined x30",
            "    mov x9, sp",
            "    and sp, x9, #-{alignment}",
            "    bl {function}",
            "    brk #0",
            ".cfi_endproc",
            alignment = const $alignment,
            function = sym $function,
        )
    };
}
pub(crate) use on_aligned_stack;
