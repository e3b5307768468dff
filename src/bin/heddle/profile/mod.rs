//! `heddle profile`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, bail};

use crate::cli;

#[derive(clap::Args)]
pub struct Args {
    /// Also write a self-contained page with the ranking and a timeline
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    /// Also write a trace that Perfetto opens
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,

    #[command(flatten)]
    report: cli::Report,

    #[command(flatten)]
    program: cli::Program,
}

pub fn run(_: &Args) -> Result<ExitCode> {
    bail!("profile is not implemented")
}
