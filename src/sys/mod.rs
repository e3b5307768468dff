//! The kernel, glibc and the processor. All assembly lives here.
//!
//! `sync` reaches memory and the scheduler only through this layer, so the models can put their
//! own in its place and run the shipped algorithms.

pub mod atomic;
pub mod chain;
pub mod clock;
pub mod deadline;
mod descriptor;
pub mod errno;
pub mod fork;
pub mod futex;
pub mod glibc;
pub mod latch;
pub mod robust;
mod runtime;
pub mod sched;
pub mod settings;
pub mod signal;
pub mod stderr;
mod symbols;
pub mod syscall;
pub mod tenure;
pub mod thread;
pub mod unwind;
pub mod window;
