//! What the kernel says about other processes. Any of them may vanish at any moment.

mod memory;
mod read;
mod signals;
mod tasks;

pub use self::memory::{FilePosition, SharedMemory};
pub use self::signals::{caught_signals, signal_name};
pub use self::tasks::{Task, descendants, tasks};
