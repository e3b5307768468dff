//! `heddle run`: becomes a program, with the library preloaded.

use std::env;
use std::process::ExitCode;

use anyhow::Result;

use super::options::Program;
use crate::layout;
use crate::library::{LEAN, OBSERVING};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    program: Program,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    // Started from a script that `heddle check` is running, the program must go on recording.
    let is_observed = env::var_os(layout::VARIABLE).is_some_and(|request| !request.is_empty());
    let build = if is_observed { &OBSERVING } else { &LEAN };
    Err(args.program.prepare(build)?.exec())
}
