//! x86-64.

use gimli::{Register, Vendor, X86_64};

pub const NAME: &str = "x86-64";
pub const ELF_MACHINE: u16 = object::elf::EM_X86_64;
pub const GLIBC_LOADER: &str = "ld-linux-x86-64.so.2";
/// Debian's folder for libraries, within a prefix.
pub const MULTIARCH_FOLDER: &str = "lib/x86_64-linux-gnu";

pub const STACK_POINTER: Register = X86_64::RSP;
pub const FRAME_POINTER: Register = X86_64::RBP;
pub const UNWIND_DIALECT: Vendor = Vendor::Default;

/// A reading of the counter by which the library times what it records.
pub fn ticks() -> u64 {
    // SAFETY: every x86-64 processor has the instruction.
    unsafe { std::arch::x86_64::_rdtsc() }
}

/// The address in a saved return address.
pub fn without_signature(saved: u64) -> u64 {
    saved
}

/// Whether these bytes can end with a call.
pub fn ends_with_call(code: [u8; 8]) -> bool {
    const DIRECT: u8 = 0xe8;
    let is_indirect = |length: usize| code[8 - length] == 0xff && code[9 - length] >> 3 & 7 == 2;
    code[8 - 5] == DIRECT || [2, 3, 4, 6, 7].into_iter().any(is_indirect)
}

/// How much a function that starts with `code` has subtracted from the stack pointer, at least.
pub fn locals(code: &[u8]) -> u64 {
    // gcc probes a large frame in steps, so the subtractions before the first call add up.
    let steps = code.windows(7).map(|code| match *code {
        [0x48, 0x83, 0xec, bytes @ 0..0x80, ..] => Some(bytes.into()),
        [0x48, 0x83, 0xc4, 0x80, ..] => Some(0x80),
        [0x48, 0x81, 0xec, a, b, c, d] => Some(u32::from_le_bytes([a, b, c, d]).into()),
        [0xe8 | 0xc3, ..] => None,
        _ => Some(0),
    });
    steps.map_while(|step: Option<u64>| step).sum()
}

/// Where the call that returns to `address` goes, if it is a direct one. `read` gives 64 bits.
pub fn call_target(address: u64, read: impl Fn(u64) -> Option<u64>) -> Option<u64> {
    match read(address.checked_sub(8)?)?.to_le_bytes() {
        [.., 0xe8, a, b, c, d] => {
            address.checked_add_signed(i32::from_le_bytes([a, b, c, d]).into())
        }
        _ => None,
    }
}
