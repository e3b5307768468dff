//! Model checking: the shipped algorithms, run under loom.
//!
//! The files of `src/sync` are compiled here unchanged, against a `sys` and a `cancel` whose
//! atomics are loom's and whose futex is a model. `models/mutate` shows that these checks
//! fail when an ordering is weakened or a wake-up dropped.

#![cfg(test)]

mod checks;
mod platform;
mod scenario;

use platform::{cancel, sys};

// Not every function of these files is reached from a model.
#[allow(dead_code)]
#[path = "../../src/sync"]
mod sync {
    pub mod bell;
    pub mod deferred;
    pub mod once;
    pub mod queue;
    pub mod semaphore;
    pub mod wait;

    pub use crate::platform::patience;

    pub mod barrier {
        pub mod tickets;
    }

    pub mod cond {
        pub mod native;
        pub mod private;
    }

    pub mod mutex {
        pub mod private;
    }

    pub mod rwlock {
        pub mod native;
        pub mod order;
        pub mod private;
        pub mod queues;
        pub mod slots;
        pub mod state;
    }
}
