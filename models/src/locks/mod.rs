//! The models of the mutex, the condition variables and the rwlocks, under the parent's `tuning`.

mod cond;
mod mutex;
mod rwlock;

// Not every function of these files is reached from a model.
#[allow(dead_code)]
#[path = "../../../src/sync"]
mod sync {
    pub use super::super::tuning;
    pub use crate::sync::{patience, wait};

    pub mod plea;

    pub mod cond {
        pub mod native;
        pub mod private;
        pub mod queue;
        pub mod waiter;
    }

    pub mod mutex {
        pub mod plain;
    }

    pub mod rwlock {
        pub mod native;
        pub mod private;
        pub mod role;
        pub mod slots;
        pub mod state;
        pub mod waiting;
        pub mod windows;
    }
}
