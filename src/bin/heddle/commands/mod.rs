//! One module for each subcommand. It declares its flags, turns them into plain values, and calls
//! down. Only the command line imports these.

pub mod check;
pub mod explore;
pub mod inspect;
pub mod install;
mod options;
pub mod profile;
pub mod run;
pub mod shake;
