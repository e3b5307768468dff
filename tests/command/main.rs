//! The `heddle` command as its users meet it, and real programs running on the library.

mod detectors;
mod fixture;
mod install;
mod outputs;
mod profile;
mod profile_causes;
mod profile_families;
mod programs;
mod progress;
mod refusals;
mod run;
mod shake_input;
mod step_aside;
#[path = "../support/mod.rs"]
mod support;
mod unpack;
mod wrappers;
