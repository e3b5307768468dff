//! `heddle check` and `heddle shake`: what they find, and what they must leave alone.

mod builds;
mod findings;
mod fixture;
mod lectures;
mod reports;
mod shake;
mod stacks;
mod supervision;
#[path = "../support/mod.rs"]
mod support;
mod suppressions;
