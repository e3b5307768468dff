//! `heddle shake`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, bail};

use crate::cli;

#[derive(clap::Args)]
pub struct Args {
    /// The seed of the first run [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// How many times to run the program
    #[arg(long, value_name = "K", default_value_t = 100)]
    runs: u32,

    /// Leave out the findings that match a line of FILE
    #[arg(long, value_name = "FILE")]
    suppressions: Option<PathBuf>,

    #[command(flatten)]
    report: cli::Report,

    #[command(flatten)]
    program: cli::Program,
}

pub fn run(_: &Args) -> Result<ExitCode> {
    bail!("shake is not implemented")
}
