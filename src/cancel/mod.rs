//! Thread cancellation.
//!
//! heddle decides when a thread is cancelled; glibc's unwinder then ends it. The request and the
//! enabled state are mirrored into glibc, so that the cancellation points inside glibc work too.

pub mod cleanup;
mod point;
mod request;
mod state;

pub use cleanup::protect;
pub use point::{close, lock_wait, point, syscall};
pub use request::request;
pub use state::{is_due, set_asynchronous, set_enabled, test};
