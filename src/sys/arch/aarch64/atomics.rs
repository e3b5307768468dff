//! The functions that the compiler calls for atomic updates. They use the one-instruction forms of
//! ARMv8.1 where those exist, and otherwise a loop of exclusive accesses.
//!
//! The compiler's own would import `getauxval`, which a program can replace. The two forms can be
//! mixed on one word, so it is harmless that the first calls come before the processor is known.

use core::mem::offset_of;

use super::start::{CAPABILITIES, Capabilities};

core::arch::global_asm!(
    ".arch_extension lse",
    // Each has a section of its own, so that the linker drops those that are not called.
    ".macro heddle_begin name",
    "    .pushsection .text.\\name,\"ax\",@progbits",
    "    .globl \\name",
    "    .hidden \\name",
    "    .type \\name, @function",
    "    .p2align 2",
    "\\name:",
    "    .cfi_startproc",
    "    adrp x16, {capabilities} + {first}",
    "    ldr x16, [x16, :lo12:{capabilities} + {first}]",
    "    tbz x16, #{lse}, 2f",
    ".endm",
    ".macro heddle_end name",
    "    ret",
    "    .cfi_endproc",
    "    .size \\name, . - \\name",
    "    .popsection",
    ".endm",
    // (expected, new, address), which returns the old value. `r` is the register's letter, `s` the
    // size's, and `a` and `l` are there for acquire and release.
    ".macro heddle_exchange name, r, s, extend, a, l",
    "    heddle_begin \\name",
    "    cas\\a\\l\\s \\r\\()0, \\r\\()1, [x2]",
    "    ret",
    "2:  mov \\r\\()16, \\r\\()0",
    "3:  ld\\a\\()xr\\s \\r\\()0, [x2]",
    "    cmp \\r\\()0, \\r\\()16, \\extend",
    "    b.ne 4f",
    "    st\\l\\()xr\\s w17, \\r\\()1, [x2]",
    "    cbnz w17, 3b",
    "4:  heddle_end \\name",
    ".endm",
    // (operand, address), which returns the old value.
    ".macro heddle_update name, single, step, r, s, a, l",
    "    heddle_begin \\name",
    "    \\single\\a\\l\\s \\r\\()0, \\r\\()0, [x1]",
    "    ret",
    "2:  mov \\r\\()16, \\r\\()0",
    "3:  ld\\a\\()xr\\s \\r\\()0, [x1]",
    ".ifc \\step, mov",
    "    mov \\r\\()17, \\r\\()16",
    ".else",
    "    \\step \\r\\()17, \\r\\()0, \\r\\()16",
    ".endif",
    "    st\\l\\()xr\\s w15, \\r\\()17, [x1]",
    "    cbnz w15, 3b",
    "    heddle_end \\name",
    ".endm",
    ".macro heddle_operations ending, r, s, extend, a, l",
    "    heddle_exchange __aarch64_cas\\ending, \\r, \\s, \\extend, \\a, \\l",
    "    heddle_update __aarch64_swp\\ending, swp, mov, \\r, \\s, \\a, \\l",
    "    heddle_update __aarch64_ldadd\\ending, ldadd, add, \\r, \\s, \\a, \\l",
    "    heddle_update __aarch64_ldclr\\ending, ldclr, bic, \\r, \\s, \\a, \\l",
    "    heddle_update __aarch64_ldeor\\ending, ldeor, eor, \\r, \\s, \\a, \\l",
    "    heddle_update __aarch64_ldset\\ending, ldset, orr, \\r, \\s, \\a, \\l",
    ".endm",
    ".macro heddle_orderings bytes, r, s, extend",
    "    heddle_operations \\bytes\\()_relax, \\r, \\s, \\extend, ,",
    "    heddle_operations \\bytes\\()_acq, \\r, \\s, \\extend, a,",
    "    heddle_operations \\bytes\\()_rel, \\r, \\s, \\extend, , l",
    "    heddle_operations \\bytes\\()_acq_rel, \\r, \\s, \\extend, a, l",
    ".endm",
    "heddle_orderings 1, w, b, uxtb",
    "heddle_orderings 2, w, h, uxth",
    "heddle_orderings 4, w, , uxtw",
    "heddle_orderings 8, x, , uxtx",
    capabilities = sym CAPABILITIES,
    first = const offset_of!(Capabilities, first),
    lse = const libc::HWCAP_ATOMICS.ilog2(),
);
