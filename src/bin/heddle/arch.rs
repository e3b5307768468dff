//! All that the command knows about the processor.

#[cfg(target_arch = "x86_64")]
pub use self::x86_64::*;

#[cfg(target_arch = "x86_64")]
mod x86_64 {
    pub const NAME: &str = "x86-64";
    pub const ELF_MACHINE: u16 = object::elf::EM_X86_64;
    pub const GLIBC_LOADER: &str = "ld-linux-x86-64.so.2";
    /// Debian's folder for libraries, within a prefix.
    pub const MULTIARCH_FOLDER: &str = "lib/x86_64-linux-gnu";

    /// A reading of the counter by which the library times what it records.
    pub fn ticks() -> u64 {
        // SAFETY: every x86-64 processor has the instruction.
        unsafe { std::arch::x86_64::_rdtsc() }
    }
}
