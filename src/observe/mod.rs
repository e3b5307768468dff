//! What `heddle check`, `profile`, `shake` and `explore` need from inside the program. Only the observing
//! build has it. It records, in the [`layout`](crate::layout) that the command reads; the command
//! draws the conclusions.
//!
//! Nothing here takes a lock, allocates, sets `errno` or is a cancellation point. A call that
//! cannot be recorded is made all the same, so a misuse is recorded only on positive evidence,
//! and never because a record is missing.
//!
//! Each group of files below uses only itself and those after it.

// What the exports call.
pub mod objects;
pub mod process;

// The scheduler.
pub mod explore;

// The calls, one file for each kind of object.
mod barrier;
mod cond;
mod join;
mod lifetime;
mod lock;
mod once;
mod semaphore;

// A thread's first call and its end, its waits, and the delays put in its way.
mod shake;
mod thread;
mod wait;

// What a thread writes down.
mod claim;
mod exposure;
mod holds;
mod misuse;
mod order;
mod profile;
mod subject;
mod watch;

// The process's memory.
mod births;
mod dice;
mod file;
mod kernel;
pub mod mappings;
mod observer;
mod request;
mod session;
mod stack;
mod table;
