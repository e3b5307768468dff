//! aarch64.

use gimli::{AArch64, Register, Vendor};

pub const NAME: &str = "aarch64";
pub const ELF_MACHINE: u16 = object::elf::EM_AARCH64;
pub const GLIBC_LOADER: &str = "ld-linux-aarch64.so.1";
/// Debian's folder for libraries, within a prefix.
pub const MULTIARCH_FOLDER: &str = "lib/aarch64-linux-gnu";

pub const STACK_POINTER: Register = AArch64::SP;
pub const FRAME_POINTER: Register = AArch64::X29;
pub const UNWIND_DIALECT: Vendor = Vendor::AArch64;

/// A reading of the counter by which the library times what it records.
pub fn ticks() -> u64 {
    let ticks;
    // SAFETY: Linux lets every process read it. Without `isb` it could be read much too early.
    unsafe { std::arch::asm!("isb", "mrs {}, cntvct_el0", out(reg) ticks, options(nostack)) };
    ticks
}

/// The address in a saved return address, which may have been signed.
pub fn without_signature(mut saved: u64) -> u64 {
    // SAFETY: this is `xpaclri`, which does nothing on a processor that cannot sign.
    unsafe { std::arch::asm!("hint #7", inout("x30") saved, options(pure, nomem, nostack)) };
    saved
}

/// Whether these bytes end with `bl`, `blr` or one of its authenticating forms.
pub fn ends_with_call(code: [u8; 8]) -> bool {
    let last = (u64::from_le_bytes(code) >> u32::BITS) as u32;
    last & 0xfc00_0000 == 0x9400_0000 || last & 0xfeff_f000 == 0xd63f_0000
}

/// How much lies below the frame record of a function that starts with `code`, at least.
pub fn locals(code: &[u8]) -> u64 {
    const ADD_X29_SP: u32 = 0x9100_03fd;
    const IMMEDIATE: u32 = 0xfff << 10;
    let mut instructions = code.as_chunks().0.iter().copied().map(u32::from_le_bytes);
    let add = instructions.find(|it| it & !IMMEDIATE == ADD_X29_SP);
    add.map_or(0, |add| ((add & IMMEDIATE) >> 10).into())
}

/// Where the call that returns to `address` goes, if it is a direct one. `read` gives 64 bits.
pub fn call_target(address: u64, read: impl Fn(u64) -> Option<u64>) -> Option<u64> {
    const BTI_C: u32 = 0xd503_245f;
    let signed = |field: u32, bits: u32| i64::from((field << (32 - bits)) as i32 >> (32 - bits));
    let from = address.checked_sub(4)?;
    let call = Some(read(from)? as u32).filter(|it| it & 0xfc00_0000 == 0x9400_0000)?;
    let target = from.checked_add_signed(signed(call, 26) * 4)?;

    // A stub of the procedure linkage table has `adrp x16` and `ldr x17, [x16, #offset]`.
    let stub = target + if read(target)? as u32 == BTI_C { 4 } else { 0 };
    let (adrp, ldr) = (read(stub)? as u32, read(stub + 4)? as u32);
    if adrp & 0x9f00_001f != 0x9000_0010 || ldr & 0xffc0_03ff != 0xf940_0211 {
        return Some(target);
    }
    let pages = signed(adrp >> 5 << 2 | adrp >> 29 & 3, 21);
    let page = (stub & !0xfff).checked_add_signed(pages << 12)?;
    read(page + u64::from(ldr >> 10 & 0xfff) * 8)
}
