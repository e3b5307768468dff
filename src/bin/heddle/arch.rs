//! All that the command knows about the processor.

#[cfg(target_arch = "aarch64")]
pub use self::aarch64::*;
#[cfg(target_arch = "x86_64")]
pub use self::x86_64::*;

#[cfg(target_arch = "aarch64")]
mod aarch64 {
    pub const NAME: &str = "aarch64";
    pub const ELF_MACHINE: u16 = object::elf::EM_AARCH64;
    pub const GLIBC_LOADER: &str = "ld-linux-aarch64.so.1";
    /// Debian's folder for libraries, within a prefix.
    pub const MULTIARCH_FOLDER: &str = "lib/aarch64-linux-gnu";

    /// A reading of the counter by which the library times what it records.
    pub fn ticks() -> u64 {
        let ticks;
        // SAFETY: Linux lets every process read it. Without `isb` it could be read much too early.
        unsafe { std::arch::asm!("isb", "mrs {}, cntvct_el0", out(reg) ticks, options(nostack)) };
        ticks
    }
}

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
