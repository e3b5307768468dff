//! A frame that hears of the exceptions that pass through it.

/// Defines `fn $name(routine)`, which calls `routine` from a frame with the given personality.
macro_rules! trampoline {
    ($name:ident, $personality:path) => {
        core::arch::global_asm!(
            ".pushsection .text.{name},\"ax\",@progbits",
            ".globl {name}",
            ".hidden {name}",
            ".type {name}, @function",
            ".p2align 2",
            "{name}:",
            ".cfi_startproc",
            // 0x1b: a signed 32-bit offset from here.
            ".cfi_personality 0x1b, {personality}",
            "    stp x29, x30, [sp, #-16]!",
            ".cfi_def_cfa_offset 16",
            ".cfi_offset x29, -16",
            ".cfi_offset x30, -8",
            "    mov x29, sp",
            "    blr x0",
            "    ldp x29, x30, [sp], #16",
            ".cfi_def_cfa_offset 0",
            ".cfi_restore x29",
            ".cfi_restore x30",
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
