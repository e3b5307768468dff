//! Passing a call on with every argument as it came, whatever the callee's signature.

/// The distance between two entries.
pub const ENTRY_BYTES: usize = 8;

/// Defines a function with `count` entries. The n-th jumps to the n-th word of `table`, or if that
/// is no more than `special`, to where `fn find(n)` says.
macro_rules! detours {
    (fn $name:ident; count = $count:expr, table = $table:path, special = $special:expr,
     find = $find:path) => {
        const _: () = assert!($count <= 1 << u8::BITS);

        #[unsafe(naked)]
        pub(super) extern "C" fn $name() {
            core::arch::naked_asm!(
                ".cfi_startproc",
                ".set .Lheddle_entry, 0",
                ".rept {count}",
                // `mov r11b, n` and `jmp 2f`, in forms whose length is fixed.
                "    .byte 0x41, 0xb3, .Lheddle_entry, 0xe9",
                "    .long 2f - . - 4",
                ".set .Lheddle_entry, .Lheddle_entry + 1",
                ".endr",
                "2:  movzx r11d, r11b",
                "    lea r10, [rip + {table}]",
                "    mov r10, [r10 + 8 * r11]",
                "    cmp r10, {special}",
                "    jbe 3f",
                "    jmp r10",
                "3:",
                ".irp register, rax, rdi, rsi, rdx, rcx, r8, r9",
                "    push \\register",
                ".cfi_adjust_cfa_offset 8",
                ".endr",
                "    sub rsp, 128",
                ".cfi_adjust_cfa_offset 128",
                ".irp n, 0, 1, 2, 3, 4, 5, 6, 7",
                "    movups [rsp + 16 * \\n], xmm\\n",
                ".endr",
                "    mov edi, r11d",
                "    call {find}",
                "    mov r10, rax",
                ".irp n, 0, 1, 2, 3, 4, 5, 6, 7",
                "    movups xmm\\n, [rsp + 16 * \\n]",
                ".endr",
                "    add rsp, 128",
                ".cfi_adjust_cfa_offset -128",
                ".irp register, r9, r8, rcx, rdx, rsi, rdi, rax",
                "    pop \\register",
                ".cfi_adjust_cfa_offset -8",
                ".endr",
                "    jmp r10",
                ".cfi_endproc",
                count = const $count,
                table = sym $table,
                special = const $special,
                find = sym $find,
            )
        }
    };
}

/// The body of a naked function. It jumps to `serve` if the word of `table` at `index` is `served`,
/// and otherwise to that entry of `detours`.
macro_rules! junction {
    (index = $index:expr, table = $table:path, served = $served:expr, serve = $serve:path,
     detours = $detours:path) => {
        core::arch::naked_asm!(
            ".cfi_startproc",
            "    cmp qword ptr [rip + {table} + 8 * {index}], {served}",
            "    je {serve}",
            "    jmp {detours} + 8 * {index}",
            ".cfi_endproc",
            index = const $index,
            table = sym $table,
            served = const $served,
            serve = sym $serve,
            detours = sym $detours,
        )
    };
}
pub(crate) use {detours, junction};
