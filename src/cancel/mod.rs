//! Thread cancellation.
//!
//! The state is glibc's, and so are asynchronous cancellation and the unwinder. heddle adds points
//! that lose no result, and the signal that wakes a thread in one of them.

pub mod cleanup;
mod point;
mod request;
mod state;

pub use cleanup::protect;
pub use point::{before_jump, lock_wait, point, syscall};
pub use request::request;
pub use state::{is_due, set_asynchronous, set_enabled, test};
