//! `heddle check`, `shake`, `explore` and `inspect`: what they find, and what they must leave alone.

mod builds;
mod explore;
mod findings;
mod fixture;
mod inspect;
mod lectures;
mod reports;
mod running;
mod shake;
mod stacks;
mod stuck;
mod supervision;
#[path = "../support/mod.rs"]
mod support;
mod suppressions;
