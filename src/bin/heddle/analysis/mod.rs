//! Draws findings from recordings. `snapshot` and `graph` say who waits for whom; each of the
//! other modules finds one kind of fault.

pub mod deadlock;
pub mod graph;
pub mod misuse;
pub mod order;
pub mod snapshot;
pub mod stall;
