//! The models of the primitives that have no tuning constants.

mod barrier;
mod latch;
mod once;
mod semaphore;
