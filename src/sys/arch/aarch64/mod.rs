//! aarch64.

mod atomics;
pub mod detour;
pub mod glibc;
pub mod memory;
#[cfg(feature = "observe")]
pub mod observing;
pub mod start;
pub mod syscall;
pub mod thread;
pub mod unwind;
pub mod window;
