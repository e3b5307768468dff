//! Reads what the library has recorded about one process, while it runs or after it has ended.
//!
//! The program can scribble on its recording, so nothing read here is trusted as an index.

mod clock;
mod locks;
mod process;
mod rows;
mod timing;
mod trace;

pub use self::clock::Clock;
pub use self::locks::{Claim, Exposure, Keeper, Misuse, Nesting, Thread};
pub use self::process::{Dropped, Place, Process, Return};
pub use self::timing::{Span, Usage};
pub use self::trace::{Choice, Event};
pub use crate::layout::{Actor, Fault, Kind, Manner};
