//! A frame that hears of the exceptions that pass through it.

/// Defines `fn $name(routine)`, which calls `routine` from a frame with the given personality.
macro_rules! trampoline {
    ($name:ident, $personality:path) => {
        core::arch::global_asm!(
            ".pushsection .text.{name},\"ax\",@progbits",
            ".globl {name}",
            ".hidden {name}",
            ".type {name}, @function",
            "{name}:",
            ".cfi_startproc",
            // 0x1b: a signed 32-bit offset from here.
            ".cfi_personality 0x1b, {personality}",
            "    push rax",
            ".cfi_adjust_cfa_offset 8",
            "    call rdi",
            "    pop rax",
            ".cfi_adjust_cfa_offset -8",
            "    ret",
            ".cfi_endproc",
            ".size {name}, . - {name}",
            ".popsection",
            name = sym $name,
            personality = sym $personality,
        );

        unsafe extern "C" {
            safe fn $name(routine: extern "C" fn());
        }
    };
}
pub(crate) use trampoline;
