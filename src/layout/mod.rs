//! The layout of a recording: one file for each process image, which the observing build fills
//! through a shared mapping and the command reads from outside. Both compile this module, so it
//! uses nothing but `core`.
//!
//! The library holds an `flock` on the file. The mapping keeps that lock, with no descriptor open,
//! until the image exits or calls `exec`: this is how the command learns that it has ended.

#![allow(dead_code, reason = "each side uses a part")]

mod rows;
mod schedule;
mod tables;
mod terms;

pub use self::rows::*;
pub use self::schedule::*;
pub use self::tables::*;
pub use self::terms::*;

/// Asks for a recording: `check:FOLDER`, `profile:FOLDER`, `shake=SEED:FOLDER` or `explore:FOLDER`.
pub const VARIABLE: &str = "HEDDLE_RECORD";

pub const MAGIC: u64 = u64::from_le_bytes(*b"heddle\0r");
/// Changes when a field moves or changes its meaning.
pub const VERSION: u32 = 4;
