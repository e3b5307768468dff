//! What the kernel says about other processes. Any of them may vanish at any moment.

mod call;
pub mod descriptors;
mod glimpse;
mod memory;
mod offspring;
mod read;
mod signals;
mod tasks;

pub use self::call::Call;
pub use self::glimpse::{Glimpse, Halt, State, glimpses};
pub use self::memory::{FilePosition, SharedMemory, mappings};
pub use self::offspring::{
    adopt_orphans, has_children_but, has_only_inherited, inherited, offspring,
};
pub use self::signals::{caught_signals, signal_name};
pub use self::tasks::{Task, process_of, robust_list, tasks};
