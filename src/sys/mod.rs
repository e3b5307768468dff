//! The kernel, glibc and the processor. Every instruction written by hand is in [`arch`].
//!
//! `sync` reaches memory and the scheduler only through this layer, so the models can put their
//! own in its place and run the shipped algorithms.

pub mod address;
pub mod arch;
pub mod atomic;
pub mod cancel_word;
pub mod chain;
pub mod clock;
pub mod deadline;
pub mod descriptor;
pub mod environment;
pub mod errno;
pub mod family;
pub mod fork;
pub mod futex;
pub mod glibc;
pub mod hint;
pub mod latch;
pub mod loader;
pub mod marks;
pub mod robust;
mod runtime;
pub mod sched;
pub mod settings;
pub mod signal;
pub mod stderr;
pub mod symbols;
pub mod syscall;
pub mod tenure;
pub mod thread;
pub mod unwind;
pub mod wake_time;
pub mod window;
