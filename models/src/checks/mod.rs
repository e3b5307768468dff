//! The models, one file a primitive.

mod barrier;
mod cond;
mod mutex;
mod once;
mod rwlock;
mod semaphore;
