//! `heddle install`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, bail};

#[derive(clap::Args)]
pub struct Args {
    /// Install under DIR
    #[arg(long, value_name = "DIR")]
    prefix: PathBuf,
}

pub fn run(_: &Args) -> Result<ExitCode> {
    bail!("install is not implemented")
}
