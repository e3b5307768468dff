//! `heddle check`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, bail};

use crate::cli;

#[derive(clap::Args)]
pub struct Args {
    /// Leave out the findings that match a line of FILE
    #[arg(long, value_name = "FILE")]
    suppressions: Option<PathBuf>,

    #[command(flatten)]
    report: cli::Report,

    #[command(flatten)]
    program: cli::Program,
}

pub fn run(_: &Args) -> Result<ExitCode> {
    bail!("check is not implemented")
}
