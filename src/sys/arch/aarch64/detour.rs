//! Passing a call on with every argument as it came, whatever the callee's signature.
//!
//! Only x16 and x17 are used, which any call may lose to the linker's stubs. The table is read with
//! acquire, as its Rust readers do.

/// The distance between two entries.
pub const ENTRY_BYTES: usize = 8;

/// Defines a function with `count` entries. The n-th jumps to the n-th word of `table`, or if that
/// is no more than `special`, to where `fn find(n)` says.
macro_rules! detours {
    (fn $name:ident; count = $count:expr, table = $table:path, special = $special:expr,
     find = $find:path) => {
        #[unsafe(naked)]
        pub(super) extern "C" fn $name() {
            core::arch::naked_asm!(
                ".cfi_startproc",
                ".set .Lheddle_entry, 0",
                ".rept {count}",
                "    mov w17, #.Lheddle_entry",
                "    b 2f",
                ".set .Lheddle_entry, .Lheddle_entry + 1",
                ".endr",
                "2:  adrp x16, {table}",
                "    add x16, x16, :lo12:{table}",
                "    add x16, x16, x17, lsl #3",
                "    ldar x16, [x16]",
                "    cmp x16, #{special}",
                "    b.ls 3f",
                "    br x16",
                "3:  stp x29, x30, [sp, #-224]!",
                ".cfi_def_cfa_offset 224",
                ".cfi_offset x29, -224",
                ".cfi_offset x30, -216",
                "    mov x29, sp",
                // x8 is where a large result goes.
                ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8",
                "    str x\\n, [sp, #16 + 8 * \\n]",
                ".endr",
                ".irp n, 0, 1, 2, 3, 4, 5, 6, 7",
                "    str q\\n, [sp, #96 + 16 * \\n]",
                ".endr",
                "    mov x0, x17",
                "    bl {find}",
                "    mov x16, x0",
                ".irp n, 0, 1, 2, 3, 4, 5, 6, 7",
                "    ldr q\\n, [sp, #96 + 16 * \\n]",
                ".endr",
                ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8",
                "    ldr x\\n, [sp, #16 + 8 * \\n]",
                ".endr",
                "    ldp x29, x30, [sp], #224",
                ".cfi_def_cfa_offset 0",
                ".cfi_restore x29",
                ".cfi_restore x30",
                "    br x16",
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
            "    adrp x16, {table} + 8 * {index}",
            "    add x16, x16, :lo12:{table} + 8 * {index}",
            "    ldar x16, [x16]",
            "    cmp x16, #{served}",
            "    b.ne 2f",
            "    b {serve}",
            "2:  b {detours} + 8 * {index}",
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
