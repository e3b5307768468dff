//! Reads a running process from outside: where each thread sleeps, and what it waits for. Nothing
//! here stops the process or writes to it.
//!
//! The process may change or end at any moment, so nothing read from it is trusted.

mod futex;
mod glibc;
mod heddle;
mod image;
mod recognise;
mod unwind;
mod wait;

pub use self::futex::Futex;
pub use self::image::Image;
pub use self::recognise::Recogniser;
pub use self::unwind::{MOST_FRAMES, unwind};
pub use self::wait::{Arrivals, Guise};
