//! All that depends on the processor: instructions, calling conventions, and the parts of glibc's
//! and the kernel's ABI that differ. Each processor is a folder with the same public files, and
//! nothing here uses the rest of the crate.

#[cfg(target_arch = "aarch64")]
mod aarch64;
pub mod arguments;
#[cfg(target_arch = "x86_64")]
mod x86_64;

#[cfg(target_arch = "aarch64")]
pub use aarch64::*;
#[cfg(target_arch = "x86_64")]
pub use x86_64::*;
