//! Model checking: the shipped algorithms, run under loom.
//!
//! The files of `src/sync` are compiled here unchanged, against a `sys` and a `cancel` whose
//! atomics are loom's and whose futex is a model. `models/mutate` shows that these checks
//! fail when an ordering is weakened or a wake-up dropped.

#![cfg(test)]
#![allow(
    clippy::duplicate_mod,
    reason = "the locks are compiled once for each tuning"
)]

mod accounts;
mod checks;
mod platform;
mod scenario;

use platform::{cancel, sys};

/// The algorithms that have no tuning constants. Not all their functions are reached from a model.
#[allow(dead_code)]
#[path = "../../src/sync"]
mod sync {
    pub mod account;
    pub mod awaited;
    pub mod once;
    pub mod semaphore;
    pub mod wait;

    pub use crate::platform::patience;

    pub mod barrier {
        pub mod tickets;
    }
}

#[path = "."]
mod shipped {
    mod locks;
    #[path = "../../src/sync/tuning.rs"]
    pub mod tuning;
}

/// The same locks, with constants so small that they wrap and run out within a model.
#[allow(clippy::modulo_one)]
#[path = "."]
mod tiny {
    mod locks;

    pub mod tuning {
        pub const STARVATION: i64 = 1;
        pub const COURTESY: i64 = 1;
        pub const LONGEST_COURTESY: i64 = 2;
        pub const WINDOW_SHARE: i64 = 2;
        pub const FIRST_WINDOW: i64 = 2;
        pub const FIRST_GRACE: i64 = 1;
        pub const LONGEST_GRACE: i64 = 1;
        pub const READS_FOR_BIAS: u64 = 1;
        pub const SLOT_ROWS: usize = 1;
        pub const TICKETS: u32 = 2;
        pub const MOST_WRITERS: u64 = 1;
        pub const MOST_SIGNALS: u64 = 2;
        pub const BATCH: usize = 1;
    }
}
