//! Runs a program under schedules of heddle's choosing, until one fails, and explains that one.
//!
//! Each group of files below uses only itself and those after it.

// From a request to its outcome.
pub mod course;

// What is told, and what is kept.
mod columns;
pub mod html;
mod outcome;
pub mod saved;
mod story;
pub mod text;

// Which schedules are tried.
mod bounded;
mod search;
mod shrink;

// One run.
mod child;
mod futex;
mod images;
mod judge;
mod mould;
mod plan;
mod run;
mod runner;
mod starter;
mod watchdog;

pub use self::plan::{Clocks, Schedule};
pub use self::runner::Runner;
