//! Draws conclusions from recordings, and from looks at running processes.

// Each of these finds one kind of fault, or tells what the threads are doing.
pub mod account;
pub mod deadlock;
pub mod halted;
pub mod long_wait;
pub mod misuse;
pub mod order;
pub mod sharing;
pub mod stall;

// Who waits for whom.
mod chains;
pub mod graph;
pub mod look;
mod rest;
pub mod snapshot;
mod statics;
mod wording;
