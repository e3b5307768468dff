//! All that depends on the processor: instructions, calling conventions, and the parts of glibc's
//! and the kernel's ABI that differ. Each processor is a folder of the same files, and nothing here
//! uses the rest of the crate.

pub mod arguments;
#[cfg(target_arch = "x86_64")]
mod x86_64;

#[cfg(target_arch = "x86_64")]
pub use x86_64::*;
