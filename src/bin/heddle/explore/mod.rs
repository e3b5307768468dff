//! Runs a program under schedules of heddle's choosing, until one fails, and explains that one.
//!
//! Each group of files below uses only itself and those after it.

// What is told, and what is kept.
mod columns;
pub mod html;
pub mod outcome;
pub mod saved;
pub mod story;
pub mod text;

// Which schedules are tried.
mod bounded;
pub mod search;
pub mod shrink;

// One run.
mod child;
mod futex;
mod images;
mod judge;
mod mould;
mod plan;
mod run;
mod runner;
mod watchdog;

pub use self::plan::{Clocks, Schedule};
pub use self::run::Fate;
pub use self::runner::{Runner, Streams};
